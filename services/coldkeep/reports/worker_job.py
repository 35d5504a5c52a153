"""The job that builds and renders a report in the service's worker process."""

from collections.abc import Callable
from typing import NamedTuple

from coldkeep.reports import temperature
from coldkeep.reports.document import Report
from coldkeep.reports.formats import Format, render
from coldkeep.reports.period import Period
from coldkeep.reports.sources import ReportSources
from coldkeep.runtime.errors import InputError
from coldkeep.storage.database import Database


class RenderedReport(NamedTuple):
    """The content of a report file, with the headings from which its file name is made."""

    headings: list[str]
    """The title and the first subtitle, which ends with the period."""
    content: bytes


def temperature_record(sources: ReportSources, day: str | None, month: str | None, chamber: str | None) -> Report:
    """Build the temperature record for a day or a month that is given as text."""
    return temperature.record(sources, Period.of_day_or_month(day, month, sources.zone), chamber)


def build_and_render(
    build: Callable[[ReportSources], Report], sources: ReportSources, output_format: Format
) -> tuple[RenderedReport | InputError, Database]:
    """Build and render a report. An InputError is returned instead of raised.

    The history database is also returned, because its writer in the service must know of any damage that was detected.
    """
    try:
        report = build(sources)
        return RenderedReport([report.title, *report.subtitles[:1]], render(report, output_format)), sources.history
    except InputError as error:
        return error, sources.history
