"""One table's readings in the order of time, in degrees Celsius and per cent."""

import time
from dataclasses import dataclass, field
from datetime import timezone, tzinfo

import numpy as np
import numpy.typing as npt

from coldkeep.loggers import clock_changes, date_order, timestamps, values, zones
from coldkeep.loggers.clock_changes import ClockJump
from coldkeep.loggers.date_order import DateOrderDecision
from coldkeep.loggers.extract import ExtractedReadings
from coldkeep.loggers.log import ReaderOptions
from coldkeep.loggers.timestamps import DAY_S, HOUR_S
from coldkeep.physics.arrays import FloatArray
from coldkeep.runtime.errors import InputError

_YEAR_S = 366 * DAY_S


@dataclass
class LoggerSeries:
    name: str
    clock_s: FloatArray
    times_s: FloatArray
    is_utc: bool
    temperature_c: FloatArray | None
    humidity_pct: FloatArray | None
    dew_point_c: FloatArray | None
    read_as: list[str]
    jumps: list[ClockJump] = field(default_factory=list)


def build(
    extract: ExtractedReadings, verdict: DateOrderDecision | None, options: ReaderOptions, warnings: list[str]
) -> LoggerSeries:
    name = extract.table.source.name
    read_as = [f'time from "{extract.timing.title}"']
    if verdict:
        read_as[0] += f", {date_order.NAMES[verdict.order]} ({verdict.reason})"
    given_unit = values.unit_from_option(options.temperature_unit) if options.temperature_unit else None
    measured, unit = {}, None
    for quantity, channel in extract.channels.items():
        if quantity == "humidity":
            unit = None
        elif channel.unit or not unit:  # A dew point with no unit has the temperature's.
            unit = values.unit_of(channel, extract, given_unit, warnings)
        measured[quantity] = values.converted(extract, quantity, unit, warnings)
        read_as.append(f'{quantity} from "{channel.title}"' + (f" in {unit}" if unit else ""))
    clock = _clock(extract, verdict, warnings)
    rows = np.flatnonzero(~np.isnan(clock) & np.any([~np.isnan(column) for column in measured.values()], axis=0))
    steps = np.diff(clock[rows])
    if (steps < 0).sum() > (steps > 0).sum():
        rows = rows[::-1]
    _refuse_partial_clock(extract, clock[rows])
    clock, offsets = clock[rows], extract.body.stamps["offset"][rows].astype(np.float64)
    measured = {quantity: column[rows] for quantity, column in measured.items()}
    series = LoggerSeries(
        name,
        clock,
        clock,
        False,
        measured.get("temperature"),
        measured.get("humidity"),
        measured.get("dew point"),
        read_as,
    )
    if len(rows):
        _place_in_time(series, extract, offsets, next(iter(measured.values())), options, warnings)
        backward = np.flatnonzero(np.diff(series.times_s) < 0)
        if len(backward):
            line = extract.body.lines[rows[backward[0] + 1]]
            warnings.append(f"{name}:{line}: time steps back here, so the rows were put in order of time.")
    return series


def _clock(extract: ExtractedReadings, verdict: DateOrderDecision | None, warnings: list[str]) -> FloatArray:
    found = extract.body.stamps
    clock = date_order.clock_for_order(found, verdict.order if verdict else "ymd")
    if verdict and (misfits := np.flatnonzero(np.isnan(clock))).size:
        date = "/".join(f"{part:02}" for part in found["fields"][misfits[0]])
        fault = (
            f"{extract.table.source.name}:{extract.body.lines[misfits[0]]}: "
            f"{date} is no date with the {date_order.NAMES[verdict.order]}."
        )
        if len(misfits) > max(len(clock) / 100, 1) or len(misfits) == len(clock):
            raise InputError(f"{fault} Check --date-order; if the file mixes two orders, export it again.")
        warnings.append(f"{fault} Rows left out for that: {len(misfits):,}.")
    if (unset := _of_an_unset_clock(clock)).size:
        where = (
            f"{extract.table.source.name}:{extract.body.lines[unset[0]]}: {timestamps.format_clock(clock[unset[0]])}"
        )
        warnings.append(f"{where} is from a clock that was not set. Rows left out for that: {len(unset):,}.")
        clock[unset] = np.nan
    return clock


def _of_an_unset_clock(clock: FloatArray) -> npt.NDArray[np.intp]:
    """After a flat battery it starts from some new year, long before the other rows."""
    first = np.nanmin(clock, initial=np.inf)
    if np.nanmax(clock, initial=-np.inf) - first < _YEAR_S or time.gmtime(first).tm_yday > 1:
        return np.zeros(0, np.intp)
    ordered = np.sort(clock)
    leaps = np.flatnonzero(np.diff(ordered) > _YEAR_S)
    return np.flatnonzero(clock <= (ordered[leaps[0]] if len(leaps) else -np.inf))


def _refuse_partial_clock(extract: ExtractedReadings, clock: FloatArray) -> None:
    """Putting such rows in order would drop or shuffle most of them."""
    where = f'{extract.table.source.name}:{extract.body.lines[0]}: "{extract.example}"' if len(clock) else ""
    of_day, steps = clock % DAY_S, np.diff(clock)
    if not of_day.any() and (steps == 0).sum() > len(clock) / 3:
        raise InputError(f"{where} has no time of day. Name both columns with --time-column DATE+TIME.")
    is_wrap = (of_day[:-1] >= 12 * HOUR_S) & (steps < -9 * HOUR_S) & (steps > -12 * HOUR_S)
    if is_wrap.any() and of_day.min() >= HOUR_S and of_day.max() < 13 * HOUR_S:
        raise InputError(f"{where} is on a 12-hour clock with no AM or PM. Export it with a 24-hour clock.")


def _place_in_time(
    series: LoggerSeries,
    extract: ExtractedReadings,
    offsets: FloatArray,
    readings: FloatArray,
    options: ReaderOptions,
    warnings: list[str],
) -> None:
    clock, is_stated = series.clock_s, ~np.isnan(offsets)
    given = zones.from_option(options.timezone) if options.timezone else None
    in_heading = zones.in_heading(extract.timing.title)
    zone: tzinfo | None = in_heading or given or zones.in_preamble(extract.table.preamble)
    if is_stated.any():
        latest_stated = np.maximum.accumulate(np.where(is_stated, np.arange(len(clock)), is_stated.argmax()))
        offsets = offsets[latest_stated]
        series.read_as.append("offsets from UTC as the rows state them")
    elif zone:
        offsets, is_kept = clock_changes.offsets_in(zone, clock)
        series.read_as.append(f"clock in {zone}")
        if not is_kept:
            warnings.append(f"{series.name}: the clock does not change when {zone} does, so it was read as steady.")
    else:
        offsets = np.zeros(len(clock))
    series.is_utc = bool(zone or is_stated.any())
    series.times_s = clock - offsets
    if not is_stated.any() and (zone is None or isinstance(zone, timezone)):
        series.jumps = clock_changes.jumps(clock, readings, may_skip=not (in_heading or given))
    for row, clock_s, size_s in series.jumps:
        series.times_s[row:] -= size_s
        warnings.append(
            f"{series.name}: the clock went {'forward' if size_s > 0 else 'back'} an hour to "
            f"{timestamps.format_clock(clock_s)}. That was taken for a clock change and undone; --timezone gives the zone."
        )
    _spread_within_minutes(series, readings, warnings)


def _spread_within_minutes(series: LoggerSeries, readings: FloatArray, warnings: list[str]) -> None:
    """A spreadsheet that drops the seconds leaves several true readings on each minute."""
    times = series.times_s
    is_repeat = np.diff(times) == 0
    if is_repeat.sum() < len(times) / 3 or (times % 60).any() or np.isnan(readings).mean() > 0.2:
        return
    starts = np.flatnonzero(np.append(True, ~is_repeat))
    if len(starts) > 1 and np.median(np.diff(times[starts])) == 60 and (np.diff(readings)[is_repeat] != 0).any():
        sizes = np.diff(np.append(starts, len(times)))
        series.times_s = times + 60 * (np.arange(len(times)) - np.repeat(starts, sizes)) / np.repeat(sizes, sizes)
        warnings.append(f"{series.name}: the times have no seconds, so each minute's readings were spread over it.")
