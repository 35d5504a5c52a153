"""A chamber's past as charts. A time with no good value is a gap, never a line."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import pairwise
from typing import NamedTuple

from coldkeep.estimate.estimator import MAX_CYCLE_DELAY_S
from coldkeep.history import series
from coldkeep.history.series import Sample, SeriesQuery
from coldkeep.plant.scan import GOOD
from coldkeep.status.site_state import SiteState
from coldkeep.storage.database import DatabaseReadError
from coldkeep.web.console.charts import Axis, Chart
from coldkeep.web.console.display import DisplayFormatter

Polyline = list[tuple[float, float]]
_HOUR_S, _DAY_S = 3600.0, 86400.0


class TrendSpan(NamedTuple):
    label: str
    seconds: float
    tick_s: float


SPANS = {
    "1h": TrendSpan("1 h", _HOUR_S, 900.0),
    "6h": TrendSpan("6 h", 6 * _HOUR_S, _HOUR_S),
    "24h": TrendSpan("24 h", _DAY_S, 6 * _HOUR_S),
    "7d": TrendSpan("7 d", 7 * _DAY_S, 2 * _DAY_S),
    "30d": TrendSpan("30 d", 30 * _DAY_S, 7 * _DAY_S),
}


class TrendPlot(NamedTuple):
    title: str
    unit: str
    least_span: float
    lines: dict[str, tuple[str, str]]
    """The label and style of each series."""


# fmt: off
AIR_PLOTS = (
    TrendPlot("Temperature", "°C", 2.0, {"temperature_c": ("Air", "value")}),
    TrendPlot("Humidity", "%", 4.0, {"humidity_pct": ("Air", "value"), "target_humidity_pct": ("Target", "aim")}),
)
ALL_PLOTS = (
    *AIR_PLOTS,
    TrendPlot("Humidifier", "°C", 4.0, {
        "humidifier_air_c": ("Air", "value"), "air_setpoint_c": ("Air setpoint", "aim"),
        "humidifier_water_c": ("Water", "value second"), "water_setpoint_c": ("Water setpoint", "aim second")}),
    TrendPlot("Setpoints", "%", 10.0, {
        "fan_setpoint_pct": ("Fan", "value"), "steam_setpoint_pct": ("Steam", "value"),
        "demand_pct": ("Demand", "value"), "reheat_pct": ("Reheat", "value second")}),
    TrendPlot("Water asked for", "kg/h", 1.0, {"water_kg_h": ("Water", "value")}),
    TrendPlot("Loss rate", "kg/h", 0.02, {"loss_rate_kg_h": ("Estimate", "value")}),
)
# fmt: on


@dataclass(frozen=True)
class TrendData:
    end: float
    span: TrendSpan
    plots: tuple[TrendPlot, ...]
    polylines: dict[str, list[Polyline]]


def read(site_state: SiteState, chamber: str, span: TrendSpan, plots: tuple[TrendPlot, ...], most: int) -> TrendData:
    """It reads the history, so call it off the loop."""
    now, found = site_state.clock.now(), {}
    if chamber in site_state.plant.chambers and not site_state.plant.chambers[chamber].humidity:
        plots = tuple(plot for plot in plots if "humidity_pct" not in plot.lines)
    # Thinning keeps a sample or more from each of most / 3 stretches, so neighbours can be two stretches apart.
    longest_step_s = max(
        3 * site_state.plant.schedule.estimate + MAX_CYCLE_DELAY_S * site_state.clock.speed, 7 * span.seconds / most
    )
    for name in ("defrost", *(name for plot in plots for name in plot.lines)):
        query = SeriesQuery("chamber", chamber, name, now - span.seconds, now)
        try:
            samples = series.downsample(site_state.folder.scans_database, query, most)
        except DatabaseReadError:  # The page must still show the present, and the alarm about it.
            samples = None
        found[name] = split_into_polylines(samples or [], longest_step_s)
    return TrendData(now, span, plots, found)


def split_into_polylines(samples: list[Sample], longest_step_s: float) -> list[Polyline]:
    """A bad sample lifts the pen, and so does a time with no samples, as when the service was stopped."""
    strokes: list[Polyline] = []
    last = -math.inf
    for sample in samples:
        if sample.quality != GOOD or sample.value is None:
            last = -math.inf
            continue
        if (time := sample.time_ms / 1e3) - last > longest_step_s:
            strokes.append([])
        strokes[-1].append((last := time, sample.value))
    return strokes


def charts(past: TrendData, limits: dict[str, list[float]], show: DisplayFormatter, steps: int = 7) -> list[Chart]:
    """`limits` are by a plot's title. Beyond the air's, a plot with nothing to show is left out."""
    x = _time_axis(past, show)
    defrosts = _defrosts(past.polylines["defrost"], x)
    drawn = []
    for plot in past.plots:
        scaled, unit = (show.to_display_scale, show.degrees) if plot.unit == "°C" else (float, plot.unit)
        lines = {name: [[(at, scaled(y)) for at, y in each] for each in past.polylines[name]] for name in plot.lines}
        values = [value for strokes in lines.values() for stroke in strokes for _, value in stroke]
        if not values and plot not in AIR_PLOTS:
            continue
        bounds = [scaled(limit) for limit in limits.get(plot.title, ())]
        y = Axis.around(values + bounds, plot.least_span, upwards=True, steps=steps)
        chart = Chart(f"{plot.title}, {unit}", x, y, defrosts=defrosts, note="" if values else "No good readings")
        chart.draw("Alarm limit", "limit", ([(x.start, bound), (x.end, bound)] for bound in bounds))
        for name, strokes in lines.items():
            chart.draw(*plot.lines[name], strokes)
        drawn.append(chart)
    return drawn


def _time_axis(past: TrendData, show: DisplayFormatter) -> Axis:
    start, step_s = past.end - past.span.seconds, past.span.tick_s
    # Marks fall on round times of the site's clock, whichever offset it has that day.
    first, last = (int(_on_the_wall(time, show) // step_s) for time in (start, past.end))
    walls = (datetime.fromtimestamp(count * step_s, UTC) for count in range(first + 1, last + 1))
    times = (wall.replace(tzinfo=show.zone).timestamp() for wall in walls)
    pattern = "%H:%M" if step_s < _DAY_S else "%b %d"
    return Axis(start, past.end, {time: show.time(time, pattern) for time in times if start <= time <= past.end})


def _on_the_wall(time: float, show: DisplayFormatter) -> float:
    return datetime.fromtimestamp(time, show.zone).replace(tzinfo=UTC).timestamp()


def _defrosts(strokes: list[Polyline], x: Axis) -> list[tuple[float, float]]:
    spans: list[tuple[float, float]] = []
    for stroke in strokes:
        for (start, is_on), (end, _) in pairwise(stroke):
            if is_on:
                spans.append((spans.pop()[0] if spans and spans[-1][1] == start else start, end))
    return [(x.at(start), round(x.at(end) - x.at(start), 2)) for start, end in spans]
