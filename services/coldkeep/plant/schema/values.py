"""The value types of the plant file, and their parsers. Each error message says how to write the value."""

import math
import re
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, ValidationInfo

from coldkeep.plant.diagnostics import suggestion
from coldkeep.runtime.sockets import Address

T = TypeVar("T")
_SECONDS_PER_UNIT = {"ms": 0.001, "s": 1.0, "sec": 1.0, "m": 60.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_SECONDS_PER_UNIT |= {"w": 7 * 86400.0, "y": 365 * 86400.0}
_MINUS_SIGNS = str.maketrans("−–", "--")


def scalar(value: Any) -> str:
    """A single value as text, without surrounding spaces. A list, a mapping or a missing value is an error."""
    if isinstance(value, dict | list):
        raise ValueError("must be a single value.")
    if value is None:
        raise ValueError("has no value. Fill it in, or remove it.")
    return str(value).strip()


def whole_number(value: Any) -> int:
    """Parse an integer, in decimal or as 0x and hex digits."""
    text = scalar(value).translate(_MINUS_SIGNS)
    if not re.fullmatch(r"[-+]?(0[xX][0-9a-fA-F]{1,16}|[0-9]{1,20}(\.0*)?)", text):
        raise ValueError(f'"{text}" is not a whole number. Write it like 48 or 0x30.')
    return int(text, 16) if "x" in text.lower() else int(text.partition(".")[0])


def number(value: Any) -> float:
    """Parse a finite float."""
    text = scalar(value).translate(_MINUS_SIGNS)
    try:
        parsed = float(text)
    except ValueError:
        remedy = "Use a decimal point and no separators." if "," in text else "Write it like 2.5, with no unit."
        raise ValueError(f'"{text}" is not a number. {remedy}') from None
    if not math.isfinite(parsed):
        raise ValueError(f'"{text}" is not a finite number. Write it like 2.5.')
    return parsed


def exact_number(value: Any) -> int | float:
    """Parse an integer if possible, so that a large value keeps all its digits. Otherwise parse a float."""
    try:
        return whole_number(value)
    except ValueError:
        return number(value)


def seconds(value: Any) -> float:
    """Parse a duration such as 500ms or 5min into seconds. A number without a unit means seconds."""
    text = scalar(value)
    match = re.fullmatch(r"([0-9]+(?:\.[0-9]*)?|\.[0-9]+)\s*([a-z]*)", text.lower())
    if not match or (match[2] or "s") not in _SECONDS_PER_UNIT:
        raise ValueError(f'"{text}" is not a duration. Write it like 500ms, 10s, 5min or 1h.')
    return float(match[1]) * _SECONDS_PER_UNIT[match[2] or "s"]


def day(value: Any) -> date:
    """Parse an ISO date."""
    text = scalar(value)
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ValueError(f'"{text}" is not a date. Write it like 2026-03-01.') from None


def listen_address(value: Any) -> Address:
    """Parse HOST:PORT. An IPv6 host is in square brackets."""
    text = scalar(value)
    match = re.fullmatch(r"(?:\[([0-9a-fA-F:.]+)\]|([\w.-]+)):([0-9]{1,5})", text)
    if not match or int(match[3]) > 65535:
        raise ValueError(f'"{text}" is not HOST:PORT. Write it like 127.0.0.1:8080.')
    return Address(match[1] or match[2], int(match[3]))


def name(value: Any) -> str:
    """Validate a name that the user chose, for example for a device, a point or a chamber."""
    text = scalar(value)
    if not text or len(text) > 100 or re.search(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]", text):
        raise ValueError("a name must be 1 to 100 characters on one line, with no tabs or control codes.")
    if isinstance(value, str) and text != value:
        raise ValueError("a name cannot start or end with a space.")
    return text


def one_of(*words: str, **synonyms: str) -> BeforeValidator:
    """A validator that accepts one of these words in any letter case. `synonyms` maps other spellings to the words."""
    word_by_spelling = {word.casefold(): word for word in words} | synonyms

    def choose(value: Any) -> str:
        text = scalar(value)
        if text.casefold() not in word_by_spelling:
            raise ValueError(f'"{text}" is not known. {suggestion(text, words)}')
        return word_by_spelling[text.casefold()]

    return BeforeValidator(choose)


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _existing_file(value: Any, info: ValidationInfo) -> Path:
    path = Path(info.context.folder if info.context else ".") / scalar(value)
    try:
        is_file = path.is_file()
    except OSError as error:
        raise ValueError(f"{path} cannot be read: {error.strerror}. Check the path and its permissions.") from None
    if not is_file:
        raise ValueError(f"{path} is not a file. A relative path starts from the plant file's folder.")
    return path


def reject_if(is_invalid: Callable[[Any], bool], message: str) -> AfterValidator:
    """A validator that reports `message` if the parsed value meets the condition."""

    def check(value: Any) -> Any:
        if is_invalid(value):
            raise ValueError(message)
        return value

    return AfterValidator(check)


Text = Annotated[str, BeforeValidator(scalar), Field(min_length=1)]
Name = Annotated[str, BeforeValidator(name)]
Integer = Annotated[int, BeforeValidator(whole_number)]
Number = Annotated[float, BeforeValidator(number)]
Positive = Annotated[Number, Field(gt=0)]
ExactNumber = Annotated[int | float, PlainValidator(exact_number)]
Seconds = Annotated[
    float, BeforeValidator(seconds), reject_if(lambda value: value > 31 * 86400, "must be at most 31 days.")
]
Duration = Annotated[Seconds, reject_if(lambda value: value < 0.01, "must be at least 10ms.")]
Day = Annotated[date, BeforeValidator(day)]
Listen = Annotated[Address, PlainValidator(listen_address)]
ExistingFile = Annotated[Path, PlainValidator(_existing_file)]
OneOrMore = Annotated[tuple[T, ...], BeforeValidator(_as_list)]
