"""The `coldkeep map` command: the Modbus registers and OPC UA nodes that the northbound servers publish."""

from typing import Any

from coldkeep.cli import common
from coldkeep.cli.common import JsonFlag, PlantFile
from coldkeep.runtime.errors import InputError


def register_map(plant_file: PlantFile, as_json: JsonFlag = False) -> None:
    """Print the registers and nodes of the northbound servers.

    These are the Modbus and OPC UA servers through which Coldkeep publishes its values to other systems.
    """
    plant = common.load_plant(plant_file)
    modbus, opcua = plant.northbound.modbus, plant.northbound.opcua
    if not modbus and not opcua:
        raise InputError(f'{plant_file} enables no server. Add "northbound:" with "modbus:" or "opcua:" under it.')

    from coldkeep.northbound import signals

    slots: dict[str | None, int] = dict([(None, 0), *modbus.slots.items()]) if modbus else {}
    entries: list[dict[str, Any]] = []
    for chamber in [None, *plant.chambers]:
        for signal in signals.CHAMBER_SIGNALS if chamber else signals.SITE_SIGNALS:
            address = slots[chamber] * signals.SLOT_SIZE + signal.offset if chamber in slots else None
            node = f"nsu={signals.NAMESPACE};s={signals.node_name(chamber, signal)}" if opcua else None
            if address is not None or node:
                location = {"chamber": chamber, "name": signal.name, "address": address, "node": node}
                entries.append(location | {"type": signal.type, "meaning": signal.meaning})
    if as_json:
        common.print_json({"signals": entries})
        return
    keys = ["chamber", "name", *["address"] * bool(modbus), *["node"] * bool(opcua), "type", "meaning"]
    rows = [["" if entry[key] is None else str(entry[key]) for key in keys] for entry in entries]
    print(*common.table_lines([key.capitalize() for key in keys], rows, right=("Address",)), sep="\n")
    if modbus:
        print(
            "\nAddresses count from 0, and are the same for holding and input registers. Floats are big-endian (ABCD)."
        )
        print("If there is no valid value, a float is NaN and a uint16 is 65535.")
