"""The console's overview page and chamber page.

Charts load in separate requests, so a slow disk never delays the live values.
"""

import asyncio
import time
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Request
from starlette.responses import RedirectResponse, Response

from coldkeep.estimate.chamber_state import UnusableInputError
from coldkeep.plant.schema.alarms import Kind
from coldkeep.plant.schema.chambers import Chamber
from coldkeep.runtime import tasks
from coldkeep.status.batches import batch_view
from coldkeep.status.chambers import chamber_names, chamber_view
from coldkeep.status.savings import saving_view, site_savings
from coldkeep.status.site import site_view
from coldkeep.status.site_state import SiteState
from coldkeep.status.views import Problem
from coldkeep.web import trends
from coldkeep.web.console import psychrometric
from coldkeep.web.console.layout import formatter_for, render_page

_DEFAULT_SPAN = "6h"
_SpanKey = Annotated[str, Query(pattern=f"^({'|'.join(trends.SPANS)})$")]
_SMALL_CHART_SAMPLES, _LARGE_CHART_SAMPLES = 240, 600
# The lowest number of steps that always gives an axis two ticks.
_SMALL_CHART_STEPS = 5


class _TrendCache:
    """A cache of trend data that all browsers share. An entry expires when its lines could have moved visibly."""

    def __init__(self, site_state: SiteState) -> None:
        self._site_state, self._lock = site_state, asyncio.Lock()
        self._entries: dict[tuple[str, trends.TrendSpan, int], tuple[float, trends.TrendData]] = {}

    async def get(
        self, name: str, span: trends.TrendSpan, plots: tuple[trends.TrendPlot, ...], max_samples: int
    ) -> trends.TrendData:
        async with self._lock:
            self._entries = {key: entry for key, entry in self._entries.items() if entry[0] > time.monotonic()}
            if (key := (name, span, max_samples)) not in self._entries:
                data = await tasks.run_in_thread(trends.read, self._site_state, name, span, plots, max_samples)
                lifetime_s = min(self._site_state.clock.real_seconds(span.seconds / max_samples), 300.0)
                has_lines = bool(data.polylines["temperature_c"])
                self._entries[key] = time.monotonic() + lifetime_s * has_lines, data
            return self._entries[key][1]


def _alarm_limits(chamber: Chamber) -> dict[str, list[float]]:
    temperature, humidity = chamber.temperature_limits, chamber.humidity_limits
    limits_by_title = {
        "Temperature": (temperature.low_c, temperature.high_c) if temperature else (),
        "Humidity": (humidity.low_pct, humidity.high_pct) if humidity else (),
    }
    return {title: [limit for limit in limits if limit is not None] for title, limits in limits_by_title.items()}


def router(site_state: SiteState) -> APIRouter:
    routes, trend_cache = APIRouter(), _TrendCache(site_state)

    def without_alarms(problems: list[Problem]) -> list[Problem]:
        """A problem is shown at once. When it has lasted long enough, its alarm is shown instead."""
        return [each for each in problems if not site_state.alarms.is_in_alarm(each.source, each.kind)]

    @routes.get("/")
    async def overview(request: Request) -> Response:
        rooms = [chamber_view(site_state, name) async for name in chamber_names(site_state)]
        site = site_view(site_state)
        values: dict[str, Any] = {
            "rooms": rooms,
            "controlled": {name for name, each in site_state.plant.chambers.items() if each.humidifier or each.heater},
            "saved": site_savings(site_state).total,
            "devices": site.devices,
            "batches": [batch_view(site_state, each) for each in site_state.batches.running()],
            "site_problems": without_alarms([each for each in site.problems if each.kind is not Kind.DEVICE]),
            "problems": {room.name: without_alarms(room.problems) for room in rooms},
        }
        return render_page(site_state, request, "overview.html", **values)

    @routes.get("/parts/overview")
    async def small_trends(request: Request) -> Response:
        formatter, span, charts = formatter_for(site_state, request), trends.SPANS[_DEFAULT_SPAN], {}
        for name, chamber in site_state.plant.chambers.items():
            data = await trend_cache.get(name, span, trends.AIR_PLOTS, _SMALL_CHART_SAMPLES)
            charts[name] = await tasks.run_in_thread(
                trends.charts, data, _alarm_limits(chamber), formatter, _SMALL_CHART_STEPS
            )
        return render_page(site_state, request, "parts/overview.html", charts=charts, span=span)

    @routes.get("/chamber")
    async def chamber_page(request: Request, name: str = "", span: _SpanKey = _DEFAULT_SPAN) -> Response:
        if not name:  # After a sign-in, a link has lost its query.
            return RedirectResponse("/")
        if name not in site_state.estimators:
            return render_page(
                site_state, request, "missing.html", status=404, message=f'There is no chamber "{name}".'
            )
        room, chamber = chamber_view(site_state, name), site_state.estimators[name].chamber
        values: dict[str, Any] = {"room": room, "chamber": chamber, "problems": without_alarms(room.problems)}
        values["batches"] = [batch_view(site_state, each) for each in site_state.batches.running(name)]
        values["figures"] = figures = site_state.savings.figures(name)
        values["saved"] = saving_view([figures.saving]) if figures and figures.saving else None
        return render_page(site_state, request, "chamber.html", span=span, spans=trends.SPANS, **values)

    @routes.get("/parts/chamber")
    async def large_charts(request: Request, name: str, span: _SpanKey = _DEFAULT_SPAN) -> Response:
        if (estimator := site_state.estimators.get(name)) is None:
            raise HTTPException(404, "That is not a chamber.")
        formatter, chamber = formatter_for(site_state, request), estimator.chamber
        data = await trend_cache.get(name, trends.SPANS[span], trends.ALL_PLOTS, _LARGE_CHART_SAMPLES)
        charts = await tasks.run_in_thread(trends.charts, data, _alarm_limits(chamber), formatter)
        medium = check.medium if (check := estimator.latest.fog) else None
        try:
            air_chart = await tasks.run_in_thread(
                psychrometric.chart, chamber, estimator.state().air, medium, formatter
            )
        except UnusableInputError:
            air_chart = None
        return render_page(
            site_state,
            request,
            "parts/chamber.html",
            charts=charts,
            air_chart=air_chart,
            chamber=chamber,
            medium=medium,
        )

    return routes
