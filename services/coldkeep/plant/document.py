"""A YAML document as dicts and lists that record the location of each entry in the file.

Scalars stay text until the schema gives them a type. So `mode: off`, `register: 00001` and a password of digits all
keep their meaning.
"""

import re
from collections.abc import Mapping
from typing import Any

from ruamel.yaml.nodes import MappingNode, Node, SequenceNode

from coldkeep.plant.diagnostics import Diagnostics, SourceLocation
from coldkeep.plant.yaml_nodes import MAX_DEPTH, MAX_ENTRIES, compose_root
from coldkeep.runtime.errors import InputError

_CHARACTERS_PER_ENTRY = 100
_VARIABLE = re.compile(r"\$\{([A-Za-z_][A-Za-z0-9_]*)\}")
# The braces of ${NAME} would end a {flow: mapping}. So two Unicode private-use characters replace them for the parser.
_ESCAPED_VARIABLE = re.compile("\ue000([A-Za-z0-9_]+)\ue001")
_JSON_SURROGATES = re.compile("[\ud800-\udfff]")


class LocatedDict(dict[str, Any]):
    """A YAML mapping that knows its own location in the file and the location of each key."""

    def __init__(self, location: SourceLocation) -> None:
        super().__init__()
        self.location = location
        self.locations: dict[str, SourceLocation] = {}

    def put(self, key: str, value: Any, location: SourceLocation) -> None:
        self[key], self.locations[key] = value, location

    def location_of(self, *keys: str | int) -> SourceLocation:
        """The location of the entry at this path of keys. For a missing entry, the location where it should be."""
        location, value = self.location, self
        for key in keys:
            if isinstance(value, LocatedDict) and key in value.locations:
                location, value = value.locations[str(key)], value.get(str(key))  # type: ignore[assignment]
            elif isinstance(value, LocatedList) and isinstance(key, int) and key < len(value):
                location, value = value.locations[key], value[key]
            elif isinstance(value, LocatedDict):
                return location._replace(keys=(*location.keys, str(key)))
        return location


class LocatedList(list[Any]):
    """A YAML list that knows the location of each item."""

    def __init__(self) -> None:
        super().__init__()
        self.locations: list[SourceLocation] = []


def parse(
    text: str, file: str, diagnostics: Diagnostics, environment: Mapping[str, str], under: tuple[str, ...] = ()
) -> LocatedDict:
    """Parse YAML text, check its size and substitute environment variables. `under` is a prefix for all key paths."""
    expanded_size(node := compose(text, file), SourceLocation(file, 1, under))
    return build_document(node, file, diagnostics, environment, under)


def compose(text: str, file: str) -> Node:
    """Parse YAML text into nodes. This step is slow, so it runs only once for a profile that many devices use."""
    if text.lstrip().startswith("{"):
        text = text.replace("\t", " ")  # JSON may be indented with tabs, which YAML forbids.
    return compose_root(_VARIABLE.sub("\ue000\\1\ue001", text), file)


def build_document(
    node: Node, file: str, diagnostics: Diagnostics, environment: Mapping[str, str], under: tuple[str, ...]
) -> LocatedDict:
    """Convert YAML nodes into a LocatedDict. Check their size with `expanded_size` first."""
    root = _DocumentBuilder(diagnostics, environment).build(node, SourceLocation(file, 1, under))
    if not isinstance(root, LocatedDict):
        raise InputError(f'{file}:1: must contain "key: value" lines. "coldkeep init" writes an example.')
    return root


def expanded_size(root: Node, location: SourceLocation) -> int:
    """The number of entries after all aliases are expanded. A long text counts as several entries.

    Raises InputError if the document is too large or too deeply nested.
    """
    sizes_by_node: dict[int, tuple[int, int]] = {}

    def size_and_height(node: Node, depth: int) -> tuple[int, int]:
        if isinstance(node.value, str):
            return 1 + len(node.value) // _CHARACTERS_PER_ENTRY, 0
        if depth + sizes_by_node.get(id(node), (0, 0))[1] > MAX_DEPTH:
            raise InputError(
                f"{location} is nested too deeply, or an alias contains itself. Check its nesting and aliases."
            )
        if id(node) not in sizes_by_node:
            is_mapping = isinstance(node, MappingNode)
            children = [part for pair in node.value for part in pair] if is_mapping else node.value
            parts = [size_and_height(child, depth + 1) for child in children]
            # A key and its value are one entry.
            entries = 1 + sum(each for each, _ in parts) - len(node.value) * is_mapping
            sizes_by_node[id(node)] = entries, max((height + 1 for _, height in parts), default=0)
        return sizes_by_node[id(node)]

    if (entries := size_and_height(root, 0)[0]) > MAX_ENTRIES:
        raise InputError(f"{location} expands to more than {MAX_ENTRIES:,} entries. Check its aliases.")
    return entries


class _DocumentBuilder:
    """A converter from YAML nodes to located dicts and lists. It resolves `<<` merges and `${VARIABLE}`."""

    def __init__(self, diagnostics: Diagnostics, environment: Mapping[str, str]) -> None:
        self._diagnostics, self._environment = diagnostics, environment

    def build(self, node: Node, location: SourceLocation) -> Any:
        if isinstance(node, MappingNode):
            return self._build_mapping(node, location)
        if isinstance(node, SequenceNode):
            items = LocatedList()
            for child in node.value:
                items.locations.append(location._replace(line=child.start_mark.line + 1, item=len(items)))
                items.append(self.build(child, items.locations[-1]))
            return items
        return None if str(node.tag).endswith(":null") else self._build_text(node, location)

    def _build_mapping(self, node: MappingNode, location: SourceLocation) -> LocatedDict:
        mapping, merge_sources = LocatedDict(location), list[Node]()
        for key_node, value_node in node.value:
            key_location = SourceLocation(location.file, key_node.start_mark.line + 1, location.keys)
            if not isinstance(key_node.value, str):
                self._diagnostics.add_error(key_location, "a key must be plain text. Check the brackets.")
            elif str(key_node.tag).endswith(":merge"):
                merge_sources += value_node.value if isinstance(value_node, SequenceNode) else [value_node]
            else:
                key = self._build_text(key_node, key_location)
                key_location = SourceLocation(key_location.file, key_location.line, (*location.keys, key))
                if key in mapping:
                    first_line = mapping.locations[key].line
                    self._diagnostics.add_error(
                        key_location, f"is already given on line {first_line}. Rename or remove one."
                    )
                else:
                    mapping.put(key, self.build(value_node, key_location), key_location)
        for source in merge_sources:
            if not isinstance(source, MappingNode):
                self._diagnostics.add_error(
                    location, '"<<" can merge only "key: value" lines. Give it an alias of such lines.'
                )
                continue
            inherited = self._build_mapping(source, location)
            for key in (key for key in inherited if key not in mapping):
                mapping.put(key, inherited[key], inherited.locations[key])
        return mapping

    def _build_text(self, node: Node, location: SourceLocation) -> str:
        def value_of(match: re.Match[str]) -> str:
            if match[1] not in self._environment:
                self._diagnostics.add_error(
                    location, f"the environment variable {match[1]} is not set. Set it, or correct its name."
                )
            return self._environment.get(match[1], "")

        text: str = node.value
        if text.isascii():
            return text
        if _JSON_SURROGATES.search(text):
            text = text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
        return _ESCAPED_VARIABLE.sub(value_of, text)
