"""Splitting of an export into rows of cells: delimited text, a workbook, or an HTML or XML table (often named .xls)."""

import csv
import html
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from functools import partial
from pathlib import Path
from typing import TypeAlias

import numpy as np

from coldkeep.files import tables, text, workbook_parts, zips
from coldkeep.loggers import keywords
from coldkeep.loggers.log import ReaderOptions
from coldkeep.runtime.errors import InputError

MAX_FILE_MB = 200
LARGEST_MARKUP_MB = 32
MAX_ROWS = 2_000_000
MAX_WORKBOOK_ROWS = 500_000
HEAD_ROWS = 1000
_MAX_MARKUP_CELLS = 10_000_000
_MAX_LINE_LENGTH = 100_000
_BATCH_CHARACTERS = 2**19
_MAX_QUOTED_LINES = 10
_CODE_PAGES = ["cp1252", "cp1251", "cp1250", "gb18030", "cp932", "cp950", "cp949", "cp850", "cp866", "mac_roman"]
_WIDE_GAP, _ANY_GAP = "  ", " "
# A unit or AM after a single space belongs to the cell before it.
_SPACED_CELL = re.compile(r'"[^"]*"|\S+(?: (?:[(\[][^)\]]{0,20}[)\]]|[°%]\S*|[AaPp][Mm]\b|[Pp]oint\b))*')

Rows: TypeAlias = list[list[str]]


@dataclass(frozen=True)
class RowSource:
    """The rows of one file or sheet, split into cells in one particular way."""

    name: str
    batches: Callable[[int], Iterator[Rows]]
    """Yields batches of rows, one row per line, from the top on each call. The argument is the number of cells
    needed in each row, and further cells may be left out."""
    separator: str | None = None

    def head(self) -> Rows:
        """Return the first HEAD_ROWS rows, with normalised cells."""
        rows: Rows = []
        for batch in self.batches(tables.MAX_COLUMNS):
            rows += ([tables.normalise_cell(cell) for cell in row[: tables.MAX_COLUMNS]] for row in batch[:HEAD_ROWS])
            if len(rows) >= HEAD_ROWS:
                break
        return rows[:HEAD_ROWS]


def open_export(path: Path, options: ReaderOptions) -> list[list[RowSource]]:
    """Open an export. Return, for each sheet, the possible ways to split it into cells, the most likely first."""
    content = text.read_bytes(path, MAX_FILE_MB)
    if tables.is_workbook(content, path):
        return [[source] for source in _sheets(content, path, options.sheet)]
    if content.startswith(b"%PDF"):
        raise InputError(f"{path}: is a PDF report. Export the readings as CSV or .xlsx.")
    encoding = options.encoding or text.declared_encoding(content) or _likeliest_encoding(content[: 2**16])
    try:
        start = _open_text(content, encoding).read(2**17)
    except (LookupError, ValueError):
        raise InputError(f'{path}: cannot be read as "{encoding}". Give --encoding a name such as cp1250.') from None
    if not start.strip():
        raise InputError(f"{path}: is empty. Export it again.")
    if len(re.findall(r"[\0-\x08\x0e-\x19]", start.rstrip("\0"))) > len(start) / 20:
        raise InputError(f"{path}: is neither text nor a workbook. Export the readings as CSV or .xlsx.")
    if start.lstrip().startswith("<") and re.search(r"<(tr|row)[\s>]", start, re.IGNORECASE):
        if len(content) > LARGEST_MARKUP_MB * 2**20:
            raise InputError(f"{path}: is HTML or XML above the limit of {LARGEST_MARKUP_MB} MB. Export it as CSV.")
        return [[_in_memory_source(str(path), _markup_rows(_open_text(content, encoding).read(), str(path)))]]
    if (content.count(b"\n") or content.count(b"\r") // 2) > MAX_ROWS:
        raise too_many_rows(str(path))
    declared = tables.DECLARED_SEPARATOR.match(start)
    lines = start.splitlines()[:HEAD_ROWS]
    # If a semicolon or tab is on as many lines as a comma, the comma is the decimal mark.
    separators = sorted(tables.SEPARATORS, key=lambda mark: (-sum(mark in line for line in lines), mark == ","))
    separators = [declared[1]] if declared else [*(mark for mark in separators if mark in start), _WIDE_GAP, _ANY_GAP]
    return [[RowSource(str(path), partial(_batches, content, encoding, mark, path), mark) for mark in separators]]


def too_many_rows(name: str) -> InputError:
    return InputError(f"{name}: exceeds the limit of {MAX_ROWS:,} rows. Export a shorter period.")


def _open_text(content: bytes, encoding: str) -> io.TextIOWrapper:
    # Times and readings are ASCII in every code page, so a byte that does not decode can only spoil a remark.
    return io.TextIOWrapper(io.BytesIO(content), encoding, errors="replace")


def _likeliest_encoding(start: bytes) -> str:
    """Return the encoding in which the most known units and headings appear."""
    if start.isascii():
        return "utf-8"
    lines = [line for line in start.splitlines() if not line.isascii()][:40]
    patterns = [keywords.TIME, keywords.TEMPERATURE, keywords.HUMIDITY, keywords.DEW_POINT, re.compile("°[cfс]")]

    def score(encoding: str) -> tuple[int, bool]:
        decoded = [line.decode(encoding, "replace") for line in lines]
        matched_words = (
            match[0] for line in decoded for pattern in patterns for match in pattern.finditer(keywords.normalise(line))
        )
        return sum(not word.isascii() for word in matched_words), not any("\ufffd" in line for line in decoded[:20])

    return "utf-8" if score("utf-8")[1] else max(["utf-8", *_CODE_PAGES], key=score)


def _batches(content: bytes, encoding: str, separator: str, path: Path, width: int) -> Iterator[Rows]:
    file = _open_text(content, encoding)
    while batch := file.read(_BATCH_CHARACTERS):
        batch += (rest := file.readline(_MAX_LINE_LENGTH))
        if len(rest) == _MAX_LINE_LENGTH:
            raise InputError(f"{path}: has a line of over {_MAX_LINE_LENGTH:,} characters, so it is not a table.")
        batch = batch.replace("\0", "").replace("\x1a", "").replace("\ufeff", "").removesuffix("\n")
        lines = batch.split("\n")
        if separator == _WIDE_GAP:
            yield [re.split(r"\s{2,}|\t", line.strip()) for line in lines]
        elif separator == _ANY_GAP:
            yield [[cell.strip('"') for cell in _SPACED_CELL.findall(line)] for line in lines]
        else:
            is_padded = f"{separator} " in batch
            rows = (not is_padded and _first_cells(lines, separator, width)) or _split(lines, separator)
            yield rows if len(rows) == len(lines) else _split_one_by_one(lines, separator)


def _first_cells(lines: list[str], separator: str, width: int) -> Rows:
    """Split off the first `width` cells of each line, or return no rows if any line is short or blank.

    This is much faster than the csv module.
    """
    if not all(lines):
        return []
    try:
        cells = np.loadtxt(lines, object, None, separator, usecols=range(width), quotechar='"', ndmin=2)
    except (TypeError, ValueError):
        return []
    rows: Rows = cells.tolist()
    return rows


def _split(lines: list[str], separator: str) -> Rows:
    try:
        return list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except (csv.Error, ValueError):
        return []


def _split_one_by_one(lines: list[str], separator: str) -> Rows:
    """Split lines individually. A quoted cell may span a few lines, but a stray quote must not hide later readings."""
    rows: Rows = []
    while (first := len(rows)) < len(lines):
        last = first
        if lines[first].count('"') % 2:
            for number in range(first + 1, min(first + _MAX_QUOTED_LINES, len(lines))):
                if lines[number].count('"') % 2:
                    after_quote = lines[number].replace('""', "").partition('"')[2]
                    last = number if after_quote[:1] in ("", separator) else first
                    break
        rows += _split([" ".join(lines[first : last + 1])], separator) or [[]]
        rows += [[]] * (last - first)
    return rows


def _in_memory_source(name: str, rows: Rows) -> RowSource:
    return RowSource(name, lambda _: (rows[first : first + 10_000] for first in range(0, len(rows), 10_000)))


def _sheets(content: bytes, path: Path, wanted: str | None) -> list[RowSource]:
    sheets = tables.workbook_sheets(content, path, _cell_text, MAX_WORKBOOK_ROWS, partial(_refuse_long_sheets, path))
    chosen = [sheet for sheet in sheets if wanted is None or str(sheet.name).casefold() == wanted.casefold()]
    if not chosen:
        names = ", ".join(f'"{sheet.name}"' for sheet in sheets)
        raise InputError(f'{path}: has no sheet "{wanted}". Give --sheet one of {names}.')
    return [_in_memory_source(f"{path}[{sheet.name}]", sheet.rows) for sheet in chosen]


def _refuse_long_sheets(path: Path, archive: zipfile.ZipFile) -> None:
    """Refuse a sheet with too many rows by counting its tags.

    This is fast, while reading up to the limit takes a minute.
    """
    for sheet in (member for member in archive.infolist() if member.filename.startswith("xl/worksheets/")):
        rows = values = 0
        for markup in zips.iter_chunks(archive, sheet):
            rows, values = rows + markup.count(b"</row>"), values + markup.count(b"</v>") + markup.count(b"</is>")
        if min(rows, values) > MAX_WORKBOOK_ROWS:  # Rows that have only formatting do not count.
            raise InputError(f"{path}: has a sheet of more than {MAX_WORKBOOK_ROWS:,} rows. Save it as CSV.")


def _cell_text(cell: object) -> str:
    if isinstance(cell, timedelta):
        cell = cell % timedelta(days=1)
    if isinstance(cell, datetime) and cell.year < 1905:  # A time of day on a spreadsheet's day zero.
        cell = cell.time()
    if isinstance(cell, datetime) and cell.time() == time():
        cell = cell.date()
    return "" if cell is None else str(cell)


def _markup_rows(markup: str, name: str) -> Rows:
    rows: Rows = []
    cells_left = _MAX_MARKUP_CELLS
    if len(row_markups := re.split(r"(?i)<(?:tr|row)(?:\s[^<>]*)?>", markup, maxsplit=MAX_ROWS + 1)[1:]) > MAX_ROWS:
        raise too_many_rows(name)
    for row in row_markups:
        cells: list[str] = []
        parts = re.split(r"(?i)<(?:td|th|cell)((?:\s[^<>]*)?)/?>", row, maxsplit=tables.MAX_COLUMNS)[1:]
        for attributes, inside in zip(parts[::2], parts[1::2], strict=True):
            if index := re.search(r'Index="(\d{1,3})"', attributes):
                cells += [""] * (int(index[1]) - 1 - len(cells))
            inside = re.split(r"(?i)</(?:td|th|cell)>", inside, maxsplit=1)[0]
            cells.append(html.unescape(re.sub(r"<[^<>]*>", " ", inside)[:1000]).strip())
            if span := re.search(r'(?i)colspan="?(\d{1,2})', attributes):
                cells += [""] * (int(span[1]) - 1)
        rows.append(cells[: tables.MAX_COLUMNS])
        if (cells_left := cells_left - len(cells)) < 0:
            raise workbook_parts.too_many_cells(name)
    return rows
