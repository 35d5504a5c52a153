"""The geometry of the console's charts, which the `chart` macro in `templates/macros.html` draws as SVG.

Positions are in percent of the width and height, so a chart fits any screen and its text keeps its size.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from coldkeep.web.templates import figure

_MARGIN = 0.07


class Tick(NamedTuple):
    """An axis tick: its position in percent, and its label."""

    at: float
    label: str


@dataclass(frozen=True)
class Axis:
    """A linear axis. `start` is the value at the left or top edge, and `marks` holds the tick labels by value."""

    start: float
    end: float
    marks: dict[float, str]

    @classmethod
    def around(cls, values: Iterable[float], min_span: float, *, upwards: bool = False, steps: int = 7) -> "Axis":
        """Returns an axis that covers the values, with ticks at round numbers.

        The axis has a margin, so that the frame does not hide a line.
        """
        numbers = list(values) or [0.0]
        low = min(numbers) - max(min_span - (max(numbers) - min(numbers)), 0.0) / 2
        low = max(low, 0.0) if min(numbers) >= 0.0 else low
        high = max(*numbers, low + min_span)
        low, high = low - _MARGIN * (high - low), high + _MARGIN * (high - low)
        power = math.floor(math.log10((high - low) / steps))
        step = next(size for each in (1, 2, 5, 10, 20) if (size := each * 10.0**power) >= (high - low) / steps)
        marks = [count * step for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
        labels = {mark: figure(mark, max(-math.floor(math.log10(step) + 1e-9), 0)) for mark in marks}
        return cls(high, low, labels) if upwards else cls(low, high, labels)

    def at(self, value: float) -> float:
        """Returns the position of a value, in percent of the axis."""
        return round(100.0 * (value - self.start) / (self.end - self.start), 2) + 0.0  # Never -0.

    @property
    def ticks(self) -> list[Tick]:
        return [Tick(self.at(value), label) for value, label in self.marks.items()]


class Line(NamedTuple):
    """A line of a chart: its legend label, its CSS class and its SVG path."""

    label: str
    style: str
    path: str


class Dot(NamedTuple):
    """A labelled point of a chart, with its position in percent."""

    label: str
    x: float
    y: float


@dataclass(frozen=True)
class Chart:
    """A line chart, ready for the template. If `note` is set, the chart shows that text instead of its lines."""

    title: str
    x: Axis
    y: Axis
    lines: list[Line] = field(default_factory=list)
    dots: list[Dot] = field(default_factory=list)
    shaded: list[tuple[float, float]] = field(default_factory=list)
    """The left edge and the width of each shaded period, in percent."""
    shaded_label: str = "Defrost"
    note: str = ""

    def draw(self, label: str, style: str, polylines: Iterable[Iterable[tuple[float, float]]]) -> None:
        """Adds a line that consists of polylines in data coordinates. A line with no points is left out."""
        joined = ("L".join(f"{self.x.at(x):g} {self.y.at(y):g}" for x, y in polyline) for polyline in polylines)
        # "h0" makes a single point visible.
        if path := "".join(f"M{polyline}h0" for polyline in joined if polyline):
            self.lines.append(Line(label, style, path))
