"""The `coldkeep import-points` command: a Modbus register list, converted into a device profile."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from coldkeep.cli import common
from coldkeep.runtime.errors import InputError


def import_points(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A register list, as CSV or xlsx.", readable=False)],
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the profile to a new file instead of the screen.")
    ] = None,
    numbering: Annotated[
        Literal["manual", "zero-based", "one-based"] | None,
        typer.Option(help='The address numbering, if the list does not show it. "manual" means numbers like 40001.'),
    ] = None,
    table: Annotated[
        Literal["coil", "discrete", "input", "holding"] | None,
        typer.Option(help="The Modbus table for rows that name no table."),
    ] = None,
    data_type: Annotated[
        str | None, typer.Option("--type", metavar="TYPE", help="The data type for rows that name no type.")
    ] = None,
    order: Annotated[
        Literal["ABCD", "CDAB", "BADC", "DCBA"] | None,
        typer.Option(help="The byte order for multi-register values whose row names no order."),
    ] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The sheet to read from a workbook.")] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="ROLE=HEADING", help='Choose a column by its heading, such as address="Adr.".'),
    ] = None,
) -> None:
    """Convert a register list (CSV or xlsx) into Modbus points."""
    from coldkeep.plant.diagnostics import suggestion
    from coldkeep.plant.register_list import cells, columns, convert

    heading_by_role = {role: heading for role, _, heading in (entry.partition("=") for entry in column or ())}
    for role in heading_by_role.keys() - columns.HEADINGS.keys():
        raise InputError(f'--column: "{role}" is not a role. {suggestion(role, columns.HEADINGS)}')
    try:
        data_type = cells.data_type(data_type) if data_type else None
    except ValueError as error:
        raise InputError(f"--type: {error}") from None
    imported = convert.import_points(
        file, convert.ImportOptions(numbering, table, data_type, order, sheet, heading_by_role)
    )
    for warning in imported.warnings:
        print(warning, file=sys.stderr)
    if output:
        common.write_new_file(output, imported.profile)
        print(f'Wrote {imported.count} points. Add "profile: {output}" to the device, then try "coldkeep read".')
    else:
        print(imported.profile, end="")
