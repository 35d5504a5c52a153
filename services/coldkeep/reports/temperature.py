"""The HACCP temperature record for a day or a month."""

from collections.abc import Iterator

from coldkeep.plant.quantity_labels import exact_duration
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
    """Build the temperature record of one chamber, or of all chambers with an overview."""
    names = sources.chambers(chamber)
    period.require_started(sources.now)
    if not sources.history.path.exists():
        raise InputError(f"{sources.history.path.parent} holds no history: the service has not run on it yet.")
    blocks: list[Block] = []
    overview = []
    # Read one chamber at a time, because a month of minute values takes megabytes.
    for name in names:
        chamber_record = ChamberRecord.read(sources, name, period)
        overview.append(_overview_row(chamber_record))
        blocks += [Heading(name, starts_page=True)] * (len(names) > 1)
        blocks += _chamber_blocks(chamber_record, period, sources.now)
        blocks.append(Signature(subject=f"Temperature record of {name}, {sources.plant.site.name}, {period.name}."))
    subtitles = [", ".join([sources.plant.site.name, *(names if len(names) == 1 else ()), period.name])]
    subtitles.append(sources.generated_subtitle)
    if sources.now < period.end:
        subtitles.append("The period has not ended. The record ends at the time when it was made.")
    return Report(
        title=f"{'Daily' if period.first == period.last else 'Monthly'} temperature record",
        zone=sources.zone,
        is_simulated=sources.is_simulated,
        subtitles=subtitles,
        figures=_figures(chamber_record) if len(names) == 1 else (),
        blocks=blocks if len(names) == 1 else [Table("Chambers", _OVERVIEW_COLUMNS, overview), *blocks],
    )


def _overview_row(chamber_record: ChamberRecord) -> Row:
    flags = [tables.flag(chamber_record, chamber_record.minutes), "" if chamber_record.limits else "no limits"]
    flags += ["alarm not acknowledged"] * bool(chamber_record.unacknowledged)
    counts = [chamber_record.count(ExcursionVerdict.CERTAIN), len(chamber_record.gaps), len(chamber_record.alarms)]
    return Row(
        [chamber_record.name, *tables.summary_cells(chamber_record.summary), *counts],
        ", ".join(filter(None, flags)).capitalize(),
    )


def _figures(chamber_record: ChamberRecord) -> list[Figure]:
    low, mean, high, coverage = tables.summary_cells(chamber_record.summary)
    certain, possible = chamber_record.count(ExcursionVerdict.CERTAIN), chamber_record.count(ExcursionVerdict.POSSIBLE)
    excursion_flag = ", ".join(["To review"] * bool(certain) + [f"{possible} possible"] * bool(possible))
    alarm_flag = f"{chamber_record.unacknowledged} not acknowledged" if chamber_record.unacknowledged else ""
    return [
        Figure("Lowest", low, "°C"),
        Figure("Mean", mean, "°C"),
        Figure("Highest", high, "°C"),
        Figure("Coverage", coverage, "%", flag=tables.coverage_flag(chamber_record, chamber_record.minutes)),
        Figure("Excursions", certain, decimals=0, flag=excursion_flag, note="Not assessed" if certain is None else ""),
        Figure("Alarms", len(chamber_record.alarms), decimals=0, flag=alarm_flag),
    ]


def _chamber_blocks(chamber_record: ChamberRecord, period: Period, now: float) -> Iterator[Block]:
    series, gaps = chamber_record.temperature, chamber_record.gaps
    if chamber_record.limits:
        yield Paragraph(_describe_limits(chamber_record.limits, chamber_record.count(ExcursionVerdict.SHORT)))
    else:
        yield Caution('No limits are set, so excursions are not assessed. Set "temperature_limits" for the chamber.')
    if gaps:
        missing = exact_duration(sum(end - start for start, end in gaps))
        count = "one gap" if len(gaps) == 1 else f"{len(gaps)} gaps"
        listed = f" The longest {tables.MAX_LISTED_GAPS} are listed." if len(gaps) > tables.MAX_LISTED_GAPS else ""
        yield Caution(f"No valid temperature was recorded for {missing}, in {count}.{listed}")
    if series.is_imported[chamber_record.minutes].any():
        yield Paragraph(
            "Values marked as imported come from a data logger file. Each value is valid until the logger's next value."
        )
    if series.is_hourly[chamber_record.minutes].any():
        overlap_note = " Each stored hour overlaps two local hours, and counts in both." if period.start % 3600 else ""
        yield Paragraph(
            "For some or all of this time only hourly values are still stored, so excursions and gaps are known only "
            f"to the hour.{overlap_note}"
        )
    yield tables.chart(chamber_record, period)
    yield tables.readings(chamber_record, period)
    yield tables.excursions(chamber_record, period.zone, now)
    yield tables.gaps(chamber_record, period.zone)
    yield tables.alarms(chamber_record, period.zone)


def _describe_limits(limits: TemperatureLimits, short_count: int | None) -> str:
    bounds = {"at least": limits.low_c, "at most": limits.high_c}
    allowed = " and ".join(f"{label} {tables.celsius(value)}" for label, value in bounds.items() if value is not None)
    if not limits.delay:
        return f"Current limits: {allowed}. Any time outside the limits is an excursion."
    rule = f"Current limits: {allowed}. An excursion is more than {exact_duration(limits.delay)} outside the limits."
    return rule if short_count is None else f"{rule} Shorter periods outside the limits: {short_count}."
