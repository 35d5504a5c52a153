"""The northbound Modbus TCP server. Registers are calculated for each request, so they are never out of date."""

import math
import struct
from typing import Any

from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from coldkeep.northbound import signals
from coldkeep.northbound.signals import SLOT_SIZE, Signal, SignalValues
from coldkeep.plant.schema.northbound import MAX_SLOTS
from coldkeep.runtime.sockets import Address
from coldkeep.status.chambers import chamber_summary
from coldkeep.status.site_state import SiteState

NO_VALUE = 0xFFFF
_READ_FUNCTIONS = (3, 4)
_ANY_UNIT = 0


class ModbusPublisher:
    """A read-only Modbus TCP server with one block of registers (a slot) for the site and for each listed chamber."""

    def __init__(self, site_state: SiteState, address: Address) -> None:
        self._site_state = site_state
        registers = SimData(0, count=(MAX_SLOTS + 1) * SLOT_SIZE, datatype=DataType.REGISTERS)
        self._server = ModbusTcpServer(SimDevice(_ANY_UNIT, [registers], action=self._on_request), address=address)

    async def start(self) -> None:
        await self._server.serve_forever(background=True)

    async def stop(self) -> None:
        await self._server.shutdown()  # type: ignore[no-untyped-call]

    async def _on_request(
        self, function: int, _first: int, address: int, count: int, registers: list[int], _written: Any
    ) -> ExcCodes | None:
        if function not in _READ_FUNCTIONS:
            return ExcCodes.ILLEGAL_FUNCTION
        settings = self._site_state.plant.northbound.modbus
        chamber_by_slot = {slot: name for name, slot in settings.slots.items()} if settings else {}
        for slot in range(address // SLOT_SIZE, (address + count - 1) // SLOT_SIZE + 1):
            if slot == 0:
                slot_registers = _encode_slot(signals.SITE_SIGNALS, await signals.site_values(self._site_state))
            elif chamber_by_slot.get(slot) in self._site_state.estimators:
                view = chamber_summary(self._site_state, chamber_by_slot[slot])
                slot_registers = _encode_slot(signals.CHAMBER_SIGNALS, signals.chamber_values(self._site_state, view))
            else:
                return ExcCodes.ILLEGAL_ADDRESS
            registers[slot * SLOT_SIZE : (slot + 1) * SLOT_SIZE] = slot_registers
        return None


def _encode_slot(layout: tuple[Signal, ...], values: SignalValues) -> list[int]:
    slot_registers = [NO_VALUE] * SLOT_SIZE
    for signal in layout:
        value = values[signal.name]
        if signal.type == "float32":
            packed = struct.pack(">f", math.nan if value is None else value)
            slot_registers[signal.offset : signal.offset + 2] = struct.unpack(">2H", packed)
        elif value is not None:
            slot_registers[signal.offset] = int(value)
    return slot_registers
