"""Reader for CSV files and .xlsx workbooks that returns rows of text cells, within size limits."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, time, timedelta
from pathlib import Path

from coldkeep.files import text, workbook_parts, zips
from coldkeep.files.workbook_parts import LAST_ROW, MAX_UNPACKED_MB, CheckedWorkbookArchive
from coldkeep.runtime.errors import InputError

SEPARATORS = ",;\t|"
DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?\n')
_MAX_ROWS = 100_000
MAX_COLUMNS = 200
MAX_HEADING_LENGTH = 200
_MAX_CELL_LENGTH = 1000
_MEAN_TAGS_PER_ROW = 30


@dataclass(frozen=True)
class Sheet:
    """The rows of one worksheet, or of a CSV file split at one separator. A CSV file has no sheet name."""

    name: str | None
    rows: list[list[str]]
    """Row n of the file is rows[n - 1]."""


def read_sheets(path: Path) -> tuple[list[Sheet], str | None]:
    """Read a table file from disk. See `sheets_of` for the result."""
    return sheets_of(text.read_bytes(path), path, _as_text)


def sheets_of(content: bytes, path: Path, as_text: Callable[[object], str]) -> tuple[list[Sheet], str | None]:
    """Parse the content of a table file, and return its sheets and any warning about the encoding.

    A workbook gives one Sheet per worksheet. A text file gives one Sheet per possible separator, and the caller chooses
    between them. `as_text` converts each cell value to text.
    """
    if is_workbook(content, path):
        return workbook_sheets(content, path, as_text, _MAX_ROWS), None
    decoded, warning = text.decode(content, str(path))
    separators = SEPARATORS
    if declared := DECLARED_SEPARATOR.match(decoded):
        separators, decoded = declared[1], decoded[declared.end() - 1 :]
    if decoded.count("\n") > _MAX_ROWS:  # A spreadsheet also saves empty rows that have only formatting.
        decoded = decoded.rstrip(f"{SEPARATORS} \n")
    if decoded.count("\n") > LAST_ROW:
        raise InputError(f"{path}: has more than {_MAX_ROWS:,} rows.")
    sheets = []
    for separator in separators:
        try:
            rows = csv.reader(io.StringIO(decoded), delimiter=separator, skipinitialspace=True)
            sheets.append(Sheet(None, _CellConverter(path, as_text, _MAX_ROWS).rows(rows, "", is_workbook=False)))
        except csv.Error:
            continue
    if not sheets:
        raise InputError(f"{path}: has a cell of over {csv.field_size_limit():,} characters. Check its quotes.")
    return sheets, warning


def is_workbook(content: bytes, path: Path) -> bool:
    """Return whether the content starts like an .xlsx file. Raise InputError for a binary .xls or protected file."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old .xls or a protected workbook. Save it as .xlsx or CSV.")
    return content.startswith(b"PK\x03\x04")


def workbook_sheets(
    content: bytes,
    path: Path,
    as_text: Callable[[object], str],
    max_rows: int,
    check_archive: Callable[[zipfile.ZipFile], None] = lambda _: None,
) -> list[Sheet]:
    """Read every worksheet of an .xlsx workbook.

    `check_archive` may refuse the workbook by raising InputError. It is called after the archive is known to be safe to
    unpack, and before the sheets are read.
    """
    from openpyxl.reader.excel import ExcelReader

    converter = _CellConverter(path, as_text, max_rows)
    try:
        zips.check(io.BytesIO(content), str(path))
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_MB * 2**20:
                raise InputError(f"{path}: unpacks to more than the limit of {MAX_UNPACKED_MB} MB.")
            check_archive(archive)
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns about styles and extensions, which are unused.
            reader = ExcelReader(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
            reader.archive = CheckedWorkbookArchive(content, str(path), max_rows * _MEAN_TAGS_PER_ROW)
            reader.read()
            sheets = []
            for sheet in reader.wb.worksheets:
                sheet.reset_dimensions()  # Some programs state a wrong size.
                name = sheet.title[:MAX_HEADING_LENGTH]
                sheets.append(Sheet(name, converter.rows(sheet.iter_rows(values_only=True), f'sheet "{name}" ')))
            return sheets
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its XML and zip readers raise.
        cause = str(error).partition("\n")[0][:200]
        raise InputError(f"{path}: is not an .xlsx workbook, or is damaged ({cause}). Save it again.") from None


class _CellConverter:
    """Converter of cell values to text that limits the number of rows, cells and characters.

    The file size is not enough as a limit. A distant cell or a reference to a shared string takes only a few bytes in a
    workbook, but much more in memory.
    """

    def __init__(self, path: Path, as_text: Callable[[object], str], max_rows: int) -> None:
        self._path, self._as_text, self._max_rows = path, as_text, max_rows
        self._cells_left, self._characters_left = max_rows * _MEAN_TAGS_PER_ROW, MAX_UNPACKED_MB * 2**20

    def rows(
        self, raw_rows: Iterable[Sequence[object]], sheet_label: str, *, is_workbook: bool = True
    ) -> list[list[str]]:
        """Convert rows to text. Blank rows beyond the limit are dropped, because formatting often fills a sheet."""
        rows = []
        for number, raw_row in enumerate(raw_rows, 1):
            cells = raw_row[:MAX_COLUMNS]
            if is_workbook:
                self._count_against_limits(cells)
            if number <= self._max_rows:
                rows.append(list(map(self._as_text, cells)))
            elif number > LAST_ROW + 1 or (cells and any(map(self._as_text, cells))):
                raise InputError(f"{self._path}: {sheet_label}has more than {self._max_rows:,} rows.")
        return rows

    def _count_against_limits(self, cells: Sequence[object]) -> None:
        self._cells_left -= len(cells) or 1
        self._characters_left -= sum(len(cell) for cell in cells if isinstance(cell, str))
        if self._cells_left < 0:
            raise workbook_parts.too_many_cells(str(self._path))
        if self._characters_left < 0:
            raise InputError(f"{self._path}: holds more than the limit of {MAX_UNPACKED_MB} MB of text.")


def _as_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, date | time | timedelta):
        return f"the date or time {cell}"
    return normalise_cell("" if cell is None else str(cell))


def normalise_cell(cell: str) -> str:
    """Clean up a cell: collapse white space, limit the length, and remove a spreadsheet's text quoting."""
    cleaned = " ".join(cell.replace("\u200b", "").replace("\ufeff", "").split())
    if len(cleaned) > _MAX_CELL_LENGTH:  # No name or number is this long, and long text slows down the regexes.
        return f"{cleaned[: _MAX_CELL_LENGTH - 1]}…"
    if not cleaned.startswith(("=", "'")):
        return cleaned
    # Spreadsheets keep leading zeros as ="00001" or '00001.
    return re.sub(r"""^="(.*)"$|^'(?=[\d=+-])""", r"\1", cleaned)
