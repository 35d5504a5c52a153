"""The rows of a register list as the text of a profile. If any row is wrong, all are reported and none is taken."""

import contextlib
import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from coldkeep.files import tables
from coldkeep.plant.diagnostics import Diagnostics, SourceLocation
from coldkeep.plant.document import LocatedDict
from coldkeep.plant.point_lines import point_line, point_name
from coldkeep.plant.register_list import ambiguities, cells
from coldkeep.plant.register_list.columns import RegisterTable, find_table
from coldkeep.plant.schema.modbus import ModbusPoint, register_location
from coldkeep.plant.schema.section import ValidationContext
from coldkeep.runtime.errors import InputError

T = TypeVar("T")
_BLANKS = ("", "-", "–", "—", "n/a")


@dataclass(frozen=True)
class ImportOptions:
    """What the list does not say itself."""

    numbering: str | None = None
    table: str | None = None
    type: str | None = None
    order: str | None = None
    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class ImportedProfile:
    profile: str
    count: int
    warnings: list[str]


def import_points(path: Path, choices: ImportOptions) -> ImportedProfile:
    sheets, caution = tables.read_sheets(path)
    table, findings = find_table(sheets, str(path), choices.sheet, choices.columns), Diagnostics()
    header = SourceLocation(str(path), table.header_row + 1)
    if caution:
        findings.add_warning(header._replace(line=1), caution)
    if unused := table.unused_headings:
        findings.add_warning(header, f"columns not used: {', '.join(unused)}. No point is made writable.")
    rows = _data_rows(table, header, findings)
    role, numbering = _numbering(table, rows, choices, header)
    if numbering != "manual" and not choices.table and not any("table" in row for row in rows.values()):
        raise InputError(f"{header} no column says which table the addresses are in. Give --table holding or input.")

    ambiguities.resolve(table, rows, role, choices.columns, header, findings)

    lines: dict[str, str] = {}
    repeats = Counter[str]()
    for place, row in rows.items():
        keys = _RowParser(row, place, findings).keys(role, numbering, _is_hex(table, role), choices)
        if keys is not None and _is_valid(keys, place, findings):
            repeats[stem := point_name(row["name"], ())] += 1
            if (name := point_name(row["name"], lines, repeats[stem])) != stem:
                findings.add_warning(place, f'"{row["name"]}" is in the list twice; this one is named {name}.')
            lines[name] = point_line(name, keys)
    findings.raise_if_errors()
    return ImportedProfile(
        "points:\n" + "".join(f"  {line}\n" for line in lines.values()), len(lines), findings.warnings
    )


def _data_rows(
    table: RegisterTable, header: SourceLocation, findings: Diagnostics
) -> dict[SourceLocation, dict[str, str]]:
    rows = {}
    headings = table.sheet.rows[table.header_row]
    titles = (cells.table_in_title(cell) for above in table.sheet.rows[: table.header_row] for cell in above)
    titled = next(filter(None, reversed(list(titles))), None)
    for number, written in enumerate(table.sheet.rows[table.header_row + 1 :], start=header.line + 1):
        row = {role: written[at] for role, at in table.columns.items() if at < len(written)}
        row = {role: cell for role, cell in row.items() if cell.casefold() not in _BLANKS}
        place = header._replace(line=number)
        if len(filled := set(filter(None, written))) == 1:
            titled = cells.table_in_title(*filled) or titled
        if not row or written == headings:
            continue
        if table.sheet.name is None and any(written[len(headings) :]):
            findings.add_error(
                place, "has more cells than there are headings. Put a cell that holds the separator in quotes."
            )
        elif "name" in row and row.keys() & {"register", "address"}:
            rows[place] = {"table": titled} | row if titled else row
        elif len(set(row.values())) == 1:
            findings.add_warning(place, f'skipped as a title or a spare: "{next(iter(row.values()))}".')
        else:
            findings.add_error(place, f"has no {'address' if 'name' in row else 'name'}.")
    if not rows:
        findings.add_error(header, "has no rows under its headings.")
        findings.raise_if_errors()
    return rows


def _is_hex(table: RegisterTable, role: str) -> bool:
    return "hex" in table.heading(role).casefold()


def _numbering(
    table: RegisterTable, rows: Mapping[SourceLocation, dict[str, str]], choices: ImportOptions, header: SourceLocation
) -> tuple[str, str]:
    """Which column gives the place, and how it counts. Off by one is the commonest fault, so it is never guessed."""
    roles = [role for role in ("register", "address") if role in table.columns]
    roles = [role for role in roles if role in choices.columns] or roles
    if choices.numbering:
        return roles[-1 if choices.numbering == "zero-based" else 0], choices.numbering
    for role in roles:
        numbers = []
        for row in rows.values():
            with contextlib.suppress(ValueError):
                numbers.append(cells.integer_text(cells.first_of_range(row.get(role, "")), is_hex=_is_hex(table, role)))
        heading = table.heading(role).casefold()
        if re.search(r"(0|zero)[- ]based|pdu|protocol", heading):
            return role, "zero-based"
        # A spreadsheet drops the zeros of 00001, so short numbers among long ones can only be coils.
        is_manual = all(map(register_location, numbers)) and any(len(number) >= 5 for number in numbers)
        is_one_based = re.search(r"(1|one)[- ]based", heading)
        if is_manual:
            implied = {location[0] for location in map(register_location, numbers) if location}
            if is_one_based or (choices.table and implied != {choices.table}):
                raise InputError(
                    f'{header} "{table.heading(role)}" may hold a manual\'s numbers, which name their table, '
                    "or plain addresses. Give --numbering manual, zero-based or one-based."
                )
            return role, "manual"
        if is_one_based:
            return role, "one-based"
        if any(number.removeprefix("0x").strip("0") == "" for number in numbers):
            return role, "zero-based"
    raise InputError(
        f'{header} nothing tells whether "{table.heading(roles[-1])}" counts from 0 or from 1. '
        "Look in the manual, and give --numbering zero-based or --numbering one-based."
    )


class _RowParser:
    def __init__(self, row: dict[str, str], place: SourceLocation, findings: Diagnostics) -> None:
        self._row, self._place, self._findings = row, place, findings
        self._is_wrong = False

    def keys(self, role: str, numbering: str, is_hex: bool, choices: ImportOptions) -> dict[str, str] | None:
        number = self._cell(role, lambda cell: cells.integer_text(cells.first_of_range(cell), is_hex=is_hex))
        table = self._cell("table", cells.table) or (None if numbering == "manual" else choices.table)
        if number and numbering != "manual":
            address = int(number, 16 if "x" in number else 10) - (numbering == "one-based")
            number = f"{address:#x}" if "x" in number or address > 9999 else str(address)
        bit = self._cell("bit", cells.integer_text)
        data_type = "bool" if bit else self._cell("type", cells.data_type) or choices.type
        scale = self._cell("scale", cells.scale)
        if (divisor := self._cell("divisor", cells.number)) is not None:
            scale = (1 if scale is None else scale) / divisor if divisor else Fraction(0)
        if (decimals := self._cell("decimals", cells.decimals)) is not None and scale is None:
            scale = decimals
        if "type" not in self._row and not data_type and scale not in (None, 1):
            self._findings.add_error(self._place._replace(keys=("type",)), "is missing. Fill it in, or give --type.")
        is_long = data_type and data_type[-2:] in ("32", "64")
        keys = {
            "table": table,
            "register" if numbering == "manual" else "address": number,
            "type": data_type,
            "order": self._cell("order", cells.order) or (choices.order if is_long else None),
            "bit": bit,
            "scale": None if scale in (None, 1) else _decimal(scale),
            "offset": _decimal(self._cell("offset", cells.number) or None),
            "unit": self._cell("unit", cells.unit),
            "invalid": self._row.get("invalid"),
            "description": self._row.get("description"),
        }
        return None if self._is_wrong else {key: value for key, value in keys.items() if value}

    def _cell(self, role: str, parse: Callable[[str], T]) -> T | None:
        try:
            return parse(self._row[role]) if role in self._row else None
        except ValueError as error:
            self._findings.add_error(self._place._replace(keys=(role,)), str(error))
            self._is_wrong = True
            return None


def _decimal(value: Fraction | None) -> str | None:
    return None if value is None else f"{float(value):.15g}"


def _is_valid(keys: dict[str, str], place: SourceLocation, findings: Diagnostics) -> bool:
    """By the plant file's own rules, with mistakes placed at the row."""
    entries = LocatedDict(place)
    for key, value in keys.items():
        entries.put(key, value, place._replace(keys=(key,)))
    try:
        ModbusPoint.model_validate(entries, context=ValidationContext(entries, findings, Path()))
    except ValidationError:
        return False
    return True
