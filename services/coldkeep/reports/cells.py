"""Formatting of report cell values as text."""

import math
import re
from datetime import date, datetime, time, tzinfo

from coldkeep.reports.document import Cell

FLAG_HEADING = "Note"
# Control characters, controls that reverse the text direction, and code points that Unicode does not allow.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Replace tabs and line breaks with spaces, and other unprintable characters with U+FFFD."""
    return _UNPRINTABLE.sub(lambda match: " " if match[0] in "\t\n\r" else "\ufffd", text)


def is_number(cell: Cell) -> bool:
    return not (cell is None or isinstance(cell, str | date | time)) and math.isfinite(cell)


def offset_if_repeated(moment: datetime) -> str:
    """Return the UTC offset as a suffix if this local time occurs twice because the clocks go back, else ""."""
    if moment.replace(fold=0).utcoffset() == moment.replace(fold=1).utcoffset():
        return ""
    offset = f"{moment:%z}"
    return f" {offset[:3]}:{offset[3:5]}"


def plain_text(cell: Cell, decimals: int, zone: tzinfo) -> str:
    """Format a cell so that a spreadsheet can parse it: ISO dates, and no thousands separators."""
    if isinstance(cell, str):
        return printable(cell)
    if isinstance(cell, datetime):
        local = cell.astimezone(zone)
        return f"{local:%Y-%m-%d %H:%M}{offset_if_repeated(local)}"
    if isinstance(cell, date):
        return cell.isoformat()
    if isinstance(cell, time):
        return f"{cell:%H:%M}"
    return f"{cell:z.{decimals}f}" if is_number(cell) else ""


def number(value: float | None, decimals: int = 1) -> str:
    """Format a number for people: with thousands separators, a typographic minus sign, and a dash for no value."""
    return f"{value:z,.{decimals}f}".replace("-", "−") if is_number(value) else "—"


def display_text(cell: Cell, decimals: int, zone: tzinfo) -> str:
    """Format a cell of any type for people to read."""
    return plain_text(cell, decimals, zone) if isinstance(cell, str | date | time) else number(cell, decimals)
