"""Checks for the columns that manufacturers use with two meanings: offset, scale and bit.

If the list does not show which meaning applies, an error asks the user to choose.
"""

import re
from collections import Counter
from collections.abc import Container, Mapping
from typing import TypeAlias

from coldkeep.plant.diagnostics import Diagnostics, SourceLocation
from coldkeep.plant.register_list import cells
from coldkeep.plant.register_list.columns import RegisterTable
from coldkeep.plant.schema.modbus import BIT_TABLES, register_location

Rows: TypeAlias = Mapping[SourceLocation, dict[str, str]]


def resolve(
    table: RegisterTable,
    rows: Rows,
    address_role: str,
    chosen_roles: Container[str],
    header: SourceLocation,
    diagnostics: Diagnostics,
) -> None:
    """Check the ambiguous columns, and delete the cells that must not be used from `rows`.

    `address_role` is the column that has the addresses. `chosen_roles` are the roles that the user set with --column.
    """
    if "offset" in table.columns and "offset" not in chosen_roles and "value" not in table.heading("offset").casefold():
        _resolve_offsets(table.heading("offset"), rows, address_role, header, diagnostics)
    if "scale" in table.columns and "scale" not in chosen_roles:
        _check_scale_factors(table.heading("scale"), rows, header, diagnostics)
    _resolve_bits(rows, address_role, diagnostics)


def _resolve_offsets(
    heading: str, rows: Rows, address_role: str, header: SourceLocation, diagnostics: Diagnostics
) -> None:
    """Check an offset column. It is often the register's position in its table, not a number to add to the value."""
    offsets = [row.get("offset", "") for row in rows.values()]
    if not all(re.fullmatch(r"[0-9]+|0x[0-9a-fA-F]+", each) for each in offsets) or set(offsets) == {"0"}:
        return
    locations = [register_location(cells.first_of_range(row.get(address_role, ""))) for row in rows.values()]
    addresses = [location and location[1] for location in locations]
    if addresses == [int(each, 16 if "x" in each else 10) for each in offsets]:
        diagnostics.add_warning(header, f'"{heading}" repeats the addresses, and is not used.')
        for row in rows.values():
            del row["offset"]
    else:
        diagnostics.add_error(
            header,
            f'"{heading}" may be part of the address, or a number to add to the value. '
            f'Give --column offset="{heading}" to add it, or --column offset= to ignore it.',
        )


def _check_scale_factors(heading: str, rows: Rows, header: SourceLocation, diagnostics: Diagnostics) -> None:
    """Check a scale column. A factor of 10 or 100 is often a divisor."""
    has_round_factor = any(re.fullmatch(r"10+([.,]0)?", row.get("scale", "")) for row in rows.values())
    if has_round_factor and not re.search("multipl|resolution|множ", heading.casefold()):
        diagnostics.add_error(
            header,
            f'a "{heading}" of 10 or 100 often means that the device sends the value multiplied by that number. '
            f'Give --column divisor="{heading}" to divide by it, or --column scale="{heading}" to multiply by it.',
        )


def _resolve_bits(rows: Rows, address_role: str, diagnostics: Diagnostics) -> None:
    """Check for bit numbers that are written in the address, or that are given for a type other than bool."""
    rows_per_address = Counter(row.get(address_role) for row in rows.values())
    for location, row in rows.items():
        data_type, address_text = _type_of(row), row.get(address_role, "")
        if data_type == "bool" and (match := re.fullmatch(r"([0-9]+)[./:]([0-9]{1,2})", address_text)):
            if (register_location(match[1]) or ("holding",))[0] not in BIT_TABLES or int(match[2]):
                message = f'"{address_text}" seems to name a bit. Put the bit number in a Bit column, counting from 0.'
                diagnostics.add_error(location._replace(keys=(address_role,)), message)
        elif data_type not in (None, "bool") and "bit" in row:
            is_number = "float" in (data_type or "") or "unit" in row or row.get("scale", "1") != "1"
            if row["bit"] == "0" and is_number:
                del row["bit"]  # Some tools fill the column with zeros.
            elif (
                is_number
                or "16" not in (data_type or "")
                or (row["bit"] == "0" and rows_per_address[address_text] == 1)
            ):
                message = f"is ambiguous, because the type is {data_type}. Clear the cell, or make the type bool."
                diagnostics.add_error(location._replace(keys=("bit",)), message)


def _type_of(row: Mapping[str, str]) -> str | None:
    try:
        return cells.data_type(row.get("type", ""))
    except ValueError:
        return None
