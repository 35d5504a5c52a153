"""The cooling cycles and the defrosts that a logger's temperature shows, as hourly signals.

The air cools while the compressor runs, and warms while it is off. A defrost is a peak above the usual cycle that
returns at regular times. An open door makes peaks too, but at irregular times.
"""

from typing import NamedTuple

import numpy as np

from coldkeep.audit import logged_air
from coldkeep.loggers.log import AirReadings
from coldkeep.physics.arrays import FloatArray
from coldkeep.room_log.hours import HOUR_S, HourGrid, RoomSignals

_MAX_INTERVAL_S = 600.0
# The temperature must turn back by this much, and by more than one step of the logger.
_REVERSAL_K, _REVERSAL_STEPS = 0.3, 1.5
_MIN_READINGS_PER_CYCLE, _MAX_CYCLE_S, _MIN_CYCLES = 5, 6 * HOUR_S, 6
# Most cycles of a thermostat are within this factor of the usual cycle. Those of noise are not.
_REGULAR_FACTOR, _MIN_REGULAR_SHARE = 1.5, 0.6
_DEFROST_ABOVE_K, _MIN_DEFROSTS, _DEFROST_TOLERANCE_S, _MIN_DEFROST_SHARE = 0.5, 4, 900.0, 0.7
_DEFROST_INTERVALS_S = HOUR_S * np.arange(3.0, 24.5, 0.5)
# A defrost timer usually gives no longer defrosts than this.
_MAX_DEFROST_S = HOUR_S


class LoggedCycles(NamedTuple):
    """What the temperature shows of the cooling. A signal that it does not show is NaN."""

    swing_k: FloatArray
    signals: RoomSignals[FloatArray]
    limit: str | None
    """Why no cycles were found. None if they were."""


def none_on(grid: HourGrid) -> LoggedCycles:
    """Returns a result in which no signal is known."""
    unknown = np.full(grid.count, np.nan)
    return LoggedCycles(unknown, RoomSignals(*[unknown] * len(RoomSignals._fields)), None)


def detect(log: AirReadings, grid: HourGrid) -> LoggedCycles:
    """Detects the cycles in the readings that lie within the grid."""
    is_used = (log.times_s >= grid.start) & (log.times_s < grid.end)
    times, air_c = log.times_s[is_used], log.temperature_c[is_used]
    unknown, signals, _ = none_on(grid)
    if len(times) < 2:
        return LoggedCycles(unknown, signals, "The log has too few readings to show the cooling cycles.")
    if (interval_s := logged_air.typical_interval_s(times)) > _MAX_INTERVAL_S:
        limit = f"The readings are {interval_s / 60:.0f} min apart, which is too far to show the cooling cycles."
        return LoggedCycles(unknown, signals, limit)
    is_joined = np.diff(times) <= max(3.0 * interval_s, _MAX_INTERVAL_S)

    def hourly(values: FloatArray) -> FloatArray:
        """The means of values that each hold from one reading to the next."""
        return grid.means(times[:-1], np.diff(times) * is_joined, values[:, None])[0]

    swing_k = _swings_k(times, air_c, grid) + 0.0 * hourly(air_c[:-1])
    peaks, troughs = _turning_points(air_c)
    if not _is_thermostat(np.diff(times[peaks]), interval_s):
        limit = "The temperature shows no regular cooling cycles. The logger may be too slow, or lie among the goods."
        return LoggedCycles(swing_k, signals, limit)

    def share(firsts: np.ndarray, lasts: np.ndarray) -> FloatArray:
        edges = np.bincount(firsts, minlength=len(times)) - np.bincount(lasts, minlength=len(times))
        return hourly(edges.cumsum()[:-1].astype(np.float64))

    def per_hour(events: np.ndarray) -> FloatArray:
        hours = (times[events] // HOUR_S).astype(np.intp) - grid.first
        return np.asarray(np.bincount(hours, minlength=grid.count) + 0.0 * swing_k)

    signals = signals._replace(cooling_share=share(peaks, troughs), starts_per_hour=per_hour(peaks))
    if len(defrosts := _defrost_peaks(times[peaks], air_c[peaks])):
        defrosts = defrosts[defrosts > 0]
        ends = peaks[defrosts]
        starts = np.maximum(troughs[defrosts - 1], times.searchsorted(times[ends] - _MAX_DEFROST_S))
        # The rise begins with an ordinary pause, of which half has passed on average when the timer starts.
        pause_s = float(np.median(times[peaks[1:]] - times[troughs[:-1]]))
        starts = np.minimum(times.searchsorted(times[starts] + pause_s / 2.0), ends)
        signals = signals._replace(defrost_share=share(starts, ends), defrosts_per_hour=per_hour(ends))
    return LoggedCycles(swing_k, signals, None)


def _swings_k(times: FloatArray, air_c: FloatArray, grid: HourGrid) -> FloatArray:
    hours, firsts = np.unique((times // HOUR_S).astype(np.intp) - grid.first, return_index=True)
    swing_k = np.full(grid.count, np.nan)
    swing_k[hours] = np.maximum.reduceat(air_c, firsts) - np.minimum.reduceat(air_c, firsts)
    return swing_k


def _turning_points(air_c: FloatArray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the index of each peak, and of the trough that follows it."""
    levels = np.unique(air_c)
    reversal_k = max(_REVERSAL_K, _REVERSAL_STEPS * float(np.diff(levels).min()) if len(levels) > 1 else 0.0)
    values, turns, extreme, direction = air_c.tolist(), [], 0, 1.0
    for index, value in enumerate(values):
        if (beyond_k := direction * (value - values[extreme])) >= 0.0:
            extreme = index
        elif beyond_k < -reversal_k:
            turns.append(extreme)
            extreme, direction = index, -direction
    pairs = np.array(turns[: len(turns) // 2 * 2], np.intp)
    return pairs[::2], pairs[1::2]


def _is_thermostat(cycles_s: FloatArray, interval_s: float) -> bool:
    if len(cycles_s) < _MIN_CYCLES:
        return False
    usual_s = float(np.median(cycles_s))
    is_regular = (cycles_s > usual_s / _REGULAR_FACTOR) & (cycles_s < usual_s * _REGULAR_FACTOR)
    is_resolved = _MIN_READINGS_PER_CYCLE * interval_s <= usual_s <= _MAX_CYCLE_S
    return is_resolved and bool(is_regular.mean() >= _MIN_REGULAR_SHARE)


def _defrost_peaks(times: FloatArray, peaks_c: FloatArray) -> np.ndarray:
    """Returns the indices of the high peaks that follow a timer. The shortest interval that fits is taken."""
    high = np.flatnonzero(peaks_c > np.median(peaks_c) + _DEFROST_ABOVE_K)
    for interval_s in _DEFROST_INTERVALS_S.tolist() if len(high) >= _MIN_DEFROSTS else ():
        offsets_s = (times[high] - times[high, None] + interval_s / 2.0) % interval_s - interval_s / 2.0
        is_on_time = np.abs(offsets_s) <= _DEFROST_TOLERANCE_S
        on_time = high[is_on_time[is_on_time.sum(axis=1).argmax()]]
        on_time = on_time[np.diff(times[on_time], prepend=-np.inf) > interval_s / 2.0]
        expected = (times[-1] - times[0]) / interval_s
        if len(on_time) >= max(_MIN_DEFROSTS, _MIN_DEFROST_SHARE * expected):
            return np.asarray(on_time)
    return high[:0]
