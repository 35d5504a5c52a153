"""One connection to an OPC UA server, and the conversion of its errors to FieldError."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

from asyncua import Client, ua
from asyncua.ua.uaerrors import UaError, UaStatusCodeError

from coldkeep.field.collector import FieldError
from coldkeep.field.opcua import security
from coldkeep.plant.schema.opcua import NODE_ID, OpcUaDevice
from coldkeep.runtime import tasks
from coldkeep.runtime.errors import InputError, describe_connection_error

Item = TypeVar("Item")
Result = TypeVar("Result")

_LIMIT_NODES = {
    "read": ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
    "monitor": ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall,
}
_MAX_BATCH_SIZE = 1000
# PLCs allow few sessions, so an interrupted session must expire soon.
_SESSION_TIMEOUT_MS = 30_000
_DISCONNECT_TIMEOUT_S = 0.5
# asyncua fails an assertion when a server answers the handshake with an error.
_CONNECTION_ERRORS = (OSError, UaError, AssertionError)
_LOGIN_REFUSALS = ("BadUserAccessDenied", "BadIdentityTokenRejected", "BadIdentityTokenInvalid")


def node_of(identifier: int) -> ua.NodeId:
    """Returns the node id for a standard numeric identifier in namespace 0."""
    return ua.NodeId(ua.Int32(identifier))


@contextlib.contextmanager
def as_field_error(prefix: str) -> Iterator[None]:
    """Converts OPC UA, network and input errors to a FieldError whose message starts with `prefix`."""
    try:
        yield
    except UaStatusCodeError as error:
        raise FieldError(f"{prefix}: the server answered {ua.StatusCode(error.code).name}") from None
    except (*_CONNECTION_ERRORS, InputError) as error:
        raise FieldError(f"{prefix}: {_describe_error(error)}") from None


def _describe_error(error: Exception) -> str:
    return "the server aborted the handshake" if isinstance(error, AssertionError) else describe_connection_error(error)


class Session:
    """One OPC UA client session. It never reconnects, because the collector does that."""

    def __init__(self, device: OpcUaDevice, certificate_folder: Path) -> None:
        self._device, self._certificate_folder = device, certificate_folder
        # asyncua's health probe gives up after one watchdog interval, so that must not be shorter than a timeout.
        self.client = Client(device.url, timeout=device.timeout, watchdog_intervall=max(device.timeout, 1.0))
        self.client.name = self.client.description = "Coldkeep"
        self.client.application_uri = self.client.product_uri = "urn:coldkeep"
        self.client.session_timeout = _SESSION_TIMEOUT_MS
        self.client.connection_lost_callback = self._on_lost
        self.lost = asyncio.Event()
        self.namespaces: list[str] = []
        self._batch_size = dict.fromkeys(_LIMIT_NODES, _MAX_BATCH_SIZE)

    async def open(self) -> None:
        with as_field_error(f"cannot connect to {self._device.url}"):
            client_certificate = await security.configure_client(self.client, self._device, self._certificate_folder)
            try:
                await self.client.connect()
            except _CONNECTION_ERRORS as error:
                raise _with_remedy(error, client_certificate) from None
            self.namespaces = await self._read_namespaces()
            limits = await self.read([node_of(node) for node in _LIMIT_NODES.values()])
        for operation, limit in zip(_LIMIT_NODES, limits, strict=True):
            if limit.Value and isinstance(limit.Value.Value, int) and limit.Value.Value > 0:
                self._batch_size[operation] = min(limit.Value.Value, _MAX_BATCH_SIZE)

    async def close(self) -> None:
        # Cancelling disconnect() would leave asyncua's tasks running. Closing the socket ends the call instead.
        disconnect_task = asyncio.create_task(self.client.disconnect())
        try:
            await asyncio.wait([disconnect_task], timeout=_DISCONNECT_TIMEOUT_S)
        finally:
            self.client.disconnect_socket()
            await asyncio.wait([disconnect_task], timeout=0.1)
            await tasks.cancel([disconnect_task])

    def resolve(self, node: str) -> ua.NodeId | None:
        """Converts a node's text from the plant file to a node id. Returns None if the server lacks the namespace."""
        match = NODE_ID.fullmatch(node)
        assert match is not None
        if match["uri"] and match["uri"] not in self.namespaces:
            return None
        index = self.namespaces.index(match["uri"]) if match["uri"] else int(match["index"] or 0)
        kind, _, identifier = match["identifier"].partition("=")
        if kind == "s":
            # The library's parser would cut a name at a semicolon.
            return ua.NodeId(ua.String(identifier), ua.Int16(index))
        return ua.NodeId.from_string(f"ns={index};{kind}={identifier}")

    async def check_namespaces(self) -> None:
        """Raises FieldError if the server's namespaces have changed.

        A PLC download can reorder them during a session. An index would then refer to another node.
        """
        if await self._read_namespaces() != self.namespaces:
            raise FieldError("the server's namespaces changed")

    async def _read_namespaces(self) -> list[str]:
        (data_value,) = await self.read([node_of(ua.ObjectIds.Server_NamespaceArray)])
        return list(data_value.Value.Value or []) if data_value.Value else []

    async def read(
        self, nodes: Sequence[ua.NodeId], attribute: ua.AttributeIds = ua.AttributeIds.Value
    ) -> list[ua.DataValue]:
        async def read_batch(batch: Sequence[ua.NodeId]) -> list[ua.DataValue]:
            read_ids = [ua.ReadValueId(NodeId=node, AttributeId=ua.UInt32(attribute)) for node in batch]
            request = ua.ReadParameters(TimestampsToReturn=ua.TimestampsToReturn.Source, NodesToRead=read_ids)
            return await self.client.uaclient.read(request)

        return await self.in_batches("read", nodes, read_batch)

    async def number_type(self, node: ua.NodeId) -> ua.VariantType:
        """Returns the numeric type from the DataType attribute, for a node whose value cannot be read."""
        (data_value,) = await self.read([node], ua.AttributeIds.DataType)
        if data_value.StatusCode:
            data_value.StatusCode.check()
        data_type = data_value.Value.Value if data_value.Value else None
        if data_type is None or data_type.NamespaceIndex or data_type.Identifier not in range(1, 12):
            raise FieldError("cannot write: the node is not a plain number or boolean")
        return ua.VariantType(data_type.Identifier)

    async def write(self, node: ua.NodeId, value: ua.Variant) -> None:
        # PLCs refuse a write that carries a status or a timestamp.
        value_only = ua.DataValue(Value=value, StatusCode=None)
        item = ua.WriteValue(NodeId=node, AttributeId=ua.UInt32(ua.AttributeIds.Value), Value=value_only)
        (status,) = await self.client.uaclient.write(ua.WriteParameters(NodesToWrite=[item]))
        status.check()

    async def in_batches(
        self, operation: str, items: Sequence[Item], call: Callable[[Sequence[Item]], Awaitable[list[Result]]]
    ) -> list[Result]:
        """Calls `call` on batches within the server's limit. Halves the batch size after BadTooManyOperations."""
        results: list[Result] = []
        while batch := items[len(results) : len(results) + self._batch_size[operation]]:
            try:
                batch_results = await call(batch)
            except UaStatusCodeError as error:
                if error.code != ua.StatusCodes.BadTooManyOperations or len(batch) == 1:
                    raise
                self._batch_size[operation] = len(batch) // 2
                continue
            if len(batch_results) != len(batch):
                raise FieldError(f"the server gave {len(batch_results)} results for {len(batch)} nodes")
            results += batch_results
        return results

    async def _on_lost(self, _error: Any) -> None:
        self.lost.set()


def _with_remedy(error: Exception, client_certificate: Path | None) -> Exception:
    """Returns an error with a remedy for a refused login or secure channel, or otherwise the original error."""
    status = ua.StatusCode(error.code).name if isinstance(error, UaStatusCodeError) else ""
    if status in _LOGIN_REFUSALS:
        return FieldError(f"the server refused the login ({status}). Check the device's user and password")
    # A server that does not trust a client may report that, disconnect, or not respond.
    if client_certificate and (not status or "Certificate" in status or "Security" in status):
        return FieldError(
            f"the server refused the secure channel ({status or _describe_error(error)}). "
            f"Add {client_certificate} to its trusted certificates"
        )
    return error
