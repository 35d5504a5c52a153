"""The `coldkeep read` command: a table of the current value of every point, for commissioning."""

import contextlib
import shutil
import sys
import time
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from coldkeep.cli import common
from coldkeep.cli.common import DataOption, JsonFlag, PlantFile
from coldkeep.runtime.errors import InputError

if TYPE_CHECKING:
    from coldkeep.field.collector import Inspection
    from coldkeep.plant.schema.plant import Plant

_WATCH_INTERVAL_S = 1.0


def read(
    plant_file: PlantFile,
    as_json: JsonFlag = False,
    watch: Annotated[bool, typer.Option("--watch", help="Update the table until you press Ctrl-C.")] = False,
    data: DataOption = None,
) -> None:
    """Read every point once, without writing to any device.

    The exit status is 1 if a point has bad quality.
    """
    if watch and as_json:
        raise InputError("--watch cannot be used with --json, which prints one object.")
    plant = common.load_plant(plant_file)
    common.start_logging()

    import asyncio

    inspections: list[Inspection] = []
    with contextlib.suppress(*[KeyboardInterrupt] if watch else []):
        asyncio.run(_inspect(plant, common.data_folder(plant_file, data), inspections, watch=watch))
    if as_json:
        common.print_json({"points": [_as_json(inspection) for inspection in inspections]})
    elif not watch:
        print(_format_table(inspections))
    raise typer.Exit(1 if any(inspection.reading.quality == "bad" for inspection in inspections) else 0)


async def _inspect(plant: "Plant", data: Path, latest: list["Inspection"], *, watch: bool) -> None:
    """Reads every point, once or repeatedly. The results go into `latest`, so that they survive Ctrl-C."""
    import asyncio

    from rich.live import Live
    from rich.text import Text

    from coldkeep.field.hub import DeviceHub
    from coldkeep.runtime.clock import Clock
    from coldkeep.storage.folder import certificate_folder

    hub = DeviceHub(Clock(), certificate_folder(data))
    hub.start(plant.devices)
    async with contextlib.aclosing(hub):
        latest[:] = await hub.inspect()
        if not watch:
            return
        with Live(auto_refresh=False) if sys.stdout.isatty() else contextlib.nullcontext() as screen:
            while True:
                if screen:
                    screen.update(Text(_format_table(latest, with_time=True), overflow="fold"), refresh=True)
                else:
                    print(_format_table(latest, with_time=True), flush=True)
                await asyncio.sleep(_WATCH_INTERVAL_S)
                latest[:] = await hub.inspect()


def _as_json(inspection: "Inspection") -> dict[str, object]:
    from coldkeep.plant.point_view import PointView

    point = PointView.of(inspection.reading).model_dump(mode="json")
    return point | {"raw": inspection.raw, "alternatives": inspection.alternatives}


def _format_table(inspections: list["Inspection"], *, with_time: bool = False) -> str:
    """The readings as a text table.

    On a terminal, a reason that is too long goes under its row. If several rows share it, it becomes a footnote.
    """
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize
    readings = [inspection.reading for inspection in inspections]
    rows = [
        [each.name, inspection.raw or "", "" if each.value is None else f"{each.value:.10g}", each.unit or ""]
        for inspection, each in zip(inspections, readings, strict=True)
    ]
    rows = [[*row, each.quality, ""] for row, each in zip(rows, readings, strict=True)]
    heading, *lines = common.table_lines(["Point", "Raw", "Value", "Unit", "Quality", "Reason"], rows, right=("Value",))
    indent = heading.index("Reason")
    reason_counts = Counter(each.reason for each in readings)
    output, footnotes = [heading], dict[str, int]()
    for line, inspection in zip(lines, inspections, strict=True):
        reason, extra_lines = inspection.reading.reason or "", inspection.alternatives
        if indent + len(reason) > width and reason and reason_counts[reason] > 1:
            reason = f"[{footnotes.setdefault(reason, len(footnotes) + 1)}]"
        elif indent + len(reason) > width and reason:
            reason, extra_lines = "", [reason, *extra_lines]
        output += [(line.ljust(indent) + reason).rstrip(), *(f"    {each}" for each in extra_lines)]
    output += [f"[{number}] {reason}" for reason, number in footnotes.items()]
    return "\n".join(output + [time.strftime("Read at %H:%M:%S UTC", time.gmtime())] * with_time)
