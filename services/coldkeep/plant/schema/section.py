"""The base class of all plant-file sections. It reports all errors in one run, each at its own line."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeAlias, cast

from pydantic import (
    BaseModel,
    ConfigDict,
    ModelWrapValidatorHandler,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic_core import ErrorDetails, PydanticCustomError

from coldkeep.plant.diagnostics import Diagnostics, closest, suggestion
from coldkeep.plant.document import LocatedDict

_REPORTED = "reported"
# Messages for pydantic's error types.
_MESSAGES = {
    "greater_than": "must be more than {gt}.",
    "greater_than_equal": "must be at least {ge}.",
    "less_than": "must be less than {lt}.",
    "less_than_equal": "must be at most {le}.",
    "too_short": "needs at least one entry.",
    "string_too_short": "is empty. Fill it in.",
    "string_type": "must be a single value.",
    "dict_type": 'must be "name: ..." lines, not a list or a single value.',
    "model_type": 'must be "key: value" lines, not a list or a single value.',
    "bool_parsing": "must be true or false.",
    "bool_type": "must be true or false.",
}


class Conflict(NamedTuple):
    """An error or a warning from a `rule_...` method. `key` is relative to the section, and () means the section."""

    key: str | tuple[str | int, ...]
    message: str
    only_warn: bool = False


Conflicts: TypeAlias = Iterator[Conflict]


@dataclass
class ValidationContext:
    """The state that all sections share during the validation of one file."""

    root: LocatedDict
    diagnostics: Diagnostics
    folder: Path
    sections: dict[tuple[str, ...], Any] = field(default_factory=dict)
    """Every section validated so far, by its path of keys. A section with errors lacks its invalid attributes."""
    valid_fields: list[dict[str, Any]] = field(default_factory=list)
    """A stack that has the valid fields of each section whose validation is in progress."""
    _raw_sections: dict[int, LocatedDict] = field(default_factory=dict)

    def add(self, section: "Section", raw: LocatedDict) -> None:
        self.sections[raw.location.keys] = section
        self._raw_sections[id(section)] = raw

    def as_written(self, section: "Section") -> LocatedDict:
        """The raw keys and values of a section, as they are in the file."""
        return self._raw_sections[id(section)]

    def children(self, *keys: str) -> dict[str, Any]:
        """The sections directly under this path of keys, by name. This works even if some of them have errors."""
        mapping: Any = self.root
        for key in keys:
            mapping = mapping.get(key) if isinstance(mapping, dict) else None
        return {name: self.sections.get((*keys, name)) for name in mapping} if isinstance(mapping, dict) else {}


class Section(BaseModel):
    """A section of the plant file, as a pydantic model that continues to validate after an error.

    Methods named `rule_...` check keys against each other. They run in alphabetical order, even if the section has
    errors. An invalid key is then missing as an attribute, so a rule stops when it reads that key.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @field_validator("*", mode="after")
    @classmethod
    def _record_valid_field(cls, value: Any, info: ValidationInfo) -> Any:
        """Record each valid field, so that a section with errors can still be built in part."""
        if isinstance(info.context, ValidationContext) and info.field_name:
            info.context.valid_fields[-1][info.field_name] = value
        return value

    @model_validator(mode="wrap")
    @classmethod
    def _validate_section(cls, raw: Any, validate: ModelWrapValidatorHandler[Self], info: ValidationInfo) -> Self:
        """Validate the fields, run the rules, and add all errors and warnings to the diagnostics."""
        context = info.context
        if not isinstance(context, ValidationContext) or not isinstance(raw, LocatedDict):
            return validate(raw)
        errors_before = len(context.diagnostics.errors)
        valid: dict[str, Any] = {}
        context.valid_fields.append(valid)
        is_complete = True
        try:
            # A key without a value counts as left out. This happens when all lines under it are commented out.
            section = validate({k: v for k, v in raw.items() if v is not None or k not in cls.file_keys()})
        except ValidationError as error:
            is_complete = False
            section = cls._partial_section(valid, cls._report_errors(error.errors(), raw, context.diagnostics))
        finally:
            context.valid_fields.pop()
        context.add(section, raw)
        for rule in _rules_of(cls):
            try:
                _report_conflicts(getattr(section, rule)(context), raw, context.diagnostics)
            except AttributeError:
                if not context.diagnostics.errors:
                    raise
        if not is_complete or len(context.diagnostics.errors) > errors_before:
            raise PydanticCustomError(_REPORTED, "already reported")
        return section

    @classmethod
    def file_keys(cls) -> dict[str, str]:
        """The attribute name for each key of this section in the file."""
        return _keys_of(cls)

    def check_pairs(self, *pairs: tuple[str, str]) -> Conflicts:
        """Report each pair of keys of which only one key is given."""
        for pair in pairs:
            for key, other in (pair, pair[::-1]):
                if getattr(self, key, None) is not None and getattr(self, other, True) is None:
                    yield Conflict(key, f'needs "{other}" too.')

    @classmethod
    def _partial_section(cls, valid: dict[str, Any], invalid_keys: set[str]) -> Self:
        """Build the section without its invalid keys, so that the rules can still check the other keys."""
        section = cast(Self, cls.model_construct(**valid))
        for key in invalid_keys:
            section.__dict__.pop(cls.file_keys().get(key, key), None)
        return section

    @classmethod
    def _report_errors(cls, errors: list[ErrorDetails], raw: LocatedDict, diagnostics: Diagnostics) -> set[str]:
        """Report pydantic's errors in plain words. Returns the keys that are invalid or probably misspelt."""
        unused_keys = [key for key in cls.file_keys() if key not in raw]
        intended_keys = {closest(key, unused_keys) for key in raw if key not in cls.file_keys()}
        for error in errors:
            error_type, key = error["type"], str(error["loc"][0])
            if error_type == "extra_forbidden" and key.isdigit() and raw[key] is None:
                message = "is a number where a key is expected. Use a decimal point, not a comma."
            elif error_type == "extra_forbidden" and ":" in key:
                message = f'needs a space after the colon: "{key.partition(":")[0]}: ...".'
            elif error_type == "extra_forbidden":
                message = f"is not a key here. {suggestion(key, unused_keys or cls.file_keys())}"
            elif error_type == "missing" and key not in intended_keys:
                message = f"is missing. Add this key: {cls.model_fields[cls.file_keys()[key]].description}"
            elif error_type in (_REPORTED, "missing"):
                continue
            elif error_type == "value_error":
                message = str(error["ctx"]["error"])
            elif error["input"] is None:
                message = "has nothing under it. Fill it in, or remove it."
            elif error_type in _MESSAGES:
                message = _MESSAGES[error_type].format(**error.get("ctx", {}))
            else:
                message = error["msg"]
            diagnostics.add_error(raw.location_of(*(part for part in error["loc"] if part != "[key]")), message)
        return {str(error["loc"][0]) for error in errors} | {key for key in intended_keys if key}


def _report_conflicts(conflicts: Iterable[Conflict], raw: LocatedDict, diagnostics: Diagnostics) -> None:
    for key, message, only_warn in conflicts:
        location = raw.location_of(key) if isinstance(key, str) else raw.location_of(*key)
        (diagnostics.add_warning if only_warn else diagnostics.add_error)(location, message)


@cache
def _rules_of(section: type) -> list[str]:
    return [name for name in dir(section) if name.startswith("rule_")]


@cache
def _keys_of(section: type[BaseModel]) -> dict[str, str]:
    return {info.alias or attribute: attribute for attribute, info in section.model_fields.items()}
