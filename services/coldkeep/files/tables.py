"""The cells of a CSV file or a workbook as text, however it was saved."""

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
_MOST_ROWS, MAX_COLUMNS = 100_000, 200
MAX_HEADING_LENGTH, _LONGEST_CELL = 200, 1000
_MEAN_TAGS_A_ROW = 30


@dataclass(frozen=True)
class Sheet:
    name: str | None
    rows: list[list[str]]
    """Row n of the file is rows[n - 1]."""


def read_sheets(path: Path) -> tuple[list[Sheet], str | None]:
    """A workbook's sheets, or a text file as it reads with each separator. With it comes any caution."""
    return sheets_of(text.read_bytes(path), path, _as_text)


def sheets_of(content: bytes, path: Path, as_text: Callable[[object], str]) -> tuple[list[Sheet], str | None]:
    if is_workbook(content, path):
        return workbook_sheets(content, path, as_text, _MOST_ROWS), None
    decoded, caution = text.decode(content, str(path))
    separators = SEPARATORS
    if declared := DECLARED_SEPARATOR.match(decoded):
        separators, decoded = declared[1], decoded[declared.end() - 1 :]
    if decoded.count("\n") > _MOST_ROWS:  # A spreadsheet saves rows that hold only formats, too.
        decoded = decoded.rstrip(f"{SEPARATORS} \n")
    if decoded.count("\n") > LAST_ROW:
        raise InputError(f"{path}: has more than {_MOST_ROWS:,} rows.")
    sheets = []
    for separator in separators:
        try:
            rows = csv.reader(io.StringIO(decoded), delimiter=separator, skipinitialspace=True)
            sheets.append(Sheet(None, _CellConverter(path, as_text, _MOST_ROWS).rows(rows, "", is_workbook=False)))
        except csv.Error:
            continue
    if not sheets:
        raise InputError(f"{path}: has a cell of over {csv.field_size_limit():,} characters. Check its quotes.")
    return sheets, caution


def is_workbook(content: bytes, path: Path) -> bool:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old .xls or a protected workbook. Save it as .xlsx or CSV.")
    return content.startswith(b"PK\x03\x04")


def workbook_sheets(
    content: bytes,
    path: Path,
    as_text: Callable[[object], str],
    most_rows: int,
    check_archive: Callable[[zipfile.ZipFile], None] = lambda _: None,
) -> list[Sheet]:
    """`look` may refuse the workbook, once it is safe to unpack and before it is read."""
    from openpyxl.reader.excel import ExcelReader

    texts = _CellConverter(path, as_text, most_rows)
    try:
        zips.check(io.BytesIO(content), str(path))
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_MB * 2**20:
                raise InputError(f"{path}: unpacks to more than the limit of {MAX_UNPACKED_MB} MB.")
            check_archive(archive)
        with warnings.catch_warnings(action="ignore"):  # About styles and extensions, which do not matter here.
            reader = ExcelReader(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
            reader.archive = CheckedWorkbookArchive(content, str(path), most_rows * _MEAN_TAGS_A_ROW)
            reader.read()
            sheets = []
            for sheet in reader.wb.worksheets:
                sheet.reset_dimensions()  # Some programs state a wrong size.
                name = sheet.title[:MAX_HEADING_LENGTH]
                sheets.append(Sheet(name, texts.rows(sheet.iter_rows(values_only=True), f'sheet "{name}" ')))
            return sheets
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its XML and zip readers raise.
        cause = str(error).partition("\n")[0][:200]
        raise InputError(f"{path}: is not an .xlsx workbook, or is damaged ({cause}). Save it again.") from None


class _CellConverter:
    """Counts what a workbook stands for, since a far cell or a shared text takes only a few bytes of it."""

    def __init__(self, path: Path, as_text: Callable[[object], str], most_rows: int) -> None:
        self._path, self._as_text, self._most_rows = path, as_text, most_rows
        self._cells_left, self._characters_left = most_rows * _MEAN_TAGS_A_ROW, MAX_UNPACKED_MB * 2**20

    def rows(self, given: Iterable[Sequence[object]], title: str, *, is_workbook: bool = True) -> list[list[str]]:
        """Blank rows past the limit are dropped: formats often reach to the end of a sheet."""
        rows = []
        for number, whole in enumerate(given, 1):
            cells = whole[:MAX_COLUMNS]
            if is_workbook:
                self._count(cells)
            if number <= self._most_rows:
                rows.append(list(map(self._as_text, cells)))
            elif number > LAST_ROW + 1 or (cells and any(map(self._as_text, cells))):
                raise InputError(f"{self._path}: {title}has more than {self._most_rows:,} rows.")
        return rows

    def _count(self, cells: Sequence[object]) -> None:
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
    written = " ".join(cell.replace("\u200b", "").replace("\ufeff", "").split())
    if len(written) > _LONGEST_CELL:  # No name or number is so long, and patterns are slow on it.
        return f"{written[: _LONGEST_CELL - 1]}…"
    if not written.startswith(("=", "'")):
        return written
    # Spreadsheets keep leading zeros as ="00001" or '00001.
    return re.sub(r"""^="(.*)"$|^'(?=[\d=+-])""", r"\1", written)
