"""One endpoint or serial port, shared by its units: one request at a time, paced, writes first."""

import asyncio
import time
from collections import Counter, defaultdict
from dataclasses import replace
from typing import TypeAlias

from coldkeep.field.collector import RECONFIGURED, FieldError
from coldkeep.field.modbus import requests
from coldkeep.field.modbus.connection import Connection, NoResponseError, UnreachableError
from coldkeep.field.modbus.planner import AddressRange
from coldkeep.field.modbus.request_queue import RequestQueue
from coldkeep.field.modbus.requests import Request
from coldkeep.plant.schema.modbus import BIT_TABLES, ModbusSerialDevice, ModbusTcpDevice

AnyModbusDevice: TypeAlias = ModbusTcpDevice | ModbusSerialDevice

ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE = 1, 2, 3
_BUSY = (5, 6)
_GATEWAY_CANNOT_REACH = (10, 11)
_EXCEPTIONS = {
    ILLEGAL_FUNCTION: "illegal function",
    ILLEGAL_ADDRESS: "illegal address",
    ILLEGAL_VALUE: "illegal value",
    4: "device failure",
    5: "busy",
    6: "busy",
    8: "memory error",
    10: "the gateway has no path to the unit",
    11: "the unit did not answer the gateway",
}
_BUSY_PAUSES_S = (0.05, 0.15)
_LATEST_REPLY_S = 5.0
_BITS_A_CHARACTER = 11


class ExceptionResponseError(FieldError):
    def __init__(self, code: int) -> None:
        super().__init__(f"Modbus exception {code}: {_EXCEPTIONS.get(code, 'not a standard code')}")
        self.code = code


class ModbusLink:
    def __init__(self, device: AnyModbusDevice) -> None:
        self.users = 0
        self._settings = device
        self._connection: Connection | None = None
        self._turns = RequestQueue()
        self._has_transaction_numbers = device.protocol == "modbus-tcp"
        self._character_s = _BITS_A_CHARACTER / device.baudrate if device.protocol == "modbus-rtu" else 0.0
        self._last_end, self._last_pause_s = 0.0, 0.0
        self._slowest_reply_s = 0.0
        self._silences: Counter[int] = Counter()
        self._overdue: dict[int, tuple[AddressRange, float]] = {}
        self._reply_heads: dict[int, set[bytes]] = defaultdict(set)

    async def send_request(self, device: AnyModbusDevice, request: Request, *, urgent: bool = False) -> bytes:
        """The reply's payload. A busy unit is asked again, twice, with the link free in between."""
        for pause_s in (*_BUSY_PAUSES_S, None):
            await self._turns.acquire(urgent=urgent)
            try:
                reply = await self._exchange_in_step(device, request)
            finally:
                self._turns.release()
            if not reply[0] & 0x80:
                return reply[len(request.reply_head) :]
            if reply[1] not in _BUSY or pause_s is None:
                break
            await asyncio.sleep(pause_s)
        refusal = ExceptionResponseError(reply[1])
        raise NoResponseError(str(refusal)) if refusal.code in _GATEWAY_CANNOT_REACH else refusal

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None

    async def _exchange_in_step(self, device: AnyModbusDevice, request: Request) -> bytes:
        """RTU replies carry no request number, so a late one looks just like the next.

        After a silence the unit is first asked for a length that no real request has. Units answer in order,
        so once that reply is in, nothing older can follow.
        """
        unit = device.unit_id
        if self._has_transaction_numbers or request.read_range is None:
            return await self._exchange(device, request)
        self._reply_heads[unit].add(request.reply_head)
        if unit in self._overdue and time.monotonic() < self._overdue[unit][1]:
            reply = await self._exchange(device, self._marker(unit, self._overdue[unit][0]))
            if reply[0] & 0x80:
                await asyncio.sleep(device.timeout)  # A refusal has no length, and may be the late reply.
        self._overdue[unit] = request.read_range, time.monotonic() + device.timeout + _late_window_s(device)
        reply = await self._exchange(device, request)
        del self._overdue[unit]
        return reply

    def _marker(self, unit: int, overdue: AddressRange) -> Request:
        step = 8 if overdue.table in BIT_TABLES else 1
        markers = [requests.read(unit, replace(overdue, count=1 + step * n)) for n in range(125)]
        return next((each for each in markers if each.reply_head not in self._reply_heads[unit]), markers[0])

    async def _exchange(self, device: AnyModbusDevice, request: Request) -> bytes:
        was_open = self._connection is not None and self._connection.is_open
        if not was_open:
            self.close()
            connection = Connection(self._settings)
            if self.users:
                await connection.open(device.timeout)
            self._connection = connection
        pause_s = max(device.pause, self._last_pause_s, 3.5 * self._character_s)
        # uvloop counts whole milliseconds, and may wake early.
        while pause_s and (left_s := self._last_end + pause_s - time.monotonic()) > 0:  # noqa: ASYNC110
            await asyncio.sleep(max(left_s, 0.001))
        if not self.users or self._connection is None:  # The last device left while this request waited.
            self.close()
            raise UnreachableError(RECONFIGURED)
        on_the_wire_s, sent = (request.payload_size + 16) * self._character_s, time.monotonic()
        try:
            reply = await self._connection.exchange(request, self._patience_s(device) + on_the_wire_s)
            self._slowest_reply_s = max(self._slowest_reply_s, time.monotonic() - sent)
            self._silences.pop(device.unit_id, None)
            return reply
        except NoResponseError:
            self._silences[device.unit_id] += 1
            raise
        except UnreachableError:
            # Gateways drop idle connections. A read is safe to repeat; a write is not.
            if not was_open or request.read_range is None:
                raise
        finally:
            self._last_end, self._last_pause_s = time.monotonic(), device.pause
        self.close()
        return await self._exchange(device, request)

    def _patience_s(self, device: AnyModbusDevice) -> float:
        """A unit that has gone silent keeps the others waiting only briefly, but for every fourth try."""
        if self.users > 1 and self._slowest_reply_s and self._silences[device.unit_id] % 4:
            return min(max(4 * self._slowest_reply_s, device.timeout / 5), device.timeout)
        return device.timeout


def _late_window_s(device: AnyModbusDevice) -> float:
    """The wait ends at last, for the sake of units that stay silent when asked for an odd length."""
    return max(_LATEST_REPLY_S, 3 * device.timeout)


class LinkPool:
    """The open links, by endpoint."""

    def __init__(self) -> None:
        self._links: dict[tuple[str, str], ModbusLink] = {}

    def acquire(self, device: AnyModbusDevice) -> ModbusLink:
        key = device.endpoint, device.link_settings
        if key not in self._links:
            self._links[key] = ModbusLink(device)
        self._links[key].users += 1
        return self._links[key]

    def release(self, device: AnyModbusDevice) -> None:
        key = device.endpoint, device.link_settings
        self._links[key].users -= 1
        if not self._links[key].users:
            self._links.pop(key).close()
