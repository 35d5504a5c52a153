"""The `coldkeep browse` command: the variables of an OPC UA server, as lines for the plant file."""

import sys
from typing import Annotated

import typer

from coldkeep.cli import common
from coldkeep.cli.common import DataOption, PlantFile
from coldkeep.runtime.errors import InputError


def browse(
    plant_file: PlantFile,
    device: Annotated[
        str | None, typer.Argument(help="The device. Required if the plant file has several OPC UA devices.")
    ] = None,
    under: Annotated[str | None, typer.Option(metavar="NODE", help="Start from this node.")] = None,
    limit: Annotated[int, typer.Option(min=1, help="The maximum number of nodes to visit.")] = 5000,
    data: DataOption = None,
) -> None:
    """List the numeric variables of an OPC UA server.

    Each variable is printed as a line that you can paste under "points:" in the plant file.
    """
    plant = common.load_plant(plant_file)
    common.start_logging()

    import asyncio

    from coldkeep.field.collector import FieldError
    from coldkeep.field.opcua import browse as browser
    from coldkeep.plant.diagnostics import suggestion
    from coldkeep.plant.point_lines import point_line, point_name
    from coldkeep.plant.schema.opcua import OpcUaDevice, node_id
    from coldkeep.storage.folder import certificate_folder

    servers = {name: each for name, each in plant.devices.items() if isinstance(each, OpcUaDevice)}
    name = device or (next(iter(servers)) if len(servers) == 1 else "")
    if name not in servers:
        raise InputError(f"Name an OPC UA device of {plant_file}. {suggestion(name, servers)}")
    try:
        start = node_id(under) if under else None
    except ValueError as error:
        raise InputError(f"--under: {error}") from None
    folder = certificate_folder(common.data_folder(plant_file, data))
    try:
        listing = asyncio.run(browser.browse(servers[name], folder, start, limit))
    except FieldError as error:
        print(f"{name}: {error}", file=sys.stderr)
        raise typer.Exit(1) from None

    used_names = set(servers[name].points)
    for variable in listing.variables:
        used_names.add(key := point_name(" ".join(variable.path[-2:]), used_names))
        details = [variable.type, *([] if variable.value is None else [f"now {variable.value:g}"])]
        print(
            "      " + point_line(key, {"node": variable.node}, ", ".join(details + ["writable"] * variable.writable))
        )
    if not listing.is_complete:
        print(f"Stopped after {limit} nodes. Narrow the search with --under, or raise --limit.", file=sys.stderr)
    elif not listing.variables:
        print("No numeric variables were found with this login.", file=sys.stderr)
