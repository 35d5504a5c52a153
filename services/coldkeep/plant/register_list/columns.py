"""Finds the table in a sheet, by the words that makers and engineers put over its columns."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from coldkeep.files.tables import MAX_HEADING_LENGTH, Sheet
from coldkeep.runtime.errors import InputError

# Within a role, earlier headings are preferred.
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
_DEEPEST_HEADER = 50


@dataclass(frozen=True)
class RegisterTable:
    sheet: Sheet
    header_row: int
    columns: dict[str, int]

    def heading(self, role: str) -> str:
        return self.sheet.rows[self.header_row][self.columns[role]]

    @property
    def unused_headings(self) -> list[str]:
        header = self.sheet.rows[self.header_row]
        return [cell for at, cell in enumerate(header) if cell and at not in self.columns.values()]


def _words(heading: str) -> str:
    bare = re.sub(r"\([^)]*+\)|\[[^\]]*+\]|\b(hex|dec|decimal|[01][- ]based)\b", " ", heading.casefold())
    return " ".join(re.sub(r"[\W_]+", " ", bare).split())


def _columns(row: list[str], chosen: Mapping[str, str]) -> dict[str, int]:
    """A role that is chosen with no heading is left out."""
    columns = {role: row.index(heading) for role, heading in chosen.items() if heading and heading in row}
    if len(columns) < sum(map(bool, chosen.values())):
        return {}
    words = [_words(cell) if len(cell) <= MAX_HEADING_LENGTH else "" for cell in row]
    for role, headings in HEADINGS.items():
        found = (at for each in headings.split("|") for at, cell in enumerate(words) if cell == each)
        if role not in chosen and (at := next((at for at in found if at not in columns.values()), None)) is not None:
            columns[role] = at
    if "name" not in columns and "description" in columns:
        columns["name"] = columns["description"]
    return columns if "name" in columns and columns.keys() & {"register", "address"} else {}


def find_table(sheets: list[Sheet], file: str, sheet_name: str | None, chosen: Mapping[str, str]) -> RegisterTable:
    """`chosen` gives headings, by role, that the user has named."""
    names = ", ".join(f'"{sheet.name}"' for sheet in sheets if sheet.name)
    if sheet_name and not (sheets := [sheet for sheet in sheets if sheet.name == sheet_name]):
        raise InputError(f'{file}: has no sheet "{sheet_name}".' + (f" It has {names}." if names else ""))
    tables = []
    for sheet in sheets:
        headers = [
            RegisterTable(sheet, at, _columns(row, chosen)) for at, row in enumerate(sheet.rows[:_DEEPEST_HEADER])
        ]
        tables += [max(headers, key=_width)] if any(map(_width, headers)) else []
    if not tables:
        raise InputError(
            f'{file}: has no row of headings with a name and an address, such as "Name" and "Register". '
            'Name your columns like this: --column name="Signal" --column address="Adr."'
        )
    if len(tables) > 1 and tables[0].sheet.name:
        names = ", ".join(f'"{table.sheet.name}"' for table in tables)
        raise InputError(f"{file}: has a register list on several sheets: {names}. Choose one with --sheet.")
    return max(tables, key=_width)


def _width(table: RegisterTable) -> int:
    return len(table.columns)
