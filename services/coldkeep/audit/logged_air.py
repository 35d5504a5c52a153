"""A log's readings as the hourly air that the ledger reckons with."""

from collections.abc import Sequence

import numpy as np

from coldkeep.estimate.chamber_state import CHAMBER_RANGE_C, PROBE_RANGE_PCT
from coldkeep.ledger.air_log import HOUR_S, AirSpan
from coldkeep.loggers.log import AirReadings
from coldkeep.physics import saturation
from coldkeep.physics.arrays import FloatArray

_LONE_READING_S = 60.0


def chamber_humidity_pct(log: AirReadings) -> FloatArray:
    """Over ice below 0 C. NaN where a chamber's probe would be left out."""
    is_usable = (log.humidity_pct >= PROBE_RANGE_PCT[0]) & (log.humidity_pct <= PROBE_RANGE_PCT[1])
    found = saturation.chamber_humidity_pct(log.temperature_c.clip(*CHAMBER_RANGE_C), log.humidity_pct)
    return np.where(is_usable, found, np.nan)


def typical_interval_s(times_s: FloatArray) -> float:
    """The step that most of the time is spent in, as some loggers write in bursts. Real gaps do not count."""
    if len(times_s) < 2:
        return _LONE_READING_S
    steps = np.sort(np.diff(times_s))
    steps = steps[steps <= max(3.0 * steps[(len(steps) - 1) // 2], HOUR_S)]
    return float(steps[steps.cumsum().searchsorted(steps.sum() / 2.0)])


def hourly_spans(
    log: AirReadings,
    humidity_pct: FloatArray,
    probe_error_pct: float,
    air_speed_m_s: float,
    taken: Sequence[AirSpan] = (),
) -> list[AirSpan]:
    """Readings are joined by straight lines, unless they are far apart. The times that are `taken` are left out."""
    if not (is_known := ~np.isnan(humidity_pct)).any():
        return []
    times, columns = log.times_s[is_known], (log.temperature_c[is_known].clip(*CHAMBER_RANGE_C), humidity_pct[is_known])
    if len(times) == 1:
        times, columns = times + np.array([0.0, _LONE_READING_S]), (columns[0].repeat(2), columns[1].repeat(2))
    taken_edges = np.array([span[:2] for span in taken]).ravel()
    hours = np.arange(times[0] // HOUR_S + 1, times[-1] / HOUR_S) * HOUR_S
    cuts = np.unique(np.concatenate([times, hours, taken_edges.clip(times[0], times[-1])]))
    is_read = np.diff(times) <= max(3.0 * typical_interval_s(times), HOUR_S)
    is_wanted = is_read[times.searchsorted(cuts[:-1], "right") - 1] & (
        taken_edges.searchsorted(cuts[:-1], "right") % 2 == 0
    )
    starts, ends = cuts[:-1][is_wanted], cuts[1:][is_wanted]
    if not len(starts):
        return []
    seconds, firsts = ends - starts, np.unique(starts // HOUR_S, return_index=True)[1]
    covered_s = np.add.reduceat(seconds, firsts)
    temperature_c, mean_pct = (
        np.add.reduceat(seconds * np.interp((starts + ends) / 2.0, times, column), firsts) / covered_s
        for column in columns
    )
    error_pct = saturation.chamber_humidity_pct(temperature_c, probe_error_pct)
    rows = np.column_stack(
        [starts[firsts], np.maximum.reduceat(ends, firsts), covered_s, temperature_c, mean_pct, error_pct]
    )
    return [AirSpan._make((*row, air_speed_m_s, 1.0)) for row in rows.tolist()]
