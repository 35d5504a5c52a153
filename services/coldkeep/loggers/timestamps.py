"""Vectorised parser for the dates and times in table cells.

Even a million cells have only a few patterns, such as "00/00/0000 0:00 PM", where 0 is any digit. The layout of each
pattern is determined once. The digits of all cells with that pattern are then read together, by position.
"""

import re
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt

from coldkeep.loggers import keywords
from coldkeep.physics.arrays import FloatArray

DAY_S, HOUR_S = 86400.0, 3600.0
# "clock" is the time on the file's clock in seconds since 1970. "offset" is the UTC offset in seconds, or NaN.
# "is_open" marks a date whose order of day, month and year is ambiguous. Its three numbers stay in "fields" as
# written, and "clock" then holds only the time of day.
TIMESTAMP_DTYPE = np.dtype([("clock", "f8"), ("offset", "f4"), ("fields", "i2", 3), ("is_open", "?")])
Timestamps: TypeAlias = npt.NDArray[np.void]
Span: TypeAlias = tuple[int, int]

_MAX_CELL_LENGTH = 72
_DIGITS_TO_ZERO = str.maketrans("123456789\n", "000000000 ")
_DAY_NUMBER_OF_1970 = 25569
_EARLIEST_S, _LATEST_S = 0.0, 130 * 365.25 * DAY_S
_CLOCK = re.compile(
    r"(?<!0)(00?) ?[:h时時시：] ?(00?)(?!0)(?:(?:[:分분m：']|min) ?(00?)(?!0)(?:[.,:](0{1,9}))?)?", re.IGNORECASE
)
_OFFSET = re.compile(r"[ a-z.(]*?([-+−])(00?)(?::?(00))?(?![0./-])", re.IGNORECASE)
_AFTERNOON = re.compile(r"(?i)(?<![a-z])(p\.?\s?m|p$|nachm|odp|du\.|ip\.|ös)(?![a-z])|μ\.?μ|下午|午後|오후")
_MORNING = re.compile(r"(?i)(?<![a-z])(a\.?\s?m|a$|vorm|dop|de\.|ap\.|öö)(?![a-z])|π\.?μ|上午|午前|오전")
_NUMERIC_TIME = re.compile(r"""[ '="]*(0{5}|0{9,10}|0{13}|0{16}|0{19})(?:[.,](0+))?[ "]*""")
# Names such as EST, CST and IST can mean several offsets, so they are ignored.
ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2}
ZONE_HOURS |= {"eet": 2, "eest": 3, "msk": 3, "jst": 9}


@dataclass(frozen=True)
class TimestampLayout:
    """The character positions of the date and time fields in a cell."""

    date: tuple[Span, ...] = ()
    """Year, month and day. Only year and day if the month is a name. In written order if the order is ambiguous."""
    is_open: bool = False
    """Whether the order of day, month and year is ambiguous."""
    month: int | None = None
    clock: tuple[Span, ...] = ()
    half_day: int | None = None
    """0 for AM, 1 for PM, and None for a 24-hour clock."""
    offset: tuple[Span, ...] = ()
    offset_sign: int = 1
    zone_hours: int | None = None
    count: tuple[Span, ...] = ()
    """The whole part and fraction of an epoch time or a spreadsheet's day number."""


def layout_of(cell: str) -> TimestampLayout | None:
    """Return the layout of a cell, or None if the cell cannot be a date or a time."""
    return _layout_of_pattern(cell.translate(_DIGITS_TO_ZERO)) if len(cell) <= _MAX_CELL_LENGTH else None


@lru_cache(maxsize=4096)
def _layout_of_pattern(pattern: str) -> TimestampLayout | None:
    """Return the layout of a pattern, which is a cell with every digit replaced by 0."""
    if len(pattern) > _MAX_CELL_LENGTH or "0" not in pattern or re.fullmatch(r"[-+ ]*0[.,]0+[Ee][-+]?0+", pattern):
        return None
    if count := _NUMERIC_TIME.fullmatch(pattern):
        return TimestampLayout(count=_spans(count))
    clock: tuple[Span, ...] = ()
    offset: tuple[Span, ...] = ()
    sign, rest = 1, pattern
    if clock_match := _CLOCK.search(pattern):
        clock, end = _spans(clock_match), clock_match.end()
        if offset_match := _OFFSET.match(pattern, end):
            offset, sign, end = _spans(offset_match)[1:], 1 if offset_match[1] == "+" else -1, offset_match.end()
        rest = pattern[: clock_match.start()].ljust(end) + pattern[end:]
    rest = re.sub(r"[(\[][^0]*[)\]]", lambda remark: remark[0] if len(remark[0]) < 7 else " " * len(remark[0]), rest)
    names = re.findall(r"[^\W\d_]+", rest)
    if len(names) > 6 or re.search(r"[;|%°]", rest):
        return None
    half_day = 1 if _AFTERNOON.search(pattern) else 0 if _MORNING.search(pattern) else None
    runs = _digit_runs(rest)
    month = next(filter(None, map(keywords.month_number, reversed(names))), None) if len(runs) == 2 else None
    if not clock and (len(runs) in (5, 6) or (len(runs) == 4 and half_day is not None)):
        runs, clock = runs[:3], tuple(runs[3:])
    widths = [end - start for start, end in runs]
    is_open = False
    if month and widths[0] == 4 and widths[1] <= 2:
        pass
    elif month and widths[0] <= 2 and widths[1] in (2, 4):
        runs.reverse()
    elif len(runs) == 3 and widths[0] <= 2 and widths[1] <= 2 and widths[2] in (2, 4):
        is_open = not re.search("[年년]", rest)
    elif not (len(runs) == 3 and widths[0] == 4 and max(widths[1:]) <= 2) and (runs or not clock):
        return None
    if any(end - start > 2 for start, end in clock[:3]):
        return None
    zone_hours = next((ZONE_HOURS[name.lower()] for name in names if name.lower() in ZONE_HOURS), None)
    return TimestampLayout(tuple(runs), is_open, month, clock, half_day, offset, sign, zone_hours)


def _spans(match: re.Match[str]) -> tuple[Span, ...]:
    return tuple(match.span(group) for group, text in enumerate(match.groups(), 1) if text)


def _digit_runs(pattern: str) -> list[Span]:
    """Return the span of each run of digits. Compact forms such as 20240131 and 20240131T0930 are split into fields."""
    runs = [run.span() for run in re.finditer("0+", pattern)]
    if [end - start for start, end in runs] not in ([8], [12], [14], [8, 4], [8, 6]) or re.search("0[.,]0", pattern):
        return runs
    pairs = [(at, at + 2) for start, end in runs for at in range(start, end, 2)]
    return [(pairs[0][0], pairs[1][1]), *pairs[2:]]


def parse(cells: Sequence[str], *, counts: bool = False) -> Timestamps:
    """Parse cells into an array of TIMESTAMP_DTYPE. "clock" is NaN where a cell holds no date.

    With `counts`, a plain number is read as an epoch time or a spreadsheet's day number.
    """
    stamps = np.zeros(len(cells), TIMESTAMP_DTYPE)
    stamps["clock"] = stamps["offset"] = np.nan
    patterns = "\0".join(cells).translate(_DIGITS_TO_ZERO).split("\0")
    codes = {pattern: code for code, pattern in enumerate(set(patterns))}
    if len(patterns) != len(cells):
        return stamps
    row_codes = np.fromiter(map(codes.__getitem__, patterns), np.int32, len(patterns))
    by_code = np.argsort(row_codes, kind="stable")
    bounds = np.searchsorted(row_codes[by_code], np.arange(len(codes) + 1))
    width = max(1, min(_MAX_CELL_LENGTH, max(map(len, codes))))
    characters = np.array(cells, f"U{width}").view(np.uint32).reshape(len(cells), width)
    for pattern, code in codes.items():
        layout = _layout_of_pattern(pattern[: _MAX_CELL_LENGTH + 1])
        if layout and (layout.date or (counts and layout.count)):
            rows = by_code[bounds[code] : bounds[code + 1]]
            stamps[rows] = _read(layout, characters[rows])
    return stamps


def _read(layout: TimestampLayout, characters: npt.NDArray[np.uint32]) -> Timestamps:
    """Parse cells that share one layout. `characters` has one row of code points per cell."""

    def number(span: Span) -> FloatArray:
        value = np.zeros(len(characters))
        for position in range(*span):
            value = value * 10 + (characters[:, position] - ord("0"))
        return value

    def fraction(spans: tuple[Span, ...]) -> FloatArray | float:
        return number(spans[0]) / 10.0 ** (spans[0][1] - spans[0][0]) if spans else 0.0

    stamps = np.zeros(len(characters), TIMESTAMP_DTYPE)
    stamps["offset"] = np.nan if layout.zone_hours is None else layout.zone_hours * HOUR_S
    if layout.count:
        count, digits = number(layout.count[0]) + fraction(layout.count[1:]), layout.count[0][1] - layout.count[0][0]
        if digits == 5:
            clock = np.round((count - _DAY_NUMBER_OF_1970) * DAY_S)
        else:
            clock, stamps["offset"] = count / 10.0 ** max(digits - 10, 0), 0.0
        if digits == 10 and count.min() > time.time() + DAY_S:  # In the future as an epoch time, so try YYYYMMDDHH.
            hourly = midnight_s(count // 10**6, count // 10**4 % 100, count // 100 % 100) + count % 100 * HOUR_S
            if (count % 100 <= 24).all() and not np.isnan(hourly).any():
                clock, stamps["offset"] = hourly, np.nan
        stamps["clock"] = np.where((clock > _EARLIEST_S) & (clock < _LATEST_S), clock, np.nan)
        return stamps
    hour, minute, second = (*map(number, layout.clock[:3]), *[np.zeros(len(characters))] * 3)[:3]
    if layout.half_day is not None:
        hour = np.where(hour <= 12, hour % 12 + 12 * layout.half_day, hour)
    clock = hour * HOUR_S + minute * 60 + second + fraction(layout.clock[3:])
    clock[(clock > DAY_S) | (minute > 59) | (second > 60)] = np.nan
    if layout.offset:
        offset = sum(number(span) * unit for span, unit in zip(layout.offset, (HOUR_S, 60), strict=False))
        stamps["offset"] = layout.offset_sign * offset
    date = [number(span) for span in layout.date]
    if layout.month:
        date.insert(1, np.full(len(characters), float(layout.month)))
    if layout.is_open:
        stamps["fields"], stamps["is_open"] = np.column_stack(date), True
    else:
        clock += midnight_s(*date)
    stamps["clock"] = clock
    return stamps


def midnight_s(year: npt.NDArray[Any], month: npt.NDArray[Any], day: npt.NDArray[Any]) -> FloatArray:
    """Return the start of each date in seconds since 1970, or NaN for a date that does not exist."""
    year = np.where(year < 70, year + 2000, np.where(year < 100, year + 1900, year)).astype(np.int32)
    starts = np.arange("1970-01", "2100-02", dtype="M8[M]").astype("M8[D]").astype(np.int32)
    index = np.clip((year - 1970) * 12 + month.astype(np.int32) - 1, 0, len(starts) - 2)
    exists = (year >= 1970) & (year < 2100) & (month >= 1) & (month <= 12) & (day >= 1)
    return np.where(exists & (day <= np.diff(starts)[index]), (starts[index] + day - 1) * DAY_S, np.nan)


def format_clock(clock_s: float) -> str:
    return str(np.datetime64(int(clock_s), "s")).replace("T", " ")
