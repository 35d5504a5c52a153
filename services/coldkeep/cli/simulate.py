import contextlib
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from coldkeep.cli import common
from coldkeep.cli.common import JsonFlag


class ScenarioName(StrEnum):
    FROZEN_BEEF = "frozen-beef"
    POTATO = "potato"
    APPLE = "apple"
    ORDINARY_FREEZER = "ordinary-freezer"
    ORDINARY_FREEZER_CYCLING_FANS = "ordinary-freezer-cycling-fans"
    ORDINARY_FRUIT = "ordinary-fruit"
    ORDINARY_FRUIT_CYCLING_FANS = "ordinary-fruit-cycling-fans"


class ControlName(StrEnum):
    NONE = "none"
    HUMIDISTAT = "humidistat"
    TRIMMED_HUMIDISTAT = "trimmed-humidistat"
    COLDKEEP = "coldkeep"


def simulate(
    scenario: Annotated[
        ScenarioName,
        typer.Argument(metavar="SCENARIO", help=f"One of: {', '.join(ScenarioName)}.", case_sensitive=False),
    ],
    control: Annotated[
        ControlName, typer.Option(help="Who runs the humidifier.", case_sensitive=False)
    ] = ControlName.COLDKEEP,
    seed: Annotated[
        int, typer.Option(metavar="N", help="Draws the weather, the probe's bias and the plant's secrets.")
    ] = 1,
    days: Annotated[int | None, typer.Option(min=1, max=366, metavar="N", help="By default, its whole season.")] = None,
    ice_plate: Annotated[bool, typer.Option(help="Whether the freezer's ice plate is weighed each week.")] = True,
    varied_goods: Annotated[
        bool,
        typer.Option("--varied-goods", help="Draw the goods as widely as handbooks err: within a factor of three."),
    ] = False,
    outages: Annotated[
        bool, typer.Option("--outages", help="Lose the probe about once a month, for up to a week.")
    ] = False,
    weighings: Annotated[
        int, typer.Option(min=0, max=50, metavar="N", help="Weigh the lots so often in the first half of the season.")
    ] = 0,
    chart: Annotated[Path | None, typer.Option(metavar="FILE.html", help="Draw the season in a new file.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Run a storage season, or some days of an ordinary room, on a simulated store."""
    from rich.console import Console
    from rich.progress import Progress

    from coldkeep.runtime.errors import InputError
    from coldkeep.simulation.season import outcome
    from coldkeep.simulation.season.run import ALL_SCENARIOS
    from coldkeep.simulation.season.variations import SeasonVariations

    if chart and chart.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The chart is a web page. Name it like {chart.stem or 'season'}.html.")
    console = Console(stderr=True)
    with (
        common.new_file(chart) if chart else contextlib.nullcontext() as file,
        Progress(console=console, transient=True, disable=not console.is_terminal) as progress,
    ):
        bar = progress.add_task(f"Simulating {scenario}", total=days or ALL_SCENARIOS[scenario].days)
        found = outcome.simulate(
            scenario.value,
            control.value,
            seed,
            days,
            has_sample=ice_plate,
            day_done=lambda: progress.advance(bar),
            trials=SeasonVariations(seed, varied_goods, outages, weighings),
        )
        if file:
            from coldkeep.simulation.season.chart import page

            file.write(page(found))
    common.print_results(found.figures, as_json)
