"""Discovery of the numeric variables on an OPC UA server."""

import base64
from collections import deque
from dataclasses import dataclass
from pathlib import Path

from asyncua import ua

from coldkeep.field.opcua.session import Session, as_field_error, node_of
from coldkeep.plant.scan import round_float32
from coldkeep.plant.schema.opcua import OpcUaDevice

_WRITABLE = 1 << ua.AccessLevel.CurrentWrite


@dataclass(frozen=True)
class Variable:
    """One variable found on the server. If its status is not good, `type` holds the name of the status."""

    path: tuple[str, ...]
    node: str
    type: str
    value: float | None
    writable: bool


@dataclass(frozen=True)
class BrowseResult:
    """The variables that were found. `is_complete` is False if the search stopped at the node limit."""

    variables: list[Variable]
    is_complete: bool


async def browse(device: OpcUaDevice, certificate_folder: Path, start: str | None, max_nodes: int) -> BrowseResult:
    """Lists the numeric variables below `start` (default: the Objects folder), by breadth-first search."""
    session = Session(device, certificate_folder)
    try:
        await session.open()
        with as_field_error("cannot browse"):
            root = session.resolve(start) if start else node_of(ua.ObjectIds.ObjectsFolder)
            (node_class,) = await session.read([root or ua.NodeId()], ua.AttributeIds.NodeClass)
            (node_class.StatusCode or ua.StatusCode()).check()
            paths, is_complete = await _walk(session, root or ua.NodeId(), max_nodes)
            values = await session.read(list(paths))
            access = await session.read(list(paths), ua.AttributeIds.UserAccessLevel)
        described = (_describe(session, *entry) for entry in zip(paths.items(), values, access, strict=True))
        return BrowseResult(sorted((each for each in described if each), key=lambda each: each.path), is_complete)
    finally:
        await session.close()


async def _walk(session: Session, root: ua.NodeId, max_nodes: int) -> tuple[dict[ua.NodeId, tuple[str, ...]], bool]:
    variables: dict[ua.NodeId, tuple[str, ...]] = {}
    queue, visited = deque([(root, tuple[str, ...]())]), {root}
    while queue:
        parent, path = queue.popleft()
        for child in await session.client.get_node(parent).get_children_descriptions():
            node = ua.NodeId(child.NodeId.Identifier, child.NodeId.NamespaceIndex)
            # Namespace 0 has the server's standard nodes, and properties only describe their variable.
            is_property = child.ReferenceTypeId == node_of(ua.ObjectIds.HasProperty)
            if node in visited or node.NamespaceIndex == 0 or is_property:
                continue
            if len(visited) > max_nodes:
                return variables, False
            visited.add(node)
            queue.append((node, child_path := (*path, child.BrowseName.Name or "unnamed")))
            if child.NodeClass == ua.NodeClass.Variable:
                variables[node] = child_path
    return variables, True


def _describe(
    session: Session, entry: tuple[ua.NodeId, tuple[str, ...]], data_value: ua.DataValue, access: ua.DataValue
) -> Variable | None:
    node, path = entry
    value = data_value.Value.Value if data_value.Value else None
    status = data_value.StatusCode or ua.StatusCode()
    # A variable whose status is bad at the moment may be numeric, so it is listed with its status.
    if not isinstance(value, int | float) and (value is not None or status.is_good()):
        return None
    return Variable(
        path=path,
        node=_portable_id(node, session.namespaces),
        type=data_value.Value.VariantType.name if data_value.Value and status.is_good() else status.name,
        value=round_float32(float(value)) if value is not None and status.is_good() else None,
        writable=bool(access.Value and (access.Value.Value or 0) & _WRITABLE),
    )


def _portable_id(node: ua.NodeId, namespaces: list[str]) -> str:
    """Formats a node id with its namespace URI if possible, because a namespace index can change."""
    if isinstance(node.Identifier, bytes):
        identifier = f"b={base64.b64encode(node.Identifier).decode()}"
    else:
        kind = "i" if isinstance(node.Identifier, int) else "s" if isinstance(node.Identifier, str) else "g"
        identifier = f"{kind}={node.Identifier}"
    uri = namespaces[node.NamespaceIndex] if node.NamespaceIndex < len(namespaces) else ""
    return f"nsu={uri};{identifier}" if uri and ";" not in uri else f"ns={node.NamespaceIndex};{identifier}"
