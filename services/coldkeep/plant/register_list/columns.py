"""The search for the register table in a spreadsheet, by the usual column headings in several languages.

The role of a column is what the column contains, such as "name", "address" or "scale".
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from coldkeep.files.tables import MAX_HEADING_LENGTH, Sheet
from coldkeep.runtime.errors import InputError

# The known headings of each role. If a sheet has several of them, the one that comes first here is used.
HEADINGS = {
    "name": "name|point|point name|tag|tag name|signal|signal name|variable|parameter|register name|label|"
    "bezeichnung|nombre|nom|назва|имя|название|наименование|параметр",
    "register": "register|register number|register no|reg|modbus register|plc address|reference|регістр|регистр",
    "address": "address|addr|modbus address|register address|pdu address|protocol address|start address|"
    "adresse|dirección|адреса|адрес",
    "table": "table|register type|object type|area|function|function code|fc",
    "type": "type|data type|datatype|format|data format|typ|datentyp|tipo|тип|тип даних|тип данных",
    "order": "order|byte order|word order|endianness",
    "bit": "bit|bit number",
    "scale": "scale|scaling|scale factor|factor|multiplier|resolution|gain|faktor|множник|множитель",
    "divisor": "divisor|divider|divide by",
    "decimals": "decimals|decimal places|places|decimal point",
    "offset": "value offset|offset",
    "unit": "unit|units|engineering unit|engineering units|uom|einheit|unidad|unité|одиниця|единица",
    "invalid": "invalid|error value|fault value",
    "description": "description|comment|comments|note|notes|remark|remarks|meaning|beschreibung|опис|описание",
}
_MAX_HEADER_ROW = 50


@dataclass(frozen=True)
class RegisterTable:
    """A register list in a sheet: the index of its heading row, and the column index of each role."""

    sheet: Sheet
    header_row: int
    columns: dict[str, int]

    def heading(self, role: str) -> str:
        return self.sheet.rows[self.header_row][self.columns[role]]

    @property
    def unused_headings(self) -> list[str]:
        header = self.sheet.rows[self.header_row]
        return [cell for index, cell in enumerate(header) if cell and index not in self.columns.values()]


def _normalise_heading(heading: str) -> str:
    bare = re.sub(r"\([^)]*+\)|\[[^\]]*+\]|\b(hex|dec|decimal|[01][- ]based)\b", " ", heading.casefold())
    return " ".join(re.sub(r"[\W_]+", " ", bare).split())


def _match_columns(row: list[str], chosen_headings: Mapping[str, str]) -> dict[str, int]:
    """The column index of each role, or an empty dict if this row is not the heading row.

    A role that the user has set to an empty heading is left out.
    """
    columns = {role: row.index(heading) for role, heading in chosen_headings.items() if heading and heading in row}
    if len(columns) < sum(map(bool, chosen_headings.values())):
        return {}
    normalised = [_normalise_heading(cell) if len(cell) <= MAX_HEADING_LENGTH else "" for cell in row]
    for role, headings in HEADINGS.items():
        matches = (index for each in headings.split("|") for index, cell in enumerate(normalised) if cell == each)
        if (
            role not in chosen_headings
            and (index := next((index for index in matches if index not in columns.values()), None)) is not None
        ):
            columns[role] = index
    if "name" not in columns and "description" in columns:
        columns["name"] = columns["description"]
    return columns if "name" in columns and columns.keys() & {"register", "address"} else {}


def find_table(
    sheets: list[Sheet], file: str, sheet_name: str | None, chosen_headings: Mapping[str, str]
) -> RegisterTable:
    """Find the register list in the sheets. `chosen_headings` has the headings that the user set, by role."""
    names = ", ".join(f'"{sheet.name}"' for sheet in sheets if sheet.name)
    if sheet_name and not (sheets := [sheet for sheet in sheets if sheet.name == sheet_name]):
        raise InputError(f'{file}: has no sheet "{sheet_name}".' + (f" It has {names}." if names else ""))
    tables = []
    for sheet in sheets:
        candidates = [
            RegisterTable(sheet, index, _match_columns(row, chosen_headings))
            for index, row in enumerate(sheet.rows[:_MAX_HEADER_ROW])
        ]
        tables += [max(candidates, key=_column_count)] if any(map(_column_count, candidates)) else []
    if not tables:
        raise InputError(
            f'{file}: has no row of headings with a name and an address, such as "Name" and "Register". '
            'Name your columns like this: --column name="Signal" --column address="Adr."'
        )
    if len(tables) > 1 and tables[0].sheet.name:
        names = ", ".join(f'"{table.sheet.name}"' for table in tables)
        raise InputError(f"{file}: has a register list on several sheets: {names}. Choose one with --sheet.")
    return max(tables, key=_column_count)


def _column_count(table: RegisterTable) -> int:
    return len(table.columns)
