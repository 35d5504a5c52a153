"""Reads a table's rows, a batch at a time, into arrays."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import numpy.typing as npt

from coldkeep.files.tables import normalise_cell
from coldkeep.loggers import keywords, numbers, sources, timestamps
from coldkeep.loggers.channels import LoggerChannel
from coldkeep.loggers.sources import Rows
from coldkeep.loggers.table import LoggerTable, is_heading
from coldkeep.loggers.time_columns import TimeColumns
from coldkeep.loggers.timestamps import Timestamps
from coldkeep.physics.arrays import FloatArray

_MOST_ODD_ROWS = 2000
_FOOTER_ROWS = 30


@dataclass
class TableBody:
    """The rows that have a date."""

    stamps: Timestamps
    lines: npt.NDArray[np.int32]
    values: list[FloatArray]
    label_codes: npt.NDArray[np.int32]
    labels: list[tuple[str, ...]]
    warnings: list[str] = field(default_factory=list)


def read(table: LoggerTable, timing: TimeColumns, measured: list[LoggerChannel], label_columns: list[int]) -> TableBody:
    name = table.source.name
    width = max([*timing.columns, *(channel.index for channel in measured), *label_columns]) + 1
    padding = [""] * width
    labels: dict[tuple[str, ...], int] = {}
    kept: list[list[npt.NDArray[np.generic]]] = []
    warnings = [] if table.other_table_start is None else [_other_table(name, table.other_table_start + 1)]
    unread: Counter[LoggerChannel] = Counter()
    first_unread: dict[LoggerChannel, str] = {}
    lines_before, undated, first_undated, last_date, odd_rows = 0, 0, "", "", 0
    for batch in table.source.batches(width):
        skipped = min(max(table.start - lines_before, 0), len(batch))
        first_line, lines_before = lines_before + skipped + 1, lines_before + len(batch)
        if lines_before > sources.MAX_ROWS:
            raise sources.too_many_rows(name)
        if not (rows := batch[skipped:]):
            continue
        if min(map(len, rows)) < width:
            rows = [row if len(row) >= width else row + padding for row in rows]
        texts = timing.texts(rows, last_date)
        last_date = next((row[timing.columns[0]] for row in reversed(rows) if row[timing.columns[0]]), last_date)
        found = timestamps.parse(texts, counts=timing.is_numeric)
        values = [numbers.parse([row[channel.index] for row in rows], channel.unit) for channel in measured]
        is_dated = ~np.isnan(found["clock"])
        is_lost = ~is_dated & np.isfinite(values[0])
        odd = [number for number in np.flatnonzero(~is_dated & ~is_lost).tolist() if any(rows[number])]
        odd = odd[: max(_MOST_ODD_ROWS - odd_rows, 0)]
        odd_rows += len(odd)
        end = next((number for number in odd if _starts_another_table(rows[number], table, timing, measured)), None)
        if end is not None:
            warnings.append(_other_table(name, first_line + end))
            is_dated[end:] = is_lost[end:] = False
        for number in _summary_rows(rows, label_columns):
            is_dated[number] = is_lost[number] = False
        if is_lost.any() and not undated:
            number = int(is_lost.argmax())
            first_undated = f'{name}:{first_line + number}: "{normalise_cell(texts[number])[:40]}"'
        undated += int(is_lost.sum())
        for channel, column in zip(measured, values, strict=True):
            missing = np.flatnonzero(is_dated & np.isnan(column)).tolist()
            if marked := [number for number in missing if rows[number][channel.index].strip()]:
                cell = normalise_cell(rows[marked[0]][channel.index])[:40]
                first_unread.setdefault(channel, f'{name}:{first_line + marked[0]}: "{cell}" in "{channel.title}"')
                unread[channel] += len(marked)
        codes = np.zeros(len(rows), np.int32)
        if label_columns:
            keys = list(zip(*([row[column] for row in rows] for column in label_columns), strict=True))
            for key in dict.fromkeys(keys):
                labels.setdefault(key, len(labels))
            codes = np.fromiter(map(labels.__getitem__, keys), np.int32, len(keys))
        lines = np.arange(first_line, first_line + len(rows), dtype=np.int32)
        kept.append([array[is_dated] for array in (found, lines, codes, *values)])
        if end is not None:
            break
    if undated:
        warnings.append(f"{first_undated} is not a date and time. Rows left out for that: {undated:,}.")
    warnings += (f"{first_unread[key]} is no reading. Cells left out for that: {unread[key]:,}." for key in unread)
    found, lines, codes, *values = (np.concatenate(parts) for parts in zip(*kept, strict=True))
    return TableBody(found, lines, values, codes, [tuple(map(normalise_cell, key)) for key in labels], warnings)


def _other_table(name: str, line: int) -> str:
    return (
        f"{name}:{line}: starts a table with other headings, which was not read. "
        "If it holds readings, save it as a file of its own."
    )


def _summary_rows(rows: Rows, label_columns: list[int]) -> list[int]:
    """A footer's "Maximum" has a reading, and may have a date too."""
    last = range(max(len(rows) - _FOOTER_ROWS, 0), len(rows)) if 0 not in label_columns else ()
    firsts = ((number, next(filter(None, rows[number]), "")) for number in last)
    found = [
        number for number, cell in firsts if not cell[:1].isdigit() and keywords.SUMMARY.match(keywords.normalise(cell))
    ]
    return found if len(found) < len(last) else []


def _starts_another_table(
    row: list[str], table: LoggerTable, timing: TimeColumns, measured: list[LoggerChannel]
) -> bool:
    """Headings repeated on each page are harmless. Under changed ones the same columns would be misread."""
    cells = [normalise_cell(cell) for cell in row[:200]]
    if not keywords.TIME.search(keywords.normalise(" ".join(cells[column] for column in timing.columns))):
        return False
    if not is_heading(cells) or any(map(numbers.is_number, cells)) or any(map(timestamps.layout_of, cells)):
        return False
    for channel in measured:
        again = LoggerChannel(channel.index, (cells[channel.index],))
        is_alike = again.quantity == channel.quantity and again.unit == channel.unit and not again.is_setting_or_extreme
        if cells[channel.index] not in channel.heading and not is_alike:
            return bool(table.heading_rows)
    return False
