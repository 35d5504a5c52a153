"""Merging of the series from one or more files or sheets into one set of readings."""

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

_MAX_INTERPOLATED_STEPS = 3
_SAME_TEMPERATURE_TOLERANCE_C = 0.15


def merge(all_series: list[LoggerSeries], warnings: list[str]) -> AirReadings:
    """Sort the temperatures by time, drop repeated times, and align the humidity with the temperatures."""
    names = ", ".join(dict.fromkeys(series.name for series in all_series))
    read_as: dict[str, list[str]] = {}
    for series in all_series:
        read_as.setdefault(series.name, []).extend(series.read_as)
    all_series = [series for series in all_series if len(series.times_s)]
    _align_clocks(all_series, warnings)
    temperature_series = [series for series in all_series if series.temperature_c is not None]
    if not any(np.isfinite(_column(series, "temperature_c")).any() for series in temperature_series):
        message = (
            f"{names}: has no temperature. Add the temperature file, or name the column with --temperature-column."
        )
        # This relies on the words "left out" in every warning about omitted data.
        raise InputError(" ".join([message, *[warning for warning in warnings if "left out" in warning][:1]]))
    _warn_of_overlaps(temperature_series, warnings)
    times, temperature = (
        _concatenated(temperature_series, "times_s"),
        _concatenated(temperature_series, "temperature_c"),
    )
    rows, repeats = _sort_and_deduplicate(times, temperature)
    if len(repeats):
        retained_rows = rows[np.searchsorted(times[rows], times[repeats])]
        differing = int(
            (np.abs(temperature[retained_rows] - temperature[repeats]) > _SAME_TEMPERATURE_TOLERANCE_C).sum()
        )
        warnings.append(
            f"{names}: rows left out because they repeat an earlier row's time: {len(repeats):,}"
            + (f", of which {differing:,} with a different temperature." if differing else ".")
        )
    first, last = (_naive_datetime(clock) for clock in _concatenated(temperature_series, "clock_s")[rows[[0, -1]]])
    times, temperature = times[rows], temperature[rows]
    humidity, logged = _align_with_temperature("humidity_pct", all_series, temperature_series, rows, times, warnings)
    dew_point, _ = _align_with_temperature("dew_point_c", all_series, temperature_series, rows, times, warnings)
    if (is_derived := np.isnan(humidity) & ~np.isnan(dew_point)).any():
        derived = (
            100 * saturation.over_water_pa(dew_point[is_derived]) / saturation.over_water_pa(temperature[is_derived])
        )
        humidity[is_derived] = np.where(derived <= units.PLAUSIBLE_RANGES[units.HUMIDITY][1], derived, np.nan)
        logged = humidity[~np.isnan(humidity)]
        warnings.append(f"{names}: humidity was calculated from the dew point, which is assumed to be over water.")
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


def _naive_datetime(clock_s: float) -> datetime:
    return (datetime.fromtimestamp(0, UTC) + timedelta(seconds=round(clock_s, 3))).replace(tzinfo=None)


def _column(series: LoggerSeries, name: str) -> FloatArray:
    column: FloatArray | None = getattr(series, name)
    return np.full(len(series.times_s), np.nan) if column is None else column


def _concatenated(all_series: list[LoggerSeries], name: str) -> FloatArray:
    return np.concatenate([np.empty(0), *(_column(series, name) for series in all_series)])


def _sort_and_deduplicate(times: FloatArray, values: FloatArray) -> tuple[npt.NDArray[np.intp], npt.NDArray[np.intp]]:
    """Return the indices of the rows that have a value, in time order, and separately those that repeat a time."""
    rows = np.flatnonzero(~np.isnan(values))
    rows = rows[np.argsort(times[rows], kind="stable")]
    is_new = np.diff(times[rows], prepend=-np.inf) > 0
    return rows[is_new], rows[~is_new]


def _align_clocks(all_series: list[LoggerSeries], warnings: list[str]) -> None:
    """Shift the times of the series that have no UTC offset, in place, so that all series use the same clock."""
    with_offset = [series for series in all_series if series.is_utc]
    without_offset = [series for series in all_series if not series.is_utc]
    # A clock change that is detected in one file has also shifted the clock of every file that starts after it.
    jumps = {jump.clock_s // DAY_S: jump for series in without_offset for jump in series.jumps}
    for series in without_offset:
        start, own_jump_days = series.clock_s.min(), {jump.clock_s // DAY_S for jump in series.jumps}
        if with_offset:
            nearest = min(with_offset, key=lambda other: np.abs(other.clock_s - start).min())
            row = np.abs(nearest.clock_s - start).argmin()
            shift = round((nearest.clock_s[row] - nearest.times_s[row]) / 900) * 900
            warnings.append(
                f"{series.name}: states no offset from UTC, so the offset of {nearest.name} was used. "
                "If that is wrong, give --timezone."
            )
        else:
            shift = sum(
                jump.size_s for day, jump in jumps.items() if day not in own_jump_days and jump.clock_s <= start
            )
        series.times_s = series.times_s - shift


def _warn_of_overlaps(temperature_series: list[LoggerSeries], warnings: list[str]) -> None:
    by_start = sorted(temperature_series, key=lambda series: series.times_s.min())
    for earlier, later in pairwise(by_start):
        shared = later.times_s[later.times_s < earlier.times_s.max()]
        if len(shared) > 1 and np.isin(shared, earlier.times_s).mean() < 0.5:
            warnings.append(
                f"{earlier.name} and {later.name} overlap from {timestamps.format_clock(later.clock_s.min())} "
                "with different readings, which were mixed. If they come from two loggers, read one file at a time."
            )


def _align_with_temperature(
    name: str,
    all_series: list[LoggerSeries],
    temperature_series: list[LoggerSeries],
    rows: npt.NDArray[np.intp],
    times: FloatArray,
    warnings: list[str],
) -> tuple[FloatArray, FloatArray]:
    """Return a quantity's values at the temperature times, and its values as they were logged."""
    with_quantity = [series for series in all_series if getattr(series, name) is not None]
    if not with_quantity:
        return np.full(len(times), np.nan), np.empty(0)
    matched = _concatenated(temperature_series, name)[rows]
    separate = [
        series
        for series in with_quantity
        if _is_logged_separately(_column(series, name), _column(series, "temperature_c"))
    ]
    if not separate:
        return matched, matched[~np.isnan(matched)]
    separate_times, separate_values = _concatenated(separate, "times_s"), _concatenated(separate, name)
    order, _ = _sort_and_deduplicate(separate_times, separate_values)
    interpolated = _interpolated(times, separate_times[order], separate_values[order])
    where = ", ".join(dict.fromkeys(series.name for series in separate))
    if np.isnan(interpolated).all():
        raise InputError(
            f"{where}: the humidity was logged at other times than the temperature. Check the files' dates."
        )
    matched = np.where(np.isnan(matched), interpolated, matched)
    if (unmatched := int(np.isnan(matched).sum())) > 1:
        warnings.append(f"{where}: has no humidity near the times of {unmatched:,} temperatures.")
    logged = _concatenated(with_quantity, name)
    return matched, logged[_sort_and_deduplicate(_concatenated(with_quantity, "times_s"), logged)[0]]


def _is_logged_separately(values: FloatArray, temperature: FloatArray) -> bool:
    """Return whether the values are often in rows that have no temperature."""
    has_value, has_temperature = ~np.isnan(values), ~np.isnan(temperature)
    return bool(has_value.any() and (has_value & has_temperature).sum() < 0.75 * has_value.sum())


def _interpolated(times: FloatArray, logged_times: FloatArray, logged_values: FloatArray) -> FloatArray:
    """Interpolate linearly at `times`.

    A long gap gives NaN, except within one normal logging step of a logged value.
    """
    step = float(np.median(np.diff(logged_times))) if len(logged_values) > 1 else 60.0
    edges = np.concatenate([[-np.inf], logged_times, [np.inf]])
    after = np.searchsorted(edges, times)
    is_short_gap = edges[after] - edges[after - 1] <= max(_MAX_INTERPOLATED_STEPS * step, HOUR_S)
    is_near = np.minimum(edges[after] - times, times - edges[after - 1]) < step
    return np.where(is_short_gap | is_near, np.interp(times, logged_times, logged_values), np.nan)
