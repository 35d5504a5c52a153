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

_WATCH_EVERY_S = 1.0


def read(
    plant_file: PlantFile,
    as_json: JsonFlag = False,
    watch: Annotated[bool, typer.Option("--watch", help="Keep the table live until Ctrl-C.")] = False,
    data: DataOption = None,
) -> None:
    """Read every point once, and never write. Exits with 1 if a point is bad."""
    if watch and as_json:
        raise InputError("--watch cannot go with --json, which prints one object.")
    plant = common.load_plant(plant_file)
    common.start_logging()

    import asyncio

    found: list[Inspection] = []
    with contextlib.suppress(*[KeyboardInterrupt] if watch else []):
        asyncio.run(_inspect(plant, common.data_folder(plant_file, data), found, watch=watch))
    if as_json:
        common.print_json({"points": [_as_json(inspection) for inspection in found]})
    elif not watch:
        print(_table(found))
    raise typer.Exit(1 if any(inspection.reading.quality == "bad" for inspection in found) else 0)


async def _inspect(plant: "Plant", data: Path, latest: list["Inspection"], *, watch: bool) -> None:
    import asyncio

    from rich.live import Live
    from rich.text import Text

    from coldkeep.field.hub import DeviceHub
    from coldkeep.runtime.clock import Clock
    from coldkeep.storage.folder import certificate_folder

    field = DeviceHub(Clock(), certificate_folder(data))
    field.start(plant.devices)
    async with contextlib.aclosing(field):
        latest[:] = await field.inspect()
        if not watch:
            return
        with Live(auto_refresh=False) if sys.stdout.isatty() else contextlib.nullcontext() as screen:
            while True:
                if screen:
                    screen.update(Text(_table(latest, with_time=True), overflow="fold"), refresh=True)
                else:
                    print(_table(latest, with_time=True), flush=True)
                await asyncio.sleep(_WATCH_EVERY_S)
                latest[:] = await field.inspect()


def _as_json(inspection: "Inspection") -> dict[str, object]:
    from coldkeep.plant.point_view import PointView

    point = PointView.of(inspection.reading).model_dump(mode="json")
    return point | {"raw": inspection.raw, "alternatives": inspection.alternatives}


def _table(found: list["Inspection"], *, with_time: bool = False) -> str:
    """On a terminal, a reason that does not fit goes under its row, or once under the table if rows share it."""
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize
    readings = [inspection.reading for inspection in found]
    rows = [
        [each.name, inspection.raw or "", "" if each.value is None else f"{each.value:.10g}", each.unit or ""]
        for inspection, each in zip(found, readings, strict=True)
    ]
    rows = [[*row, each.quality, ""] for row, each in zip(rows, readings, strict=True)]
    heading, *lines = common.table_lines(["Point", "Raw", "Value", "Unit", "Quality", "Reason"], rows, right=("Value",))
    indent, uses = heading.index("Reason"), Counter(each.reason for each in readings)
    shown, notes = [heading], dict[str, int]()
    for line, inspection in zip(lines, found, strict=True):
        reason, under = inspection.reading.reason or "", inspection.alternatives
        if indent + len(reason) > width and reason and uses[reason] > 1:
            reason = f"[{notes.setdefault(reason, len(notes) + 1)}]"
        elif indent + len(reason) > width and reason:
            reason, under = "", [reason, *under]
        shown += [(line.ljust(indent) + reason).rstrip(), *(f"    {each}" for each in under)]
    shown += [f"[{number}] {reason}" for reason, number in notes.items()]
    return "\n".join(shown + [time.strftime("Read at %H:%M:%S UTC", time.gmtime())] * with_time)
