"""Charts as static SVG. leather gives the scales, axes and lines, and the style sheet their looks."""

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
_LONGEST_NAME, _LONGEST_LIMIT = 70, 28
_MOST_TIME_TICKS = 11
_HOUR_S, _DAY_S = 3600, 86400


class _AxisScale(NamedTuple):
    """leather's own would widen a period to round numbers, and knows no time zones."""

    low: float
    high: float
    labels: dict[float, str]

    @classmethod
    def around(cls, values: Sequence[float]) -> "_AxisScale":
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
    """None if it has nothing to draw."""
    edges = [edge for _, *both in (chart.band.points if chart.band else ()) for edge in both]
    values = _numbers([*(value for line in chart.lines for _, value in line.points), *edges])
    if not values or chart.end <= chart.start:
        return None
    values += [limit.value for limit in chart.limits]
    # Keeps lines off the frame.
    margin = 0.06 * (max(values) - min(values))
    lowest = min(values) - margin if min(values) < 0 else max(min(values) - margin, 0.0)
    up = _AxisScale.around([lowest, max(values) + margin])
    labels = _day_labels(chart.start, chart.end) if chart.counts_days else _time_labels(chart.start, chart.end, zone)
    along = _AxisScale(chart.start, chart.end, labels)
    left = max(_LETTER_WIDTH * max(map(len, up.labels.values())) + 12, 40)
    # Beside the plot, no line can run through a limit's label.
    right = max([_RIGHT, *(_LETTER_WIDTH * min(len(limit.label), _LONGEST_LIMIT) + 6 for limit in chart.limits)])
    root, plot, width = _frame(chart.title, left, right, _TIME_HEIGHT)
    plot.append(leather.Axis().to_svg(width, _TIME_HEIGHT, along, "bottom"))
    plot.append(leather.Axis().to_svg(width, _TIME_HEIGHT, up, "left"))
    for outline in _outlines(chart.band) if chart.band else ():
        corners = (f"{along.project(x, 0, width)},{up.project(y, _TIME_HEIGHT, 0)}" for x, y in outline)
        _add(plot, "polygon", "band", points=" ".join(corners))
    for position, line in enumerate(chart.lines):
        if points := _drawn_points(line):
            drawn = leather.Line("black").to_svg(width, _TIME_HEIGHT, along, up, leather.Series(points), None)
            drawn.set("class", f"line style-{position % LINE_STYLES}")
            plot.append(drawn)
    label_y = -math.inf
    for limit in sorted(chart.limits, key=lambda limit: -limit.value):
        y = up.project(limit.value, _TIME_HEIGHT, 0)
        _add(plot, "line", "limit", x1=0, x2=width, y1=y, y2=y)
        label_y = max(y + 3.5, label_y + _LETTER_HEIGHT)
        _add(plot, "text", "limit-label", x=width + 5, y=label_y).text = _shortened(limit.label, _LONGEST_LIMIT)
    return _markup(root)


def bar_chart(chart: BarChart) -> Markup | None:
    """None if it has nothing to draw."""
    values = _numbers([each for bar in chart.bars for each in (bar.value, bar.marker, *(bar.interval or ()))])
    if not values:
        return None
    along, height = _AxisScale.around([0, *values]), _BAR_PITCH * len(chart.bars)
    root, plot, width = _frame(chart.title, _RIGHT, _RIGHT, height)
    plot.append(leather.Axis().to_svg(width, height, along, "bottom"))

    def across(values: Sequence[float | None]) -> list[float]:
        return sorted(along.project(value, 0, width) for value in _numbers(values))

    for position, bar in enumerate(chart.bars):
        y = _BAR_PITCH * position + 23
        # Above its bar, a name has the whole width.
        label = _add(plot, "text", "bar-label", x=3, y=y - 11)
        _add(label, "tspan", "name").text = _shortened(bar.label, _LONGEST_NAME)
        amount = f"{cells.number(bar.value, chart.decimals)} {chart.unit if cells.is_number(bar.value) else ''}"
        _add(label, "tspan", "amount", dx=8).text = cells.printable(amount.strip())
        if bar.flag:
            _add(label, "tspan", "flag", dx=8).text = cells.printable(bar.flag)
        if len(ends := across([0, bar.value])) == 2:
            kind = "bar flagged" if bar.flag else "bar"
            _add(plot, "rect", kind, x=ends[0], y=y - 6, width=round(ends[1] - ends[0], 1), height=12)
        if len(ends := across(bar.interval or ())) == 2:
            _add(plot, "path", "interval", d=f"M{ends[0]} {y - 4}v8m0 -4H{ends[1]}m0 -4v8")
        for x in across([bar.marker]):
            _add(plot, "path", "marker", d=f"M{x} {y - 6}l5 6l-5 6l-5 -6z")
    return _markup(root)


def _shortened(text: str, longest: int) -> str:
    return cells.printable(text if len(text) <= longest else f"{text[: longest - 1]}…")


def _numbers(values: Sequence[float | None]) -> list[float]:
    return [float(value) for value in values if value is not None and cells.is_number(value)]


def _drawn_points(line: Line) -> list[tuple[float, float | None]]:
    points: list[tuple[float, float | None]] = []
    for is_known, group in groupby(line.points, lambda point: cells.is_number(point[1])):
        if is_known:
            stretch = [(float(x), float(y or 0)) for x, y in group]
            # A point alone is drawn twice, which shows as a dot.
            points += [*stretch * (2 if len(stretch) == 1 else 1), (stretch[-1][0], None)]
    return points


def _outlines(band: Band) -> Iterator[list[tuple[float, float]]]:
    for is_known, group in groupby(band.points, lambda point: len(_numbers(point[1:])) == 2):
        if is_known:
            stretch = [(x, low or 0, high or 0) for x, low, high in group]
            yield [(x, high) for x, _, high in stretch] + [(x, low) for x, low, _ in reversed(stretch)]


def _day_labels(start: float, end: float) -> dict[float, str]:
    days = int((end - start) // _DAY_S)
    every = next((each for each in (1, 2, 5, 10, 20, 30, 50) if each * _MOST_TIME_TICKS > days), days)
    return {start + day * _DAY_S: f"Day {day}" for day in range(0, days + 1, every)}


def _time_labels(start: float, end: float, zone: tzinfo) -> dict[float, str]:
    first, last = (datetime.fromtimestamp(each, zone).date() for each in (start, end))
    days = [first + timedelta(count) for count in range((last - first).days + 1)]
    step_s = (end - start) / _MOST_TIME_TICKS

    def at(day: date, minute: int = 0) -> float:
        return datetime.combine(day, time(*divmod(minute, 60)), zone).timestamp()

    if step_s <= 12 * _HOUR_S:
        minutes = next(each for each in (1, 5, 15, 30, 60, 120, 180, 360, 720) if 60 * each >= step_s)
        moments = (
            datetime.fromtimestamp(at(day, minute), zone) for day in days for minute in range(0, 24 * 60, minutes)
        )
        labels = {m.timestamp(): f"{m:%H:%M}" if m.time() != time() else f"{m.day} {m:%b}" for m in moments}
    elif step_s <= 14 * _DAY_S:
        every = next(each for each in (1, 2, 3, 7, 14) if each * _DAY_S >= step_s)
        labels = {at(day): f"{day.day} {day:%b}" for day in days[::every]}
    else:
        months = [day for day in days if day.day == 1]
        labels = {at(day): f"{day:%b %Y}" for day in months[:: len(months) // _MOST_TIME_TICKS + 1]}
    return {moment: label for moment, label in labels.items() if start <= moment <= end}


def _frame(title: str, left: float, right: float, height: int) -> tuple[Element, Element, float]:
    """The picture, the group to draw in, and that group's width."""
    root = Element("svg", {"viewBox": f"0 0 {_WIDTH} {_TOP + height + _BOTTOM}", "role": "img"})
    root.set("aria-label", cells.printable(title))
    return root, _add(root, "g", "plot", transform=f"translate({left} {_TOP})"), _WIDTH - left - right


def _add(parent: Element, tag: str, kind: str, **attributes: Any) -> Element:
    return SubElement(parent, tag, {"class": kind} | {name: str(value) for name, value in attributes.items()})


def _markup(root: Element) -> Markup:
    # ElementTree has escaped every text and attribute.
    return Markup(tostring(root, encoding="unicode"))
