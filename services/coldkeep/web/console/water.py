"""The console page for a chamber's water balance."""

from collections.abc import Callable
from typing import Any

from fastapi import APIRouter, HTTPException, Request
from starlette.responses import RedirectResponse, Response

from coldkeep.ledger.air_timeline import DAY_S
from coldkeep.ledger.water.periods import PeriodStatus
from coldkeep.reports.document import Band, Limit, Line, TimeChart
from coldkeep.status.site_state import SiteState
from coldkeep.status.water import DEFAULT_DAYS, STATUS_LABELS, TERM_LABELS, BalancePeriodView, WaterBalanceView
from coldkeep.web import water
from coldkeep.web.console import day_charts
from coldkeep.web.console.charts import Chart
from coldkeep.web.console.display import DisplayFormatter
from coldkeep.web.console.layout import formatter_for, render_page

_RANGES_DAYS = (7, DEFAULT_DAYS, 90, 365)
# A few hours between two defrosts say nothing about a day, and would stretch the axis.
_MIN_DRAWN_S = 6 * 3600.0


def router(site_state: SiteState) -> APIRouter:
    routes = APIRouter()

    @routes.get("/water")
    async def water_page(request: Request, name: str = "", days: water.Days = DEFAULT_DAYS) -> Response:
        if not name:  # After a sign-in, a link has lost its query.
            return RedirectResponse("/savings")
        if name not in site_state.plant.chambers:
            return render_page(
                site_state, request, "missing.html", status=404, message=f'There is no chamber "{name}".'
            )
        return render_page(site_state, request, "water.html", name=name, days=days, ranges=_RANGES_DAYS)

    @routes.get("/parts/water")
    async def balance(request: Request, name: str, days: water.Days = DEFAULT_DAYS) -> Response:
        if name not in site_state.plant.chambers:
            raise HTTPException(404, "That is not a chamber.")
        view = await water.calculated(site_state, name, days)
        values: dict[str, Any] = {"balance": view, "term_labels": TERM_LABELS, "status_labels": STATUS_LABELS}
        charts = _charts(view, formatter_for(site_state, request))
        return render_page(site_state, request, "parts/water.html", charts=charts, **values)

    return routes


def _charts(view: WaterBalanceView, formatter: DisplayFormatter) -> list[Chart]:
    periods = [each for each in view.periods if (each.end - each.start).total_seconds() >= _MIN_DRAWN_S]
    if not periods:
        return []

    def steps(kg_of: Callable[[BalancePeriodView], float | None]) -> list[tuple[float, float | None]]:
        """Each period is a step at its amount per day. A gap between two periods breaks the line."""
        points: list[tuple[float, float | None]] = []
        for each in periods:
            start, end, kg = each.start.timestamp(), each.end.timestamp(), kg_of(each)
            per_day = None if kg is None else kg * DAY_S / (end - start)
            points += [(start, None)] * bool(points and start - points[-1][0] > 1.0) + [
                (start, per_day),
                (end, per_day),
            ]
        return points

    lows = steps(lambda each: each.water_loss_interval_kg[0] if each.water_loss_interval_kg else None)
    highs = steps(lambda each: each.water_loss_interval_kg[1] if each.water_loss_interval_kg else None)
    band = Band("90 % interval", [(time, low, high) for (time, low), (_, high) in zip(lows, highs, strict=True)])
    loss = [
        Line("Measured", steps(lambda each: each.water_loss_kg)),
        Line("From the product data alone", steps(lambda each: each.handbook_kg)),
    ]
    flows = [Line("Out through the drain", steps(lambda each: each.drain_kg))]
    if any(each.humidifier_kg for each in periods):
        flows.append(Line("In from the humidifier", steps(lambda each: each.humidifier_kg)))
    span, zero = (periods[0].start.timestamp(), max(view.end, periods[-1].end).timestamp()), [Limit("", 0.0)]
    left_out = [(it.start.timestamp(), it.end.timestamp()) for it in periods if it.status is not PeriodStatus.USED]
    charts = {
        ("value", "aim"): TimeChart("Water that the goods lose", "kg a day", *span, loss, band, zero),
        ("value", "value second"): TimeChart("Water in and out", "kg a day", *span, flows, None, zero),
    }
    return [
        day_charts.of_time_chart(chart, formatter, styles, "Not used", left_out) for styles, chart in charts.items()
    ]
