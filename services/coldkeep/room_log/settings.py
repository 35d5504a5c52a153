"""The times at which a chamber's mode, its target, or the value of a writable point was in force."""

import math
import sqlite3
from typing import NamedTuple

# The names of the two settings that are not points. The name of a point always has a dot, so there is no clash.
CONTROL, TARGET = "control", "target"
# The values of CONTROL. While auto is selected but does not work, as during an override, CONTROL has no value.
OWN_CONTROL, AUTO = 0.0, 1.0


class SettingSpan(NamedTuple):
    """A period in which a setting was seen to have one value."""

    start: float
    end: float
    value: float


def is_same(value: float, other: float) -> bool:
    """Whether two values of a setting are equal, apart from the rounding in a 32-bit float."""
    return math.isclose(value, other, rel_tol=1e-5, abs_tol=1e-6)


def save(connection: sqlite3.Connection, chamber: str, name: str, span: SettingSpan) -> None:
    """Stores the span, or replaces its earlier version."""
    connection.execute("INSERT OR REPLACE INTO room_settings VALUES (?, ?, ?, ?, ?)", (chamber, name, *span))


def load(connection: sqlite3.Connection, chamber: str, name: str) -> list[SettingSpan]:
    """Returns all spans of one setting in time order. Spans that overlap, after a clock change, are shortened."""
    spans: list[SettingSpan] = []
    query = 'SELECT start, "end", value FROM room_settings WHERE chamber = ? AND name = ? ORDER BY start'
    for start, end, value in connection.execute(query, (chamber, name)):
        if end > (start := max(start, spans[-1].end) if spans else start):
            spans.append(SettingSpan(start, end, value))
    return spans
