"""A chamber's past as charts. A time with no good value is a gap, never a line."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import pairwise
from typing import NamedTuple

from coldkeep.estimate.estimator import LATENESS_S
from coldkeep.history import series
from coldkeep.history.series import Query, Sample
from coldkeep.plant.scan import GOOD
from coldkeep.status.site_state import Board
from coldkeep.storage.database import Unreadable
from coldkeep.web.console.charts import Axis, Chart
from coldkeep.web.console.display import Display

Stroke = list[tuple[float, float]]
_HOUR_S, _DAY_S = 3600.0, 86400.0


class Span(NamedTuple):
    label: str
    seconds: float
    tick_s: float


SPANS = {
    "1h": Span("1 h", _HOUR_S, 900.0),
    "6h": Span("6 h", 6 * _HOUR_S, _HOUR_S),
    "24h": Span("24 h", _DAY_S, 6 * _HOUR_S),
    "7d": Span("7 d", 7 * _DAY_S, 2 * _DAY_S),
    "30d": Span("30 d", 30 * _DAY_S, 7 * _DAY_S),
}


class Plot(NamedTuple):
    title: str
    unit: str
    least_span: float
    lines: dict[str, tuple[str, str]]
    """The label and style of each series."""


# fmt: off
AIR = (
    Plot("Temperature", "°C", 2.0, {"temperature_c": ("Air", "value")}),
    Plot("Humidity", "%", 4.0, {"humidity_pct": ("Air", "value"), "target_humidity_pct": ("Target", "aim")}),
)
EVERYTHING = (
    *AIR,
    Plot("Humidifier", "°C", 4.0, {
        "humidifier_air_c": ("Air", "value"), "air_setpoint_c": ("Air setpoint", "aim"),
        "humidifier_water_c": ("Water", "value second"), "water_setpoint_c": ("Water setpoint", "aim second")}),
    Plot("Setpoints", "%", 10.0, {
        "fan_setpoint_pct": ("Fan", "value"), "steam_setpoint_pct": ("Steam", "value"),
        "demand_pct": ("Demand", "value"), "reheat_pct": ("Reheat", "value second")}),
    Plot("Water asked for", "kg/h", 1.0, {"water_kg_h": ("Water", "value")}),
    Plot("Loss rate", "kg/h", 0.02, {"loss_rate_kg_h": ("Estimate", "value")}),
)
# fmt: on


@dataclass(frozen=True)
class Past:
    end: float
    span: Span
    plots: tuple[Plot, ...]
    strokes: dict[str, list[Stroke]]


def read(board: Board, chamber: str, span: Span, plots: tuple[Plot, ...], most: int) -> Past:
    """It reads the history, so call it off the loop."""
    now, found = board.clock.now(), {}
    if chamber in board.plant.chambers and not board.plant.chambers[chamber].humidity:
        plots = tuple(plot for plot in plots if "humidity_pct" not in plot.lines)
    # Thinning keeps a sample or more from each of most / 3 stretches, so neighbours can be two stretches apart.
    longest_step_s = max(3 * board.plant.schedule.estimate + LATENESS_S * board.clock.speed, 7 * span.seconds / most)
    for name in ("defrost", *(name for plot in plots for name in plot.lines)):
        query = Query("chamber", chamber, name, now - span.seconds, now)
        try:
            samples = series.thinned(board.folder.scans_database, query, most)
        except Unreadable:  # The page must still show the present, and the alarm about it.
            samples = None
        found[name] = strokes_of(samples or [], longest_step_s)
    return Past(now, span, plots, found)


def strokes_of(samples: list[Sample], longest_step_s: float) -> list[Stroke]:
    """A bad sample lifts the pen, and so does a time with no samples, as when the service was stopped."""
    strokes: list[Stroke] = []
    last = -math.inf
    for sample in samples:
        if sample.quality != GOOD or sample.value is None:
            last = -math.inf
            continue
        if (time := sample.time_ms / 1e3) - last > longest_step_s:
            strokes.append([])
        strokes[-1].append((last := time, sample.value))
    return strokes


def charts(past: Past, limits: dict[str, list[float]], show: Display, steps: int = 7) -> list[Chart]:
    """`limits` are by a plot's title. Beyond the air's, a plot with nothing to show is left out."""
    x = _time_axis(past, show)
    defrosts = _defrosts(past.strokes["defrost"], x)
    drawn = []
    for plot in past.plots:
        scaled, unit = (show.scaled, show.degrees) if plot.unit == "°C" else (float, plot.unit)
        lines = {name: [[(at, scaled(y)) for at, y in each] for each in past.strokes[name]] for name in plot.lines}
        values = [value for strokes in lines.values() for stroke in strokes for _, value in stroke]
        if not values and plot not in AIR:
            continue
        bounds = [scaled(limit) for limit in limits.get(plot.title, ())]
        y = Axis.around(values + bounds, plot.least_span, upwards=True, steps=steps)
        chart = Chart(f"{plot.title}, {unit}", x, y, defrosts=defrosts, note="" if values else "No good readings")
        chart.draw("Alarm limit", "limit", ([(x.start, bound), (x.end, bound)] for bound in bounds))
        for name, strokes in lines.items():
            chart.draw(*plot.lines[name], strokes)
        drawn.append(chart)
    return drawn


def _time_axis(past: Past, show: Display) -> Axis:
    start, step_s = past.end - past.span.seconds, past.span.tick_s
    # Marks fall on round times of the site's clock, whichever offset it has that day.
    first, last = (int(_on_the_wall(time, show) // step_s) for time in (start, past.end))
    walls = (datetime.fromtimestamp(count * step_s, UTC) for count in range(first + 1, last + 1))
    times = (wall.replace(tzinfo=show.zone).timestamp() for wall in walls)
    pattern = "%H:%M" if step_s < _DAY_S else "%b %d"
    return Axis(start, past.end, {time: show.time(time, pattern) for time in times if start <= time <= past.end})


def _on_the_wall(time: float, show: Display) -> float:
    return datetime.fromtimestamp(time, show.zone).replace(tzinfo=UTC).timestamp()


def _defrosts(strokes: list[Stroke], x: Axis) -> list[tuple[float, float]]:
    spans: list[tuple[float, float]] = []
    for stroke in strokes:
        for (start, is_on), (end, _) in pairwise(stroke):
            if is_on:
                spans.append((spans.pop()[0] if spans and spans[-1][1] == start else start, end))
    return [(x.at(start), round(x.at(end) - x.at(start), 2)) for start, end in spans]
