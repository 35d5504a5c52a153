"""The hourly means of a chamber's signals, and the regular grid of hours on which they are used."""

import math
import sqlite3
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from coldkeep.physics.arrays import FloatArray

HOUR_S = 3600.0
# An hour in which a signal is known for less than this share of the time has no value for that signal.
MIN_COVERAGE = 0.5

_Value = TypeVar("_Value", float, FloatArray)


class RoomSignals(NamedTuple, Generic[_Value]):
    """What happens in a chamber, as one sample or as hourly means. A signal that is not known is NaN."""

    cooling_share: _Value
    starts_per_hour: _Value
    cooling_coil_k: _Value
    """How far the coil is below the air while the room is cooled, and 0 at other times."""
    idle_fans_share: _Value
    """The share of the time in which the fans run without cooling."""
    defrost_share: _Value
    defrosts_per_hour: _Value
    door_share: _Value
    outdoor_c: _Value
    humidifier_kg_h: _Value
    """The output of the humidifier according to its model."""
    humidifier_kw: _Value
    """The electrical power of the humidifier and the reheater."""
    cooling_kw: _Value
    """The electrical power of the refrigeration unit, which may also cool other chambers."""


class RoomHour(NamedTuple):
    """One stored row: the means over `seconds` within one hour. A restart begins a new row in the same hour."""

    start: float
    seconds: float
    swing_k: float
    """The highest air temperature minus the lowest."""
    signals: RoomSignals[float]


@dataclass(frozen=True)
class HourGrid:
    """A series of consecutive clock hours. `first` counts the hours since the Unix epoch."""

    first: int
    count: int

    @classmethod
    def covering(cls, start: float, end: float) -> "HourGrid":
        first = int(start // HOUR_S)
        return cls(first, max(math.ceil(end / HOUR_S) - first, 1))

    @property
    def starts(self) -> FloatArray:
        return HOUR_S * np.arange(self.first, self.first + self.count, dtype=np.float64)

    @property
    def start(self) -> float:
        return HOUR_S * self.first

    @property
    def end(self) -> float:
        return HOUR_S * (self.first + self.count)

    def shares(self, spans: Iterable[tuple[float, float]]) -> FloatArray:
        """Returns the share of each hour that lies within the spans, which must not overlap."""
        shares = np.zeros(self.count)
        for start, end in spans:
            hours, part = self.part(start, end)
            shares[hours] += part
        return shares

    def part(self, start: float, end: float) -> tuple[slice, FloatArray]:
        """Returns the hours that a span touches, and the share of each that lies within the span."""
        low, high = (min(max(time / HOUR_S - self.first, 0.0), self.count) for time in (start, max(start, end)))
        edges = np.arange(math.floor(low), math.ceil(high) + 1, dtype=np.float64)
        return slice(math.floor(low), math.ceil(high)), np.diff(edges.clip(low, high))

    def means(self, starts: FloatArray, seconds: FloatArray, columns: FloatArray) -> list[FloatArray]:
        """Returns the time-weighted mean of each column in each hour. Each row must start within the grid."""
        hours, means = (starts // HOUR_S).astype(np.intp) - self.first, []
        for column in columns.T:
            weights = seconds * ~np.isnan(column)
            known_s = np.bincount(hours, weights, self.count)
            sums = np.bincount(hours, weights * np.nan_to_num(column), self.count)
            means.append(sums / np.where(known_s >= MIN_COVERAGE * HOUR_S, known_s, np.nan))
        return means


_COLUMNS = ("start", "seconds", "swing_k", *RoomSignals._fields)


def save(connection: sqlite3.Connection, chamber: str, hour: RoomHour) -> None:
    """Stores the row, or replaces its earlier version. SQLite stores NaN as NULL."""
    connection.execute(
        f"INSERT OR REPLACE INTO room_hours (chamber, {', '.join(_COLUMNS)}) VALUES (?{', ?' * len(_COLUMNS)})",
        (chamber, *hour[:-1], *hour.signals),
    )


def load(connection: sqlite3.Connection, chamber: str, grid: HourGrid) -> tuple[FloatArray, RoomSignals[FloatArray]]:
    """Returns the temperature swing and the signals of each hour of the grid."""
    rows = connection.execute(
        f"SELECT {', '.join(_COLUMNS)} FROM room_hours WHERE chamber = ? AND start >= ? AND start < ?",
        (chamber, grid.start, grid.end),
    ).fetchall()
    table = np.array(rows, np.float64).reshape(-1, len(_COLUMNS))
    swing_k, *signals = grid.means(table[:, 0], table[:, 1], table[:, 2:])
    return swing_k, RoomSignals(*signals)
