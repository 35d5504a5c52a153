"""A wrapper for one pymodbus client that matches each reply strictly to its request.

Only this file uses pymodbus's internal `ctx`. For that reason, pyproject.toml pins pymodbus to one minor version.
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

# On TCP these unit ids mean "any unit", and some devices then answer with their own id.
_ANY_UNIT = (0, 255)


class UnreachableError(FieldError):
    """An error for a connection that cannot be opened, or that was closed."""


class NoResponseError(FieldError):
    """An error for a request that got no valid reply. The timeout delays every device on the link."""


class _RawReply(ExceptionResponse):
    """A reply that passes through pymodbus as undecoded bytes, because NumPy decodes them later."""

    frame = b""


class _StrictFramer(FramerBase):
    """A framer that discards everything except the exact reply that is expected, and continues to wait.

    Without it, pymodbus accepts a reply with the wrong length or with transaction id 0.
    """

    def __init__(self, framer: FramerBase) -> None:
        super().__init__(framer.decoder)
        self._framer = framer
        self.pending_request: Request | None = None
        self.has_received_data = False

    def encode(self, payload: bytes, _dev_id: int, _tid: int) -> bytes:
        return self._framer.encode(payload, _dev_id, _tid)

    def next_transaction_id(self, transaction_id: int) -> int:
        return self._framer.next_transaction_id(transaction_id)

    def handleFrame(self, data: bytes, exp_devid: int, exp_tid: int) -> tuple[int, ModbusPDU | None]:
        self.has_received_data = True
        used = 0
        while self.pending_request and used < len(data):
            size, unit, transaction, frame = self._framer.decode(data[used:])
            if not size:
                return used, None
            used += size
            ids_match = transaction == exp_tid and (unit == exp_devid or bool(exp_tid and exp_devid in _ANY_UNIT))
            # Modbus TCP has no checksum. Remaining bytes that do not start a new header show that the reply's length is
            # wrong.
            is_length_valid = not exp_tid or used == len(data) or data[used + 2 : used + 5] == b"\0\0\0"
            if ids_match and is_length_valid and self.pending_request.is_answered_by(frame):
                reply = _RawReply(frame[0], device_id=exp_devid, transaction=exp_tid)
                reply.frame = frame
                return len(data), reply
        return len(data), None


class Connection:
    """One Modbus TCP or serial connection, without retries or reconnection."""

    def __init__(self, device: ModbusTcpDevice | ModbusSerialDevice) -> None:
        self._endpoint = device.endpoint
        self._client = self._create_client(device)
        # pymodbus then closes the socket after two consecutive timeouts, which ends a half-open connection.
        self._client.set_max_no_responses(0)
        self._framer = self._client.ctx.framer = _StrictFramer(self._client.ctx.framer)

    def _create_client(self, device: ModbusTcpDevice | ModbusSerialDevice) -> ModbusBaseClient:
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
        # The client's own connect() does not report the cause of a failure.
        try:
            async with asyncio.timeout(timeout_s):
                self._client.ctx.transport, _ = await self._client.ctx.call_create()
                await asyncio.sleep(0)  # A serial transport becomes ready in the next event loop iteration.
        except Exception as error:
            self.close()
            raise UnreachableError(f"cannot connect to {self._endpoint}: {describe_connection_error(error)}") from None

    async def exchange(self, request: Request, timeout_s: float) -> bytes:
        """Sends a request and returns the reply's PDU. Raises NoResponseError or UnreachableError."""
        self._client.ctx.comm_params.timeout_connect = timeout_s
        self._framer.pending_request, self._framer.has_received_data = request, False
        try:
            reply = await self._client.execute(False, request.pdu)
        except (ConnectionException, ConnectionError):
            raise UnreachableError(f"{self._endpoint} closed the connection") from None
        except ModbusIOException:
            if self._framer.has_received_data:
                raise NoResponseError("the reply was damaged, or meant for another request") from None
            raise NoResponseError(f"no answer from unit {request.pdu.dev_id} within {timeout_s:.3g} s") from None
        finally:
            self._framer.pending_request = None
        assert isinstance(reply, _RawReply)
        return reply.frame

    def close(self) -> None:
        self._client.close()

    def _on_connection_change(self, connected: bool) -> None:
        future = self._client.ctx.response_future
        if not connected and self._framer.pending_request and not future.done():
            future.set_exception(ConnectionResetError())
