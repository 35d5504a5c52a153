"""What every calculator has: inputs that describe themselves, an example, and an answer."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, ClassVar, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from coldkeep.physics.moist_air import STANDARD_PRESSURE_PA
from coldkeep.plant.diagnostics import suggestion
from coldkeep.plant.products import Catalogue
from coldkeep.plant.schema import values
from coldkeep.runtime.errors import InputError

_FLAG = re.compile(r"--([a-z0-9-]*[a-z0-9])")


class CalculatorInput(NamedTuple):
    name: str
    label: str
    unit: str
    meaning: str
    is_required: bool
    default: str | None
    choices: tuple[str, ...]
    is_switch: bool

    @property
    def flag(self) -> str:
        return f"--{self.name.replace('_', '-')}"


class Plot(NamedTuple):
    title: str
    lines: Mapping[str, tuple[Iterable[float], Iterable[float]]]
    """By label, the values along and the values up."""


@dataclass(frozen=True)
class CalculatorResult:
    figures: dict[str, Any]
    """Its keys are public, and end in their units."""
    plots: Callable[[], list[Plot]] = list


def number_field(label: str, unit: str, low: float, high: float, default: Any = ..., meaning: str = "") -> Any:
    return Field(default, ge=low, le=high, title=label, description=meaning or None, json_schema_extra={"unit": unit})


def option_field(label: str, default: Any = ..., meaning: str = "") -> Any:
    return Field(default, title=label, description=meaning or None)


class Calculator(BaseModel):
    """Its docstring is its help. Messages name inputs as flags, and `reworded` suits them to other readers."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)
    title: ClassVar[str]
    example: ClassVar[dict[str, str]]

    pressure_kpa: float = number_field("Air pressure", "kPa", 50, 110, STANDARD_PRESSURE_PA / 1e3)

    @property
    def pressure_pa(self) -> float:
        return 1e3 * self.pressure_kpa

    def answer(self, known: Catalogue) -> CalculatorResult:
        """Raises InputError."""
        raise NotImplementedError

    @classmethod
    def inputs(cls) -> list[CalculatorInput]:
        """Those of the example first."""
        found = []
        for name, info in cls.model_fields.items():
            kind, extra = info.annotation, info.json_schema_extra
            choices = tuple(map(str, kind)) if isinstance(kind, type) and issubclass(kind, StrEnum) else ()
            given = None if info.is_required() or kind is bool else info.default
            default = f"{given:g}" if isinstance(given, int | float) else given and str(given)
            words = info.title or name, str(extra["unit"]) if isinstance(extra, dict) else "", info.description or ""
            found.append(CalculatorInput(name, *words, info.is_required(), default, choices, kind is bool))
        first = list(cls.example)
        return sorted(
            found, key=lambda it: first.index(it.name) if it.name in first else 99 + (it.name == "pressure_kpa")
        )

    @classmethod
    def of(cls, typed: Mapping[str, str]) -> Self:
        """From what a person has typed. Raises InputError, which names every mistake."""
        given, mistakes = dict[str, Any](), dict[str, str]()
        for it in cls.inputs():
            if text := typed.get(it.name, "").strip():
                try:
                    given[it.name] = _parsed(it, text)
                except ValueError as error:
                    mistakes[it.name] = str(error)
        try:
            made = cls.model_validate(given)
        except ValidationError as invalid:
            for each in invalid.errors():
                mistakes.setdefault(name := str(each["loc"][0]), cls._fault(name, each["type"], given.get(name)))
        if mistakes:
            raise InputError("\n".join(f"{it.flag}: {mistakes[it.name]}" for it in cls.inputs() if it.name in mistakes))
        return made

    @classmethod
    def replace_flag_names(cls, message: str, name_of: Callable[[CalculatorInput], str]) -> str:
        names = {it.flag: name_of(it) for it in cls.inputs()}
        return _FLAG.sub(lambda found: names.get(found[0], found[0]), message)

    @classmethod
    def _fault(cls, name: str, kind: str, value: Any) -> str:
        if kind in ("greater_than_equal", "less_than_equal"):
            low, high = (getattr(each, "ge", getattr(each, "le", 0)) for each in cls.model_fields[name].metadata)
            unit = next(it.unit for it in cls.inputs() if it.name == name)
            return f"{value:g} is outside {low:g} to {high:g}{'' if unit == 'N' else f' {unit}'}."
        return {"missing": "is missing.", "int_from_float": "must be a whole number."}.get(kind, "cannot be read.")


def _parsed(it: CalculatorInput, text: str) -> Any:
    if it.choices and text.casefold() not in it.choices:
        raise ValueError(f'"{text}" is not known. {suggestion(text, it.choices)}')
    return values.number(text) if it.unit else text.casefold() if it.choices else text


def finite_or_none(value: float) -> float | None:
    return value if math.isfinite(value) else None
