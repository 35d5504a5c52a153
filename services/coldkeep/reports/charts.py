"""Report charts as static SVG. The leather library provides scales, axes and lines, and report.css styles them."""

import math
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta, tzinfo
from itertools import groupby
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

import leather
from markupsafe import Markup

from coldkeep.reports import cells
from coldkeep.reports.document import Band, BarChart, Line, TimeChart

LINE_STYLES = 4
_WIDTH, _TIME_HEIGHT, _BAR_PITCH = 700, 140, 36
_TOP, _RIGHT, _BOTTOM = 8, 24, 24
_LETTER_WIDTH, _LETTER_HEIGHT = 6.5, 12
_MAX_BAR_LABEL_LENGTH, _MAX_LIMIT_LABEL_LENGTH = 70, 28
_MAX_TIME_TICKS = 11
_HOUR_S, _DAY_S = 3600, 86400


class _AxisScale(NamedTuple):
    """A linear axis scale with fixed tick labels, with the interface of a leather scale.

    leather's own scales would widen a period to round numbers, and do not support time zones.
    """

    low: float
    high: float
    labels: dict[float, str]

    @classmethod
    def around(cls, values: Sequence[float]) -> "_AxisScale":
        """Return a scale that includes all the values, with ticks at round numbers."""
        low, high = min(values), max(values)
        if high - low < 1e-6 * max(abs(high), 1):
            low, high = low - (low != 0), high + 1
        ticks = [float(tick) for tick in leather.Linear(low, high).ticks()]
        decimals = next((n for n in range(9) if all(abs(round(tick, n) - tick) < 1e-9 for tick in ticks)), 9)
        return cls(min(low, *ticks), max(high, *ticks), {tick: cells.number(tick, decimals) for tick in ticks})

    def project(self, value: float, start: float, end: float) -> float:
        return round(start + (end - start) * (float(value) - self.low) / (self.high - self.low), 1)

    def ticks(self) -> list[float]:
        return list(self.labels)

    def format_tick(self, value: float, *_: int) -> str:
        return self.labels[value]


def time_chart(chart: TimeChart, zone: tzinfo) -> Markup | None:
    """Draw a time chart as SVG. Return None if there is nothing to draw."""
    edges = [edge for _, *both in (chart.band.points if chart.band else ()) for edge in both]
    values = _numbers([*(value for line in chart.lines for _, value in line.points), *edges])
    if not values or chart.end <= chart.start:
        return None
    values += [limit.value for limit in chart.limits]
    # Keeps lines off the frame.
    margin = 0.06 * (max(values) - min(values))
    lowest = min(values) - margin if min(values) < 0 else max(min(values) - margin, 0.0)
    y_scale = _AxisScale.around([lowest, max(values) + margin])
    labels = _day_labels(chart.start, chart.end) if chart.counts_days else _time_labels(chart.start, chart.end, zone)
    x_scale = _AxisScale(chart.start, chart.end, labels)
    left = max(_LETTER_WIDTH * max(map(len, y_scale.labels.values())) + 12, 40)
    # Limit labels go to the right of the plot, where no line can cross them.
    right = max(
        [_RIGHT, *(_LETTER_WIDTH * min(len(limit.label), _MAX_LIMIT_LABEL_LENGTH) + 6 for limit in chart.limits)]
    )
    root, plot, width = _frame(chart.title, left, right, _TIME_HEIGHT)
    plot.append(leather.Axis().to_svg(width, _TIME_HEIGHT, x_scale, "bottom"))
    plot.append(leather.Axis().to_svg(width, _TIME_HEIGHT, y_scale, "left"))
    for outline in _outlines(chart.band) if chart.band else ():
        corners = (f"{x_scale.project(x, 0, width)},{y_scale.project(y, _TIME_HEIGHT, 0)}" for x, y in outline)
        _add(plot, "polygon", "band", points=" ".join(corners))
    for position, line in enumerate(chart.lines):
        if points := _drawn_points(line):
            drawn = leather.Line("black").to_svg(width, _TIME_HEIGHT, x_scale, y_scale, leather.Series(points), None)
            drawn.set("class", f"line style-{position % LINE_STYLES}")
            plot.append(drawn)
    label_y = -math.inf
    for limit in sorted(chart.limits, key=lambda limit: -limit.value):
        y = y_scale.project(limit.value, _TIME_HEIGHT, 0)
        _add(plot, "line", "limit", x1=0, x2=width, y1=y, y2=y)
        label_y = max(y + 3.5, label_y + _LETTER_HEIGHT)
        _add(plot, "text", "limit-label", x=width + 5, y=label_y).text = _shortened(
            limit.label, _MAX_LIMIT_LABEL_LENGTH
        )
    return _markup(root)


def bar_chart(chart: BarChart) -> Markup | None:
    """Draw a bar chart as SVG. Return None if there is nothing to draw."""
    values = _numbers([each for bar in chart.bars for each in (bar.value, bar.marker, *(bar.interval or ()))])
    if not values:
        return None
    x_scale, height = _AxisScale.around([0, *values]), _BAR_PITCH * len(chart.bars)
    root, plot, width = _frame(chart.title, _RIGHT, _RIGHT, height)
    plot.append(leather.Axis().to_svg(width, height, x_scale, "bottom"))

    def x_positions(values: Sequence[float | None]) -> list[float]:
        return sorted(x_scale.project(value, 0, width) for value in _numbers(values))

    for position, bar in enumerate(chart.bars):
        y = _BAR_PITCH * position + 23
        # The name goes above its bar, where it can use the whole width.
        label = _add(plot, "text", "bar-label", x=3, y=y - 11)
        _add(label, "tspan", "name").text = _shortened(bar.label, _MAX_BAR_LABEL_LENGTH)
        amount = f"{cells.number(bar.value, chart.decimals)} {chart.unit if cells.is_number(bar.value) else ''}"
        _add(label, "tspan", "amount", dx=8).text = cells.printable(amount.strip())
        if bar.flag:
            _add(label, "tspan", "flag", dx=8).text = cells.printable(bar.flag)
        if len(ends := x_positions([0, bar.value])) == 2:
            kind = "bar flagged" if bar.flag else "bar"
            _add(plot, "rect", kind, x=ends[0], y=y - 6, width=round(ends[1] - ends[0], 1), height=12)
        if len(ends := x_positions(bar.interval or ())) == 2:
            _add(plot, "path", "interval", d=f"M{ends[0]} {y - 4}v8m0 -4H{ends[1]}m0 -4v8")
        for x in x_positions([bar.marker]):
            _add(plot, "path", "marker", d=f"M{x} {y - 6}l5 6l-5 6l-5 -6z")
    return _markup(root)


def _shortened(text: str, max_length: int) -> str:
    return cells.printable(text if len(text) <= max_length else f"{text[: max_length - 1]}…")


def _numbers(values: Sequence[float | None]) -> list[float]:
    return [float(value) for value in values if value is not None and cells.is_number(value)]


def _drawn_points(line: Line) -> list[tuple[float, float | None]]:
    points: list[tuple[float, float | None]] = []
    for is_known, group in groupby(line.points, lambda point: cells.is_number(point[1])):
        if is_known:
            segment = [(float(x), float(y or 0)) for x, y in group]
            # An isolated point is drawn twice, which shows as a dot.
            points += [*segment * (2 if len(segment) == 1 else 1), (segment[-1][0], None)]
    return points


def _outlines(band: Band) -> Iterator[list[tuple[float, float]]]:
    """Yield the polygon of each unbroken part of a band."""
    for is_known, group in groupby(band.points, lambda point: len(_numbers(point[1:])) == 2):
        if is_known:
            segment = [(x, low or 0, high or 0) for x, low, high in group]
            yield [(x, high) for x, _, high in segment] + [(x, low) for x, low, _ in reversed(segment)]


def _day_labels(start: float, end: float) -> dict[float, str]:
    days = int((end - start) // _DAY_S)
    step_days = next((each for each in (1, 2, 5, 10, 20, 30, 50) if each * _MAX_TIME_TICKS > days), days)
    return {start + day * _DAY_S: f"Day {day}" for day in range(0, days + 1, step_days)}


def _time_labels(start: float, end: float, zone: tzinfo) -> dict[float, str]:
    first, last = (datetime.fromtimestamp(each, zone).date() for each in (start, end))
    days = [first + timedelta(count) for count in range((last - first).days + 1)]
    step_s = (end - start) / _MAX_TIME_TICKS

    def at(day: date, minute: int = 0) -> float:
        return datetime.combine(day, time(*divmod(minute, 60)), zone).timestamp()

    if step_s <= 12 * _HOUR_S:
        minutes = next(each for each in (1, 5, 15, 30, 60, 120, 180, 360, 720) if 60 * each >= step_s)
        moments = (
            datetime.fromtimestamp(at(day, minute), zone) for day in days for minute in range(0, 24 * 60, minutes)
        )
        labels = {m.timestamp(): f"{m:%H:%M}" if m.time() != time() else f"{m.day} {m:%b}" for m in moments}
    elif step_s <= 14 * _DAY_S:
        step_days = next(each for each in (1, 2, 3, 7, 14) if each * _DAY_S >= step_s)
        labels = {at(day): f"{day.day} {day:%b}" for day in days[::step_days]}
    else:
        months = [day for day in days if day.day == 1]
        labels = {at(day): f"{day:%b %Y}" for day in months[:: len(months) // _MAX_TIME_TICKS + 1]}
    return {moment: label for moment, label in labels.items() if start <= moment <= end}


def _frame(title: str, left: float, right: float, height: int) -> tuple[Element, Element, float]:
    """Create an empty chart. Return the SVG root, the group to draw in, and the width of that group."""
    root = Element("svg", {"viewBox": f"0 0 {_WIDTH} {_TOP + height + _BOTTOM}", "role": "img"})
    root.set("aria-label", cells.printable(title))
    return root, _add(root, "g", "plot", transform=f"translate({left} {_TOP})"), _WIDTH - left - right


def _add(parent: Element, tag: str, css_class: str, **attributes: Any) -> Element:
    return SubElement(parent, tag, {"class": css_class} | {name: str(value) for name, value in attributes.items()})


def _markup(root: Element) -> Markup:
    # ElementTree has escaped every text and attribute.
    return Markup(tostring(root, encoding="unicode"))
