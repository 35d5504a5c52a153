"""One command for each calculator, made from its inputs only when `calc` is asked for."""

import inspect
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperGroup

from coldkeep.cli import common

if TYPE_CHECKING:
    from coldkeep.calculators.calculator import Calculator, CalculatorInput

_OwnProducts = Annotated[
    Path | None, typer.Option("--plant", metavar="PLANT", help="A plant file with your own products.")
]


class _LazyCalculatorGroup(TyperGroup):
    def list_commands(self, ctx: Any) -> list[str]:
        self._load()
        return super().list_commands(ctx)

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        self._load()
        return super().get_command(ctx, cmd_name)

    def _load(self) -> None:
        from coldkeep.calculators.registry import CALCULATORS

        for name in [name for name in CALCULATORS if name not in self.commands]:
            self.add_command(_command(name, CALCULATORS[name]))


app = typer.Typer(
    cls=_LazyCalculatorGroup, no_args_is_help=True, help="Engineering calculators.", rich_markup_mode=None
)


def _command(name: str, topic: "type[Calculator]") -> Any:
    def calculate(as_json: bool, plant_file: Path | None = None, **typed: str | bool | None) -> None:
        from coldkeep.plant import products, quantity_labels

        calculator = topic.of({key: str(value) for key, value in typed.items() if value is not None})
        figures = calculator.answer(
            common.load_plant(plant_file).catalogue if plant_file else products.builtin_catalogue()
        ).figures
        if as_json:
            common.print_json(figures)
            return
        rows = quantity_labels.rows(figures)
        width = max(len(label) for label, _, _ in rows)
        print(*(f"{label:{width}}  {value} {unit}".rstrip() for label, value, unit in rows), sep="\n")
        for warning in figures.get("warnings", ()):
            print(f"Warning: {warning}")

    inputs = {it.name: it for it in topic.inputs()}
    options = [_parameter(it.name, _option(it), False if it.is_switch else None) for it in inputs.values()]
    options += [_parameter("plant_file", _OwnProducts, None)] * ("product" in inputs)
    calculate.__signature__ = inspect.Signature([*options, _parameter("as_json", common.JsonFlag, False)])  # type: ignore[attr-defined]
    calculate.__annotations__ = {}
    example = " ".join(f"{inputs[key].flag} {value}" for key, value in topic.example.items())
    single = typer.Typer(add_completion=False, rich_markup_mode=None)
    # The backspace keeps the example on one line, to be copied.
    single.command(name, help=f"{inspect.getdoc(topic)}\n\n\b\nExample:\ncoldkeep calc {name} {example}")(calculate)
    return typer.main.get_command(single)


def _parameter(name: str, annotation: Any, default: Any) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=annotation, default=default)


def _option(it: "CalculatorInput") -> Any:
    needs = "[required]" if it.is_required else f"[default: {it.default}]" if it.default else ""
    words = " ".join(filter(None, [f"{it.label}.", it.meaning, needs]))
    if it.is_switch:
        return Annotated[bool, typer.Option(it.flag, help=words)]
    return Annotated[str | None, typer.Option(it.flag, help=words, metavar=it.unit or "|".join(it.choices) or "NAME")]
