"""The hourly means of each chamber's air, stored in state.db.

The ledger calculates weight losses from this log. The log is therefore separate from the history, and remains when the
history is lost or deleted.
"""

import sqlite3
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from coldkeep.physics.arrays import FloatArray

HOUR_S = 3600.0
_FIRST_MEAN_INDEX = 3


class AirSpan(NamedTuple):
    """The mean air of a chamber between `start` and `end`. Readings cover `seconds` of that time."""

    start: float
    end: float
    seconds: float
    temperature_c: float
    humidity_pct: float
    """Relative to ice below 0 C. Any learned probe bias has been subtracted."""
    humidity_error_pct: float
    air_speed_m_s: float
    fans_share: float

    @property
    def hour(self) -> int:
        return int(self.start // HOUR_S)

    def split_by_hour(self) -> Iterator["AirSpan"]:
        """Splits the span at each full hour. Assumes that the readings cover the span evenly."""
        start, coverage = self.start, self.seconds / (self.end - self.start)
        while start < self.end:
            end = min((start // HOUR_S + 1) * HOUR_S, self.end)
            yield self._replace(start=start, end=end, seconds=coverage * (end - start))
            start = end

    def merged_with(self, other: "AirSpan | None") -> "AirSpan":
        """Returns one span that covers both spans, with time-weighted means."""
        if other is None:
            return self
        start, end, seconds = min(self.start, other.start), max(self.end, other.end), self.seconds + other.seconds
        pairs = zip(self[_FIRST_MEAN_INDEX:], other[_FIRST_MEAN_INDEX:], strict=True)
        means = (mean + (other_mean - mean) * other.seconds / seconds for mean, other_mean in pairs)
        # After the clock has been set back, the same hour is recorded twice.
        return AirSpan(start, end, min(seconds, end - start), *means)


_COLUMNS = ", ".join(f'"{name}"' for name in AirSpan._fields)


def add(connection: sqlite3.Connection, chamber: str, spans: Iterable[AirSpan]) -> None:
    """Merges the spans into the stored hours. Each span must lie within one hour."""
    for span in spans:
        cursor = connection.execute(f"SELECT {_COLUMNS} FROM air WHERE chamber = ? AND hour = ?", (chamber, span.hour))
        merged = span.merged_with(AirSpan(*row) if (row := cursor.fetchone()) else None)
        connection.execute(
            "INSERT OR REPLACE INTO air VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", (chamber, span.hour, *merged)
        )


def pop_since(connection: sqlite3.Connection, chamber: str, since: float) -> list[AirSpan]:
    """Deletes and returns the stored hours, starting with the hour that contains `since`."""
    spans = load(connection, chamber, since)
    connection.execute("DELETE FROM air WHERE chamber = ? AND hour >= ?", (chamber, int(since // HOUR_S)))
    return spans


def load(connection: sqlite3.Connection, chamber: str, since: float, earlier_count: int = 0) -> list[AirSpan]:
    """Returns the spans from the hour that contains `since`, preceded by up to `earlier_count` earlier spans."""
    return list(map(AirSpan._make, load_array(connection, chamber, since, earlier_count).tolist()))


def load_array(connection: sqlite3.Connection, chamber: str, since: float, earlier_count: int = 0) -> FloatArray:
    """Returns the same spans as `load`, as an array with one row for each span. A season has thousands of spans."""
    select, hour = f"SELECT {_COLUMNS} FROM air WHERE chamber = ?", int(since // HOUR_S)
    before = connection.execute(
        f"{select} AND hour < ? ORDER BY hour DESC LIMIT ?", (chamber, hour, earlier_count)
    ).fetchall()
    after = connection.execute(f"{select} AND hour >= ? ORDER BY hour", (chamber, hour))
    return np.fromiter(chain.from_iterable(chain(before[::-1], after)), np.float64).reshape(-1, len(AirSpan._fields))


def with_added(stored: FloatArray, spans: Iterable[AirSpan]) -> FloatArray:
    """Returns the array from `load_array` with `spans` merged in. The database does not change."""
    for span in spans:
        index = int((hours := stored[:, 0] // HOUR_S).searchsorted(span.hour))
        is_stored = index < len(stored) and hours[index] == span.hour
        merged = span.merged_with(AirSpan(*stored[index].tolist()) if is_stored else None)
        stored = np.concatenate([stored[:index], [merged], stored[index + is_stored :]])
    return stored
