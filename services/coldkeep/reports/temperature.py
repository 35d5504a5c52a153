"""The temperature record for HACCP, of a day or a month."""

from collections.abc import Iterator

from coldkeep.plant.schema.chambers import TemperatureLimits
from coldkeep.reports import temperature_tables as tables
from coldkeep.reports.chamber_record import ChamberRecord
from coldkeep.reports.document import Block, Caution, Column, Figure, Heading, Paragraph, Report, Row, Signature, Table
from coldkeep.reports.excursions import ExcursionVerdict
from coldkeep.reports.period import Period
from coldkeep.reports.sources import ReportSources
from coldkeep.runtime.errors import InputError

_OVERVIEW_COLUMNS = (
    Column("Chamber"),
    *tables.SUMMARY_COLUMNS,
    *(Column(heading, decimals=0) for heading in ("Excursions", "Gaps", "Alarms")),
)


def record(sources: ReportSources, period: Period, chamber: str | None = None) -> Report:
    """Of that chamber, or of all."""
    names = sources.chambers(chamber)
    period.require_started(sources.now)
    if not sources.history.path.exists():
        raise InputError(f"{sources.history.path.parent} holds no history: the service has not run on it yet.")
    blocks: list[Block] = []
    overview = []
    # One at a time, as a month of minutes takes megabytes.
    for name in names:
        found = ChamberRecord.read(sources, name, period)
        overview.append(_overview_row(found))
        blocks += [Heading(name, starts_page=True)] * (len(names) > 1)
        blocks += _chamber_blocks(found, period, sources.now)
        blocks.append(Signature(subject=f"Temperature record of {name}, {sources.plant.site.name}, {period.name}."))
    subtitles = [", ".join([sources.plant.site.name, *(names if len(names) == 1 else ()), period.name])]
    subtitles.append(sources.generated_subtitle)
    if sources.now < period.end:
        subtitles.append("The period is not over: the record ends at that time.")
    return Report(
        title=f"{'Daily' if period.first == period.last else 'Monthly'} temperature record",
        zone=sources.zone,
        is_simulated=sources.is_simulated,
        subtitles=subtitles,
        figures=_figures(found) if len(names) == 1 else (),
        blocks=blocks if len(names) == 1 else [Table("Chambers", _OVERVIEW_COLUMNS, overview), *blocks],
    )


def _overview_row(found: ChamberRecord) -> Row:
    flags = [tables.flag(found, found.minutes), "" if found.limits else "no limits"]
    flags += ["alarm not acknowledged"] * bool(found.unacknowledged)
    counts = [found.count(ExcursionVerdict.CERTAIN), len(found.gaps), len(found.alarms)]
    return Row([found.name, *tables.summary_cells(found.summary), *counts], ", ".join(filter(None, flags)).capitalize())


def _figures(found: ChamberRecord) -> list[Figure]:
    low, mean, high, coverage = tables.summary_cells(found.summary)
    certain, possible = found.count(ExcursionVerdict.CERTAIN), found.count(ExcursionVerdict.POSSIBLE)
    doubts = ", ".join(["To review"] * bool(certain) + [f"{possible} possible"] * bool(possible))
    unseen = f"{found.unacknowledged} not acknowledged" if found.unacknowledged else ""
    return [
        Figure("Lowest", low, "°C"),
        Figure("Mean", mean, "°C"),
        Figure("Highest", high, "°C"),
        Figure("Coverage", coverage, "%", flag=tables.coverage_flag(found, found.minutes)),
        Figure("Excursions", certain, decimals=0, flag=doubts, note="Not judged" if certain is None else ""),
        Figure("Alarms", len(found.alarms), decimals=0, flag=unseen),
    ]


def _chamber_blocks(found: ChamberRecord, period: Period, now: float) -> Iterator[Block]:
    trace, gaps = found.temperature, found.gaps
    if found.limits:
        yield Paragraph(_limits_words(found.limits, found.count(ExcursionVerdict.SHORT)))
    else:
        yield Caution('No limits are set, so nothing is judged. Give the chamber "temperature_limits".')
    if gaps:
        missing = _length(sum(end - start for start, end in gaps))
        count = "one gap" if len(gaps) == 1 else f"{len(gaps)} gaps"
        listed = f" The longest {tables.MAX_LISTED_GAPS} are listed." if len(gaps) > tables.MAX_LISTED_GAPS else ""
        yield Caution(f"No good temperature is on record for {missing}, in {count}.{listed}")
    if trace.is_imported[found.minutes].any():
        yield Paragraph("Values marked as imported come from a logger's file. Each stands until the logger's next.")
    if trace.is_hourly[found.minutes].any():
        astride = " Here they straddle the site's hours, and count in both." if period.start % 3600 else ""
        yield Paragraph(
            "For some or all of this time only hourly values are still kept, so excursions and gaps are known only "
            f"to the hour.{astride}"
        )
    yield tables.chart(found, period)
    yield tables.readings(found, period)
    yield tables.excursions(found, period.zone, now)
    yield tables.gaps(found, period.zone)
    yield tables.alarms(found, period.zone)


def _limits_words(limits: TemperatureLimits, short: int | None) -> str:
    bounds = {"at least": limits.low_c, "at most": limits.high_c}
    allowed = " and ".join(f"{words} {tables.celsius(value)}" for words, value in bounds.items() if value is not None)
    if not limits.delay:
        return f"Limits, as set now: {allowed}. Any time beyond them is an excursion."
    rule = f"Limits, as set now: {allowed}. An excursion is more than {_length(limits.delay)} beyond them."
    return rule if short is None else f"{rule} Shorter times beyond them: {short}."


def _length(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    parts = zip((*divmod(minutes, 60), rest), ("h", "min", "s"), strict=True)
    return " ".join(f"{count} {unit}" for count, unit in parts if count) or "0 s"
