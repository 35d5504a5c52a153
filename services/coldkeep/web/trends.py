"""The trend charts of a chamber. A time with no good value is drawn as a gap, never as a line."""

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
    """A time range that the user can choose, with the distance between its axis ticks."""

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
    """The definition of one trend chart: its title, unit, smallest y range and series."""

    title: str
    unit: str
    min_span: float
    lines: dict[str, tuple[str, str]]
    """The label and the CSS class of each line, by series name."""


# fmt: off
AIR_PLOTS = (
    TrendPlot("Temperature", "°C", 2.0, {"temperature_c": ("Air", "value")}),
    TrendPlot("Humidity", "%", 4.0, {"humidity_pct": ("Air", "value"), "target_humidity_pct": ("Target", "aim")}),
)
ALL_PLOTS = (
    *AIR_PLOTS,
    TrendPlot("Inside the humidifier", "°C", 4.0, {
        "humidifier_air_c": ("Air", "value"), "air_setpoint_c": ("Air setpoint", "aim"),
        "humidifier_water_c": ("Water", "value second"), "water_setpoint_c": ("Water setpoint", "aim second")}),
    TrendPlot("Fan speed or output (setpoint)", "%", 10.0, {
        "fan_setpoint_pct": ("Humidifier fan", "value"), "steam_setpoint_pct": ("Steam", "value"),
        "demand_pct": ("Fogger", "value"), "reheat_pct": ("Reheater", "value second")}),
    TrendPlot("Water demand", "kg/h", 1.0, {"water_kg_h": ("Water", "value")}),
    TrendPlot("Loss rate", "kg/h", 0.02, {"loss_rate_kg_h": ("Estimate", "value")}),
)
# fmt: on


@dataclass(frozen=True)
class TrendData:
    """The history that was read for a chamber's trend charts, as polylines by series name."""

    end: float
    span: TrendSpan
    plots: tuple[TrendPlot, ...]
    polylines: dict[str, list[Polyline]]


def read(
    site_state: SiteState, chamber: str, span: TrendSpan, plots: tuple[TrendPlot, ...], max_samples: int
) -> TrendData:
    """Reads a chamber's history for the given plots. This blocks, so call it in a thread."""
    now, polylines = site_state.clock.now(), {}
    if chamber in site_state.plant.chambers and not site_state.plant.chambers[chamber].humidity:
        plots = tuple(plot for plot in plots if "humidity_pct" not in plot.lines)
    # Downsampling keeps at least one sample in each of max_samples / 3 intervals,
    # so neighbouring samples can be two intervals apart.
    max_gap_s = max(
        3 * site_state.plant.schedule.estimate + MAX_CYCLE_DELAY_S * site_state.clock.speed,
        7 * span.seconds / max_samples,
    )
    for name in ("defrost", *(name for plot in plots for name in plot.lines)):
        query = SeriesQuery("chamber", chamber, name, now - span.seconds, now)
        try:
            samples = series.downsample(site_state.folder.scans_database, query, max_samples)
        except DatabaseReadError:  # The page must still show the current values and the alarm for this fault.
            samples = None
        polylines[name] = split_into_polylines(samples or [], max_gap_s)
    return TrendData(now, span, plots, polylines)


def split_into_polylines(samples: list[Sample], max_gap_s: float) -> list[Polyline]:
    """Splits samples into polylines at each bad sample, and at each gap (such as a stop of the service)."""
    polylines: list[Polyline] = []
    previous_time = -math.inf
    for sample in samples:
        if sample.quality != GOOD or sample.value is None:
            previous_time = -math.inf
            continue
        if (time := sample.time_ms / 1e3) - previous_time > max_gap_s:
            polylines.append([])
        polylines[-1].append((previous_time := time, sample.value))
    return polylines


def charts(data: TrendData, limits: dict[str, list[float]], formatter: DisplayFormatter, steps: int = 7) -> list[Chart]:
    """Builds one chart for each plot. `limits` holds the alarm limits by plot title.

    A plot with no values is left out, unless it is one of `AIR_PLOTS`.
    """
    x = time_axis(data.end - data.span.seconds, data.end, data.span.tick_s, formatter)
    defrosts = _defrost_bands(data.polylines["defrost"], x)
    result = []
    for plot in data.plots:
        to_display, unit = (formatter.to_display_scale, formatter.degrees) if plot.unit == "°C" else (float, plot.unit)
        lines = {
            name: [[(at, to_display(y)) for at, y in each] for each in data.polylines[name]] for name in plot.lines
        }
        values = [value for polylines in lines.values() for polyline in polylines for _, value in polyline]
        if not values and plot not in AIR_PLOTS:
            continue
        bounds = [to_display(limit) for limit in limits.get(plot.title, ())]
        y = Axis.around(values + bounds, plot.min_span, upwards=True, steps=steps)
        chart = Chart(f"{plot.title}, {unit}", x, y, shaded=defrosts, note="" if values else "No good readings")
        chart.draw("Alarm limit", "limit", ([(x.start, bound), (x.end, bound)] for bound in bounds))
        for name, polylines in lines.items():
            chart.draw(*plot.lines[name], polylines)
        result.append(chart)
    return result


def time_axis(start: float, end: float, step_s: float, formatter: DisplayFormatter) -> Axis:
    # Ticks are at round local times, even on a day when the site's UTC offset changes.
    first, last = (int(_local_timestamp(time, formatter) // step_s) for time in (start, end))
    local_times = (datetime.fromtimestamp(count * step_s, UTC) for count in range(first + 1, last + 1))
    times = (local_time.replace(tzinfo=formatter.zone).timestamp() for local_time in local_times)
    pattern = "%H:%M" if step_s < _DAY_S else "%b %d"
    return Axis(start, end, {time: formatter.time(time, pattern) for time in times if start <= time <= end})


def _local_timestamp(time: float, formatter: DisplayFormatter) -> float:
    """Returns the site's local time as a timestamp, as if that local time were UTC."""
    return datetime.fromtimestamp(time, formatter.zone).replace(tzinfo=UTC).timestamp()


def _defrost_bands(polylines: list[Polyline], x: Axis) -> list[tuple[float, float]]:
    """Returns the left edge and the width of each defrost, in percent of the axis."""
    spans: list[tuple[float, float]] = []
    for polyline in polylines:
        for (start, is_on), (end, _) in pairwise(polyline):
            if is_on:
                spans.append((spans.pop()[0] if spans and spans[-1][1] == start else start, end))
    return [(x.at(start), round(x.at(end) - x.at(start), 2)) for start, end in spans]
