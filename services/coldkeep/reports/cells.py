"""Cells as text."""

import math
import re
from datetime import date, datetime, time, tzinfo

from coldkeep.reports.document import Cell

FLAG_HEADING = "Note"
# Controls, what would turn the text around it backwards, and what Unicode does not allow.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    return _UNPRINTABLE.sub(lambda found: " " if found[0] in "\t\n\r" else "\ufffd", text)


def is_number(cell: Cell) -> bool:
    return not (cell is None or isinstance(cell, str | date | time)) and math.isfinite(cell)


def offset_if_repeated(moment: datetime) -> str:
    """Tells apart the two times of that name on the night that the clocks go back."""
    if moment.replace(fold=0).utcoffset() == moment.replace(fold=1).utcoffset():
        return ""
    offset = f"{moment:%z}"
    return f" {offset[:3]}:{offset[3:5]}"


def plain_text(cell: Cell, decimals: int, zone: tzinfo) -> str:
    """As a spreadsheet reads it."""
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
    """As a person reads it."""
    return f"{value:z,.{decimals}f}".replace("-", "−") if is_number(value) else "—"


def display_text(cell: Cell, decimals: int, zone: tzinfo) -> str:
    return plain_text(cell, decimals, zone) if isinstance(cell, str | date | time) else number(cell, decimals)
