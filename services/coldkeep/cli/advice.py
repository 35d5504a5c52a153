"""The `coldkeep advice` command: what each chamber's weight loss goes with, and what might cut it."""

import shlex
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from coldkeep.cli import common
from coldkeep.cli.common import DataOption, JsonFlag, PlantFile
from coldkeep.runtime.errors import InputError

if TYPE_CHECKING:
    from coldkeep.reports.advice import AdviceBlock
    from coldkeep.status.advice import TrialOfferView


def _checked_cost(cost: float | None) -> float | None:
    if cost is None:
        return None
    from coldkeep.advice.inputs import MAX_COST

    if not 0.0 <= cost <= MAX_COST:
        raise InputError(f"--humidifier-cost: must be from 0 to {MAX_COST:,.0f}.")
    return cost


HumidifierCost = Annotated[
    float | None,
    typer.Option(metavar="N", callback=_checked_cost, help="The installed cost of a humidifier, for its payback."),
]


def advice(
    plant_file: PlantFile,
    chamber: Annotated[
        str | None, typer.Argument(metavar="[CHAMBER]", help="The chamber. By default, all chambers.")
    ] = None,
    humidifier_cost: HumidifierCost = None,
    data: DataOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Rank the measures that might cut a chamber's weight loss.

    The service may be running or stopped. Nothing is written to a device.
    """
    from coldkeep.reports import advice as advice_report
    from coldkeep.reports.document import SIMULATED_WARNING
    from coldkeep.reports.sources import ReportSources
    from coldkeep.status.advice import chamber_advice

    sources = ReportSources.of_folder(common.load_plant(plant_file), common.data_folder(plant_file, data))
    names = sources.chambers(chamber)
    calculation = sources.loss_calculation()
    views = [chamber_advice(calculation, name, humidifier_cost) for name in names]
    if as_json:
        common.print_json({"chambers": [view.model_dump(mode="json") for view in views]})
        return
    if sources.is_simulated:
        print(f"{SIMULATED_WARNING}\n")
    for number, view in enumerate(views):
        print("\n" * (number > 0) + f"Advice for {view.chamber}")
        print_blocks(advice_report.blocks(view, view.currency, partial(_trial_command, plant_file, data, view.chamber)))


def print_blocks(blocks: Iterable["AdviceBlock"]) -> None:
    from coldkeep.reports.document import Heading, Table

    for block in blocks:
        if isinstance(block, Table):
            print(f"\n{block.title}")
            common.print_table(block)
        else:
            print(f"\n{block.text}" if isinstance(block, Heading) else block.text)


def _trial_command(plant_file: Path, data: Path | None, chamber: str, trial: "TrialOfferView") -> str:
    options = ["--compare", trial.compare]
    if trial.compare == "setting":
        options += ["--point", "DEVICE.POINT", "--a", "X", "--b", "Y"]
    elif trial.a is not None and trial.b is not None:
        options += ["--a", f"{trial.a:g}", "--b", f"{trial.b:g}"]
    options += ["--data", str(data)] if data else []
    names = [str(plant_file), chamber]
    # A name that starts with a dash would be read as an option.
    words = [*options, "--", *names] if any(name.startswith("-") for name in names) else [*names, *options]
    return f"    coldkeep trial start {shlex.join(words)}"
