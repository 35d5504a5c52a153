"""YAML as mappings and lists that remember where each entry stands.

Scalars stay text until the schema says what they are, so `mode: off`, `register: 00001` and a password of
digits all keep their meaning.
"""

import re
from collections.abc import Mapping
from typing import Any

from ruamel.yaml.nodes import MappingNode, Node, SequenceNode

from coldkeep.plant.diagnostics import Diagnostics, SourceLocation
from coldkeep.plant.yaml_nodes import MAX_DEPTH, MAX_ENTRIES, compose_root
from coldkeep.runtime.errors import InputError

_CHARACTERS_AN_ENTRY = 100
_VARIABLE = re.compile(r"\$\{([A-Za-z_][A-Za-z0-9_]*)\}")
# Braces would end a {flow: mapping}, so variables pass through the parser in private-use brackets.
_BRACKETED = re.compile("\ue000([A-Za-z0-9_]+)\ue001")
_JSON_SURROGATES = re.compile("[\ud800-\udfff]")


class LocatedDict(dict[str, Any]):
    def __init__(self, place: SourceLocation) -> None:
        super().__init__()
        self.place = place
        self.places: dict[str, SourceLocation] = {}

    def put(self, key: str, value: Any, place: SourceLocation) -> None:
        self[key], self.places[key] = value, place

    def place_of(self, *keys: str | int) -> SourceLocation:
        """Where an entry stands or, if it is missing, where it should."""
        place, value = self.place, self
        for key in keys:
            if isinstance(value, LocatedDict) and key in value.places:
                place, value = value.places[str(key)], value.get(str(key))  # type: ignore[assignment]
            elif isinstance(value, LocatedList) and isinstance(key, int) and key < len(value):
                place, value = value.places[key], value[key]
            elif isinstance(value, LocatedDict):
                return place._replace(keys=(*place.keys, str(key)))
        return place


class LocatedList(list[Any]):
    def __init__(self) -> None:
        super().__init__()
        self.places: list[SourceLocation] = []


def parse(
    text: str, file: str, findings: Diagnostics, environment: Mapping[str, str], under: tuple[str, ...] = ()
) -> LocatedDict:
    expanded_size(node := compose(text, file), SourceLocation(file, 1, under))
    return build_document(node, file, findings, environment, under)


def compose(text: str, file: str) -> Node:
    """The slow part, which a profile that many devices name needs only once."""
    if text.lstrip().startswith("{"):
        text = text.replace("\t", " ")  # JSON may be indented with tabs, which YAML forbids.
    return compose_root(_VARIABLE.sub("\ue000\\1\ue001", text), file)


def build_document(
    node: Node, file: str, findings: Diagnostics, environment: Mapping[str, str], under: tuple[str, ...]
) -> LocatedDict:
    """Of a node whose size has been checked."""
    root = _DocumentBuilder(findings, environment).build(node, SourceLocation(file, 1, under))
    if not isinstance(root, LocatedDict):
        raise InputError(f'{file}:1: must hold "key: value" lines. "coldkeep init" writes an example.')
    return root


def expanded_size(root: Node, place: SourceLocation) -> int:
    """Its entries with every alias written out, where a long text counts as several."""
    known: dict[int, tuple[int, int]] = {}

    def size_and_height(node: Node, depth: int) -> tuple[int, int]:
        if isinstance(node.value, str):
            return 1 + len(node.value) // _CHARACTERS_AN_ENTRY, 0
        if depth + known.get(id(node), (0, 0))[1] > MAX_DEPTH:
            raise InputError(f"{place} is nested too deeply, or an alias contains itself.")
        if id(node) not in known:
            is_mapping = isinstance(node, MappingNode)
            children = [part for pair in node.value for part in pair] if is_mapping else node.value
            parts = [size_and_height(child, depth + 1) for child in children]
            # A key and its value are one entry.
            entries = 1 + sum(each for each, _ in parts) - len(node.value) * is_mapping
            known[id(node)] = entries, max((height + 1 for _, height in parts), default=0)
        return known[id(node)]

    if (entries := size_and_height(root, 0)[0]) > MAX_ENTRIES:
        raise InputError(f"{place} expands to more than {MAX_ENTRIES:,} entries. Check its aliases.")
    return entries


class _DocumentBuilder:
    def __init__(self, findings: Diagnostics, environment: Mapping[str, str]) -> None:
        self._findings, self._environment = findings, environment

    def build(self, node: Node, place: SourceLocation) -> Any:
        if isinstance(node, MappingNode):
            return self._entries(node, place)
        if isinstance(node, SequenceNode):
            items = LocatedList()
            for child in node.value:
                items.places.append(place._replace(line=child.start_mark.line + 1, item=len(items)))
                items.append(self.build(child, items.places[-1]))
            return items
        return None if str(node.tag).endswith(":null") else self._text(node, place)

    def _entries(self, node: MappingNode, place: SourceLocation) -> LocatedDict:
        entries, merged = LocatedDict(place), list[Node]()
        for key_node, value_node in node.value:
            here = SourceLocation(place.file, key_node.start_mark.line + 1, place.keys)
            if not isinstance(key_node.value, str):
                self._findings.add_error(here, "a key must be plain text. Check the brackets.")
            elif str(key_node.tag).endswith(":merge"):
                merged += value_node.value if isinstance(value_node, SequenceNode) else [value_node]
            else:
                key = self._text(key_node, here)
                here = SourceLocation(here.file, here.line, (*place.keys, key))
                if key in entries:
                    first = entries.places[key].line
                    self._findings.add_error(here, f"is already given on line {first}. Rename or remove one.")
                else:
                    entries.put(key, self.build(value_node, here), here)
        for source in merged:
            if not isinstance(source, MappingNode):
                self._findings.add_error(place, '"<<" needs an alias of "key: value" lines.')
                continue
            inherited = self._entries(source, place)
            for key in (key for key in inherited if key not in entries):
                entries.put(key, inherited[key], inherited.places[key])
        return entries

    def _text(self, node: Node, place: SourceLocation) -> str:
        def value_of(match: re.Match[str]) -> str:
            if match[1] not in self._environment:
                self._findings.add_error(place, f"the environment variable {match[1]} is not set.")
            return self._environment.get(match[1], "")

        text: str = node.value
        if text.isascii():
            return text
        if _JSON_SURROGATES.search(text):
            text = text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
        return _BRACKETED.sub(value_of, text)
