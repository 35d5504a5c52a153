"""A report as the service's worker process makes it."""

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
    headings: list[str]
    """The title and the first subtitle, whose end holds the period."""
    content: bytes


def temperature_record(sources: ReportSources, day: str | None, month: str | None, chamber: str | None) -> Report:
    return temperature.record(sources, Period.of_day_or_month(day, month, sources.zone), chamber)


def build_and_render(
    build: Callable[[ReportSources], Report], sources: ReportSources, form: Format
) -> tuple[RenderedReport | InputError, Database]:
    """The history comes back too, since its writer must hear of any damage that was met."""
    try:
        report = build(sources)
        return RenderedReport([report.title, *report.subtitles[:1]], render(report, form)), sources.history
    except InputError as error:
        return error, sources.history
