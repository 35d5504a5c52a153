"""The rooms' probes and controllers behind a Modbus gateway, and their PLCs on OPC UA, on free loopback ports."""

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
# After the computer has slept, the rooms do not catch up.
_LONGEST_CYCLE_S = 3600.0
_FIRST_PROBE_UNIT, _FIRST_CONTROLLER_UNIT, _FIRST_WORKS_UNIT = 240, 10, 20
_STATUS_BITS = ("compressor", "defrost", "door", "fans")
_SWITCHES = ("enable", "local", "supervised", "low_water")


@dataclass(frozen=True)
class SimulatedSite:
    plant_text: str
    rooms: dict[str, SimulatedRoom]
    """By the prefix of their devices."""
    blast_freezer: ThermostatFreezer
    hall: VentilatedHall


class _NonAdminUserManager(UserManager):
    def get_user(self, iserver: Any, username: Any = None, password: Any = None, certificate: Any = None) -> User:
        return User(UserRole.User)


@contextlib.asynccontextmanager
async def serve(clock: Clock, watchdog_s: float = WATCHDOG_S) -> AsyncIterator[SimulatedSite]:
    rooms = {
        each.prefix: each.build(RandomStreams(_SEED), Plc(each.humidistat, watchdog_s), True)
        for each in SCENARIOS.values()
    }
    freezer, hall = (
        auxiliary_rooms.blast_freezer(RandomStreams(_SEED)),
        auxiliary_rooms.packing_hall(RandomStreams(_SEED)),
    )
    async with contextlib.AsyncExitStack() as stack:
        units = [_probe(_FIRST_PROBE_UNIT + place, room) for place, room in enumerate(rooms.values())]
        units += [_controller(_FIRST_CONTROLLER_UNIT + place, room) for place, room in enumerate(rooms.values())]
        units += [_floats(_FIRST_WORKS_UNIT, freezer), _floats(_FIRST_WORKS_UNIT + 1, hall)]
        gateway = ModbusTcpServer(units, address=("127.0.0.1", 0))
        await gateway.serve_forever(background=True)
        stack.push_async_callback(gateway.shutdown)
        server = await _server()
        plcs = [(room, await _nodes(server, prefix, room)) for prefix, room in rooms.items()]
        await stack.enter_async_context(server)
        stack.push_async_callback(tasks.cancel, [asyncio.create_task(_cycle(plcs, (freezer, hall), clock))])
        sockets = cast(asyncio.Server, gateway.transport).sockets  # Or that of uvloop, which is no subclass.
        assert server.bserver is not None
        plant_text = plant_files.plant_text(sockets[0].getsockname()[1], server.bserver.port)
        yield SimulatedSite(plant_text, rooms, freezer, hall)


def _probe(unit: int, room: SimulatedRoom) -> SimDevice:
    """With the registers of a Vaisala HMP4."""

    async def measure(_function: int, _first: int, _address: int, _count: int, registers: list[int], _: Any) -> None:
        air_c, humidity_pct = room.probe.read()
        readings = {0: humidity_pct, 2: air_c, 6: float(saturation.dew_point_c(room.vapour_pa))}
        for address, value in readings.items():
            registers[address : address + 2] = struct.unpack("<2H", struct.pack("<f", value))

    return SimDevice(unit, [SimData(0, count=8, datatype=DataType.REGISTERS, readonly=True)], action=measure)


def _controller(unit: int, room: SimulatedRoom) -> SimDevice:
    async def report(_function: int, _first: int, _address: int, _count: int, registers: list[int], _: Any) -> None:
        found = _signals_of(room, "controller")
        status = sum(int(found.get(name, 0)) << bit for bit, name in enumerate(_STATUS_BITS))
        registers[:3] = *(round(10 * found.get(name, 0.0)) % 65536 for name in ("coil", "product")), status

    return SimDevice(unit, [SimData(0, count=3, datatype=DataType.REGISTERS, readonly=True)], action=report)


def _floats(unit: int, room: ThermostatFreezer | VentilatedHall) -> SimDevice:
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


async def _nodes(server: Server, prefix: str, room: SimulatedRoom) -> dict[str, Node]:
    index = await server.register_namespace("urn:demo")
    unit = await server.nodes.objects.add_object(f"ns={index};s={prefix}", f"{index}:{prefix}")
    nodes = {}
    for name, value in _signals_of(room, "plc").items():
        nodes[name] = await unit.add_variable(f"ns={index};s={prefix}.{name}", f"{index}:{name}", _variant(name, value))
        await nodes[name].set_writable(name in room.plc.shared_variables or name == "local")
    return nodes


async def _cycle(
    plcs: list[tuple[SimulatedRoom, dict[str, Node]]], others: tuple[ThermostatFreezer, VentilatedHall], clock: Clock
) -> None:
    last = clock.monotonic()
    while True:
        await asyncio.sleep(CYCLE_S)
        seconds, last = (now := clock.monotonic()) - last, now
        for other in others:
            other.advance(min(seconds, _LONGEST_CYCLE_S))
        for room, nodes in plcs:
            held = {name: await node.read_value() for name, node in nodes.items()}
            room.plc.shared_variables |= {name: float(held[name]) for name in room.plc.shared_variables}
            room.plc.is_local = held["local"]
            room.advance(min(seconds, _LONGEST_CYCLE_S))
            for name, value in _signals_of(room, "plc").items():
                if value != held[name]:
                    await nodes[name].write_value(_variant(name, value))
