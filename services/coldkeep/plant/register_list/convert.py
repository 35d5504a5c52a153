"""The conversion of a register list into profile text. If any row has an error, nothing is imported."""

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
    """The user's options for an import. They supply what the register list does not say."""

    numbering: str | None = None
    table: str | None = None
    type: str | None = None
    order: str | None = None
    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class ImportedProfile:
    """The result of an import: the profile as YAML text, the number of points and the warnings."""

    profile: str
    count: int
    warnings: list[str]


def import_points(path: Path, options: ImportOptions) -> ImportedProfile:
    """Convert a CSV or xlsx register list into a profile. Raises an InputError that lists the errors of all rows."""
    sheets, encoding_warning = tables.read_sheets(path)
    table = find_table(sheets, str(path), options.sheet, options.columns)
    diagnostics = Diagnostics()
    header = SourceLocation(str(path), table.header_row + 1)
    if encoding_warning:
        diagnostics.add_warning(header._replace(line=1), encoding_warning)
    if unused := table.unused_headings:
        diagnostics.add_warning(header, f"columns not used: {', '.join(unused)}. No point is made writable.")
    rows = _data_rows(table, header, diagnostics)
    role, numbering = _detect_numbering(table, rows, options, header)
    if numbering != "manual" and not options.table and not any("table" in row for row in rows.values()):
        raise InputError(f"{header} no column says which table the addresses are in. Give --table holding or input.")

    ambiguities.resolve(table, rows, role, options.columns, header, diagnostics)

    lines: dict[str, str] = {}
    name_counts = Counter[str]()
    for location, row in rows.items():
        keys = _RowParser(row, location, diagnostics).keys(role, numbering, _is_hex(table, role), options)
        if keys is not None and _is_valid(keys, location, diagnostics):
            name_counts[stem := point_name(row["name"], ())] += 1
            if (name := point_name(row["name"], lines, name_counts[stem])) != stem:
                diagnostics.add_warning(location, f'"{row["name"]}" is in the list twice; this one is named {name}.')
            lines[name] = point_line(name, keys)
    diagnostics.raise_if_errors()
    return ImportedProfile(
        "points:\n" + "".join(f"  {line}\n" for line in lines.values()), len(lines), diagnostics.warnings
    )


def _data_rows(
    table: RegisterTable, header: SourceLocation, diagnostics: Diagnostics
) -> dict[SourceLocation, dict[str, str]]:
    """The cells of each point's row, by role. A title such as "Input registers" sets the table for the rows below."""
    rows = {}
    headings = table.sheet.rows[table.header_row]
    titles = (cells.table_in_title(cell) for above in table.sheet.rows[: table.header_row] for cell in above)
    title_table = next(filter(None, reversed(list(titles))), None)
    for line, raw_row in enumerate(table.sheet.rows[table.header_row + 1 :], start=header.line + 1):
        row = {role: raw_row[index] for role, index in table.columns.items() if index < len(raw_row)}
        row = {role: cell for role, cell in row.items() if cell.casefold() not in _BLANKS}
        location = header._replace(line=line)
        if len(filled := set(filter(None, raw_row))) == 1:
            title_table = cells.table_in_title(*filled) or title_table
        if not row or raw_row == headings:
            continue
        if table.sheet.name is None and any(raw_row[len(headings) :]):
            diagnostics.add_error(
                location, "has more cells than there are headings. If a cell contains the separator, put it in quotes."
            )
        elif "name" in row and row.keys() & {"register", "address"}:
            rows[location] = {"table": title_table} | row if title_table else row
        elif len(set(row.values())) == 1:
            diagnostics.add_warning(location, f'skipped as a title or an unused row: "{next(iter(row.values()))}".')
        else:
            diagnostics.add_error(
                location, f"has no {'address' if 'name' in row else 'name'}. Fill it in, or remove the row."
            )
    if not rows:
        diagnostics.add_error(header, "has no rows under its headings. Add one row for each point.")
        diagnostics.raise_if_errors()
    return rows


def _is_hex(table: RegisterTable, role: str) -> bool:
    return "hex" in table.heading(role).casefold()


def _detect_numbering(
    table: RegisterTable, rows: Mapping[SourceLocation, dict[str, str]], options: ImportOptions, header: SourceLocation
) -> tuple[str, str]:
    """The role of the address column, and its numbering: manual, zero-based or one-based.

    An address that is off by one is the most common fault, so the numbering is never guessed.
    """
    roles = [role for role in ("register", "address") if role in table.columns]
    roles = [role for role in roles if role in options.columns] or roles
    if options.numbering:
        return roles[-1 if options.numbering == "zero-based" else 0], options.numbering
    for role in roles:
        numbers = []
        for row in rows.values():
            with contextlib.suppress(ValueError):
                numbers.append(cells.integer_text(cells.first_of_range(row.get(role, "")), is_hex=_is_hex(table, role)))
        heading = table.heading(role).casefold()
        if re.search(r"(0|zero)[- ]based|pdu|protocol", heading):
            return role, "zero-based"
        # A spreadsheet drops the leading zeros of 00001. So short numbers among long numbers can only be coils.
        is_manual = all(map(register_location, numbers)) and any(len(number) >= 5 for number in numbers)
        is_one_based = re.search(r"(1|one)[- ]based", heading)
        if is_manual:
            implied_tables = {location[0] for location in map(register_location, numbers) if location}
            if is_one_based or (options.table and implied_tables != {options.table}):
                raise InputError(
                    f'{header} "{table.heading(role)}" may contain plain addresses, or register numbers such as 40001, '
                    "whose first digit is the table. "
                    "Give --numbering manual, zero-based or one-based."
                )
            return role, "manual"
        if is_one_based:
            return role, "one-based"
        if any(number.removeprefix("0x").strip("0") == "" for number in numbers):
            return role, "zero-based"
    raise InputError(
        f'{header} the list does not show whether "{table.heading(roles[-1])}" counts from 0 or from 1. '
        "Look in the manual, and give --numbering zero-based or --numbering one-based."
    )


class _RowParser:
    """A parser from one row of the list to the plant-file keys of a point."""

    def __init__(self, row: dict[str, str], location: SourceLocation, diagnostics: Diagnostics) -> None:
        self._row, self._location, self._diagnostics = row, location, diagnostics
        self._has_error = False

    def keys(self, role: str, numbering: str, is_hex: bool, options: ImportOptions) -> dict[str, str] | None:
        """The keys of the point, or None if a cell cannot be parsed."""
        number = self._cell(role, lambda cell: cells.integer_text(cells.first_of_range(cell), is_hex=is_hex))
        table = self._cell("table", cells.table) or (None if numbering == "manual" else options.table)
        if number and numbering != "manual":
            address = int(number, 16 if "x" in number else 10) - (numbering == "one-based")
            number = f"{address:#x}" if "x" in number or address > 9999 else str(address)
        bit = self._cell("bit", cells.integer_text)
        data_type = "bool" if bit else self._cell("type", cells.data_type) or options.type
        scale = self._cell("scale", cells.scale)
        if (divisor := self._cell("divisor", cells.number)) is not None:
            scale = (1 if scale is None else scale) / divisor if divisor else Fraction(0)
        if (decimals := self._cell("decimals", cells.decimals)) is not None and scale is None:
            scale = decimals
        if "type" not in self._row and not data_type and scale not in (None, 1):
            self._diagnostics.add_error(
                self._location._replace(keys=("type",)), "is missing. Fill it in, or give --type."
            )
        is_multi_register = data_type and data_type[-2:] in ("32", "64")
        keys = {
            "table": table,
            "register" if numbering == "manual" else "address": number,
            "type": data_type,
            "order": self._cell("order", cells.order) or (options.order if is_multi_register else None),
            "bit": bit,
            "scale": None if scale in (None, 1) else _decimal_text(scale),
            "offset": _decimal_text(self._cell("offset", cells.number) or None),
            "unit": self._cell("unit", cells.unit),
            "invalid": self._row.get("invalid"),
            "description": self._row.get("description"),
        }
        return None if self._has_error else {key: value for key, value in keys.items() if value}

    def _cell(self, role: str, parse: Callable[[str], T]) -> T | None:
        try:
            return parse(self._row[role]) if role in self._row else None
        except ValueError as error:
            self._diagnostics.add_error(self._location._replace(keys=(role,)), str(error))
            self._has_error = True
            return None


def _decimal_text(value: Fraction | None) -> str | None:
    return None if value is None else f"{float(value):.15g}"


def _is_valid(keys: dict[str, str], location: SourceLocation, diagnostics: Diagnostics) -> bool:
    """Validate a point with the schema of the plant file, and report its errors at the row."""
    mapping = LocatedDict(location)
    for key, value in keys.items():
        mapping.put(key, value, location._replace(keys=(key,)))
    try:
        ModbusPoint.model_validate(mapping, context=ValidationContext(mapping, diagnostics, Path()))
    except ValidationError:
        return False
    return True
