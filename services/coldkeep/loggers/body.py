"""Parser that reads the data rows of a logger table into arrays, in batches."""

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

_MAX_TEXT_ROWS_CHECKED = 2000
_FOOTER_ROWS = 30


@dataclass
class TableBody:
    """The parsed rows of a table that have a timestamp. Each array has one entry per row."""

    stamps: Timestamps
    lines: npt.NDArray[np.int32]
    """The line number of each row in the file."""
    values: list[FloatArray]
    """One array per channel."""
    label_codes: npt.NDArray[np.int32]
    """The index into `labels` for each row."""
    labels: list[tuple[str, ...]]
    """The distinct contents of the label columns, which name a row's sensor or quantity."""
    warnings: list[str] = field(default_factory=list)


def read(
    table: LoggerTable, time_columns: TimeColumns, measured: list[LoggerChannel], label_columns: list[int]
) -> TableBody:
    """Parse the timestamps, the `measured` channels and the labels of all data rows.

    Reading stops where a table with different headings starts. Unreadable rows and cells are counted in warnings.
    """
    name = table.source.name
    width = max([*time_columns.columns, *(channel.index for channel in measured), *label_columns]) + 1
    padding = [""] * width
    labels: dict[tuple[str, ...], int] = {}
    parsed_batches: list[list[npt.NDArray[np.generic]]] = []
    warnings = [] if table.other_table_start is None else [_other_table_warning(name, table.other_table_start + 1)]
    unreadable_counts: Counter[LoggerChannel] = Counter()
    first_unreadable: dict[LoggerChannel, str] = {}
    lines_before, undated_count, text_row_count = 0, 0, 0
    first_undated, last_date = "", ""
    for batch in table.source.batches(width):
        skipped = min(max(table.start - lines_before, 0), len(batch))
        first_line, lines_before = lines_before + skipped + 1, lines_before + len(batch)
        if lines_before > sources.MAX_ROWS:
            raise sources.too_many_rows(name)
        if not (rows := batch[skipped:]):
            continue
        if min(map(len, rows)) < width:
            rows = [row if len(row) >= width else row + padding for row in rows]
        texts = time_columns.texts(rows, last_date)
        last_date = next(
            (row[time_columns.columns[0]] for row in reversed(rows) if row[time_columns.columns[0]]), last_date
        )
        stamps = timestamps.parse(texts, counts=time_columns.is_numeric)
        values = [numbers.parse([row[channel.index] for row in rows], channel.unit) for channel in measured]
        is_dated = ~np.isnan(stamps["clock"])
        is_undated_reading = ~is_dated & np.isfinite(values[0])
        text_rows = [number for number in np.flatnonzero(~is_dated & ~is_undated_reading).tolist() if any(rows[number])]
        text_rows = text_rows[: max(_MAX_TEXT_ROWS_CHECKED - text_row_count, 0)]
        text_row_count += len(text_rows)
        end = next(
            (number for number in text_rows if _starts_another_table(rows[number], table, time_columns, measured)), None
        )
        if end is not None:
            warnings.append(_other_table_warning(name, first_line + end))
            is_dated[end:] = is_undated_reading[end:] = False
        for number in _summary_rows(rows, label_columns):
            is_dated[number] = is_undated_reading[number] = False
        if is_undated_reading.any() and not undated_count:
            number = int(is_undated_reading.argmax())
            first_undated = f'{name}:{first_line + number}: "{normalise_cell(texts[number])[:40]}"'
        undated_count += int(is_undated_reading.sum())
        for channel, column in zip(measured, values, strict=True):
            missing = np.flatnonzero(is_dated & np.isnan(column)).tolist()
            if unreadable := [number for number in missing if rows[number][channel.index].strip()]:
                cell = normalise_cell(rows[unreadable[0]][channel.index])[:40]
                first_unreadable.setdefault(
                    channel, f'{name}:{first_line + unreadable[0]}: "{cell}" in "{channel.title}"'
                )
                unreadable_counts[channel] += len(unreadable)
        codes = np.zeros(len(rows), np.int32)
        if label_columns:
            keys = list(zip(*([row[column] for row in rows] for column in label_columns), strict=True))
            for key in dict.fromkeys(keys):
                labels.setdefault(key, len(labels))
            codes = np.fromiter(map(labels.__getitem__, keys), np.int32, len(keys))
        lines = np.arange(first_line, first_line + len(rows), dtype=np.int32)
        parsed_batches.append([array[is_dated] for array in (stamps, lines, codes, *values)])
        if end is not None:
            break
    if undated_count:
        warnings.append(f"{first_undated} is not a date and time. Rows left out for this reason: {undated_count:,}.")
    warnings += (
        f"{first_unreadable[key]} is not a reading. Cells left out for this reason: {unreadable_counts[key]:,}."
        for key in unreadable_counts
    )
    stamps, lines, codes, *values = (np.concatenate(parts) for parts in zip(*parsed_batches, strict=True))
    return TableBody(stamps, lines, values, codes, [tuple(map(normalise_cell, key)) for key in labels], warnings)


def _other_table_warning(name: str, line: int) -> str:
    return (
        f"{name}:{line}: starts a table with different headings. That table was not read. "
        "If it contains readings, save it as a separate file."
    )


def _summary_rows(rows: Rows, label_columns: list[int]) -> list[int]:
    """Return the positions of footer rows such as "Maximum", which have a value and may also have a date."""
    footer = range(max(len(rows) - _FOOTER_ROWS, 0), len(rows)) if 0 not in label_columns else ()
    first_cells = ((number, next(filter(None, rows[number]), "")) for number in footer)
    summary_rows = [
        number
        for number, cell in first_cells
        if not cell[:1].isdigit() and keywords.SUMMARY.match(keywords.normalise(cell))
    ]
    return summary_rows if len(summary_rows) < len(footer) else []


def _starts_another_table(
    row: list[str], table: LoggerTable, time_columns: TimeColumns, measured: list[LoggerChannel]
) -> bool:
    """Return whether the row has different headings, under which the same columns would be misread.

    Headings that are only repeated on each page are harmless.
    """
    cells = [normalise_cell(cell) for cell in row[:200]]
    if not keywords.TIME.search(keywords.normalise(" ".join(cells[column] for column in time_columns.columns))):
        return False
    if not is_heading(cells) or any(map(numbers.is_number, cells)) or any(map(timestamps.layout_of, cells)):
        return False
    for channel in measured:
        new_channel = LoggerChannel(channel.index, (cells[channel.index],))
        is_equivalent = (
            new_channel.quantity == channel.quantity
            and new_channel.unit == channel.unit
            and not new_channel.is_setting_or_extreme
        )
        if cells[channel.index] not in channel.heading and not is_equivalent:
            return bool(table.heading_rows)
    return False
