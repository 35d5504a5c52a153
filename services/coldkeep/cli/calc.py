"""The `coldkeep calc` commands: one sub-command for each calculator, generated from the calculator's inputs."""

import inspect
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperGroup

from coldkeep.cli import common

if TYPE_CHECKING:
    from coldkeep.calculators.calculator import Calculator, CalculatorInput

_PlantOption = Annotated[
    Path | None, typer.Option("--plant", metavar="PLANT", help="A plant file with your own products.")
]


class _LazyCalculatorGroup(TyperGroup):
    """A command group that imports the calculators, and so NumPy, only when it needs its sub-commands."""

    def list_commands(self, ctx: Any) -> list[str]:
        self._load()
        return super().list_commands(ctx)

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        self._load()
        return super().get_command(ctx, cmd_name)

    def _load(self) -> None:
        from coldkeep.calculators.registry import CALCULATORS

        for name in [name for name in CALCULATORS if name not in self.commands]:
            self.add_command(_build_command(name, CALCULATORS[name]))


app = typer.Typer(
    cls=_LazyCalculatorGroup, no_args_is_help=True, help="Run an engineering calculator.", rich_markup_mode=None
)


def _build_command(name: str, calculator_class: "type[Calculator]") -> Any:
    """Builds the sub-command for a calculator, with one option for each input."""

    def calculate(as_json: bool, plant_file: Path | None = None, **arguments: str | bool | None) -> None:
        from coldkeep.plant import products, quantity_labels

        calculator = calculator_class.of({key: str(value) for key, value in arguments.items() if value is not None})
        figures = calculator.answer(
            common.load_plant(plant_file).catalogue if plant_file else products.builtin_catalogue()
        ).figures
        if as_json:
            common.print_json(figures)
            return
        rows = quantity_labels.rows(figures, calculator_class.result_labels)
        width = max(len(label) for label, _, _ in rows)
        print(*(f"{label:{width}}  {value} {unit}".rstrip() for label, value, unit in rows), sep="\n")
        for warning in figures.get("warnings", ()):
            print(f"Warning: {warning}")

    inputs = {each.name: each for each in calculator_class.inputs()}
    options = [_parameter(each.name, _option(each), False if each.is_switch else None) for each in inputs.values()]
    options += [_parameter("plant_file", _PlantOption, None)] * ("product" in inputs)
    calculate.__signature__ = inspect.Signature([*options, _parameter("as_json", common.JsonFlag, False)])  # type: ignore[attr-defined]
    calculate.__annotations__ = {}
    example = " ".join(f"{inputs[key].flag} {value}" for key, value in calculator_class.example.items())
    command_app = typer.Typer(add_completion=False, rich_markup_mode=None)
    # The backspace character stops Typer from wrapping the example, so that the user can copy it.
    command_app.command(
        name, help=f"{inspect.getdoc(calculator_class)}\n\n\b\nExample:\ncoldkeep calc {name} {example}"
    )(calculate)
    return typer.main.get_command(command_app)


def _parameter(name: str, annotation: Any, default: Any) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=annotation, default=default)


def _option(calculator_input: "CalculatorInput") -> Any:
    requirement = (
        "[required]"
        if calculator_input.is_required
        else f"[default: {calculator_input.default}]"
        if calculator_input.default
        else ""
    )
    help_text = " ".join(filter(None, [f"{calculator_input.label}.", calculator_input.meaning, requirement]))
    if calculator_input.is_switch:
        return Annotated[bool, typer.Option(calculator_input.flag, help=help_text)]
    return Annotated[
        str | None,
        typer.Option(
            calculator_input.flag,
            help=help_text,
            metavar=calculator_input.unit or "|".join(calculator_input.choices) or "NAME",
        ),
    ]
