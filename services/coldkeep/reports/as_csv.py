"""CSV renderer: writes a report as one file, with an empty line between its parts."""

import csv
import io
from collections.abc import Iterator
from datetime import tzinfo

from coldkeep.history.export import escape_formula
from coldkeep.reports import cells
from coldkeep.reports.document import (
    SIMULATED_WARNING,
    Block,
    Caution,
    Cell,
    Heading,
    Paragraph,
    Report,
    Signature,
    Table,
)


def render(report: Report) -> bytes:
    zone = report.zone
    head = [report.title, *([SIMULATED_WARNING] if report.is_simulated else []), *report.subtitles]
    figures = [
        [_text(each.label), _field(each.value, each.decimals, zone), *map(_text, (each.unit, each.note, each.flag))]
        for each in report.figures
    ]
    parts = [[[_text(line)] for line in head], figures, *(list(_lines(block, zone)) for block in report.blocks)]
    file = io.StringIO()
    for part in filter(None, parts):
        csv.writer(file).writerows([[], *part] if file.tell() else part)
    # Without the byte-order mark, Excel shows non-ASCII names wrongly.
    return file.getvalue().encode("utf-8-sig")


def _lines(block: Block, zone: tzinfo) -> Iterator[list[str]]:
    match block:
        case Heading(text) | Paragraph(text):
            yield [_text(text)]
        case Caution(text):
            yield [_text(f"Warning: {text}")]
        case Signature(fields, subject):
            if subject:
                yield [_text(subject)]
            yield from ([_text(f"{field}:")] for field in fields)
        case Table():
            yield [_text(block.title)]
            yield from _table_lines(block, zone) if block.rows else [[_text(block.if_empty)]]


def _table_lines(table: Table, zone: tzinfo) -> Iterator[list[str]]:
    has_flags = table.has_flags
    yield [_text(column.label) for column in table.columns] + [cells.FLAG_HEADING] * has_flags
    for row in table.all_rows:
        fields = [_field(cell, column.decimals, zone) for cell, column in zip(row.cells, table.columns, strict=True)]
        yield fields + [_text(row.flag)] * has_flags


def _field(cell: Cell, decimals: int, zone: tzinfo) -> str:
    return _text(cell) if isinstance(cell, str) else cells.plain_text(cell, decimals, zone)


def _text(text: str) -> str:
    # Some spreadsheets drop leading spaces, and would then find the formula behind them.
    return escape_formula(cells.printable(text).lstrip())
