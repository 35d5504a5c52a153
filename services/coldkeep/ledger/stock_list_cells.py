"""The parsing of numbers and dates in a stock list.

The decimal mark and the date order are detected from the whole list. They are never guessed.
"""

import re
import unicodedata
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo

import numpy as np

from coldkeep.files import tables
from coldkeep.loggers import date_order, timestamps
from coldkeep.loggers.log import DateOrder

_NUMBER = re.compile(r"([^\d.,+−-]{0,4}?)\s*([+−-]?[\d.,](?:[\d.,'’ ]*\d)?(?:[eE][+-]?\d+)?)(?:[.,]-)?\s*(\D{0,12})")
_MAX_NUMBER_LENGTH = 60
_OTHER_MARK = {".": ",", ",": "."}
_GROUPED = r"[1-9]\d{0,2}(?:MARK\d{2,3})*MARK\d{3}"


class TypedCellText(str):
    """The text of a workbook cell that holds a real number or date, so that its format is not ambiguous."""


def as_text(cell: object) -> str:
    """Converts a workbook cell to text. A number or date becomes a `TypedCellText`."""
    if isinstance(cell, bool) or not isinstance(cell, int | float | date):
        return tables.normalise_cell("" if cell is None else str(cell))
    return TypedCellText(cell.isoformat() if isinstance(cell, date) else f"{cell:.15g}")


def detect_decimal_mark(cells: Iterable[str]) -> str | None:
    """Returns the decimal mark of the cells, or None if no cell shows it or the cells disagree."""
    cell_marks = {
        _evident_decimal_mark(match[2])
        for cell in cells
        if not isinstance(cell, TypedCellText) and (match := _match_number(cell))
    }
    return marks.pop() if len(marks := cell_marks - {None}) == 1 else None


def parse_number(cell: str, mark: str | None) -> tuple[float, str]:
    """Returns the number in the cell, and the unit or currency next to it. Raises ValueError."""
    if not (match := _match_number(cell)):
        raise ValueError(f'"{cell}" is not a number.')
    digits, mark = match[2], "." if isinstance(cell, TypedCellText) else _evident_decimal_mark(match[2]) or mark
    if mark is None and re.search("[.,]", digits):
        raise ValueError(f'the separator in "{cell}" could mark decimals or thousands. Give --decimal point or comma.')
    whole, _, fraction = re.sub("['’ ]", _OTHER_MARK[mark := mark or "."], digits.replace("−", "-")).partition(mark)
    try:
        if _OTHER_MARK[mark] in whole and not _is_grouped(whole.lstrip("+-"), _OTHER_MARK[mark]):
            raise ValueError
        value = float(whole.replace(_OTHER_MARK[mark], "") + (f".{fraction}" if fraction else ""))
    except ValueError:
        raise ValueError(f'"{cell}" is not a number.') from None
    return value, (match[1] + match[3]).strip().casefold()


def detect_date_order(cells: list[str]) -> DateOrder | None:
    """Returns the only date order that fits all dates, or None. Ambiguous dates with dots have the day first."""
    parsed = timestamps.parse(cells) if cells else np.zeros(0, timestamps.TIMESTAMP_DTYPE)
    orders: list[DateOrder] = [order for order in ("dmy", "mdy") if date_order.fits(parsed[parsed["is_open"]], order)]
    has_dots = all(
        re.search(r"\d\. ?\d\d?\. ?\d", cell) for cell, is_open in zip(cells, parsed["is_open"], strict=True) if is_open
    )
    return orders[0] if len(orders) == 1 or (orders and has_dots) else None


def are_dates(cells: list[str]) -> bool:
    parsed = timestamps.parse(cells) if cells else np.zeros(0, timestamps.TIMESTAMP_DTYPE)
    clocks = np.fmax(date_order.clock_for_order(parsed, "dmy"), date_order.clock_for_order(parsed, "mdy"))
    return bool(cells) and not any(map(str.isdigit, cells)) and not np.isnan(clocks).any()


def parse_datetime(cell: str, order: DateOrder | None, zone: tzinfo) -> datetime:
    """Returns the time in the cell, which is in `zone` unless the cell has an offset. Raises ValueError."""
    parsed = timestamps.parse([cell], counts=True)
    date_orders: list[DateOrder] = [order] if order else ["dmy", "mdy"]
    clocks = {
        clock for each in date_orders if not np.isnan(clock := float(date_order.clock_for_order(parsed, each)[0]))
    }
    if not clocks:
        order_hint = f" with the {date_order.NAMES[order]}" if order and parsed["is_open"][0] else ""
        raise ValueError(f'"{cell}" is not a date{order_hint}. Write it like 2026-03-01.')
    if len(clocks) > 1:
        raise ValueError(f'"{cell}" could have the day or the month first. Give --date-order dmy or mdy.')
    offset_s = float(parsed["offset"][0])
    cell_zone = zone if np.isnan(offset_s) else timezone(timedelta(seconds=offset_s))
    return datetime.fromtimestamp(clocks.pop(), UTC).replace(tzinfo=cell_zone)


def _match_number(cell: str) -> re.Match[str] | None:
    return _NUMBER.fullmatch(unicodedata.normalize("NFKC", cell)) if len(cell) <= _MAX_NUMBER_LENGTH else None


def _evident_decimal_mark(digits: str) -> str | None:
    """Returns the decimal mark if the number alone shows it, otherwise None."""
    if not (marks := re.findall("[.,]", digits)):
        return None
    if len(set(marks)) == 2 or not _is_grouped(digits.lstrip("+−-"), marks[0]):
        return str(marks[-1])
    return _OTHER_MARK[marks[0]] if len(marks) > 1 else None


def _is_grouped(digits: str, mark: str) -> bool:
    return bool(re.fullmatch(_GROUPED.replace("MARK", re.escape(mark)), digits))
