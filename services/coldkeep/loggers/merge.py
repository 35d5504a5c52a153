"""Joins the series of one or more files into one log."""

from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np
import numpy.typing as npt

from coldkeep.loggers import timestamps
from coldkeep.loggers.log import AirReadings
from coldkeep.loggers.series import LoggerSeries
from coldkeep.loggers.timestamps import DAY_S, HOUR_S
from coldkeep.physics import saturation
from coldkeep.physics.arrays import FloatArray
from coldkeep.plant import units
from coldkeep.runtime.errors import InputError

_LONGEST_BRIDGE_STEPS = 3
_SAME_C = 0.15


def merge(all_series: list[LoggerSeries], warnings: list[str]) -> AirReadings:
    names = ", ".join(dict.fromkeys(series.name for series in all_series))
    read_as: dict[str, list[str]] = {}
    for series in all_series:
        read_as.setdefault(series.name, []).extend(series.read_as)
    all_series = [series for series in all_series if len(series.times_s)]
    _share_one_clock(all_series, warnings)
    warm = [series for series in all_series if series.temperature_c is not None]
    if not any(np.isfinite(_column(series, "temperature_c")).any() for series in warm):
        fault = f"{names}: has no temperature. Add the file that holds it, or name it with --temperature-column."
        raise InputError(" ".join([fault, *[warning for warning in warnings if "left out" in warning][:1]]))
    _warn_of_overlaps(warm, warnings)
    times, temperature = _joined(warm, "times_s"), _joined(warm, "temperature_c")
    rows, repeats = _in_order(times, temperature)
    if len(repeats):
        kept = rows[np.searchsorted(times[rows], times[repeats])]
        differing = int((np.abs(temperature[kept] - temperature[repeats]) > _SAME_C).sum())
        warnings.append(
            f"{names}: rows left out because they repeat an earlier row's time: {len(repeats):,}"
            + (f", of which {differing:,} with another temperature." if differing else ".")
        )
    first, last = (_naive(clock) for clock in _joined(warm, "clock_s")[rows[[0, -1]]])
    times, temperature = times[rows], temperature[rows]
    humidity, logged = _matched("humidity_pct", all_series, warm, rows, times, warnings)
    dew_point, _ = _matched("dew_point_c", all_series, warm, rows, times, warnings)
    if (is_derived := np.isnan(humidity) & ~np.isnan(dew_point)).any():
        derived = (
            100 * saturation.over_water_pa(dew_point[is_derived]) / saturation.over_water_pa(temperature[is_derived])
        )
        humidity[is_derived] = np.where(derived <= units.PLAUSIBLE_RANGES[units.HUMIDITY][1], derived, np.nan)
        logged = humidity[~np.isnan(humidity)]
        warnings.append(f"{names}: humidity was worked out from the dew point, which is taken to be over water.")
    return AirReadings(
        times_s=times,
        is_utc=any(series.is_utc for series in all_series),
        temperature_c=temperature,
        humidity_pct=humidity,
        readings=len(times),
        first=first,
        last=last,
        mean_temperature_c=float(temperature.mean()),
        mean_humidity_pct=float(logged.mean()) if len(logged) else None,
        warnings=list(dict.fromkeys(warnings)),
        read_as=[f"{name}: {'; '.join(dict.fromkeys(parts))}" for name, parts in read_as.items()],
    )


def _naive(clock_s: float) -> datetime:
    return (datetime.fromtimestamp(0, UTC) + timedelta(seconds=round(clock_s, 3))).replace(tzinfo=None)


def _column(series: LoggerSeries, name: str) -> FloatArray:
    column: FloatArray | None = getattr(series, name)
    return np.full(len(series.times_s), np.nan) if column is None else column


def _joined(all_series: list[LoggerSeries], name: str) -> FloatArray:
    return np.concatenate([np.empty(0), *(_column(series, name) for series in all_series)])


def _in_order(times: FloatArray, values: FloatArray) -> tuple[npt.NDArray[np.intp], npt.NDArray[np.intp]]:
    """The rows with a value in order of time, and apart from them those that repeat a time."""
    rows = np.flatnonzero(~np.isnan(values))
    rows = rows[np.argsort(times[rows], kind="stable")]
    is_new = np.diff(times[rows], prepend=-np.inf) > 0
    return rows[is_new], rows[~is_new]


def _share_one_clock(all_series: list[LoggerSeries], warnings: list[str]) -> None:
    stated = [series for series in all_series if series.is_utc]
    unstated = [series for series in all_series if not series.is_utc]
    # A change that one file shows has also shifted the clock of every file that starts after it.
    jumps = {jump.clock_s // DAY_S: jump for series in unstated for jump in series.jumps}
    for series in unstated:
        start, own = series.clock_s.min(), {jump.clock_s // DAY_S for jump in series.jumps}
        if stated:
            nearest = min(stated, key=lambda other: np.abs(other.clock_s - start).min())
            row = np.abs(nearest.clock_s - start).argmin()
            shift = round((nearest.clock_s[row] - nearest.times_s[row]) / 900) * 900
            warnings.append(
                f"{series.name}: states no offset from UTC, so that of {nearest.name} was used. "
                "If it has another, give --timezone."
            )
        else:
            shift = sum(jump.size_s for day, jump in jumps.items() if day not in own and jump.clock_s <= start)
        series.times_s = series.times_s - shift


def _warn_of_overlaps(warm: list[LoggerSeries], warnings: list[str]) -> None:
    by_start = sorted(warm, key=lambda series: series.times_s.min())
    for earlier, later in pairwise(by_start):
        shared = later.times_s[later.times_s < earlier.times_s.max()]
        if len(shared) > 1 and np.isin(shared, earlier.times_s).mean() < 0.5:
            warnings.append(
                f"{earlier.name} and {later.name} overlap from {timestamps.format_clock(later.clock_s.min())} with other "
                "readings, which were mixed. If they come from two loggers, read one at a time."
            )


def _matched(
    name: str,
    all_series: list[LoggerSeries],
    warm: list[LoggerSeries],
    rows: npt.NDArray[np.intp],
    times: FloatArray,
    warnings: list[str],
) -> tuple[FloatArray, FloatArray]:
    """A quantity at the times of the temperatures, and its values as they were logged."""
    having = [series for series in all_series if getattr(series, name) is not None]
    if not having:
        return np.full(len(times), np.nan), np.empty(0)
    matched = _joined(warm, name)[rows]
    apart = [series for series in having if _stands_apart(_column(series, name), _column(series, "temperature_c"))]
    if not apart:
        return matched, matched[~np.isnan(matched)]
    own_times, own = _joined(apart, "times_s"), _joined(apart, name)
    order, _ = _in_order(own_times, own)
    between = _interpolated(times, own_times[order], own[order])
    where = ", ".join(dict.fromkeys(series.name for series in apart))
    if np.isnan(between).all():
        raise InputError(
            f"{where}: the humidity was logged at other times than the temperature. Check the files' dates."
        )
    matched = np.where(np.isnan(matched), between, matched)
    if (unmatched := int(np.isnan(matched).sum())) > 1:
        warnings.append(f"{where}: has no humidity near the times of {unmatched:,} temperatures.")
    logged = _joined(having, name)
    return matched, logged[_in_order(_joined(having, "times_s"), logged)[0]]


def _stands_apart(values: FloatArray, temperature: FloatArray) -> bool:
    """Whether the values often have rows of their own."""
    has_value, has_temperature = ~np.isnan(values), ~np.isnan(temperature)
    return bool(has_value.any() and (has_value & has_temperature).sum() < 0.75 * has_value.sum())


def _interpolated(times: FloatArray, own_times: FloatArray, own: FloatArray) -> FloatArray:
    """A long gap is not bridged, and a value reaches no further than one usual step beyond it."""
    step = float(np.median(np.diff(own_times))) if len(own) > 1 else 60.0
    edges = np.concatenate([[-np.inf], own_times, [np.inf]])
    after = np.searchsorted(edges, times)
    is_bridged = edges[after] - edges[after - 1] <= max(_LONGEST_BRIDGE_STEPS * step, HOUR_S)
    is_near = np.minimum(edges[after] - times, times - edges[after - 1]) < step
    return np.where(is_bridged | is_near, np.interp(times, own_times, own), np.nan)
