"""Console charts over days or months, made from the same description as a report's time chart."""

from collections.abc import Sequence
from itertools import groupby

from coldkeep.reports.document import TimeChart
from coldkeep.web import trends
from coldkeep.web.console.charts import Axis, Chart
from coldkeep.web.console.display import DisplayFormatter

_TICKS_S = [3600.0 * hours for hours in (1, 3, 6, 12, 24, 48, 96, 168, 336, 672, 1344, 2688)]
_MAX_TICKS = 6
_MIN_SPAN = 2.0


def of_time_chart(
    source: TimeChart,
    formatter: DisplayFormatter,
    styles: Sequence[str],
    shaded_label: str,
    shaded: Sequence[tuple[float, float]],
) -> Chart:
    """Returns the chart for the console. `styles` has the CSS class of each line, and `shaded` has periods to mark."""
    is_celsius, seconds = source.unit == "°C", source.end - source.start
    to_display = formatter.to_display_scale if is_celsius else float
    tick_s = next((each for each in _TICKS_S if seconds / each <= _MAX_TICKS), _TICKS_S[-1])
    x = trends.time_axis(source.start, source.end, tick_s, formatter)
    lines = [
        [
            [(time, to_display(value)) for time, value in run if value is not None]
            for _, run in groupby(line.points, lambda point: point[1] is None)
        ]
        for line in source.lines
    ]
    runs = groupby(source.band.points if source.band else (), lambda point: point[1] is None)
    bands = [[(time, low, high) for time, low, high in run if low is not None and high is not None] for _, run in runs]
    outlines = [
        [*((time, low) for time, low, _ in run), *((time, high) for time, _, high in run[::-1])] for run in bands
    ]
    values = [value for polylines in (*lines, outlines) for polyline in polylines for _, value in polyline]
    y = Axis.around(values + [each.value for each in source.limits], _MIN_SPAN, upwards=True)
    edges = [(x.at(max(start, source.start)), x.at(min(end, source.end))) for start, end in shaded]
    chart = Chart(
        f"{source.title}, {formatter.degrees if is_celsius else source.unit}",
        x,
        y,
        shaded=[(left, round(right - left, 2)) for left, right in edges if right > left],
        shaded_label=shaded_label,
        note="" if values else "No values yet",
    )
    chart.draw(source.band.label if source.band else "", "area", outlines)
    for line, polylines, style in zip(source.lines, lines, styles, strict=False):
        chart.draw(line.label, style, polylines)
    return chart
