"""Workbook renderer: writes a report's text and key figures on the first sheet, and each table on its own sheet."""

import io
import re
from collections.abc import Sequence
from datetime import date, datetime, time, tzinfo

from openpyxl import Workbook
from openpyxl.cell.cell import Cell as SheetCell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.worksheet.worksheet import Worksheet
from rich.cells import cell_len

from coldkeep.reports import cells
from coldkeep.reports.document import SIMULATED_WARNING, Caution, Cell, Heading, Paragraph, Report, Signature, Table

_MAX_SHEET_NAME_LENGTH = 31
_MAX_COLUMN_WIDTH = 60
_FIRST_SHEET_WIDTHS = (34, 18, 10, 38)
_LINE_HEIGHT_PT = 15
_BOLD, _TITLE = Font(name="Calibri", size=11, bold=True), Font(name="Calibri", size=14, bold=True)
_GREY, _AMBER = PatternFill("solid", fgColor="E8EAEC"), PatternFill("solid", fgColor="FFF1C2")
_UNDERLINED = Border(bottom=Side("thin"))
# Characters that XML does not allow, and an underscore that would be read as the start of an _xHHHH_ escape.
_NEEDS_ESCAPE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def render(report: Report) -> bytes:
    workbook = Workbook()
    workbook.properties.creator, workbook.properties.title = "Coldkeep", cells.printable(report.title)
    workbook.remove(workbook.worksheets[0])
    first_sheet = _SheetWriter(workbook, "Report", report.zone)
    first_sheet.set_widths(_FIRST_SHEET_WIDTHS)
    first_sheet.add_paragraph(report.title, _TITLE)
    if report.is_simulated:
        first_sheet.add_paragraph(SIMULATED_WARNING, _BOLD)
    for line in report.subtitles:
        first_sheet.add_paragraph(line)
    first_sheet.add([])
    for figure in report.figures:
        remark = "; ".join(filter(None, (figure.flag, figure.note)))
        row_cells = first_sheet.add(
            [figure.label, figure.value, figure.unit, remark], [figure.decimals] * 4, figure.flag
        )
        row_cells[1].alignment = Alignment(horizontal="right", vertical="top")
    heading = ""
    for block in report.blocks:
        match block:
            case Heading(heading):
                first_sheet.add([])
                first_sheet.add_paragraph(heading, _BOLD)
            case Paragraph(text):
                first_sheet.add_paragraph(text)
            case Caution(text):
                first_sheet.add_paragraph(f"Warning: {text}").fill = _AMBER
            case Table():
                name = _add_table(workbook, block, heading, report)
                first_sheet.add_paragraph(
                    f"{block.title}: " + (f'see the sheet "{name}".' if block.rows else block.if_empty)
                )
            case Signature(fields, subject):
                first_sheet.add_paragraph(subject)
                for field in fields:
                    first_sheet.add([])
                    for cell in first_sheet.add([field, None, None, None])[1:]:
                        cell.border = _UNDERLINED
    file = io.BytesIO()
    workbook.save(file)
    return file.getvalue()


def _add_table(workbook: Workbook, table: Table, heading: str, report: Report) -> str:
    """Write a table on a new sheet, and return the name of the sheet."""
    sheet = _SheetWriter(workbook, _sheet_name(heading, table.title, workbook.sheetnames), report.zone)
    sheet.add([f"{heading}: {table.title}" if heading else table.title], wraps=False)[0].font = _TITLE
    sheet.add([SIMULATED_WARNING if report.is_simulated else next(iter(report.subtitles), None)], wraps=False)
    has_flags = table.has_flags
    labels = [column.label for column in table.columns] + [cells.FLAG_HEADING] * has_flags
    decimals = [column.decimals for column in table.columns] + [0] * has_flags
    headings = sheet.add(labels)
    for position, cell in enumerate(headings):
        cell.font, cell.fill = _BOLD, _GREY
        if position < len(table.columns) and any(cells.is_number(row.cells[position]) for row in table.rows):
            cell.alignment = Alignment(horizontal="right", vertical="top")
    sheet.repeat_rows_so_far()
    widths = list(map(cell_len, labels))
    for row in table.all_rows if table.rows else ():
        values = [*row.cells, *[row.flag] * has_flags]
        for position, cell in enumerate(sheet.add(values, decimals, row.flag)):
            length = cell_len(cells.display_text(values[position], decimals[position], report.zone))
            widths[position] = max(widths[position], length)
            if row is table.total:
                cell.font = _BOLD
    if not table.rows:
        sheet.add([table.if_empty], wraps=False)
    sheet.set_widths([min(width + 3, _MAX_COLUMN_WIDTH) for width in widths])
    return sheet.name


def _sheet_name(heading: str, title: str, existing_names: Sequence[str]) -> str:
    """Return a valid, unique sheet name made from the section heading and the table title."""

    def cut(text: str, length: int) -> str:
        """Make text valid for a sheet name. Excel counts the length in UTF-16 units, and refuses some characters."""
        allowed = re.sub(r"[\\/?*\[\]:]|_(?=x[0-9A-Fa-f]{4}_)", "-", cells.printable(text))
        return allowed.encode("utf-16-le")[: 2 * length].decode("utf-16-le", "ignore").strip("' ")

    start = cut(heading, max(_MAX_SHEET_NAME_LENGTH - len(title) - 1, 12))
    name = base_name = cut(f"{start} {title}".strip(), _MAX_SHEET_NAME_LENGTH) or "Table"
    # Excel reserves the sheet name "History".
    used, count = {"history", *(each.casefold() for each in existing_names)}, 1
    while name.casefold() in used:
        count += 1
        name = f"{cut(base_name, _MAX_SHEET_NAME_LENGTH - len(str(count)) - 1)} {count}"
    return name


class _SheetWriter:
    """A writer that fills one worksheet row by row, from the top."""

    def __init__(self, workbook: Workbook, name: str, zone: tzinfo) -> None:
        self.name, self._zone, self._row = name, zone, 0
        self._sheet: Worksheet = workbook.create_sheet(name)
        self._sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
        self._sheet.page_setup.paperSize, self._sheet.page_setup.fitToHeight = int(Worksheet.PAPERSIZE_A4), 0

    def add(
        self, values: Sequence[Cell], decimals: Sequence[int] = (), flag: str = "", *, wraps: bool = True
    ) -> list[SheetCell]:
        """Append a row and return its cells. A row with a flag is highlighted."""
        self._row += 1
        row_cells = []
        for position, value in enumerate(values):
            cell = self._sheet.cell(self._row, position + 1)
            assert isinstance(cell, SheetCell)
            self._fill(cell, value, decimals[position] if decimals else 0)
            side = "right" if cells.is_number(value) else "left"
            cell.alignment = Alignment(horizontal=side, vertical="top", wrap_text=wraps and isinstance(value, str))
            if flag:
                cell.fill = _AMBER
            row_cells.append(cell)
        return row_cells

    def add_paragraph(self, text: str, font: Font | None = None) -> SheetCell:
        (cell,) = self.add([text])
        self._sheet.merge_cells(
            start_row=self._row, end_row=self._row, start_column=1, end_column=len(_FIRST_SHEET_WIDTHS)
        )
        # A merged cell does not grow with its text.
        lines = cell_len(text) // sum(_FIRST_SHEET_WIDTHS) + 1
        self._sheet.row_dimensions[self._row].height = _LINE_HEIGHT_PT * lines + 5
        if font:
            cell.font = font
        return cell

    def repeat_rows_so_far(self) -> None:
        """Freeze the rows written so far, and repeat them on every printed page."""
        self._sheet.freeze_panes = f"A{self._row + 1}"
        self._sheet.print_title_rows = f"1:{self._row}"

    def set_widths(self, widths: Sequence[int]) -> None:
        for position, width in enumerate(widths, 1):
            self._sheet.column_dimensions[get_column_letter(position)].width = width

    def _fill(self, cell: SheetCell, value: Cell, decimals: int) -> None:
        if isinstance(value, str):
            if value:
                cell.value = _NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", value)
                # openpyxl treats "=1+1" as a formula and "#N/A" as an error. quotePrefix keeps edited cells as text.
                cell.data_type, cell.quotePrefix = "s", value.startswith(("=", "+", "-", "@", "#"))
        elif isinstance(value, datetime):
            local = value.astimezone(self._zone)
            offset = cells.offset_if_repeated(local)
            cell.value = local.replace(tzinfo=None)
            cell.number_format = "yyyy-mm-dd hh:mm" + (f'"{offset}"' if offset else "")
        elif isinstance(value, date):
            cell.value, cell.number_format = value, "yyyy-mm-dd"
        elif isinstance(value, time):
            cell.value, cell.number_format = value.replace(tzinfo=None), "hh:mm"
        elif value is not None and cells.is_number(value):
            cell.value, cell.number_format = float(value), f"#,##0.{'0' * decimals}".rstrip(".")
