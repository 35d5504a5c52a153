"""The overview, and each chamber's page. Charts come apart from the figures, so a slow disk never makes those late."""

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
from coldkeep.status.site import site_view
from coldkeep.status.site_state import SiteState
from coldkeep.status.views import Problem
from coldkeep.web import trends
from coldkeep.web.console import psychrometric
from coldkeep.web.console.layout import display_of, render_page

_USUAL_SPAN = "6h"
_SpanKey = Annotated[str, Query(pattern=f"^({'|'.join(trends.SPANS)})$")]
_SAMPLES_IN_SMALL, _SAMPLES_IN_LARGE = 240, 600
# The fewest that always give an axis two marks.
_STEPS_IN_SMALL = 5


class _TrendCache:
    """Read again only when a line could have moved visibly, however many screens are open."""

    def __init__(self, site_state: SiteState) -> None:
        self._site_state, self._one_at_a_time = site_state, asyncio.Lock()
        self._kept: dict[tuple[str, trends.TrendSpan, int], tuple[float, trends.TrendData]] = {}

    async def of(
        self, name: str, span: trends.TrendSpan, plots: tuple[trends.TrendPlot, ...], most: int
    ) -> trends.TrendData:
        async with self._one_at_a_time:
            self._kept = {key: kept for key, kept in self._kept.items() if kept[0] > time.monotonic()}
            if (key := (name, span, most)) not in self._kept:
                past = await tasks.run_in_thread(trends.read, self._site_state, name, span, plots, most)
                good_for_s = min(self._site_state.clock.real_seconds(span.seconds / most), 300.0)
                has_lines = bool(past.polylines["temperature_c"])
                self._kept[key] = time.monotonic() + good_for_s * has_lines, past
            return self._kept[key][1]


def _limits(chamber: Chamber) -> dict[str, list[float]]:
    warmth, wetness = chamber.temperature_limits, chamber.humidity_limits
    found = {
        "Temperature": (warmth.low_c, warmth.high_c) if warmth else (),
        "Humidity": (wetness.low_pct, wetness.high_pct) if wetness else (),
    }
    return {title: [limit for limit in limits if limit is not None] for title, limits in found.items()}


def router(site_state: SiteState) -> APIRouter:
    routes, pasts = APIRouter(), _TrendCache(site_state)

    def not_alarms(problems: list[Problem]) -> list[Problem]:
        """Problems show at once, and give way to their alarms when they have lasted."""
        return [each for each in problems if not site_state.alarms.is_in_alarm(each.source, each.kind)]

    @routes.get("/")
    async def overview(request: Request) -> Response:
        rooms = [chamber_view(site_state, name) async for name in chamber_names(site_state)]
        site = site_view(site_state)
        values: dict[str, Any] = {
            "rooms": rooms,
            "devices": site.devices,
            "batches": [batch_view(site_state, each) for each in site_state.batches.running()],
            "site_problems": not_alarms([each for each in site.problems if each.kind is not Kind.DEVICE]),
            "problems": {room.name: not_alarms(room.problems) for room in rooms},
        }
        return render_page(site_state, request, "overview.html", **values)

    @routes.get("/parts/overview")
    async def small_trends(request: Request) -> Response:
        show, span, charts = display_of(site_state, request), trends.SPANS[_USUAL_SPAN], {}
        for name, chamber in site_state.plant.chambers.items():
            past = await pasts.of(name, span, trends.AIR_PLOTS, _SAMPLES_IN_SMALL)
            charts[name] = await tasks.run_in_thread(trends.charts, past, _limits(chamber), show, _STEPS_IN_SMALL)
        return render_page(site_state, request, "parts/overview.html", charts=charts, span=span)

    @routes.get("/chamber")
    async def chamber_page(request: Request, name: str = "", span: _SpanKey = _USUAL_SPAN) -> Response:
        if not name:  # Signing in keeps only the path of a link.
            return RedirectResponse("/")
        if name not in site_state.estimators:
            return render_page(site_state, request, "missing.html", status=404, words=f'There is no chamber "{name}".')
        room, chamber = chamber_view(site_state, name), site_state.estimators[name].chamber
        values: dict[str, Any] = {"room": room, "chamber": chamber, "problems": not_alarms(room.problems)}
        values["batches"] = [batch_view(site_state, each) for each in site_state.batches.running(name)]
        return render_page(site_state, request, "chamber.html", span=span, spans=trends.SPANS, **values)

    @routes.get("/parts/chamber")
    async def large_charts(request: Request, name: str, span: _SpanKey = _USUAL_SPAN) -> Response:
        if (estimator := site_state.estimators.get(name)) is None:
            raise HTTPException(404, "That is not a chamber.")
        show, chamber = display_of(site_state, request), estimator.chamber
        past = await pasts.of(name, trends.SPANS[span], trends.ALL_PLOTS, _SAMPLES_IN_LARGE)
        charts = await tasks.run_in_thread(trends.charts, past, _limits(chamber), show)
        medium = check.medium if (check := estimator.latest.fog) else None
        try:
            air = await tasks.run_in_thread(psychrometric.chart, chamber, estimator.state().air, medium, show)
        except UnusableInputError:
            air = None
        return render_page(
            site_state, request, "parts/chamber.html", charts=charts, air=air, chamber=chamber, medium=medium
        )

    return routes
