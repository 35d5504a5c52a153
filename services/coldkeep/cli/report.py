"""Reports, written to a file whether or not the service runs."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from coldkeep.cli import common

if TYPE_CHECKING:
    from coldkeep.reports.document import Report
    from coldkeep.reports.sources import ReportSources

app = typer.Typer(no_args_is_help=True, help="Write a report as HTML, CSV or a workbook.", rich_markup_mode=None)

OutputOption = Annotated[
    Path, typer.Option("--output", "-o", metavar="FILE", help="A new file: .html, .csv or .xlsx.", readable=False)
]
ChamberOption = Annotated[str | None, typer.Option("--chamber", metavar="NAME", help="By default, all.")]


@app.command()
def temperature(
    plant_file: common.PlantFile,
    output: OutputOption,
    data: common.DataOption = None,
    day: Annotated[str | None, typer.Option(metavar="DATE", help="Such as 2026-03-01: a row an hour.")] = None,
    month: Annotated[str | None, typer.Option(metavar="YYYY-MM", help="Such as 2026-03: a row a day.")] = None,
    chamber: ChamberOption = None,
) -> None:
    """The temperature record for HACCP, in the site's time zone."""
    from coldkeep.reports.worker_job import temperature_record

    write_report(plant_file, data, output, lambda sources: temperature_record(sources, day, month, chamber))


@app.command()
def losses(
    plant_file: common.PlantFile,
    output: OutputOption,
    data: common.DataOption = None,
    first: Annotated[str | None, typer.Option("--from", metavar="DATE", help="By default, the first booking.")] = None,
    last: Annotated[str | None, typer.Option("--to", metavar="DATE", help="Inclusive; by default today.")] = None,
    month: Annotated[str | None, typer.Option(metavar="YYYY-MM", help="In place of those two.")] = None,
    chamber: ChamberOption = None,
) -> None:
    """Losses by lot and chamber, against the allowance, with the humidifiers' energy."""
    from coldkeep.reports.losses import report

    write_report(plant_file, data, output, lambda sources: report(sources, first, last, month, chamber))


def write_report(
    plant_file: Path, data: Path | None, output: Path, build: Callable[["ReportSources"], "Report"]
) -> None:
    from coldkeep.reports.formats import Format, render
    from coldkeep.reports.sources import ReportSources

    form = Format.of_file(output)
    sources = ReportSources.of_folder(common.load_plant(plant_file), common.data_folder(plant_file, data))
    common.write_new_file(output, render(build(sources), form))
    print(f"Wrote {output}.", file=sys.stderr)
