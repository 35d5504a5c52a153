"""One pymodbus client, made strict about which reply answers which request.

All that reaches into pymodbus's `ctx` is in this file; pyproject.toml holds pymodbus to one minor version for it.
"""

import asyncio

from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient
from pymodbus.client.base import ModbusBaseClient
from pymodbus.exceptions import ConnectionException, ModbusIOException
from pymodbus.framer import FramerBase, FramerType
from pymodbus.pdu import ExceptionResponse, ModbusPDU

from coldkeep.field.collector import FieldError
from coldkeep.field.modbus.requests import Request
from coldkeep.plant.schema.modbus import ModbusSerialDevice, ModbusTcpDevice
from coldkeep.runtime.errors import describe_connection_error

# On TCP these unit numbers mean "whoever is there", and some devices then answer under their own.
_ANY_UNIT = (0, 255)


class UnreachableError(FieldError):
    """There is no connection."""


class NoResponseError(FieldError):
    """The unit was asked and stayed silent, which costs everyone on the link a timeout."""


class _RawReply(ExceptionResponse):
    """Carries a reply's bytes through pymodbus undecoded; NumPy takes them as they are."""

    frame = b""


class _StrictFramer(FramerBase):
    """Drops whatever is not exactly the awaited reply, and waits on.

    By itself pymodbus accepts a reply of the wrong length, or with transaction number 0.
    """

    def __init__(self, framer: FramerBase) -> None:
        super().__init__(framer.decoder)
        self._framer = framer
        self.awaited: Request | None = None
        self.heard_anything = False

    def encode(self, payload: bytes, _dev_id: int, _tid: int) -> bytes:
        return self._framer.encode(payload, _dev_id, _tid)

    def next_transaction_id(self, transaction_id: int) -> int:
        return self._framer.next_transaction_id(transaction_id)

    def handleFrame(self, data: bytes, exp_devid: int, exp_tid: int) -> tuple[int, ModbusPDU | None]:
        self.heard_anything = True
        used = 0
        while self.awaited and used < len(data):
            size, unit, transaction, frame = self._framer.decode(data[used:])
            if not size:
                return used, None
            used += size
            is_ours = transaction == exp_tid and (unit == exp_devid or bool(exp_tid and exp_devid in _ANY_UNIT))
            # TCP has no checksum. Bytes left over that start no new header betray a reply of a false length.
            is_whole = not exp_tid or used == len(data) or data[used + 2 : used + 5] == b"\0\0\0"
            if is_ours and is_whole and self.awaited.is_answered_by(frame):
                reply = _RawReply(frame[0], device_id=exp_devid, transaction=exp_tid)
                reply.frame = frame
                return len(data), reply
        return len(data), None


class Connection:
    def __init__(self, device: ModbusTcpDevice | ModbusSerialDevice) -> None:
        self._endpoint = device.endpoint
        self._client = self._client_for(device)
        # After two timeouts in a row pymodbus closes the socket, which ends a half-open one.
        self._client.set_max_no_responses(0)
        self._framer = self._client.ctx.framer = _StrictFramer(self._client.ctx.framer)

    def _client_for(self, device: ModbusTcpDevice | ModbusSerialDevice) -> ModbusBaseClient:
        # The collector owns retries and reconnection, so pymodbus does neither.
        if isinstance(device, ModbusSerialDevice):
            return AsyncModbusSerialClient(
                device.port,
                baudrate=device.baudrate,
                parity=device.parity,
                stopbits=device.stopbits,
                retries=0,
                reconnect_delay=0,
                trace_connect=self._on_connection_change,
            )
        return AsyncModbusTcpClient(
            device.host,
            port=device.port,
            framer=FramerType.SOCKET if device.protocol == "modbus-tcp" else FramerType.RTU,
            retries=0,
            reconnect_delay=0,
            trace_connect=self._on_connection_change,
        )

    @property
    def is_open(self) -> bool:
        return self._client.connected

    async def open(self, timeout_s: float) -> None:
        # The client's own connect() keeps the cause of a failure to itself.
        try:
            async with asyncio.timeout(timeout_s):
                self._client.ctx.transport, _ = await self._client.ctx.call_create()
                await asyncio.sleep(0)  # A serial transport reports itself ready on the next turn.
        except Exception as error:
            self.close()
            raise UnreachableError(f"cannot connect to {self._endpoint}: {describe_connection_error(error)}") from None

    async def exchange(self, request: Request, timeout_s: float) -> bytes:
        self._client.ctx.comm_params.timeout_connect = timeout_s
        self._framer.awaited, self._framer.heard_anything = request, False
        try:
            reply = await self._client.execute(False, request.pdu)
        except (ConnectionException, ConnectionError):
            raise UnreachableError(f"{self._endpoint} closed the connection") from None
        except ModbusIOException:
            if self._framer.heard_anything:
                raise NoResponseError("the reply was garbled, or meant for another request") from None
            raise NoResponseError(f"no answer from unit {request.pdu.dev_id} within {timeout_s:.3g} s") from None
        finally:
            self._framer.awaited = None
        assert isinstance(reply, _RawReply)
        return reply.frame

    def close(self) -> None:
        self._client.close()

    def _on_connection_change(self, connected: bool) -> None:
        waiting = self._client.ctx.response_future
        if not connected and self._framer.awaited and not waiting.done():
            waiting.set_exception(ConnectionResetError())
