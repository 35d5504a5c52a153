"""Everything that is recorded about one chamber in a period, on one grid of hours: air, signals and stock."""

import sqlite3
from dataclasses import dataclass

import numpy as np

from coldkeep.ledger import air_log
from coldkeep.ledger.stock_hours import StockHours
from coldkeep.physics.arrays import FloatArray
from coldkeep.room_log import hours
from coldkeep.room_log.hours import HourGrid, RoomSignals


@dataclass(frozen=True)
class RoomHistory:
    """A chamber's hourly records. Each array has one value for each hour of `grid`, which is NaN if it is not known."""

    stock: StockHours
    temperature_c: FloatArray
    humidity_pct: FloatArray
    humidity_error_pct: FloatArray
    """Two standard deviations of the probe's remaining bias."""
    air_speed_m_s: FloatArray
    fans_share: FloatArray
    swing_k: FloatArray
    signals: RoomSignals[FloatArray]

    @classmethod
    def load(cls, connection: sqlite3.Connection, chamber: str, stock: StockHours) -> "RoomHistory":
        spans = air_log.load_array(connection, chamber, stock.grid.start)
        spans = spans[spans[:, 0] < stock.grid.end]
        temperature_c, humidity_pct, error_pct, speed_m_s, fans = stock.grid.means(
            spans[:, 0], spans[:, 2], spans[:, 3:]
        )
        swing_k, signals = hours.load(connection, chamber, stock.grid)
        return cls(stock, temperature_c, humidity_pct, error_pct, speed_m_s, fans, swing_k, signals)

    @property
    def grid(self) -> HourGrid:
        return self.stock.grid


def known_mean(values: FloatArray, weights: FloatArray | None = None, min_share: float = 0.5) -> float | None:
    """Returns the weighted mean of the known values, or None if they have less than `min_share` of the weight."""
    weights = np.ones(len(values)) if weights is None else weights
    known_weights = weights * ~np.isnan(values)
    if not known_weights.any() or known_weights.sum() < min_share * weights.sum():
        return None
    return float(np.nan_to_num(values) @ known_weights / known_weights.sum())
