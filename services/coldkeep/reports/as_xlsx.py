"""A report as a workbook: its words and figures on the first sheet, and each table on one of its own."""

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

_LONGEST_SHEET_NAME = 31
_WIDEST_COLUMN = 60
_FRONT_WIDTHS = (34, 18, 10, 38)
_LINE_HEIGHT_PT = 15
_BOLD, _TITLE = Font(name="Calibri", size=11, bold=True), Font(name="Calibri", size=14, bold=True)
_GREY, _AMBER = PatternFill("solid", fgColor="E8EAEC"), PatternFill("solid", fgColor="FFF1C2")
_UNDERLINED = Border(bottom=Side("thin"))
# What XML cannot hold, and an underscore that would be taken for the start of such an escape.
_NEEDS_ESCAPE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def render(report: Report) -> bytes:
    book = Workbook()
    book.properties.creator, book.properties.title = "Coldkeep", cells.printable(report.title)
    book.remove(book.worksheets[0])
    front = _SheetWriter(book, "Report", report.zone)
    front.set_widths(_FRONT_WIDTHS)
    front.add_paragraph(report.title, _TITLE)
    if report.is_simulated:
        front.add_paragraph(SIMULATED_WARNING, _BOLD)
    for line in report.subtitles:
        front.add_paragraph(line)
    front.add([])
    for figure in report.figures:
        remark = "; ".join(filter(None, (figure.flag, figure.note)))
        made = front.add([figure.label, figure.value, figure.unit, remark], [figure.decimals] * 4, figure.flag)
        made[1].alignment = Alignment(horizontal="right", vertical="top")
    heading = ""
    for block in report.blocks:
        match block:
            case Heading(heading):
                front.add([])
                front.add_paragraph(heading, _BOLD)
            case Paragraph(text):
                front.add_paragraph(text)
            case Caution(text):
                front.add_paragraph(f"Warning: {text}").fill = _AMBER
            case Table():
                name = _add_table(book, block, heading, report)
                front.add_paragraph(f"{block.title}: " + (f'see the sheet "{name}".' if block.rows else block.if_empty))
            case Signature(fields, subject):
                front.add_paragraph(subject)
                for field in fields:
                    front.add([])
                    for cell in front.add([field, None, None, None])[1:]:
                        cell.border = _UNDERLINED
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _add_table(book: Workbook, table: Table, heading: str, report: Report) -> str:
    """Returns the sheet's name."""
    sheet = _SheetWriter(book, _sheet_name(heading, table.title, book.sheetnames), report.zone)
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
    sheet.set_widths([min(width + 3, _WIDEST_COLUMN) for width in widths])
    return sheet.name


def _sheet_name(heading: str, title: str, taken: Sequence[str]) -> str:
    def cut(text: str, length: int) -> str:
        """Excel counts in UTF-16, and refuses some signs."""
        allowed = re.sub(r"[\\/?*\[\]:]|_(?=x[0-9A-Fa-f]{4}_)", "-", cells.printable(text))
        return allowed.encode("utf-16-le")[: 2 * length].decode("utf-16-le", "ignore").strip("' ")

    start = cut(heading, max(_LONGEST_SHEET_NAME - len(title) - 1, 12))
    name = whole = cut(f"{start} {title}".strip(), _LONGEST_SHEET_NAME) or "Table"
    # Excel keeps "History" for itself.
    used, count = {"history", *(each.casefold() for each in taken)}, 1
    while name.casefold() in used:
        count += 1
        name = f"{cut(whole, _LONGEST_SHEET_NAME - len(str(count)) - 1)} {count}"
    return name


class _SheetWriter:
    """Filled from the top down."""

    def __init__(self, book: Workbook, name: str, zone: tzinfo) -> None:
        self.name, self._zone, self._row = name, zone, 0
        self._sheet: Worksheet = book.create_sheet(name)
        self._sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
        self._sheet.page_setup.paperSize, self._sheet.page_setup.fitToHeight = int(Worksheet.PAPERSIZE_A4), 0

    def add(
        self, values: Sequence[Cell], decimals: Sequence[int] = (), flag: str = "", *, wraps: bool = True
    ) -> list[SheetCell]:
        self._row += 1
        made = []
        for position, value in enumerate(values):
            cell = self._sheet.cell(self._row, position + 1)
            assert isinstance(cell, SheetCell)
            self._fill(cell, value, decimals[position] if decimals else 0)
            side = "right" if cells.is_number(value) else "left"
            cell.alignment = Alignment(horizontal=side, vertical="top", wrap_text=wraps and isinstance(value, str))
            if flag:
                cell.fill = _AMBER
            made.append(cell)
        return made

    def add_paragraph(self, text: str, font: Font | None = None) -> SheetCell:
        (cell,) = self.add([text])
        self._sheet.merge_cells(start_row=self._row, end_row=self._row, start_column=1, end_column=len(_FRONT_WIDTHS))
        # A merged cell does not grow with its text.
        lines = cell_len(text) // sum(_FRONT_WIDTHS) + 1
        self._sheet.row_dimensions[self._row].height = _LINE_HEIGHT_PT * lines + 5
        if font:
            cell.font = font
        return cell

    def repeat_rows_so_far(self) -> None:
        self._sheet.freeze_panes = f"A{self._row + 1}"
        self._sheet.print_title_rows = f"1:{self._row}"

    def set_widths(self, widths: Sequence[int]) -> None:
        for position, width in enumerate(widths, 1):
            self._sheet.column_dimensions[get_column_letter(position)].width = width

    def _fill(self, cell: SheetCell, value: Cell, decimals: int) -> None:
        if isinstance(value, str):
            if value:
                cell.value = _NEEDS_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", value)
                # openpyxl takes "=1+1" for a formula and "#N/A" for an error. The prefix keeps it text when edited.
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
