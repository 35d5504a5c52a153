"""The `coldkeep simulate` command: a simulated storage season, or some simulated days in an ordinary room."""

import contextlib
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from coldkeep.cli import common
from coldkeep.cli.common import JsonFlag


class ScenarioName(StrEnum):
    """The choices for SCENARIO. They are repeated here, so that --help need not import the simulation."""

    FROZEN_BEEF = "frozen-beef"
    POTATO = "potato"
    APPLE = "apple"
    ORDINARY_FREEZER = "ordinary-freezer"
    ORDINARY_FREEZER_CYCLING_FANS = "ordinary-freezer-cycling-fans"
    ORDINARY_FRUIT = "ordinary-fruit"
    ORDINARY_FRUIT_CYCLING_FANS = "ordinary-fruit-cycling-fans"


class ControlName(StrEnum):
    """The choices for --control: what controls the simulated humidifier."""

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
        ControlName, typer.Option(help="What controls the humidifier.", case_sensitive=False)
    ] = ControlName.COLDKEEP,
    seed: Annotated[
        int,
        typer.Option(
            metavar="N",
            help="The random seed for the weather, the probe's bias and the plant properties unknown to Coldkeep.",
        ),
    ] = 1,
    days: Annotated[
        int | None,
        typer.Option(min=1, max=366, metavar="N", help="The number of days. By default, the scenario's full length."),
    ] = None,
    ice_plate: Annotated[bool, typer.Option(help="Whether the freezer's ice tray is weighed each week.")] = True,
    varied_goods: Annotated[
        bool,
        typer.Option(
            "--varied-goods",
            help="Vary the properties of the goods at random within a factor of three, the error of handbook values.",
        ),
    ] = False,
    outages: Annotated[
        bool, typer.Option("--outages", help="Take the probe offline about once a month, for up to a week.")
    ] = False,
    weighings: Annotated[
        int, typer.Option(min=0, max=50, metavar="N", help="Weigh the lots N times in the first half of the season.")
    ] = 0,
    chart: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a chart of the season to a new file.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Simulate a storage season, or some days in an ordinary room."""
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
        result = outcome.simulate(
            scenario.value,
            control.value,
            seed,
            days,
            has_sample=ice_plate,
            day_done=lambda: progress.advance(bar),
            variations=SeasonVariations(seed, varied_goods, outages, weighings),
        )
        if file:
            from coldkeep.simulation.season.chart import page

            file.write(page(result))
    common.print_results(result.figures, as_json)
