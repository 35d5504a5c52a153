"""Detection of the table of readings among the titles, settings and summaries of an export."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

from coldkeep.loggers import channels, keywords, numbers, time_columns, timestamps
from coldkeep.loggers.channels import LoggerChannel
from coldkeep.loggers.log import ReaderOptions
from coldkeep.loggers.sources import HEAD_ROWS, Rows, RowSource
from coldkeep.loggers.time_columns import TimeColumns
from coldkeep.runtime.errors import InputError

_MAX_HEADING_ROWS = 8
_MAX_TABLE_STARTS = 30


@dataclass(frozen=True)
class LoggerTable:
    """The position, headings and column layout of a table of readings, as detected from the first rows of a file."""

    source: RowSource
    start: int
    """The number of rows above the first reading."""
    preamble: list[str]
    """The lines above the table, without the headings."""
    heading_rows: Rows
    time_candidates: list[TimeColumns]
    """The possible sources of the timestamp, the best first."""
    columns: list[LoggerChannel]
    """All columns except the time columns."""
    sample: Rows
    """The data rows within the first HEAD_ROWS rows of the file."""
    other_table_start: int | None = None
    """The `start` of a smaller table of readings earlier in the file, if there is one."""

    @property
    def has_air(self) -> bool:
        """Whether a column has temperature, humidity or dew point readings."""
        return any(
            column.has_numbers and column.quantity and not column.is_setting_or_extreme for column in self.columns
        )

    def has_known_columns(self, options: ReaderOptions) -> bool:
        """Return whether the table has a column that the user named, or numbers under a recognised heading."""
        wanted = filter(None, (options.temperature_column, options.humidity_column))
        return any(channels.matching(text, self.columns) for text in wanted) or any(
            column.has_numbers and (column.quantity or keywords.VALUE.search(column.text)) for column in self.columns
        )


def find(row_sources: list[RowSource], options: ReaderOptions) -> LoggerTable | None:
    """Return the table from the first row source that gives known headings. Otherwise return any table, or None."""
    fallback = None
    for source in row_sources:
        rows = source.head()
        for numeric_times in (False, True):
            table = _best_table(source, rows, options, numeric_times)
            if table and table.has_known_columns(options):
                return _rejoin_decimal_commas(table)
            if table and len(table.sample) > 1:  # A single row is a title or a heading.
                fallback = fallback or table
    return fallback


def no_table_error(name: str) -> InputError:
    return InputError(
        f"{name}: has no table of readings in its first {HEAD_ROWS:,} lines. Each row needs a date with its year, a "
        "time and a number. If the rows have them, name the columns with --time-column and --temperature-column."
    )


def _best_table(source: RowSource, rows: Rows, options: ReaderOptions, numeric_times: bool) -> LoggerTable | None:
    """Return the main table in `rows`. Known headings count first, and then the number of rows."""
    dated = [time_columns.dated_cells(row, numeric_times) for row in rows]
    if numeric_times:
        dated = time_columns.with_calendar_rows(rows, dated)
    date_column_counts = Counter(
        column
        for row, date_columns in zip(rows, dated, strict=True)
        if date_columns and _has_reading(row, date_columns)
        for column in date_columns
    )
    if not date_column_counts:
        return None
    key_column = date_column_counts.most_common(1)[0][0]
    data_rows = [number for number, date_columns in enumerate(dated) if key_column in date_columns]
    # A run of dated rows starts a table if there are headings between it and the previous run.
    starts = [
        (before + 1, number)
        for before, number in zip([-1, *data_rows], data_rows, strict=False)
        if before < 0 or any(map(is_heading, rows[before + 1 : number]))
    ][:_MAX_TABLE_STARTS]
    candidates: list[tuple[LoggerTable, int]] = []
    for (top, start), (end, _) in zip(starts, [*starts[1:], (len(rows), 0)], strict=True):
        sample = [rows[number] for number in data_rows if start <= number < end]
        if table := _build_table(source, rows[:start], top, sample, options, numeric_times):
            candidates.append((table, len(sample)))
    if not candidates:
        return None
    largest, _ = max(candidates, key=lambda entry: (entry[0].has_known_columns(options), entry[1]))
    # Later pages may repeat the names without their units.
    first = next(table for table, _ in candidates if _repeats(largest.heading_rows, table.heading_rows))
    earlier = (table.start for table, size in candidates if table.start < first.start and size > 2 and table.has_air)
    chosen = largest if first.heading_rows == largest.heading_rows else first
    return replace(chosen, start=first.start, preamble=first.preamble, other_table_start=next(earlier, None))


def _repeats(later: Rows, earlier: Rows) -> bool:
    return later == earlier or (bool(later) and later == earlier[: len(later)])


def _has_reading(row: list[str], dated: list[int]) -> bool:
    return any(numbers.is_number(cell) for column, cell in enumerate(row) if cell and column != dated[0])


def is_heading(row: list[str]) -> bool:
    """Return whether a row looks like column headings: several text cells, at least one with a known keyword."""
    texts = [
        keywords.normalise(cell)
        for cell in row
        if cell and not numbers.is_number(cell) and not timestamps.layout_of(cell)
    ]
    known = (keywords.TIME, keywords.TEMPERATURE, keywords.HUMIDITY, keywords.VALUE)
    return len(texts) > 1 and any(pattern.search(text) for text in texts for pattern in known)


def _build_table(
    source: RowSource, above: Rows, top: int, sample: Rows, options: ReaderOptions, numeric_times: bool
) -> LoggerTable | None:
    """Build a table from its sample of data rows and the rows above them. Return None without numbers or times."""
    usual_width = Counter(map(len, sample)).most_common(1)[0][0]
    width = max(map(len, sample))
    sample = [row + [""] * (width - len(row)) for row in sample]
    numeric = [column for column in range(width) if any(numbers.is_number(row[column]) for row in sample)]
    if not numeric:
        return None
    heading_numbers = _heading_rows(above, top, numeric)
    heading_rows = [above[number] for number in heading_numbers]
    is_spaced = source.separator and not source.separator.strip(" ")
    if is_spaced or (heading_rows and _is_shifted(heading_rows[0], sample[0][:usual_width])):
        heading_rows = [aligned for row in heading_rows if any(aligned := _aligned(row, sample[0][:usual_width]))]
    width = max(map(len, [sample[0], *heading_rows]))
    sample = [row + [""] * (width - len(row)) for row in sample]
    headings = [tuple(row[column] for row in heading_rows if row[column:] and row[column]) for column in range(width)]
    for column in range(1, width):  # A merged cell may span Min, Avg and Max.
        if len(headings[column]) == 1 and keywords.SUMMARY.match(keywords.normalise(headings[column][0])):
            headings[column] = (*headings[column - 1][:-1], *headings[column])
    columns = [LoggerChannel(column, heading, column in numeric) for column, heading in enumerate(headings)]
    time_candidates = time_columns.find(columns, sample, options.time_column, numeric_times, source.name)
    if not time_candidates:
        return None
    time_indices = {column for candidate in time_candidates for column in candidate.columns}
    others = [_with_unit(column, sample, columns) for column in columns if column.index not in time_indices]
    preamble = [" ".join(filter(None, row)) for number, row in enumerate(above) if number not in heading_numbers]
    return LoggerTable(source, len(above), list(filter(None, preamble)), heading_rows, time_candidates, others, sample)


def _heading_rows(above: Rows, top: int, numeric: list[int]) -> list[int]:
    """Return the indices of the heading rows.

    The search goes upwards from the readings. It stops at the row that names the time, or where the rows no longer span
    the table.
    """
    indices: list[int] = []
    is_named = False
    for number in range(len(above) - 1, top - 1, -1):
        row = above[number]
        filled = [column for column, cell in enumerate(row) if cell]
        texts = [column for column in filled if not numbers.is_number(row[column])]
        if (
            not texts
            or filled == [0]
            or filled[-1] < numeric[0]
            or keywords.SUMMARY.fullmatch(keywords.normalise(row[0]))
        ):
            if is_named and not filled:
                break
            continue
        if is_named and len(filled) < len(numeric) / 2:
            break
        indices.insert(0, number)
        is_named = is_named or any(LoggerChannel(column, (row[column],)).quantity for column in texts)
        names_time = any(keywords.TIME.search(keywords.normalise(row[column])) for column in texts)
        is_top_heading = names_time and len(texts) > 1 and not _lacks_names(above, number, is_named)
        if is_top_heading or len(indices) == _MAX_HEADING_ROWS:
            break
    return indices


def _lacks_names(above: Rows, number: int, is_named: bool) -> bool:
    """Return whether this row has only units, numbers or repeats, and a full row above it names the quantities."""
    row, higher = above[number], above[number - 1] if number else []
    is_full = sum(map(bool, higher)) > 1 and len(higher) >= len(row) - 1
    names = [cell for cell in row if cell and LoggerChannel(0, (cell,)).quantity]
    only_units = all(
        numbers.is_unit(cell) and not keywords.TEMPERATURE.search(keywords.normalise(cell)) for cell in names
    )
    is_vague = only_units or not is_named or len(set(names)) < len(names)
    return is_full and is_vague and not any(map(numbers.is_number, higher))


def _is_shifted(heading: list[str], first_row: list[str]) -> bool:
    """Return whether the name of a quantity is above the time column.

    A comma inside the date causes this, and so does a column of row numbers that has no heading.
    """
    names_above_time = (
        name
        for name, cell in zip(heading, first_row, strict=False)
        if (layout := timestamps.layout_of(cell)) and layout.clock
    )
    name = next(names_above_time, "")
    return (
        len(heading) < len(first_row)
        and bool(LoggerChannel(0, (name,)).quantity)
        and not keywords.TIME.search(keywords.normalise(name))
    )


def _aligned(heading: list[str], first_row: list[str]) -> list[str]:
    """Align a heading row with the first data row, or return an empty row if that cannot be done reliably.

    Splitting at spaces separates a date from its time, but does not split their common heading.
    """
    heading = heading[1:] if heading[0] == "#" and len(heading) > len(first_row) else heading
    clocks = [
        column for column, cell in enumerate(first_row) if (layout := timestamps.layout_of(cell)) and layout.clock
    ]
    if len(heading) == len(first_row) - 1 and clocks and clocks[0]:
        return [*heading[: clocks[0]], "", *heading[clocks[0] :]]
    return heading if len(heading) == len(first_row) else []


def _with_unit(column: LoggerChannel, sample: Rows, columns: list[LoggerChannel]) -> LoggerChannel:
    """Add to the heading the unit that the column's cells state, or that all cells of the next column state."""
    if not column.has_numbers:
        return column
    unit_counts = Counter(numbers.split(row[column.index])[1] for row in sample if numbers.is_number(row[column.index]))
    is_mixed = len({"%" in unit for unit in unit_counts if unit}) > 1 and not column.quantity
    unit = "" if is_mixed else unit_counts.most_common(1)[0][0]
    if not unit and columns[column.index + 1 :] and not columns[column.index + 1].has_numbers:
        next_column_cells = {row[column.index + 1] for row in sample} - {""}
        is_one_of_many = sum(other.has_numbers for other in columns) > 1 or column.quantity
        unit = next_column_cells.pop() if len(next_column_cells) == 1 and is_one_of_many else ""
    return replace(column, heading=(*column.heading, unit)) if numbers.is_unit(unit) else column


def _rejoin_decimal_commas(table: LoggerTable) -> LoggerTable:
    """Rejoin numbers that were split because the comma is both the decimal mark and the separator.

    This is possible only for a single "Value" column at the end of the row. Other such tables are refused.
    """
    if table.source.separator != "," or not table.heading_rows:
        return table
    heading_width = max(column for row in table.heading_rows for column, cell in enumerate(row) if cell) + 1
    overflowing_rows = sum(any(cell.isdigit() for cell in row[heading_width:]) for row in table.sample)
    cells = (row[column.index] for row in table.sample for column in table.columns)
    if not overflowing_rows or any(re.search(r"\d[.,]\d", cell) for cell in cells):
        return table
    numeric = [column for column in table.columns if column.has_numbers]
    if [column.index for column in numeric] == [heading_width - 1, heading_width] and keywords.VALUE.search(
        numeric[0].text
    ):

        def rejoined_batches(_: int) -> Iterator[Rows]:
            for rows in table.source.batches(heading_width + 1):
                yield [
                    [*row[: heading_width - 1], ",".join(row[heading_width - 1 : heading_width + 1])] for row in rows
                ]

        columns = [column for column in table.columns if column.index < heading_width]
        return replace(table, source=replace(table.source, batches=rejoined_batches), columns=columns)
    if overflowing_rows > len(table.sample) / 2:
        raise InputError(
            f"{table.source.name}:{table.start + 1}: has more cells than headings, so commas seem to be both decimal "
            "marks and separators. Export it with semicolons or decimal points."
        )
    return table
