"""A Modbus server that misbehaves on request. It is written from the specification, with no pymodbus in it."""

import asyncio
import contextlib
import struct
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

TABLE_OF_FUNCTION = {
    1: "coil",
    2: "discrete",
    3: "holding",
    4: "input",
    5: "coil",
    6: "holding",
    15: "coil",
    16: "holding",
}


def crc(data):
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ 0xA001 if value & 1 else value >> 1
    return struct.pack("<H", value)


class Asked(NamedTuple):
    unit: int
    function: int
    address: int
    count: int
    time: float

    @property
    def span(self):
        return self.address, self.count


@dataclass
class Unit:
    """Only the addresses that are given exist."""

    holding: dict = field(default_factory=dict)
    input: dict = field(default_factory=dict)
    coil: dict = field(default_factory=dict)
    discrete: dict = field(default_factory=dict)
    functions: tuple = tuple(TABLE_OF_FUNCTION)
    most_registers: int = 125
    dead: bool = False
    silent_on_holes: bool = False
    ignores_writes: bool = False
    shows: Callable = lambda value: value
    """What a written value is read back as."""
    shows_after: float = 0.0
    obeyed: list = field(default_factory=list)
    refusals: list = field(default_factory=list)
    """Exception codes for the next requests."""
    delays: list = field(default_factory=list)
    """Seconds by which the next replies are late. Later replies queue behind them, as in a real device."""
    delay: float = 0.0
    free_at: float = 0.0

    def answer(self, function, address, count, body):
        def refuse(code):
            return bytes([function | 0x80, code])

        if self.refusals:
            return refuse(self.refusals.pop(0))
        if function not in self.functions:
            return refuse(1)
        table = getattr(self, TABLE_OF_FUNCTION[function])
        if function in (3, 4) and count > self.most_registers:
            return refuse(3)
        addresses = range(address, address + count)
        if any(each not in table for each in addresses):
            return None if self.silent_on_holes else refuse(2)
        if function in (1, 2):
            bits = sum(table[each] << offset for offset, each in enumerate(addresses))
            return bytes([function, (count + 7) // 8]) + bits.to_bytes((count + 7) // 8, "little")
        if function in (3, 4):
            return struct.pack(f">BB{count}H", function, 2 * count, *(table[each] for each in addresses))
        written = {
            5: lambda: [body[2] == 0xFF],
            6: lambda: struct.unpack(">H", body[2:4]),
            15: lambda: [body[5] & 1],
            16: lambda: struct.unpack(f">{count}H", body[5:]),
        }[function]()
        self.obeyed += map(int, written)
        shown = dict(zip(addresses, (self.shows(int(each)) for each in written), strict=True))
        if self.shows_after:
            asyncio.get_running_loop().call_later(self.shows_after, table.update, shown)
        elif not self.ignores_writes:
            table.update(shown)
        return bytes([function]) + body[:4]


class Line:
    """Units behind one TCP port, in Modbus TCP or RTU framing."""

    def __init__(self, units, *, protocol="modbus-tcp", one_connection=False):
        self.units = units if isinstance(units, dict) else {1: units}
        self.protocol, self.one_connection = protocol, one_connection
        self.asked, self.connections, self.overlaps, self.port = [], 0, 0, 0
        self.mangle = lambda frame: frame
        self.hangs_up_after_reply = False
        self._writers, self._unanswered = set(), 0

    def device(self, points, **keys):
        return {"protocol": self.protocol, "host": "127.0.0.1", "port": self.port, "points": points} | keys

    @property
    def spans(self):
        return [each.span for each in self.asked]

    @property
    def writes(self):
        return [each for each in self.asked if each.function > 4]

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", self.port)
        self.port = self._server.sockets[0].getsockname()[1]
        return self

    async def __aexit__(self, *_):
        self._server.close()
        for writer in self._writers:
            writer.transport.abort()
        await asyncio.sleep(0.01)

    async def _serve(self, reader, writer):
        self.connections += 1
        with contextlib.closing(writer), contextlib.suppress(asyncio.IncompleteReadError, ConnectionError):
            if self.one_connection and self._writers:
                return
            self._writers.add(writer)
            try:
                while True:
                    self._respond(writer, *await self._request(reader))
            finally:
                self._writers.discard(writer)

    async def _request(self, reader):
        if self.protocol == "modbus-tcp":
            head = await reader.readexactly(7)
            return head[:4], head[6], await reader.readexactly(int.from_bytes(head[4:6]) - 1)
        frame = await reader.readexactly(8)
        if frame[1] in (15, 16):
            frame += await reader.readexactly(frame[6] + 1)
        assert frame[-2:] == crc(frame[:-2])
        return None, frame[0], frame[1:-2]

    def _respond(self, writer, transaction, number, request):
        function, (address, count) = request[0], struct.unpack(">HH", request[1:5])
        count = 1 if function in (5, 6) else count
        self.asked.append(Asked(number, function, address, count, time.monotonic()))
        self.overlaps += self._unanswered > 0
        unit = self.units.get(number)
        if unit is None or unit.dead or (reply := unit.answer(function, address, count, request[1:])) is None:
            return
        frame = bytes([number]) + reply
        frame = transaction + struct.pack(">H", len(frame)) + frame if transaction else frame + crc(frame)
        loop = asyncio.get_running_loop()
        behind_s = 0.03 if unit.free_at > loop.time() else 0.0
        unit.free_at = max(unit.free_at, loop.time()) + (unit.delays.pop(0) if unit.delays else unit.delay) + behind_s
        self._unanswered += 1
        loop.call_at(unit.free_at, self._send, writer, self.mangle(frame))

    def _send(self, writer, frame):
        self._unanswered -= 1
        if not writer.is_closing():
            writer.write(frame)
            if self.hangs_up_after_reply:
                writer.close()
