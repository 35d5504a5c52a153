"""Each chamber's air, hour by hour. Losses are worked out from it, so it is kept whatever becomes of the history."""

import sqlite3
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from coldkeep.physics.arrays import FloatArray

HOUR_S = 3600.0
_MEANS_FROM = 3


class AirSpan(NamedTuple):
    """Means over `seconds` of readings, which lie between `start` and `end`."""

    start: float
    end: float
    seconds: float
    temperature_c: float
    humidity_pct: float
    """Over ice below 0 C, less any learned bias."""
    humidity_error_pct: float
    air_speed_m_s: float
    fans_share: float

    @property
    def hour(self) -> int:
        return int(self.start // HOUR_S)

    def split_by_hour(self) -> Iterator["AirSpan"]:
        """For a span that is covered evenly."""
        start, covered = self.start, self.seconds / (self.end - self.start)
        while start < self.end:
            end = min((start // HOUR_S + 1) * HOUR_S, self.end)
            yield self._replace(start=start, end=end, seconds=covered * (end - start))
            start = end

    def merged_with(self, other: "AirSpan | None") -> "AirSpan":
        if other is None:
            return self
        start, end, seconds = min(self.start, other.start), max(self.end, other.end), self.seconds + other.seconds
        pairs = zip(self[_MEANS_FROM:], other[_MEANS_FROM:], strict=True)
        means = (own + (theirs - own) * other.seconds / seconds for own, theirs in pairs)
        # After the clock has been put back, an hour is lived twice.
        return AirSpan(start, end, min(seconds, end - start), *means)


_COLUMNS = ", ".join(f'"{name}"' for name in AirSpan._fields)


def add(connection: sqlite3.Connection, chamber: str, spans: Iterable[AirSpan]) -> None:
    """Each span must lie within one hour."""
    for span in spans:
        found = connection.execute(f"SELECT {_COLUMNS} FROM air WHERE chamber = ? AND hour = ?", (chamber, span.hour))
        whole = span.merged_with(AirSpan(*row) if (row := found.fetchone()) else None)
        connection.execute(
            "INSERT OR REPLACE INTO air VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", (chamber, span.hour, *whole)
        )


def pop_since(connection: sqlite3.Connection, chamber: str, since: float) -> list[AirSpan]:
    """Removes the hours from that of `since` on, and returns them."""
    spans = load(connection, chamber, since)
    connection.execute("DELETE FROM air WHERE chamber = ? AND hour >= ?", (chamber, int(since // HOUR_S)))
    return spans


def load(connection: sqlite3.Connection, chamber: str, since: float, earlier: int = 0) -> list[AirSpan]:
    """From the hour of `since` on, after that many `earlier` ones."""
    return list(map(AirSpan._make, load_array(connection, chamber, since, earlier).tolist()))


def load_array(connection: sqlite3.Connection, chamber: str, since: float, earlier: int = 0) -> FloatArray:
    """As `load`, with a row for each span. A season has thousands."""
    select, hour = f"SELECT {_COLUMNS} FROM air WHERE chamber = ?", int(since // HOUR_S)
    before = connection.execute(
        f"{select} AND hour < ? ORDER BY hour DESC LIMIT ?", (chamber, hour, earlier)
    ).fetchall()
    after = connection.execute(f"{select} AND hour >= ? ORDER BY hour", (chamber, hour))
    return np.fromiter(chain.from_iterable(chain(before[::-1], after)), np.float64).reshape(-1, len(AirSpan._fields))


def with_added(stored: FloatArray, spans: Iterable[AirSpan]) -> FloatArray:
    """What a `table` would be, had they been added."""
    for span in spans:
        at = int((hours := stored[:, 0] // HOUR_S).searchsorted(span.hour))
        is_known = at < len(stored) and hours[at] == span.hour
        whole = span.merged_with(AirSpan(*stored[at].tolist()) if is_known else None)
        stored = np.concatenate([stored[:at], [whole], stored[at + is_known :]])
    return stored
