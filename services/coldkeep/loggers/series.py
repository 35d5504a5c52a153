"""Conversion of one table's raw readings to a time series in degrees Celsius and per cent."""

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
    """The converted readings of one table, before they are merged with those of other tables."""

    name: str
    clock_s: FloatArray
    """The times as the file shows them, in seconds since 1970."""
    times_s: FloatArray
    """The times after correction for the UTC offset and for clock changes."""
    is_utc: bool
    temperature_c: FloatArray | None
    humidity_pct: FloatArray | None
    dew_point_c: FloatArray | None
    read_as: list[str]
    jumps: list[ClockJump] = field(default_factory=list)


def build(
    extracted: ExtractedReadings, order_decision: DateOrderDecision | None, options: ReaderOptions, warnings: list[str]
) -> LoggerSeries:
    """Convert the units and times of extracted readings, and drop the rows without a valid time or value."""
    name = extracted.table.source.name
    read_as = [f'time from "{extracted.time_columns.title}"']
    if order_decision:
        read_as[0] += f", {date_order.NAMES[order_decision.order]} ({order_decision.reason})"
    given_unit = values.unit_from_option(options.temperature_unit) if options.temperature_unit else None
    measured, unit = {}, None
    for quantity, channel in extracted.channels.items():
        if quantity == "humidity":
            unit = None
        elif channel.unit or not unit:  # A dew point without a unit has the unit of the temperature.
            unit = values.unit_of(channel, extracted, given_unit, warnings)
        measured[quantity] = values.converted(extracted, quantity, unit, warnings)
        read_as.append(f'{quantity} from "{channel.title}"' + (f" in {unit}" if unit else ""))
    clock = _clock(extracted, order_decision, warnings)
    rows = np.flatnonzero(~np.isnan(clock) & np.any([~np.isnan(column) for column in measured.values()], axis=0))
    steps = np.diff(clock[rows])
    if (steps < 0).sum() > (steps > 0).sum():
        rows = rows[::-1]
    _refuse_incomplete_times(extracted, clock[rows])
    clock, offsets = clock[rows], extracted.body.stamps["offset"][rows].astype(np.float64)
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
        _correct_times(series, extracted, offsets, next(iter(measured.values())), options, warnings)
        backward = np.flatnonzero(np.diff(series.times_s) < 0)
        if len(backward):
            line = extracted.body.lines[rows[backward[0] + 1]]
            warnings.append(f"{name}:{line}: the time goes backwards here, so the rows were sorted by time.")
    return series


def _clock(extracted: ExtractedReadings, order_decision: DateOrderDecision | None, warnings: list[str]) -> FloatArray:
    """Return each row's time on the file's clock, or NaN if the date is invalid or the clock was not set."""
    stamps = extracted.body.stamps
    clock = date_order.clock_for_order(stamps, order_decision.order if order_decision else "ymd")
    if order_decision and (invalid_rows := np.flatnonzero(np.isnan(clock))).size:
        date = "/".join(f"{part:02}" for part in stamps["fields"][invalid_rows[0]])
        message = (
            f"{extracted.table.source.name}:{extracted.body.lines[invalid_rows[0]]}: "
            f"{date} is not a valid date with the {date_order.NAMES[order_decision.order]}."
        )
        if len(invalid_rows) > max(len(clock) / 100, 1) or len(invalid_rows) == len(clock):
            raise InputError(f"{message} Check --date-order. If the file mixes two orders, export it again.")
        warnings.append(f"{message} Rows left out for this reason: {len(invalid_rows):,}.")
    if (unset := _unset_clock_rows(clock)).size:
        where = (
            f"{extracted.table.source.name}:{extracted.body.lines[unset[0]]}: "
            f"{timestamps.format_clock(clock[unset[0]])}"
        )
        warnings.append(f"{where} is from a clock that was not set. Rows left out for this reason: {len(unset):,}.")
        clock[unset] = np.nan
    return clock


def _unset_clock_rows(clock: FloatArray) -> npt.NDArray[np.intp]:
    """Return the rows from a clock that was not set.

    After a flat battery, a clock restarts on 1 January of some year, long before the other rows.
    """
    first = np.nanmin(clock, initial=np.inf)
    if np.nanmax(clock, initial=-np.inf) - first < _YEAR_S or time.gmtime(first).tm_yday > 1:
        return np.zeros(0, np.intp)
    ordered = np.sort(clock)
    long_gaps = np.flatnonzero(np.diff(ordered) > _YEAR_S)
    return np.flatnonzero(clock <= (ordered[long_gaps[0]] if len(long_gaps) else -np.inf))


def _refuse_incomplete_times(extracted: ExtractedReadings, clock: FloatArray) -> None:
    """Refuse times that lack the time of day, or AM and PM. Sorting such rows would drop or reorder most of them."""
    where = f'{extracted.table.source.name}:{extracted.body.lines[0]}: "{extracted.example}"' if len(clock) else ""
    time_of_day, steps = clock % DAY_S, np.diff(clock)
    if not time_of_day.any() and (steps == 0).sum() > len(clock) / 3:
        raise InputError(f"{where} has no time of day. Name both columns with --time-column DATE+TIME.")
    is_wrap = (time_of_day[:-1] >= 12 * HOUR_S) & (steps < -9 * HOUR_S) & (steps > -12 * HOUR_S)
    if is_wrap.any() and time_of_day.min() >= HOUR_S and time_of_day.max() < 13 * HOUR_S:
        raise InputError(f"{where} is on a 12-hour clock with no AM or PM. Export it with a 24-hour clock.")


def _correct_times(
    series: LoggerSeries,
    extracted: ExtractedReadings,
    offsets: FloatArray,
    readings: FloatArray,
    options: ReaderOptions,
    warnings: list[str],
) -> None:
    """Set `series.times_s` from the UTC offsets, the time zone or the detected clock changes."""
    clock, is_stated = series.clock_s, ~np.isnan(offsets)
    option_zone = zones.from_option(options.timezone) if options.timezone else None
    heading_zone = zones.in_heading(extracted.time_columns.title)
    zone: tzinfo | None = heading_zone or option_zone or zones.in_preamble(extracted.table.preamble)
    if is_stated.any():
        latest_stated = np.maximum.accumulate(np.where(is_stated, np.arange(len(clock)), is_stated.argmax()))
        offsets = offsets[latest_stated]
        series.read_as.append("UTC offsets from the rows")
    elif zone:
        offsets, follows_zone = clock_changes.offsets_in(zone, clock)
        series.read_as.append(f"clock in {zone}")
        if not follows_zone:
            warnings.append(
                f"{series.name}: the clock does not follow the clock changes of {zone}, "
                "so no correction was made for them."
            )
    else:
        offsets = np.zeros(len(clock))
    series.is_utc = bool(zone or is_stated.any())
    series.times_s = clock - offsets
    if not is_stated.any() and (zone is None or isinstance(zone, timezone)):
        series.jumps = clock_changes.jumps(clock, readings, allow_forward=not (heading_zone or option_zone))
    for row, clock_s, size_s in series.jumps:
        series.times_s[row:] -= size_s
        warnings.append(
            f"{series.name}: the clock went {'forward' if size_s > 0 else 'back'} an hour to "
            f"{timestamps.format_clock(clock_s)}. This was assumed to be a clock change, and the times were corrected. "
            "To state the time zone, give --timezone."
        )
    _spread_within_minutes(series, readings, warnings)


def _spread_within_minutes(series: LoggerSeries, readings: FloatArray, warnings: list[str]) -> None:
    """Spread the readings that share a minute evenly over it. They occur when a spreadsheet drops the seconds."""
    times = series.times_s
    is_repeat = np.diff(times) == 0
    if is_repeat.sum() < len(times) / 3 or (times % 60).any() or np.isnan(readings).mean() > 0.2:
        return
    starts = np.flatnonzero(np.append(True, ~is_repeat))
    if len(starts) > 1 and np.median(np.diff(times[starts])) == 60 and (np.diff(readings)[is_repeat] != 0).any():
        sizes = np.diff(np.append(starts, len(times)))
        series.times_s = times + 60 * (np.arange(len(times)) - np.repeat(starts, sizes)) / np.repeat(sizes, sizes)
        warnings.append(f"{series.name}: the times have no seconds, so each minute's readings were spread over it.")
