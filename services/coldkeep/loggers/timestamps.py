"""Dates and times from cells.

A million cells have few shapes ("00/00/0000 0:00 PM"). Each shape is worked out once, and then the digits of all its
cells are read together by position.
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
# A date whose order is open stays in "fields" as written, and "clock" then holds only its time of day.
TIMESTAMP_DTYPE = np.dtype([("clock", "f8"), ("offset", "f4"), ("fields", "i2", 3), ("is_open", "?")])
Timestamps: TypeAlias = npt.NDArray[np.void]
Span: TypeAlias = tuple[int, int]

_LONGEST = 72
_ZEROS = str.maketrans("123456789\n", "000000000 ")
_SERIAL_OF_1970 = 25569
_EARLIEST_S, _LATEST_S = 0.0, 130 * 365.25 * DAY_S
_CLOCK = re.compile(
    r"(?<!0)(00?) ?[:h时時시：] ?(00?)(?!0)(?:(?:[:分분m：']|min) ?(00?)(?!0)(?:[.,:](0{1,9}))?)?", re.IGNORECASE
)
_OFFSET = re.compile(r"[ a-z.(]*?([-+−])(00?)(?::?(00))?(?![0./-])", re.IGNORECASE)
_AFTERNOON = re.compile(r"(?i)(?<![a-z])(p\.?\s?m|p$|nachm|odp|du\.|ip\.|ös)(?![a-z])|μ\.?μ|下午|午後|오후")
_MORNING = re.compile(r"(?i)(?<![a-z])(a\.?\s?m|a$|vorm|dop|de\.|ap\.|öö)(?![a-z])|π\.?μ|上午|午前|오전")
_COUNT = re.compile(r"""[ '="]*(0{5}|0{9,10}|0{13}|0{16}|0{19})(?:[.,](0+))?[ "]*""")
# Names such as EST, CST and IST stand for several offsets, so they tell nothing.
ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2}
ZONE_HOURS |= {"eet": 2, "eest": 3, "msk": 3, "jst": 9}


@dataclass(frozen=True)
class TimestampLayout:
    """Where each number stands in a cell."""

    date: tuple[Span, ...] = ()
    """Year, month and day; year and day if the month is named; as written if the order is open."""
    is_open: bool = False
    month: int | None = None
    clock: tuple[Span, ...] = ()
    half_day: int | None = None
    offset: tuple[Span, ...] = ()
    offset_sign: int = 1
    zone_hours: int | None = None
    count: tuple[Span, ...] = ()
    """The whole part and fraction of an epoch time or a spreadsheet's day number."""


def layout_of(cell: str) -> TimestampLayout | None:
    return _shape(cell.translate(_ZEROS)) if len(cell) <= _LONGEST else None


@lru_cache(maxsize=4096)
def _shape(form: str) -> TimestampLayout | None:
    if len(form) > _LONGEST or "0" not in form or re.fullmatch(r"[-+ ]*0[.,]0+[Ee][-+]?0+", form):
        return None
    if count := _COUNT.fullmatch(form):
        return TimestampLayout(count=_spans(count))
    clock: tuple[Span, ...] = ()
    offset: tuple[Span, ...] = ()
    sign, rest = 1, form
    if found := _CLOCK.search(form):
        clock, end = _spans(found), found.end()
        if shift := _OFFSET.match(form, end):
            offset, sign, end = _spans(shift)[1:], 1 if shift[1] == "+" else -1, shift.end()
        rest = form[: found.start()].ljust(end) + form[end:]
    rest = re.sub(r"[(\[][^0]*[)\]]", lambda remark: remark[0] if len(remark[0]) < 7 else " " * len(remark[0]), rest)
    names = re.findall(r"[^\W\d_]+", rest)
    if len(names) > 6 or re.search(r"[;|%°]", rest):
        return None
    half_day = 1 if _AFTERNOON.search(form) else 0 if _MORNING.search(form) else None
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


def _digit_runs(form: str) -> list[Span]:
    """With 20240131 and 20240131T0930 taken apart."""
    runs = [run.span() for run in re.finditer("0+", form)]
    if [end - start for start, end in runs] not in ([8], [12], [14], [8, 4], [8, 6]) or re.search("0[.,]0", form):
        return runs
    pairs = [(at, at + 2) for start, end in runs for at in range(start, end, 2)]
    return [(pairs[0][0], pairs[1][1]), *pairs[2:]]


def parse(cells: Sequence[str], *, counts: bool = False) -> Timestamps:
    """The clock is NaN where a cell holds no date. A bare number is a time only with counts."""
    stamps = np.zeros(len(cells), TIMESTAMP_DTYPE)
    stamps["clock"] = stamps["offset"] = np.nan
    forms = "\0".join(cells).translate(_ZEROS).split("\0")
    codes = {form: code for code, form in enumerate(set(forms))}
    if len(forms) != len(cells):
        return stamps
    row_codes = np.fromiter(map(codes.__getitem__, forms), np.int32, len(forms))
    by_code = np.argsort(row_codes, kind="stable")
    bounds = np.searchsorted(row_codes[by_code], np.arange(len(codes) + 1))
    width = max(1, min(_LONGEST, max(map(len, codes))))
    characters = np.array(cells, f"U{width}").view(np.uint32).reshape(len(cells), width)
    for form, code in codes.items():
        shape = _shape(form[: _LONGEST + 1])
        if shape and (shape.date or (counts and shape.count)):
            rows = by_code[bounds[code] : bounds[code + 1]]
            stamps[rows] = _read(shape, characters[rows])
    return stamps


def _read(shape: TimestampLayout, characters: npt.NDArray[np.uint32]) -> Timestamps:
    def number(span: Span) -> FloatArray:
        value = np.zeros(len(characters))
        for position in range(*span):
            value = value * 10 + (characters[:, position] - ord("0"))
        return value

    def fraction(spans: tuple[Span, ...]) -> FloatArray | float:
        return number(spans[0]) / 10.0 ** (spans[0][1] - spans[0][0]) if spans else 0.0

    stamps = np.zeros(len(characters), TIMESTAMP_DTYPE)
    stamps["offset"] = np.nan if shape.zone_hours is None else shape.zone_hours * HOUR_S
    if shape.count:
        count, digits = number(shape.count[0]) + fraction(shape.count[1:]), shape.count[0][1] - shape.count[0][0]
        if digits == 5:
            clock = np.round((count - _SERIAL_OF_1970) * DAY_S)
        else:
            clock, stamps["offset"] = count / 10.0 ** max(digits - 10, 0), 0.0
        if digits == 10 and count.min() > time.time() + DAY_S:  # No epoch time of a log, so it may be 2024013109.
            hourly = midnight_s(count // 10**6, count // 10**4 % 100, count // 100 % 100) + count % 100 * HOUR_S
            if (count % 100 <= 24).all() and not np.isnan(hourly).any():
                clock, stamps["offset"] = hourly, np.nan
        stamps["clock"] = np.where((clock > _EARLIEST_S) & (clock < _LATEST_S), clock, np.nan)
        return stamps
    hour, minute, second = (*map(number, shape.clock[:3]), *[np.zeros(len(characters))] * 3)[:3]
    if shape.half_day is not None:
        hour = np.where(hour <= 12, hour % 12 + 12 * shape.half_day, hour)
    clock = hour * HOUR_S + minute * 60 + second + fraction(shape.clock[3:])
    clock[(clock > DAY_S) | (minute > 59) | (second > 60)] = np.nan
    if shape.offset:
        offset = sum(number(span) * unit for span, unit in zip(shape.offset, (HOUR_S, 60), strict=False))
        stamps["offset"] = shape.offset_sign * offset
    date = [number(span) for span in shape.date]
    if shape.month:
        date.insert(1, np.full(len(characters), float(shape.month)))
    if shape.is_open:
        stamps["fields"], stamps["is_open"] = np.column_stack(date), True
    else:
        clock += midnight_s(*date)
    stamps["clock"] = clock
    return stamps


def midnight_s(year: npt.NDArray[Any], month: npt.NDArray[Any], day: npt.NDArray[Any]) -> FloatArray:
    """NaN for a date that does not exist."""
    year = np.where(year < 70, year + 2000, np.where(year < 100, year + 1900, year)).astype(np.int32)
    starts = np.arange("1970-01", "2100-02", dtype="M8[M]").astype("M8[D]").astype(np.int32)
    index = np.clip((year - 1970) * 12 + month.astype(np.int32) - 1, 0, len(starts) - 2)
    exists = (year >= 1970) & (year < 2100) & (month >= 1) & (month <= 12) & (day >= 1)
    return np.where(exists & (day <= np.diff(starts)[index]), (starts[index] + day - 1) * DAY_S, np.nan)


def format_clock(clock_s: float) -> str:
    return str(np.datetime64(int(clock_s), "s")).replace("T", " ")
