"""The base class of the calculators, and the types that describe their inputs and results."""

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
    """The description of one input, from which a command option or a form field is built."""

    name: str
    label: str
    unit: str
    """Empty if the input is not a number, and "N" for a number without a unit."""
    meaning: str
    """The help text that follows the label."""
    is_required: bool
    default: str | None
    choices: tuple[str, ...]
    is_switch: bool

    @property
    def flag(self) -> str:
        return f"--{self.name.replace('_', '-')}"


class Plot(NamedTuple):
    """The data of one line chart on the console's calculator page."""

    title: str
    lines: Mapping[str, tuple[Iterable[float], Iterable[float]]]
    """The x values and the y values of each line, by label."""


@dataclass(frozen=True)
class CalculatorResult:
    """The result of a calculator: its figures, and a function that builds its charts on request."""

    figures: dict[str, Any]
    """The keys are public. Each key ends in its unit."""
    plots: Callable[[], list[Plot]] = list


def number_field(label: str, unit: str, low: float, high: float, default: Any = ..., meaning: str = "") -> Any:
    """Declares a numeric input from `low` to `high`. It is required unless it has a default."""
    return Field(default, ge=low, le=high, title=label, description=meaning or None, json_schema_extra={"unit": unit})


def option_field(label: str, default: Any = ..., meaning: str = "") -> Any:
    """Declares an input that is a choice, a name or a switch."""
    return Field(default, title=label, description=meaning or None)


class Calculator(BaseModel):
    """The base class of all calculators: a pydantic model whose fields are the inputs.

    A subclass's docstring is the help that users read. Help and messages name inputs by their command-line flags, and
    `replace_flag_names` converts those for the API and the console.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)
    title: ClassVar[str]
    example: ClassVar[dict[str, str]]
    main_inputs: ClassVar[tuple[str, ...]] = ()
    """The inputs that the console always shows, in addition to those of the example."""
    result_labels: ClassVar[dict[str, str]] = {}
    """The label of each figure by its key, in the order of display. The main result comes first."""

    pressure_kpa: float = number_field("Air pressure", "kPa", 50, 110, STANDARD_PRESSURE_PA / 1e3)

    @property
    def pressure_pa(self) -> float:
        return 1e3 * self.pressure_kpa

    def answer(self, catalogue: Catalogue) -> CalculatorResult:
        """Calculates the result. Raises InputError if the inputs have no solution."""
        raise NotImplementedError

    @classmethod
    def inputs(cls) -> list[CalculatorInput]:
        """The descriptions of all inputs. The inputs of the example come first, and the air pressure comes last."""
        inputs = []
        for name, info in cls.model_fields.items():
            annotation, extra = info.annotation, info.json_schema_extra
            choices = (
                tuple(map(str, annotation)) if isinstance(annotation, type) and issubclass(annotation, StrEnum) else ()
            )
            value = None if info.is_required() or annotation is bool else info.default
            default = f"{value:g}" if isinstance(value, int | float) else value and str(value)
            label = info.title or name
            unit = str(extra["unit"]) if isinstance(extra, dict) else ""
            meaning = info.description or ""
            inputs.append(
                CalculatorInput(name, label, unit, meaning, info.is_required(), default, choices, annotation is bool)
            )
        example_names = list(cls.example)
        return sorted(
            inputs,
            key=lambda field: (
                example_names.index(field.name) if field.name in example_names else 99 + (field.name == "pressure_kpa")
            ),
        )

    @classmethod
    def of(cls, texts: Mapping[str, str]) -> Self:
        """Builds the calculator from the text of each input. Raises one InputError that lists all errors."""
        parsed, errors = dict[str, Any](), dict[str, str]()
        for field in cls.inputs():
            if text := texts.get(field.name, "").strip():
                try:
                    parsed[field.name] = _parse_input(field, text)
                except ValueError as error:
                    errors[field.name] = str(error)
        try:
            calculator = cls.model_validate(parsed)
        except ValidationError as invalid:
            for each in invalid.errors():
                errors.setdefault(name := str(each["loc"][0]), cls._error_message(name, each["type"], parsed.get(name)))
        if errors:
            raise InputError(
                "\n".join(f"{field.flag}: {errors[field.name]}" for field in cls.inputs() if field.name in errors)
            )
        return calculator

    @classmethod
    def replace_flag_names(cls, message: str, name_of: Callable[[CalculatorInput], str]) -> str:
        """Replaces each flag in a message, such as --air-temp, with the name that `name_of` gives its input."""
        names = {field.flag: name_of(field) for field in cls.inputs()}
        return _FLAG.sub(lambda match: names.get(match[0], match[0]), message)

    @classmethod
    def _error_message(cls, name: str, error_type: str, value: Any) -> str:
        if error_type in ("greater_than_equal", "less_than_equal"):
            low, high = (getattr(each, "ge", getattr(each, "le", 0)) for each in cls.model_fields[name].metadata)
            unit = next(field.unit for field in cls.inputs() if field.name == name)
            return f"{value:g} is outside {low:g} to {high:g}{'' if unit == 'N' else f' {unit}'}."
        messages = {"missing": "is missing.", "int_from_float": "must be a whole number."}
        return messages.get(error_type, "cannot be read.")


def _parse_input(field: CalculatorInput, text: str) -> Any:
    if field.choices and text.casefold() not in field.choices:
        raise ValueError(f'"{text}" is not known. {suggestion(text, field.choices)}')
    return values.number(text) if field.unit else text.casefold() if field.choices else text


def finite_or_none(value: float) -> float | None:
    return value if math.isfinite(value) else None
