"""Functions that write points as YAML lines for a plant file or a profile."""

import json
import re
from collections.abc import Container, Mapping
from itertools import count

_PLAIN_SCALAR = re.compile(r"-?\w[\w.+-]*")
_YAML_NULLS = ("null", "Null", "NULL")


def point_name(label: str, taken: Container[str], first: int = 1) -> str:
    """Convert a label into a unique point name that is easy to type, such as `air_temp` or `air_temp_2`.

    The search for a free number starts at `first`. Number 1 is the name without a suffix.
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", "_", label)
    stem = re.sub(r"[\W_]+", "_", spaced).strip("_").lower()[:90] or "point"
    return next(name for name in (stem if n == 1 else f"{stem}_{n}" for n in count(first)) if name not in taken)


def quoted(text: str) -> str:
    """Quote text as a YAML scalar that loads unchanged: no variable is expanded, and no character ends the line."""
    if _PLAIN_SCALAR.fullmatch(text) and text not in _YAML_NULLS:
        return text
    escaped = json.dumps(text, ensure_ascii=False).replace("${", "\\x24{")
    return "".join(each if each.isprintable() else f"\\U{ord(each):08x}" for each in escaped)


def point_line(name: str, keys: Mapping[str, str], comment: str = "") -> str:
    """One point as a line of YAML: `name: {key: value, ...}`."""
    line = f"{quoted(name)}: {{{', '.join(f'{key}: {quoted(value)}' for key, value in keys.items())}}}"
    return f"{line}  # {comment}" if comment else line
