"""The `coldkeep report` commands: the temperature record and the other reports, written to a file."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from coldkeep.cli import common
from coldkeep.cli.trial import TrialId

if TYPE_CHECKING:
    from coldkeep.reports.document import Report
    from coldkeep.reports.sources import ReportSources

app = typer.Typer(
    no_args_is_help=True,
    help="Write a report as HTML, CSV or xlsx.\n\nThe service may be running or stopped.",
    rich_markup_mode=None,
)

OutputOption = Annotated[
    Path, typer.Option("--output", "-o", metavar="FILE", help="A new file: .html, .csv or .xlsx.", readable=False)
]
ChamberOption = Annotated[
    str | None, typer.Option("--chamber", metavar="NAME", help="The chamber to report on. By default, all chambers.")
]


@app.command()
def temperature(
    plant_file: common.PlantFile,
    output: OutputOption,
    data: common.DataOption = None,
    day: Annotated[
        str | None, typer.Option(metavar="DATE", help="One day, such as 2026-03-01, with a row for each hour.")
    ] = None,
    month: Annotated[
        str | None, typer.Option(metavar="YYYY-MM", help="One month, such as 2026-03, with a row for each day.")
    ] = None,
    chamber: ChamberOption = None,
) -> None:
    """Write the temperature record for HACCP.

    Times are in the site's time zone.
    """
    from coldkeep.reports.worker_job import temperature_record

    write_report(plant_file, data, output, lambda sources: temperature_record(sources, day, month, chamber))


@app.command()
def losses(
    plant_file: common.PlantFile,
    output: OutputOption,
    data: common.DataOption = None,
    first: Annotated[
        str | None,
        typer.Option("--from", metavar="DATE", help="The first day. By default, the day of the first booking."),
    ] = None,
    last: Annotated[
        str | None, typer.Option("--to", metavar="DATE", help="The last day, inclusive. By default, today.")
    ] = None,
    month: Annotated[str | None, typer.Option(metavar="YYYY-MM", help="One month, instead of --from and --to.")] = None,
    chamber: ChamberOption = None,
) -> None:
    """Write the weight loss report, by lot and by chamber.

    The report compares the loss with the allowance (the permitted loss), and shows the energy of the humidifiers.
    """
    from coldkeep.reports.losses import report

    write_report(plant_file, data, output, lambda sources: report(sources, first, last, month, chamber))


@app.command()
def savings(
    plant_file: common.PlantFile,
    output: OutputOption,
    data: common.DataOption = None,
    month: Annotated[str | None, typer.Option(metavar="YYYY-MM", help="The month. By default, this month.")] = None,
    chamber: ChamberOption = None,
) -> None:
    """Write the monthly savings report, which a manager can sign."""
    from coldkeep.reports.savings import report

    write_report(plant_file, data, output, lambda sources: report(sources, month, chamber))


@app.command()
def trial(plant_file: common.PlantFile, number: TrialId, output: OutputOption, data: common.DataOption = None) -> None:
    """Write the report of one trial."""
    from coldkeep.reports.trial import report

    write_report(plant_file, data, output, lambda sources: report(sources, number))


def write_report(
    plant_file: Path, data: Path | None, output: Path, build: Callable[["ReportSources"], "Report"]
) -> None:
    """Builds a report from the data folder, and writes it in the format that the suffix of `output` names."""
    from coldkeep.reports.formats import Format, render
    from coldkeep.reports.sources import ReportSources

    file_format = Format.of_file(output)
    sources = ReportSources.of_folder(common.load_plant(plant_file), common.data_folder(plant_file, data))
    common.write_new_file(output, render(build(sources), file_format))
    print(f"Wrote {output}.", file=sys.stderr)
