"""The servers that make the simulated rooms look like a real site, on free loopback ports.

The probes and controllers are behind a Modbus gateway. The PLCs are on an OPC UA server.
"""

import asyncio
import contextlib
import struct
from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import Any, cast

from asyncua import Server, ua
from asyncua.common.node import Node
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.user_managers import UserManager
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from coldkeep.physics import saturation
from coldkeep.runtime import tasks
from coldkeep.runtime.clock import Clock
from coldkeep.runtime.opcua_server import new_server
from coldkeep.simulation.plant import auxiliary_rooms, plant_files
from coldkeep.simulation.plant.plc import WATCHDOG_S, Plc
from coldkeep.simulation.plant.room import SimulatedRoom
from coldkeep.simulation.plant.scenarios import SCENARIOS, RandomStreams
from coldkeep.simulation.plant.thermostat_freezer import ThermostatFreezer
from coldkeep.simulation.plant.ventilated_hall import VentilatedHall

CYCLE_S = 0.2
_SEED = 1
# After the computer has been suspended, the rooms advance by at most this time.
_MAX_CYCLE_S = 3600.0
_FIRST_PROBE_UNIT, _FIRST_CONTROLLER_UNIT, _FIRST_AUXILIARY_UNIT = 240, 10, 20
_STATUS_BITS = ("compressor", "defrost", "door", "fans")
_SWITCHES = ("enable", "local", "supervised", "low_water")


@dataclass(frozen=True)
class SimulatedSite:
    """A running simulated site: its rooms, and the plant file with which the service can connect to them."""

    plant_text: str
    rooms: dict[str, SimulatedRoom]
    """The storage rooms, keyed by the prefix of their device names."""
    blast_freezer: ThermostatFreezer
    hall: VentilatedHall


class _NonAdminUserManager(UserManager):
    def get_user(self, iserver: Any, username: Any = None, password: Any = None, certificate: Any = None) -> User:
        return User(UserRole.User)


@contextlib.asynccontextmanager
async def serve(clock: Clock, watchdog_s: float = WATCHDOG_S) -> AsyncIterator[SimulatedSite]:
    """Starts the servers and advances the rooms with `clock`, until the context ends."""
    rooms = {
        each.prefix: each.build(RandomStreams(_SEED), Plc(each.humidistat, watchdog_s), True)
        for each in SCENARIOS.values()
    }
    freezer = auxiliary_rooms.blast_freezer(RandomStreams(_SEED))
    hall = auxiliary_rooms.packing_hall(RandomStreams(_SEED))
    async with contextlib.AsyncExitStack() as stack:
        units = [_probe_device(_FIRST_PROBE_UNIT + index, room) for index, room in enumerate(rooms.values())]
        units += [_controller_device(_FIRST_CONTROLLER_UNIT + index, room) for index, room in enumerate(rooms.values())]
        units += [_float_device(_FIRST_AUXILIARY_UNIT, freezer), _float_device(_FIRST_AUXILIARY_UNIT + 1, hall)]
        gateway = ModbusTcpServer(units, address=("127.0.0.1", 0))
        await gateway.serve_forever(background=True)
        stack.push_async_callback(gateway.shutdown)
        server = await _server()
        plcs = [(room, await _add_plc_nodes(server, prefix, room)) for prefix, room in rooms.items()]
        await stack.enter_async_context(server)
        stack.push_async_callback(tasks.cancel, [asyncio.create_task(_advance_forever(plcs, (freezer, hall), clock))])
        sockets = cast(asyncio.Server, gateway.transport).sockets  # Or uvloop's server, which is not a subclass.
        assert server.bserver is not None
        plant_text = plant_files.plant_text(sockets[0].getsockname()[1], server.bserver.port)
        yield SimulatedSite(plant_text, rooms, freezer, hall)


def _probe_device(unit: int, room: SimulatedRoom) -> SimDevice:
    """Returns the room's probe as a Modbus device with the registers of a Vaisala HMP4."""

    async def measure(_function: int, _first: int, _address: int, _count: int, registers: list[int], _: Any) -> None:
        air_c, humidity_pct = room.probe.read()
        readings = {0: humidity_pct, 2: air_c, 6: float(saturation.dew_point_c(room.vapour_pa))}
        for address, value in readings.items():
            registers[address : address + 2] = struct.unpack("<2H", struct.pack("<f", value))

    return SimDevice(unit, [SimData(0, count=8, datatype=DataType.REGISTERS, readonly=True)], action=measure)


def _controller_device(unit: int, room: SimulatedRoom) -> SimDevice:
    async def report(_function: int, _first: int, _address: int, _count: int, registers: list[int], _: Any) -> None:
        signals = _signals_of(room, "controller")
        status = sum(int(signals.get(name, 0)) << bit for bit, name in enumerate(_STATUS_BITS))
        registers[:3] = *(round(10 * signals.get(name, 0.0)) % 65536 for name in ("coil", "product")), status

    return SimDevice(unit, [SimData(0, count=3, datatype=DataType.REGISTERS, readonly=True)], action=report)


def _float_device(unit: int, room: ThermostatFreezer | VentilatedHall) -> SimDevice:
    """Returns a Modbus device that has each of the room's signals as a float32."""
    count = len(room.signals())

    async def report(_function: int, _first: int, _address: int, _count: int, registers: list[int], _: Any) -> None:
        registers[: 2 * count] = struct.unpack(f">{2 * count}H", struct.pack(f">{count}f", *room.signals().values()))

    return SimDevice(unit, [SimData(0, count=2 * count, datatype=DataType.REGISTERS, readonly=True)], action=report)


def _signals_of(room: SimulatedRoom, device: str) -> dict[str, float]:
    return {name.partition(".")[2]: value for name, value in room.signals().items() if name.startswith(device)}


def _variant(name: str, value: float) -> ua.Variant:
    if name in _SWITCHES:
        return ua.Variant(bool(value), ua.VariantType.Boolean)
    return (
        ua.Variant(int(value), ua.VariantType.Int16) if name == "heartbeat" else ua.Variant(value, ua.VariantType.Float)
    )


async def _server() -> Server:
    server = new_server(_NonAdminUserManager())
    await server.init()
    server.set_endpoint("opc.tcp://127.0.0.1:0")
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    server.set_identity_tokens([ua.AnonymousIdentityToken])
    return server


async def _add_plc_nodes(server: Server, prefix: str, room: SimulatedRoom) -> dict[str, Node]:
    index = await server.register_namespace("urn:demo")
    unit = await server.nodes.objects.add_object(f"ns={index};s={prefix}", f"{index}:{prefix}")
    nodes = {}
    for name, value in _signals_of(room, "plc").items():
        nodes[name] = await unit.add_variable(f"ns={index};s={prefix}.{name}", f"{index}:{name}", _variant(name, value))
        await nodes[name].set_writable(name in room.plc.shared_variables or name == "local")
    return nodes


async def _advance_forever(
    plcs: list[tuple[SimulatedRoom, dict[str, Node]]], others: tuple[ThermostatFreezer, VentilatedHall], clock: Clock
) -> None:
    last = clock.monotonic()
    while True:
        await asyncio.sleep(CYCLE_S)
        seconds, last = (now := clock.monotonic()) - last, now
        for other in others:
            other.advance(min(seconds, _MAX_CYCLE_S))
        for room, nodes in plcs:
            node_values = {name: await node.read_value() for name, node in nodes.items()}
            room.plc.shared_variables |= {name: float(node_values[name]) for name in room.plc.shared_variables}
            room.plc.is_local = node_values["local"]
            room.advance(min(seconds, _MAX_CYCLE_S))
            for name, value in _signals_of(room, "plc").items():
                if value != node_values[name]:
                    await nodes[name].write_value(_variant(name, value))
