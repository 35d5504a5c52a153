"""Modbus links: one TCP endpoint or serial port, shared by all the units behind it."""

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
_MIN_LATE_REPLY_WINDOW_S = 5.0
_BITS_PER_CHARACTER = 11


class ExceptionResponseError(FieldError):
    """A Modbus exception response, with its exception code."""

    def __init__(self, code: int) -> None:
        super().__init__(f"Modbus exception {code}: {_EXCEPTIONS.get(code, 'not a standard code')}")
        self.code = code


class ModbusLink:
    """A shared connection that sends one request at a time, with pauses between requests and with writes first.

    The link connects on demand. `users` is the number of devices that share it.
    """

    def __init__(self, device: AnyModbusDevice) -> None:
        self.users = 0
        self._settings = device
        self._connection: Connection | None = None
        self._request_queue = RequestQueue()
        self._has_transaction_ids = device.protocol == "modbus-tcp"
        self._character_s = _BITS_PER_CHARACTER / device.baudrate if device.protocol == "modbus-rtu" else 0.0
        self._last_end, self._last_pause_s = 0.0, 0.0
        self._slowest_reply_s = 0.0
        self._consecutive_timeouts: Counter[int] = Counter()
        self._overdue: dict[int, tuple[AddressRange, float]] = {}
        self._reply_heads: dict[int, set[bytes]] = defaultdict(set)

    async def send_request(self, device: AnyModbusDevice, request: Request, *, urgent: bool = False) -> bytes:
        """Sends a request and returns the reply's payload.

        If the unit is busy, the request is repeated up to twice. Other requests can use the link between the attempts.
        """
        for pause_s in (*_BUSY_PAUSES_S, None):
            await self._request_queue.acquire(urgent=urgent)
            try:
                reply = await self._exchange_synchronised(device, request)
            finally:
                self._request_queue.release()
            if not reply[0] & 0x80:
                return reply[len(request.reply_head) :]
            if reply[1] not in _BUSY or pause_s is None:
                break
            await asyncio.sleep(pause_s)
        error = ExceptionResponseError(reply[1])
        raise NoResponseError(str(error)) if error.code in _GATEWAY_CANNOT_REACH else error

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None

    async def _exchange_synchronised(self, device: AnyModbusDevice, request: Request) -> bytes:
        """Exchanges a request, and makes sure that a late RTU reply is not mistaken for its reply.

        RTU replies have no transaction id, so a late reply looks like the next reply. After a timeout, the link first
        sends a marker: a read with a length that no real request has. Units answer in order, so no older reply can
        follow the marker's reply.
        """
        unit = device.unit_id
        if self._has_transaction_ids or request.read_range is None:
            return await self._exchange(device, request)
        self._reply_heads[unit].add(request.reply_head)
        if unit in self._overdue and time.monotonic() < self._overdue[unit][1]:
            reply = await self._exchange(device, self._marker_request(unit, self._overdue[unit][0]))
            if reply[0] & 0x80:
                # An exception response has no length field, so it may be the late reply and not the marker's.
                await asyncio.sleep(device.timeout)
        self._overdue[unit] = request.read_range, time.monotonic() + device.timeout + _late_reply_window_s(device)
        reply = await self._exchange(device, request)
        del self._overdue[unit]
        return reply

    def _marker_request(self, unit: int, overdue: AddressRange) -> Request:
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
        while pause_s and (remaining_s := self._last_end + pause_s - time.monotonic()) > 0:  # noqa: ASYNC110
            await asyncio.sleep(max(remaining_s, 0.001))
        if not self.users or self._connection is None:  # The last device was removed while this request waited.
            self.close()
            raise UnreachableError(RECONFIGURED)
        transmission_s, sent_at = (request.payload_size + 16) * self._character_s, time.monotonic()
        try:
            reply = await self._connection.exchange(request, self._timeout_s(device) + transmission_s)
            self._slowest_reply_s = max(self._slowest_reply_s, time.monotonic() - sent_at)
            self._consecutive_timeouts.pop(device.unit_id, None)
            return reply
        except NoResponseError:
            self._consecutive_timeouts[device.unit_id] += 1
            raise
        except UnreachableError:
            # Gateways drop idle connections. A read is safe to repeat; a write is not.
            if not was_open or request.read_range is None:
                raise
        finally:
            self._last_end, self._last_pause_s = time.monotonic(), device.pause
        self.close()
        return await self._exchange(device, request)

    def _timeout_s(self, device: AnyModbusDevice) -> float:
        """Returns the timeout for the next request.

        On a shared link, a unit that has stopped responding gets a short timeout, so that the other units wait less.
        Every fourth attempt gets the full timeout.
        """
        if self.users > 1 and self._slowest_reply_s and self._consecutive_timeouts[device.unit_id] % 4:
            return min(max(4 * self._slowest_reply_s, device.timeout / 5), device.timeout)
        return device.timeout


def _late_reply_window_s(device: AnyModbusDevice) -> float:
    """Returns how long a late reply is expected. The time is limited, because some units never answer a marker."""
    return max(_MIN_LATE_REPLY_WINDOW_S, 3 * device.timeout)


class LinkPool:
    """The reference-counted set of open links, by endpoint and link settings."""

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
