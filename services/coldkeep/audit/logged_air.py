"""The conversion of a logger's readings into the hourly air values that the ledger calculates with."""

from collections.abc import Sequence

import numpy as np

from coldkeep.estimate.chamber_state import CHAMBER_RANGE_C, PROBE_RANGE_PCT
from coldkeep.ledger.air_log import HOUR_S, AirSpan
from coldkeep.loggers.log import AirReadings
from coldkeep.physics import saturation
from coldkeep.physics.arrays import FloatArray

# The time that a reading is assumed to cover if it is the only one in the log.
_SINGLE_READING_S = 60.0


def chamber_humidity_pct(log: AirReadings) -> FloatArray:
    """The logged humidity, converted to humidity over ice below 0 °C. NaN where it is outside a probe's valid range."""
    is_usable = (log.humidity_pct >= PROBE_RANGE_PCT[0]) & (log.humidity_pct <= PROBE_RANGE_PCT[1])
    converted_pct = saturation.chamber_humidity_pct(log.temperature_c.clip(*CHAMBER_RANGE_C), log.humidity_pct)
    return np.where(is_usable, converted_pct, np.nan)


def typical_interval_s(times_s: FloatArray) -> float:
    """The logging interval: the time-weighted median of the steps between readings, without the gaps.

    The median is weighted by time because some loggers write in bursts.
    """
    if len(times_s) < 2:
        return _SINGLE_READING_S
    steps = np.sort(np.diff(times_s))
    steps = steps[steps <= max(3.0 * steps[(len(steps) - 1) // 2], HOUR_S)]
    return float(steps[steps.cumsum().searchsorted(steps.sum() / 2.0)])


def hourly_spans(
    log: AirReadings,
    humidity_pct: FloatArray,
    probe_error_pct: float,
    air_speed_m_s: float,
    existing: Sequence[AirSpan] = (),
) -> list[AirSpan]:
    """The time-weighted mean air of each hour, by linear interpolation between the readings.

    Gaps (readings that are far apart) are left out, and so are the times that the `existing` spans cover.
    """
    if not (is_known := ~np.isnan(humidity_pct)).any():
        return []
    times, columns = log.times_s[is_known], (log.temperature_c[is_known].clip(*CHAMBER_RANGE_C), humidity_pct[is_known])
    if len(times) == 1:
        times, columns = times + np.array([0.0, _SINGLE_READING_S]), (columns[0].repeat(2), columns[1].repeat(2))
    existing_edges = np.array([span[:2] for span in existing]).ravel()
    hours = np.arange(times[0] // HOUR_S + 1, times[-1] / HOUR_S) * HOUR_S
    boundaries = np.unique(np.concatenate([times, hours, existing_edges.clip(times[0], times[-1])]))
    is_covered = np.diff(times) <= max(3.0 * typical_interval_s(times), HOUR_S)
    is_included = is_covered[times.searchsorted(boundaries[:-1], "right") - 1] & (
        existing_edges.searchsorted(boundaries[:-1], "right") % 2 == 0
    )
    starts, ends = boundaries[:-1][is_included], boundaries[1:][is_included]
    if not len(starts):
        return []
    seconds, hour_starts = ends - starts, np.unique(starts // HOUR_S, return_index=True)[1]
    covered_s = np.add.reduceat(seconds, hour_starts)
    temperature_c, mean_pct = (
        np.add.reduceat(seconds * np.interp((starts + ends) / 2.0, times, column), hour_starts) / covered_s
        for column in columns
    )
    error_pct = saturation.chamber_humidity_pct(temperature_c, probe_error_pct)
    rows = np.column_stack(
        [starts[hour_starts], np.maximum.reduceat(ends, hour_starts), covered_s, temperature_c, mean_pct, error_pct]
    )
    return [AirSpan._make((*row, air_speed_m_s, 1.0)) for row in rows.tolist()]
