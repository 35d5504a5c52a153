"""Finds the table of readings among an export's titles, settings and summaries."""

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

_MOST_HEADING_ROWS = 8
_MOST_STARTS = 30


@dataclass(frozen=True)
class LoggerTable:
    source: RowSource
    start: int
    """How many rows stand above the first reading."""
    preamble: list[str]
    heading_rows: Rows
    timings: list[TimeColumns]
    """The best first."""
    columns: list[LoggerChannel]
    """All that do not tell the time."""
    sample: Rows
    other_table_start: int | None = None
    """That of a smaller table of readings higher up."""

    @property
    def has_air(self) -> bool:
        return any(
            column.has_numbers and column.quantity and not column.is_setting_or_extreme for column in self.columns
        )

    def has_known_columns(self, options: ReaderOptions) -> bool:
        wanted = filter(None, (options.temperature_column, options.humidity_column))
        return any(channels.matching(text, self.columns) for text in wanted) or any(
            column.has_numbers and (column.quantity or keywords.VALUE.search(column.text)) for column in self.columns
        )


def find(ways: list[RowSource], options: ReaderOptions) -> LoggerTable | None:
    """The table under the first way of splitting that gives known headings; else any table at all."""
    unnamed = None
    for source in ways:
        rows = source.head()
        for counts in (False, True):
            table = _best_table(source, rows, options, counts)
            if table and table.has_known_columns(options):
                return _with_whole_decimals(table)
            if table and len(table.sample) > 1:  # A lone row is a title or a heading.
                unnamed = unnamed or table
    return unnamed


def no_table_error(name: str) -> InputError:
    return InputError(
        f"{name}: has no table of readings in its first {HEAD_ROWS:,} lines. Each row needs a date with its year, a "
        "time and a number. If the rows have them, name the columns with --time-column and --temperature-column."
    )


def _best_table(source: RowSource, rows: Rows, options: ReaderOptions, counts: bool) -> LoggerTable | None:
    dated = [time_columns.dated_cells(row, counts) for row in rows]
    if counts:
        dated = time_columns.with_calendar_rows(rows, dated)
    tally = Counter(
        column for row, found in zip(rows, dated, strict=True) if found and _has_reading(row, found) for column in found
    )
    if not tally:
        return None
    key_column = tally.most_common(1)[0][0]
    data = [number for number, found in enumerate(dated) if key_column in found]
    # A run of dated rows starts a table if headings stand between it and the run before.
    starts = [
        (before + 1, number)
        for before, number in zip([-1, *data], data, strict=False)
        if before < 0 or any(map(is_heading, rows[before + 1 : number]))
    ][:_MOST_STARTS]
    found: list[tuple[LoggerTable, int]] = []
    for (top, start), (end, _) in zip(starts, [*starts[1:], (len(rows), 0)], strict=True):
        sample = [rows[number] for number in data if start <= number < end]
        if table := _table(source, rows[:start], top, sample, options, counts):
            found.append((table, len(sample)))
    if not found:
        return None
    largest, _ = max(found, key=lambda entry: (entry[0].has_known_columns(options), entry[1]))
    # Later pages may repeat the names without their units.
    first = next(table for table, _ in found if _repeats(largest.heading_rows, table.heading_rows))
    earlier = (table.start for table, size in found if table.start < first.start and size > 2 and table.has_air)
    chosen = largest if first.heading_rows == largest.heading_rows else first
    return replace(chosen, start=first.start, preamble=first.preamble, other_table_start=next(earlier, None))


def _repeats(later: Rows, earlier: Rows) -> bool:
    return later == earlier or (bool(later) and later == earlier[: len(later)])


def _has_reading(row: list[str], dated: list[int]) -> bool:
    return any(numbers.is_number(cell) for column, cell in enumerate(row) if cell and column != dated[0])


def is_heading(row: list[str]) -> bool:
    texts = [
        keywords.normalise(cell)
        for cell in row
        if cell and not numbers.is_number(cell) and not timestamps.layout_of(cell)
    ]
    known = (keywords.TIME, keywords.TEMPERATURE, keywords.HUMIDITY, keywords.VALUE)
    return len(texts) > 1 and any(pattern.search(text) for text in texts for pattern in known)


def _table(
    source: RowSource, above: Rows, top: int, sample: Rows, options: ReaderOptions, counts: bool
) -> LoggerTable | None:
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
    for column in range(1, width):  # A merged cell may stand over Min, Avg and Max.
        if len(headings[column]) == 1 and keywords.SUMMARY.match(keywords.normalise(headings[column][0])):
            headings[column] = (*headings[column - 1][:-1], *headings[column])
    columns = [LoggerChannel(column, heading, column in numeric) for column, heading in enumerate(headings)]
    timings = time_columns.find(columns, sample, options.time_column, counts, source.name)
    if not timings:
        return None
    taken = {column for timing in timings for column in timing.columns}
    others = [_with_unit(column, sample, columns) for column in columns if column.index not in taken]
    preamble = [" ".join(filter(None, row)) for number, row in enumerate(above) if number not in heading_numbers]
    return LoggerTable(source, len(above), list(filter(None, preamble)), heading_rows, timings, others, sample)


def _heading_rows(above: Rows, top: int, numeric: list[int]) -> list[int]:
    """Upwards from the readings, to the row that names the time or to where the rows stop spanning the table."""
    found: list[int] = []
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
        found.insert(0, number)
        is_named = is_named or any(LoggerChannel(column, (row[column],)).quantity for column in texts)
        names_time = any(keywords.TIME.search(keywords.normalise(row[column])) for column in texts)
        if (names_time and len(texts) > 1 and not _lacks_names(above, number, is_named)) or len(
            found
        ) == _MOST_HEADING_ROWS:
            break
    return found


def _lacks_names(above: Rows, number: int, is_named: bool) -> bool:
    """Whether the quantities are named in a full row above this one, which holds only units, numbers or repeats."""
    row, higher = above[number], above[number - 1] if number else []
    is_full = sum(map(bool, higher)) > 1 and len(higher) >= len(row) - 1
    names = [cell for cell in row if cell and LoggerChannel(0, (cell,)).quantity]
    only_units = all(
        numbers.is_unit(cell) and not keywords.TEMPERATURE.search(keywords.normalise(cell)) for cell in names
    )
    is_vague = only_units or not is_named or len(set(names)) < len(names)
    return is_full and is_vague and not any(map(numbers.is_number, higher))


def _is_shifted(heading: list[str], first: list[str]) -> bool:
    """Whether a quantity's name stands over the time, as a comma within the date or unheaded row numbers make it."""
    timed = (
        name
        for name, cell in zip(heading, first, strict=False)
        if (shape := timestamps.layout_of(cell)) and shape.clock
    )
    name = next(timed, "")
    return (
        len(heading) < len(first)
        and bool(LoggerChannel(0, (name,)).quantity)
        and not keywords.TIME.search(keywords.normalise(name))
    )


def _aligned(heading: list[str], first: list[str]) -> list[str]:
    """Spaces part a date from its time but not the heading over both. Other misfits cannot be trusted."""
    heading = heading[1:] if heading[0] == "#" and len(heading) > len(first) else heading
    clocks = [column for column, cell in enumerate(first) if (shape := timestamps.layout_of(cell)) and shape.clock]
    if len(heading) == len(first) - 1 and clocks and clocks[0]:
        return [*heading[: clocks[0]], "", *heading[clocks[0] :]]
    return heading if len(heading) == len(first) else []


def _with_unit(column: LoggerChannel, sample: Rows, columns: list[LoggerChannel]) -> LoggerChannel:
    """Adds the unit that the column's own cells state, or all the cells of the column after it."""
    if not column.has_numbers:
        return column
    own = Counter(numbers.split(row[column.index])[1] for row in sample if numbers.is_number(row[column.index]))
    is_mixed = len({"%" in unit for unit in own if unit}) > 1 and not column.quantity
    unit = "" if is_mixed else own.most_common(1)[0][0]
    if not unit and columns[column.index + 1 :] and not columns[column.index + 1].has_numbers:
        beside = {row[column.index + 1] for row in sample} - {""}
        is_one_of_many = sum(other.has_numbers for other in columns) > 1 or column.quantity
        unit = beside.pop() if len(beside) == 1 and is_one_of_many else ""
    return replace(column, heading=(*column.heading, unit)) if numbers.is_unit(unit) else column


def _with_whole_decimals(table: LoggerTable) -> LoggerTable:
    """Where commas mark both decimals and columns, only a lone "Value" at the end of its row can be mended."""
    if table.source.separator != "," or not table.heading_rows:
        return table
    headed = max(column for row in table.heading_rows for column, cell in enumerate(row) if cell) + 1
    spilled = sum(any(cell.isdigit() for cell in row[headed:]) for row in table.sample)
    cells = (row[column.index] for row in table.sample for column in table.columns)
    if not spilled or any(re.search(r"\d[.,]\d", cell) for cell in cells):
        return table
    numeric = [column for column in table.columns if column.has_numbers]
    if [column.index for column in numeric] == [headed - 1, headed] and keywords.VALUE.search(numeric[0].text):

        def mended(_: int) -> Iterator[Rows]:
            for rows in table.source.batches(headed + 1):
                yield [[*row[: headed - 1], ",".join(row[headed - 1 : headed + 1])] for row in rows]

        columns = [column for column in table.columns if column.index < headed]
        return replace(table, source=replace(table.source, batches=mended), columns=columns)
    if spilled > len(table.sample) / 2:
        raise InputError(
            f"{table.source.name}:{table.start + 1}: has more cells than headings, as if commas marked both decimals "
            "and columns. Export it with semicolons or decimal points."
        )
    return table
