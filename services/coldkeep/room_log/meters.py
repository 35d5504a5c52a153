"""The water that has passed a chamber's drain meter and its humidifier's water meter."""

import sqlite3
from typing import Literal, NamedTuple, TypeAlias

Meter: TypeAlias = Literal["drain", "supply"]


class WaterSpan(NamedTuple):
    """The water that passed between two times. Where one span starts at the end of another, no water was missed."""

    start: float
    end: float
    kg: float


def save(connection: sqlite3.Connection, chamber: str, meter: Meter, span: WaterSpan) -> None:
    """Stores the span, or replaces its earlier version."""
    connection.execute("INSERT OR REPLACE INTO metered_water VALUES (?, ?, ?, ?, ?)", (chamber, meter, *span))


def load(connection: sqlite3.Connection, chamber: str, meter: Meter, since: float, until: float) -> list[WaterSpan]:
    """Returns the spans that start in the period, in time order. An overlap, after a clock change, is left out."""
    rows = connection.execute(
        'SELECT start, "end", kg FROM metered_water WHERE chamber = ? AND meter = ? AND start >= ? AND start < ? '
        "ORDER BY start",
        (chamber, meter, since, until),
    )
    spans: list[WaterSpan] = []
    for span in map(WaterSpan._make, rows):
        if not spans or span.start >= spans[-1].end:
            spans.append(span)
    return spans
