"""Columns that makers use in two senses. The list may show which is meant; if not, the user is asked."""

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
    place_role: str,
    chosen: Container[str],
    header: SourceLocation,
    findings: Diagnostics,
) -> None:
    """Takes the cells that are not what they seem out of the rows."""
    if "offset" in table.columns and "offset" not in chosen and "value" not in table.heading("offset").casefold():
        _settle_offsets(table.heading("offset"), rows, place_role, header, findings)
    if "scale" in table.columns and "scale" not in chosen:
        _question_factors(table.heading("scale"), rows, header, findings)
    _settle_bits(rows, place_role, findings)


def _settle_offsets(heading: str, rows: Rows, place_role: str, header: SourceLocation, findings: Diagnostics) -> None:
    """Often the register's offset from the start of its table, not something to add to the value."""
    offsets = [row.get("offset", "") for row in rows.values()]
    if not all(re.fullmatch(r"[0-9]+|0x[0-9a-fA-F]+", each) for each in offsets) or set(offsets) == {"0"}:
        return
    locations = [register_location(cells.first_of_range(row.get(place_role, ""))) for row in rows.values()]
    if [location and location[1] for location in locations] == [
        int(each, 16 if "x" in each else 10) for each in offsets
    ]:
        findings.add_warning(header, f'"{heading}" repeats the addresses, and is not used.')
        for row in rows.values():
            del row["offset"]
    else:
        findings.add_error(
            header,
            f'"{heading}" may be part of the address, or a number to add to the value. '
            f'Give --column offset="{heading}" to add it, or --column offset= to leave it out.',
        )


def _question_factors(heading: str, rows: Rows, header: SourceLocation, findings: Diagnostics) -> None:
    has_round_factor = any(re.fullmatch(r"10+([.,]0)?", row.get("scale", "")) for row in rows.values())
    if has_round_factor and not re.search("multipl|resolution|множ", heading.casefold()):
        findings.add_error(
            header,
            f'a "{heading}" of 10 or 100 often means that the device has multiplied. '
            f'Give --column divisor="{heading}" if so, or else --column scale="{heading}".',
        )


def _settle_bits(rows: Rows, place_role: str, findings: Diagnostics) -> None:
    sharing = Counter(row.get(place_role) for row in rows.values())
    for place, row in rows.items():
        data_type, written = _type_of(row), row.get(place_role, "")
        if data_type == "bool" and (match := re.fullmatch(r"([0-9]+)[./:]([0-9]{1,2})", written)):
            if (register_location(match[1]) or ("holding",))[0] not in BIT_TABLES or int(match[2]):
                message = f'"{written}" seems to name a bit. Put that in a Bit column, counting from 0.'
                findings.add_error(place._replace(keys=(place_role,)), message)
        elif data_type not in (None, "bool") and "bit" in row:
            is_number = "float" in (data_type or "") or "unit" in row or row.get("scale", "1") != "1"
            if row["bit"] == "0" and is_number:
                del row["bit"]  # Some tools fill the column with zeros.
            elif is_number or "16" not in (data_type or "") or (row["bit"] == "0" and sharing[written] == 1):
                message = f"may or may not be meant for this {data_type}. Clear it, or make the type bool."
                findings.add_error(place._replace(keys=("bit",)), message)


def _type_of(row: Mapping[str, str]) -> str | None:
    try:
        return cells.data_type(row.get("type", ""))
    except ValueError:
        return None
