"""Detection of the date and time columns of a table, and joining of their cells into one timestamp text."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

from coldkeep.loggers import channels, keywords, numbers, timestamps
from coldkeep.loggers.channels import LoggerChannel
from coldkeep.loggers.sources import Rows
from coldkeep.runtime.errors import InputError

_CALENDAR_TEMPLATES = {4: "{}-{}-{} {}:00", 5: "{}-{}-{} {}:{}", 6: "{}-{}-{} {}:{}:{}"}


@dataclass(frozen=True)
class TimeColumns:
    """The columns that together give the timestamp of a row, and the way to join their cells."""

    columns: tuple[int, ...]
    title: str
    is_numeric: bool = False
    """The cells are epoch times or a spreadsheet's day numbers."""
    template: str | None = None
    """A format string that joins the cells, if the parts of the date or time are in separate columns."""
    clock_digits: int = 0
    """The number of digits in a time of day that is written without a colon."""

    def texts(self, rows: Rows, last_date: str = "") -> list[str]:
        """Return the timestamp text of each row. `last_date` is used for leading rows whose date cell is empty."""
        parts = [[row[column] for row in rows] for column in self.columns]
        if self.template:
            return list(map(self.template.format, *parts))
        if len(parts) == 1:
            return parts[0]
        dates = parts[0]
        if self.clock_digits:
            clocks = {cell: _with_colons(cell, self.clock_digits) for cell in set(parts[1])}
            parts[1] = [clocks[cell] for cell in parts[1]]
        if "" in dates:  # Some reports give the date only where it changes.
            for number, date in enumerate(dates):
                dates[number] = last_date = date or last_date
        if ":" in "".join(dates):  # A spreadsheet may add midnight to a date.
            bare = {date: re.sub(r"(?i)[ T](0?0:00(:00(\.0+)?)?|12:00(:00)? AM)$", "", date) for date in set(dates)}
            parts[0] = [bare[date] for date in dates]
        return [" ".join(cells) if cells[1] else "" for cells in zip(*parts, strict=True)]


def _with_colons(cell: str, digits: int) -> str:
    bare = cell.strip().replace(".", "")
    pairs = re.findall("..", bare.zfill(digits).ljust(4, "0"))
    return ":".join(pairs) if bare.isdigit() and len(bare) <= digits else ""


def _clock_digits(cells: list[str]) -> int:
    """Return the number of digits in times written without a colon (9, 0930, 093000, 9.30), or 0 for other cells.

    Cells with only quarter fractions, such as 9.50, may be decimal hours, so they give 0.
    """
    fractions = {cell.partition(".")[2] for cell in cells}
    if not cells or not all(re.fullmatch(r"\d{1,6}|\d\d?\.[0-5]\d", cell) for cell in cells):
        return 0
    if ("" in fractions and len(fractions) > 1) or ("50" in fractions and fractions <= {"00", "25", "50"}):
        return 0
    return (max(len(cell.replace(".", "")) for cell in cells) + 1) // 2 * 2


def dated_cells(row: list[str], numeric_times: bool) -> list[int]:
    """Return the indices of the cells that hold a date. With `numeric_times`, look for epoch times and day numbers."""
    return [column for column, cell in enumerate(row) if len(cell) > 4 and _is_date(cell, numeric_times)]


def _is_date(cell: str, numeric_times: bool = False) -> bool:
    layout = timestamps.layout_of(cell)
    if layout and layout.date and layout.date[0][1] == layout.date[1][0]:  # More often a serial number than 20240131.
        return (numeric_times or not cell.isdigit()) and bool(re.match(r"(19|20)\d\d[01]\d[0-3]\d", cell))
    return bool(layout and (layout.count if numeric_times else layout.date))


def _is_clock(cell: str) -> bool:
    layout = timestamps.layout_of(cell)
    return bool(layout and layout.clock and not layout.date) or bool(re.fullmatch(r"\d\d?[.-]\d\d[.-]\d\d", cell))


def with_calendar_rows(rows: Rows, dated: list[list[int]]) -> list[list[int]]:
    """Return the date columns of each row if year, month, day and hour have separate headings.

    Otherwise return `dated`.
    """
    for number, row in enumerate(rows):
        if len(row) > 4 and not any(map(numbers.is_number, row)) and (parts := _calendar_columns(row)):
            below = [[parts[0]] if "".join(row[parts[0] :][:1]).isdigit() else [] for row in rows[number:]]
            return [[]] * number + below
    return dated


def _calendar_columns(headings: list[str]) -> tuple[int, ...]:
    """Return the indices of the year, month, day, hour, and any minute and second columns, or an empty tuple."""
    indices = []
    for part in keywords.CALENDAR_PARTS:
        matches = [column for column, heading in enumerate(headings) if part.fullmatch(keywords.normalise(heading))]
        if not matches:
            break
        indices.append(matches[0])
    return tuple(indices) if len(indices) in _CALENDAR_TEMPLATES else ()


def find(
    columns: list[LoggerChannel], sample: Rows, wanted: str | None, numeric_times: bool, name: str
) -> list[TimeColumns]:
    """Return every possible source of the timestamp in a table, the best first.

    The best source is the one whose values change most often. `wanted` is the value of --time-column.
    """

    def mostly(test: Callable[[str], bool], index: int) -> bool:
        cells = [row[index] for row in sample[:200] if row[index:] and row[index]]
        return sum(map(test, cells)) > len(cells) / 2

    def from_indices(*indices: int) -> TimeColumns:
        return TimeColumns(indices, " + ".join(columns[index].title for index in indices), numeric_times)

    def lacks_clock(cell: str) -> bool:
        return not re.search(r"[1-9]\d?:\d|:0?[1-9]|\d[ T]\d+[.h-]\d\d", re.sub(r"(?i)12:00(:00)? AM", "", cell))

    def is_duration(heading: str) -> bool:
        return bool(keywords.DURATION.search(heading)) and not re.search(r"[(\[,].*zone", heading)

    def with_bare_clock(index: int) -> TimeColumns:
        hour, minute = keywords.CALENDAR_PARTS[3:5]
        heading = columns[index + 1].text
        digits = _clock_digits([row[index + 1] for row in sample if row[index + 1]])
        if not digits or not (keywords.TIME.search(heading) or hour.search(heading)):
            return from_indices(index)
        if digits == 2 and columns[index + 2 :] and minute.fullmatch(columns[index + 2].text):
            return replace(from_indices(index, index + 1, index + 2), template="{} {}:{}")
        return replace(from_indices(index, index + 1), clock_digits=digits)

    def with_time_of_day(index: int) -> TimeColumns:
        nearby = [other for other in (index + 1, index - 1, index + 2, index + 3) if 0 <= other < len(columns)]
        nearby = [other for other in nearby if other not in used_clock_columns and not is_duration(columns[other].text)]
        if not all(lacks_clock(row[index]) for row in sample):
            return from_indices(index)
        clock = next((other for other in nearby if mostly(_is_clock, other)), None)
        if clock is None:
            return with_bare_clock(index) if index + 1 in nearby else from_indices(index)
        used_clock_columns.add(clock)
        has_half_day = mostly(lambda cell: cell.lower() in ("am", "pm"), clock + 1)
        return from_indices(index, clock, clock + 1) if has_half_day else from_indices(index, clock)

    used_clock_columns: set[int] = set()
    candidates: list[TimeColumns] = []
    if numeric_times and (parts := _calendar_columns([column.title for column in columns])):
        candidates.append(TimeColumns(parts, from_indices(*parts).title, template=_CALENDAR_TEMPLATES[len(parts)]))
    for column in columns:
        may_be_numeric = wanted or keywords.TIME.search(column.text) or not column.heading
        is_dated = mostly(lambda cell: _is_date(cell, numeric_times), column.index)
        if column.index not in used_clock_columns and is_dated and (may_be_numeric or not numeric_times):
            candidates.append(with_time_of_day(column.index))
    candidates.sort(key=lambda candidate: -round(3 * len(set(candidate.texts(sample))) / len(sample) + 0.49))
    if wanted and candidates:
        parts_wanted = [wanted] if channels.matching(wanted, columns) else wanted.split("+")
        matches = [channels.matching(part.strip(), columns) for part in parts_wanted]
        if not all(matches):
            raise InputError(
                f'{name}: has no column "{wanted}". Give --time-column one of {channels.format_titles(columns)}.'
            )
        indices = [match[0].index for match in matches]
        detected = next((candidate for candidate in candidates if indices[0] in candidate.columns), None)
        requested = (
            detected
            if detected and (len(indices) == 1 or tuple(indices) == detected.columns)
            else from_indices(*indices)
        )
        return [replace(requested, is_numeric=True)]
    return candidates
