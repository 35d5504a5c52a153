"""A part of the plant file that reports all its mistakes at once, each at its own line."""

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
_WORDING = {
    "greater_than": "must be more than {gt}.",
    "greater_than_equal": "must be at least {ge}.",
    "less_than": "must be less than {lt}.",
    "less_than_equal": "must be at most {le}.",
    "too_short": "needs at least one entry.",
    "string_too_short": "is empty.",
    "string_type": "must be a single value.",
    "dict_type": 'must be "name: ..." lines, not a list or a single value.',
    "model_type": 'must be "key: value" lines, not a list or a single value.',
    "bool_parsing": "must be true or false.",
    "bool_type": "must be true or false.",
}


class Conflict(NamedTuple):
    key: str | tuple[str | int, ...]
    message: str
    only_warn: bool = False


Conflicts: TypeAlias = Iterator[Conflict]


@dataclass
class ValidationContext:
    """One pass over a file."""

    root: LocatedDict
    diagnostics: Diagnostics
    folder: Path
    sections: dict[tuple[str, ...], Any] = field(default_factory=dict)
    """Every section so far, by its keys. One with mistakes lacks the attributes that were wrong."""
    valid_fields: list[dict[str, Any]] = field(default_factory=list)
    _entries: dict[int, LocatedDict] = field(default_factory=dict)

    def add(self, section: "Section", given: LocatedDict) -> None:
        self.sections[given.place.keys] = section
        self._entries[id(section)] = given

    def entries_of(self, section: "Section") -> LocatedDict:
        """A section as it was written."""
        return self._entries[id(section)]

    def children(self, *keys: str) -> dict[str, Any]:
        """The named sections under these keys, even where their neighbours are wrong."""
        entries: Any = self.root
        for key in keys:
            entries = entries.get(key) if isinstance(entries, dict) else None
        return {name: self.sections.get((*keys, name)) for name in entries} if isinstance(entries, dict) else {}


class Section(BaseModel):
    """Methods named `rule_...` check keys against each other. Each runs as far as the keys it reads are valid."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @field_validator("*", mode="after")
    @classmethod
    def _remember(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(info.context, ValidationContext) and info.field_name:
            info.context.valid_fields[-1][info.field_name] = value
        return value

    @model_validator(mode="wrap")
    @classmethod
    def _review(cls, given: Any, validate: ModelWrapValidatorHandler[Self], info: ValidationInfo) -> Self:
        review = info.context
        if not isinstance(review, ValidationContext) or not isinstance(given, LocatedDict):
            return validate(given)
        mistakes_before = len(review.diagnostics.errors)
        valid: dict[str, Any] = {}
        review.valid_fields.append(valid)
        complete = True
        try:
            # A key with nothing after it, as when all its lines are commented out, counts as left out.
            section = validate({k: v for k, v in given.items() if v is not None or k not in cls.file_keys()})
        except ValidationError as error:
            complete = False
            section = cls._draft(valid, cls._report(error.errors(), given, review.diagnostics))
        finally:
            review.valid_fields.pop()
        review.add(section, given)
        for rule in _rules_of(cls):
            try:
                _report_conflicts(getattr(section, rule)(review), given, review.diagnostics)
            except AttributeError:
                if not review.diagnostics.errors:
                    raise
        if not complete or len(review.diagnostics.errors) > mistakes_before:
            raise PydanticCustomError(_REPORTED, "already reported")
        return section

    @classmethod
    def file_keys(cls) -> dict[str, str]:
        """Each key of the file, and the attribute that holds it."""
        return _keys_of(cls)

    def check_pairs(self, *pairs: tuple[str, str]) -> Conflicts:
        """For keys that only make sense together."""
        for pair in pairs:
            for given, other in (pair, pair[::-1]):
                if getattr(self, given, None) is not None and getattr(self, other, True) is None:
                    yield Conflict(given, f'needs "{other}" too.')

    @classmethod
    def _draft(cls, valid: dict[str, Any], wrong_keys: set[str]) -> Self:
        draft = cast(Self, cls.model_construct(**valid))
        for key in wrong_keys:
            draft.__dict__.pop(cls.file_keys().get(key, key), None)
        return draft

    @classmethod
    def _report(cls, errors: list[ErrorDetails], given: LocatedDict, findings: Diagnostics) -> set[str]:
        """Returns the keys that are wrong, or were meant by a misspelt one."""
        unused = [key for key in cls.file_keys() if key not in given]
        meant = {closest(key, unused) for key in given if key not in cls.file_keys()}
        for error in errors:
            kind, key = error["type"], str(error["loc"][0])
            if kind == "extra_forbidden" and key.isdigit() and given[key] is None:
                message = "is a stray number. Use a decimal point, not a comma."
            elif kind == "extra_forbidden" and ":" in key:
                message = f'needs a space after the colon: "{key.partition(":")[0]}: ...".'
            elif kind == "extra_forbidden":
                message = f"is not a key here. {suggestion(key, unused or cls.file_keys())}"
            elif kind == "missing" and key not in meant:
                message = f"is missing: {cls.model_fields[cls.file_keys()[key]].description}"
            elif kind in (_REPORTED, "missing"):
                continue
            elif kind == "value_error":
                message = str(error["ctx"]["error"])
            elif error["input"] is None:
                message = "has nothing under it."
            else:
                message = _WORDING[kind].format(**error.get("ctx", {})) if kind in _WORDING else error["msg"]
            findings.add_error(given.place_of(*(part for part in error["loc"] if part != "[key]")), message)
        return {str(error["loc"][0]) for error in errors} | {key for key in meant if key}


def _report_conflicts(conflicts: Iterable[Conflict], given: LocatedDict, findings: Diagnostics) -> None:
    for key, message, only_warn in conflicts:
        place = given.place_of(key) if isinstance(key, str) else given.place_of(*key)
        (findings.add_warning if only_warn else findings.add_error)(place, message)


@cache
def _rules_of(section: type) -> list[str]:
    return [name for name in dir(section) if name.startswith("rule_")]


@cache
def _keys_of(section: type[BaseModel]) -> dict[str, str]:
    return {info.alias or attribute: attribute for attribute, info in section.model_fields.items()}
