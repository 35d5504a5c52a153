"""A parser from YAML text to a tree of nodes, with size limits and readable syntax errors.

The YAML library is slow, so the limits are checked during parsing, not afterwards.
"""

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
_MAX_VALUE_LENGTH = _MAX_LIST_LENGTH = 10_000
_MAX_DOCUMENTS = 100
_ENTRY_END = re.compile(r"[,\n]\s*")


class _BoundedComposer(Composer):
    """A ruamel.yaml composer that stops at the limits for nesting depth, list length and value length."""

    def __init__(self, loader: Any = None) -> None:
        super().__init__(loader)
        # YAML allows an anchor to be redefined, and the warning would print lines that may contain a password.
        self.warn_double_anchors = False
        self._depth = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        if self._depth > MAX_DEPTH:
            raise _LimitExceededError(parent, "is nested too deeply. Check its brackets and indentation.")
        if isinstance(index, int) and index >= _MAX_LIST_LENGTH:
            raise _LimitExceededError(
                parent, f"has a list of more than {_MAX_LIST_LENGTH:,} entries. Shorten the list."
            )
        self._depth += 1
        node = super().compose_node(parent, index)
        self._depth -= 1
        if isinstance(node, ScalarNode) and len(node.value) > _MAX_VALUE_LENGTH:
            raise _LimitExceededError(
                node, f"has a value of more than {_MAX_VALUE_LENGTH:,} characters. Check its quotes."
            )
        return node


class _LimitExceededError(Exception):
    def __init__(self, node: Node, cause: str) -> None:
        super().__init__(f"{node.start_mark.line + 1}: {cause}")


def compose_root(text: str, file: str) -> Node:
    """Parse the one YAML document in `text` and return its root node. Raises InputError."""
    if _ENTRY_END.subn("", text, MAX_ENTRIES + 1)[1] > MAX_ENTRIES:
        raise InputError(f"{file}: has more than {MAX_ENTRIES:,} entries or lines. Shorten the file.")
    yaml, roots = YAML(typ="safe", pure=True), list[Node]()
    yaml.Composer = _BoundedComposer
    try:
        for number, root in enumerate(yaml.compose_all(text)):
            roots += [root] if root.value or number > _MAX_DOCUMENTS else []
            if len(roots) > 1:
                line = root.start_mark.line + 1
                raise InputError(f'{file}:{line}: a second document starts here. Remove the "---" above it.')
    except _LimitExceededError as error:
        raise InputError(f"{file}:{error}") from None
    except MarkedYAMLError as error:
        raise InputError(shortened(_syntax_message(error, text, file))) from None
    except (YAMLError, AssertionError) as error:
        raise InputError(shortened(f"{file}: is not YAML: {str(error).splitlines()[0]}.")) from None
    except (ValueError, OverflowError):  # Raised by chr() and int() in the YAML scanner.
        raise InputError(
            f"{file}: is not YAML: a \\U escape or a %YAML version is out of range. "
            "Put a value with backslashes in single quotes."
        ) from None
    if not roots:
        raise InputError(f'{file}: is empty. "coldkeep init" writes a plant file to start from.')
    return roots[0]


def _syntax_message(error: MarkedYAMLError, text: str, file: str) -> str:
    """The message for a YAML syntax error, with its line and the most likely remedy."""
    lines = text.split("\n")
    line_index = min((error.problem_mark or error.context_mark).line, len(lines) - 1)
    # Remove the text that the parser quotes from the file, because it may be a password.
    problem = re.sub(r"""\s*(?:'(?!<)[^']{3,}'|"[^"]{3,}")""", "", str(error.problem or error.context))
    if "\t" in lines[line_index]:
        remedy = "Use spaces, not tabs."
    elif lines[line_index].startswith("```"):
        remedy = "Remove the lines of backticks."
    elif "undefined alias" in problem:
        remedy = 'Check its spelling. A value that starts with "*" needs quotes.'
    elif "cannot start any token" in problem:
        remedy = 'Put the value in quotes, as in unit: "%RH".'
    elif error.context and error.context_mark and re.search("flow|quoted", error.context):
        remedy = f"Check the bracket or quote that opens on line {error.context_mark.line + 1}."
    else:
        remedy = 'On this line and the line before, check the indentation and that each key ends with ": ".'
    return f"{file}:{line_index + 1}: not valid YAML: {problem}. {remedy}"
