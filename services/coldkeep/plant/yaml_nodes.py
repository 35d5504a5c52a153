"""YAML text as a tree of nodes. What no plant file needs is refused as it is met, since the parser is slow."""

import re
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.composer import Composer
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import Node, ScalarNode

from coldkeep.files.text import shortened
from coldkeep.runtime.errors import InputError

MAX_ENTRIES = 1_000_000
MAX_DEPTH = 20
_LONGEST_VALUE = _LONGEST_LIST = 10_000
_MOST_DOCUMENTS = 100
_ENTRY_END = re.compile(r"[,\n]\s*")


class _BoundedComposer(Composer):
    def __init__(self, loader: Any = None) -> None:
        super().__init__(loader)
        # Giving an anchor again is valid, and the warning would print lines that may hold a password.
        self.warn_double_anchors = False
        self._level = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        if self._level > MAX_DEPTH:
            raise _LimitExceededError(parent, "is nested too deeply.")
        if isinstance(index, int) and index >= _LONGEST_LIST:
            raise _LimitExceededError(parent, f"has a list of more than {_LONGEST_LIST:,} entries.")
        self._level += 1
        node = super().compose_node(parent, index)
        self._level -= 1
        if isinstance(node, ScalarNode) and len(node.value) > _LONGEST_VALUE:
            raise _LimitExceededError(
                node, f"has a value of more than {_LONGEST_VALUE:,} characters. Check its quotes."
            )
        return node


class _LimitExceededError(Exception):
    def __init__(self, node: Node, cause: str) -> None:
        super().__init__(f"{node.start_mark.line + 1}: {cause}")


def compose_root(text: str, file: str) -> Node:
    if _ENTRY_END.subn("", text, MAX_ENTRIES + 1)[1] > MAX_ENTRIES:
        raise InputError(f"{file}: has more than {MAX_ENTRIES:,} entries or lines.")
    yaml, roots = YAML(typ="safe", pure=True), list[Node]()
    yaml.Composer = _BoundedComposer
    try:
        for number, root in enumerate(yaml.compose_all(text)):
            roots += [root] if root.value or number > _MOST_DOCUMENTS else []
            if len(roots) > 1:
                line = root.start_mark.line + 1
                raise InputError(f'{file}:{line}: a second document starts here. Remove the "---" above it.')
    except _LimitExceededError as error:
        raise InputError(f"{file}:{error}") from None
    except MarkedYAMLError as error:
        raise InputError(shortened(_syntax_message(error, text, file))) from None
    except (YAMLError, AssertionError) as error:
        raise InputError(shortened(f"{file}: is not YAML: {str(error).splitlines()[0]}.")) from None
    except (ValueError, OverflowError):  # From the scanner's chr() and int().
        raise InputError(
            f"{file}: is not YAML: a \\U escape or a %YAML version is out of range. "
            "Put a value with backslashes in single quotes."
        ) from None
    if not roots:
        raise InputError(f'{file}: is empty. "coldkeep init" writes a plant file to start from.')
    return roots[0]


def _syntax_message(error: MarkedYAMLError, text: str, file: str) -> str:
    lines = text.split("\n")
    number = min((error.problem_mark or error.context_mark).line, len(lines) - 1)
    # What the parser quotes from the file may be a password.
    problem = re.sub(r"""\s*(?:'(?!<)[^']{3,}'|"[^"]{3,}")""", "", str(error.problem or error.context))
    if "\t" in lines[number]:
        remedy = "Use spaces, not tabs."
    elif lines[number].startswith("```"):
        remedy = "Remove the lines of backticks."
    elif "undefined alias" in problem:
        remedy = 'Check its spelling. A value that starts with "*" needs quotes.'
    elif "cannot start any token" in problem:
        remedy = 'Put the value in quotes, as in unit: "%RH".'
    elif error.context and error.context_mark and re.search("flow|quoted", error.context):
        remedy = f"Check the bracket or quote that opens on line {error.context_mark.line + 1}."
    else:
        remedy = 'Check the indentation, and that each key ends with ": ", here and on the line before.'
    return f"{file}:{number + 1}: not valid YAML: {problem}. {remedy}"
