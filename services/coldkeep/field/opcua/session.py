"""One connection to an OPC UA server. It never reconnects: that is the collector's job alone."""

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
_LARGEST_BATCH = 1000
# PLCs allow few sessions, so one that was cut off must not linger.
_SESSION_TIMEOUT_MS = 30_000
_GOODBYE_S = 0.5
# asyncua fails an assertion when a server answers the handshake with an error.
_TROUBLES = (OSError, UaError, AssertionError)
_LOGIN_REFUSALS = ("BadUserAccessDenied", "BadIdentityTokenRejected", "BadIdentityTokenInvalid")


def node_of(identifier: int) -> ua.NodeId:
    return ua.NodeId(ua.Int32(identifier))


@contextlib.contextmanager
def as_field_error(doing: str) -> Iterator[None]:
    try:
        yield
    except UaStatusCodeError as error:
        raise FieldError(f"{doing}: the server answered {ua.StatusCode(error.code).name}") from None
    except (*_TROUBLES, InputError) as error:
        raise FieldError(f"{doing}: {_trouble(error)}") from None


def _trouble(error: Exception) -> str:
    return "it broke off the handshake" if isinstance(error, AssertionError) else describe_connection_error(error)


class Session:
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
        self._batch = dict.fromkeys(_LIMIT_NODES, _LARGEST_BATCH)

    async def open(self) -> None:
        with as_field_error(f"cannot connect to {self._device.url}"):
            our_certificate = await security.configure_client(self.client, self._device, self._certificate_folder)
            try:
                await self.client.connect()
            except _TROUBLES as error:
                raise _explained(error, our_certificate) from None
            self.namespaces = await self._read_namespaces()
            limits = await self.read([node_of(node) for node in _LIMIT_NODES.values()])
        for operation, limit in zip(_LIMIT_NODES, limits, strict=True):
            if limit.Value and isinstance(limit.Value.Value, int) and limit.Value.Value > 0:
                self._batch[operation] = min(limit.Value.Value, _LARGEST_BATCH)

    async def close(self) -> None:
        # Cancelling disconnect() would leave asyncua's own tasks behind. Closing the socket ends it instead.
        goodbye = asyncio.create_task(self.client.disconnect())
        try:
            await asyncio.wait([goodbye], timeout=_GOODBYE_S)
        finally:
            self.client.disconnect_socket()
            await asyncio.wait([goodbye], timeout=0.1)
            await tasks.cancel([goodbye])

    def resolve(self, node: str) -> ua.NodeId | None:
        """None if the server has no such namespace."""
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
        """A PLC download can move them under a live session, and an index would then name another node."""
        if await self._read_namespaces() != self.namespaces:
            raise FieldError("the server's namespaces changed")

    async def _read_namespaces(self) -> list[str]:
        (found,) = await self.read([node_of(ua.ObjectIds.Server_NamespaceArray)])
        return list(found.Value.Value or []) if found.Value else []

    async def read(
        self, nodes: Sequence[ua.NodeId], attribute: ua.AttributeIds = ua.AttributeIds.Value
    ) -> list[ua.DataValue]:
        async def read_batch(batch: Sequence[ua.NodeId]) -> list[ua.DataValue]:
            wanted = [ua.ReadValueId(NodeId=node, AttributeId=ua.UInt32(attribute)) for node in batch]
            request = ua.ReadParameters(TimestampsToReturn=ua.TimestampsToReturn.Source, NodesToRead=wanted)
            return await self.client.uaclient.read(request)

        return await self.in_batches("read", nodes, read_batch)

    async def number_type(self, node: ua.NodeId) -> ua.VariantType:
        """From its attribute, for a node whose value cannot be read."""
        (found,) = await self.read([node], ua.AttributeIds.DataType)
        if found.StatusCode:
            found.StatusCode.check()
        data_type = found.Value.Value if found.Value else None
        if data_type is None or data_type.NamespaceIndex or data_type.Identifier not in range(1, 12):
            raise FieldError("cannot write: the node is not a plain number or boolean")
        return ua.VariantType(data_type.Identifier)

    async def write(self, node: ua.NodeId, value: ua.Variant) -> None:
        # PLCs refuse a write that carries a status or a timestamp.
        bare = ua.DataValue(Value=value, StatusCode=None)
        item = ua.WriteValue(NodeId=node, AttributeId=ua.UInt32(ua.AttributeIds.Value), Value=bare)
        (status,) = await self.client.uaclient.write(ua.WriteParameters(NodesToWrite=[item]))
        status.check()

    async def in_batches(
        self, operation: str, items: Sequence[Item], call: Callable[[Sequence[Item]], Awaitable[list[Result]]]
    ) -> list[Result]:
        """Stays inside the server's limit, and learns one that it did not announce."""
        results: list[Result] = []
        while batch := items[len(results) : len(results) + self._batch[operation]]:
            try:
                answers = await call(batch)
            except UaStatusCodeError as error:
                if error.code != ua.StatusCodes.BadTooManyOperations or len(batch) == 1:
                    raise
                self._batch[operation] = len(batch) // 2
                continue
            if len(answers) != len(batch):
                raise FieldError(f"the server gave {len(answers)} results for {len(batch)} nodes")
            results += answers
        return results

    async def _on_lost(self, _error: Any) -> None:
        self.lost.set()


def _explained(error: Exception, our_certificate: Path | None) -> Exception:
    status = ua.StatusCode(error.code).name if isinstance(error, UaStatusCodeError) else ""
    if status in _LOGIN_REFUSALS:
        return FieldError(f"the server refused the login ({status}). Check the device's user and password")
    # A server that distrusts a client may say so, hang up, or stay silent.
    if our_certificate and (not status or "Certificate" in status or "Security" in status):
        return FieldError(
            f"the server refused the secure channel ({status or _trouble(error)}). "
            f"Add {our_certificate} to its trusted certificates"
        )
    return error
