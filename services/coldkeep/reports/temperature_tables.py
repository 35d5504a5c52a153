"""The tables and the chart of a chamber's temperature record."""

import math
from collections.abc import Iterator
from datetime import datetime, tzinfo
from itertools import pairwise

import numpy as np

from coldkeep.alarms.alarm_log import Alarm
from coldkeep.reports import cells
from coldkeep.reports.chamber_record import ChamberRecord
from coldkeep.reports.document import Band, Cell, Column, Limit, Line, Row, Table, TimeChart
from coldkeep.reports.excursions import Excursion, ExcursionVerdict
from coldkeep.reports.minute_series import SeriesSummary, true_runs
from coldkeep.reports.period import Period

SUMMARY_COLUMNS = (Column("Lowest", "°C"), Column("Mean", "°C"), Column("Highest", "°C"), Column("Coverage", "%"))
MAX_LISTED_GAPS = 100
_MIN_COMPLETE_COVERAGE = 0.95
_CHART_POINTS = 720
_FLAGS = {ExcursionVerdict.CERTAIN: "Excursion", ExcursionVerdict.POSSIBLE: "Possible excursion"}
_SPAN_COLUMNS = (Column("Start"), Column("End"), Column("Length", "min", 0))


def summary_cells(summary: SeriesSummary) -> list[Cell]:
    """Return the cells for SUMMARY_COLUMNS."""
    # Rounded down, so that only a complete record shows as 100.
    return [summary.low, summary.mean, summary.high, math.floor(1000 * summary.coverage + 1e-6) / 10]


def coverage_flag(record: ChamberRecord, part: slice) -> str:
    """Return the flag for missing data in these minutes, or "" if the data is complete."""
    coverage = record.temperature.summary(part).coverage
    if record.temperature.is_gap[part].any():
        return "Gap" if coverage else "No data"
    return "Incomplete" if coverage < _MIN_COMPLETE_COVERAGE else ""


def flag(record: ChamberRecord, part: slice) -> str:
    """Return the flag for these minutes: the worst kind of excursion, and any missing data."""
    verdicts = {e.verdict for e in record.excursions if e.minutes.start < part.stop and e.minutes.stop > part.start}
    worst = next((label for verdict, label in _FLAGS.items() if verdict in verdicts), "")
    return ", ".join(filter(None, (worst, coverage_flag(record, part)))).capitalize()


def readings(record: ChamberRecord, period: Period) -> Table:
    """Build the table of readings: one row per hour for a single day, and otherwise one row per day."""
    series, is_day = record.temperature, period.first == period.last
    has_imports = bool(series.is_imported[record.minutes].any())

    def row(label: Cell, part: slice, note: str) -> Row:
        values = [label, *summary_cells(series.summary(part)), record.humidity.summary(part).mean]
        return Row(values + [_imported_label(record, part)] * has_imports, note)

    rows = []
    for start, end in pairwise([*(period.hour_starts() if is_day else period.day_starts()), period.end]):
        part, local = series.minutes(start, end), datetime.fromtimestamp(start, period.zone)
        if series.covered[part].any() or series.is_gap[part].any():
            rows.append(row(local if is_day else local.date(), part, flag(record, part)))
    columns = [Column("Hour from" if is_day else "Day"), *SUMMARY_COLUMNS, Column("Humidity", "%RH")]
    columns += [Column("Imported")] * has_imports
    return Table("Hours" if is_day else "Days", columns, rows, row("All", record.minutes, ""), "None yet.")


def _imported_label(record: ChamberRecord, part: slice) -> str:
    is_imported = record.temperature.is_imported[part][record.temperature.covered[part] > 0]
    return "" if not is_imported.any() else "yes" if is_imported.all() else "partly"


def excursions(record: ChamberRecord, zone: tzinfo, now: float) -> Table:
    """Build the table of certain and possible excursions."""
    rows = [
        Row(
            [
                *_span_cells(each.start, each.end, zone),
                each.peak_c,
                _defrost_label(record, each),
                ", ".join(_remarks(record, each, now)).capitalize(),
            ],
            ("Too warm" if each.is_warm else "Too cold") if each.verdict is ExcursionVerdict.CERTAIN else "Possible",
        )
        for each in record.excursions
        if each.verdict is not ExcursionVerdict.SHORT
    ]
    columns = [*_SPAN_COLUMNS, Column("Peak", "°C"), Column("In a defrost"), Column("Remarks")]
    if record.count(ExcursionVerdict.CERTAIN) is None:
        return Table("Excursions", columns, [], if_empty=f"Not assessed: no {'data' if record.limits else 'limits'}.")
    is_complete = not coverage_flag(record, record.minutes)
    return Table("Excursions", columns, rows, if_empty="None." if is_complete else "None in the time that has values.")


def _defrost_label(record: ChamberRecord, excursion: Excursion) -> str:
    highest = record.defrost.high[excursion.minutes]
    if not (is_on := highest > 0).any():
        return "not known" if np.isnan(highest).mean() > 1 - _MIN_COMPLETE_COVERAGE else "no"
    if record.defrost.is_hourly[excursion.minutes].any():
        return "partly"
    return "yes" if is_on.all() else f"for {is_on.sum()} min"


def _remarks(record: ChamberRecord, excursion: Excursion, now: float) -> Iterator[str]:
    series, part = record.temperature, excursion.minutes
    is_gap = series.is_gap
    if part.start == 0:
        yield "may have begun earlier"
    if is_gap[part].any():
        yield "spans a gap"
    if is_gap[max(part.start - 1, 0)] or is_gap[part.stop : part.stop + 1].any():
        yield "next to a gap"
    if not (series.covered[part.stop :].any() or is_gap[part.stop :].any()):
        yield "still in progress" if series.end == now else "may have ended later"
    if series.is_hourly[part].any():
        yield "from hourly values"
    if series.is_imported[part].any():
        yield "imported"


def gaps(record: ChamberRecord, zone: tzinfo) -> Table:
    """Build the table of the longest gaps, in time order."""
    longest = sorted(record.gaps, key=lambda gap: gap[0] - gap[1])[:MAX_LISTED_GAPS]
    rows = [Row(_span_cells(start, end, zone), "No data") for start, end in sorted(longest)]
    is_complete = not coverage_flag(record, record.minutes) and not record.temperature.is_hourly[record.minutes].any()
    return Table("Gaps", _SPAN_COLUMNS, rows, if_empty="None." if is_complete else "None long enough to be listed.")


def _span_cells(start: float, end: float, zone: tzinfo) -> list[Cell]:
    return [datetime.fromtimestamp(start, zone), datetime.fromtimestamp(end, zone), math.ceil((end - start) / 60)]


def alarms(record: ChamberRecord, zone: tzinfo) -> Table:
    """Build the table of the chamber's alarms and their acknowledgements."""
    rows = [
        Row(
            [
                datetime.fromtimestamp(alarm.raised, zone),
                alarm.message,
                "active" if alarm.cleared is None else "cleared",
                alarm.acknowledged_by,
                None if alarm.acknowledged is None else datetime.fromtimestamp(alarm.acknowledged, zone),
            ],
            _acknowledgement_flag(alarm),
        )
        for alarm in record.alarms
    ]
    headings = ("Raised", "Alarm", "Cause", "Acknowledged by", "Acknowledged at")
    return Table("Alarms", [Column(heading) for heading in headings], rows)


def chart(record: ChamberRecord, period: Period) -> TimeChart:
    """Build the chart of the mean temperature, with a band from lowest to highest, and the limits."""
    series, part = record.temperature, record.minutes
    times, low, mean, high = (each[part] for each in (series.times, series.low, series.mean, series.high))
    step = math.ceil((period.end - period.start) / 60 / _CHART_POINTS)
    line: list[tuple[float, float | None]] = []
    band: list[tuple[float, float | None, float | None]] = []
    for run in true_runs(series.covered[part] > 0):
        for first in range(run.start, run.stop, step):
            bucket = slice(first, min(first + step, run.stop))
            middle = float(times[bucket].mean()) + 30
            line.append((middle, float(mean[bucket].mean())))
            band.append((middle, float(low[bucket].min()), float(high[bucket].max())))
        line.append((middle, None))
        band.append((middle, None, None))
    bounds = {"Max": record.limits.high_c, "Min": record.limits.low_c} if record.limits else {}
    limits = [Limit(f"{label} {celsius(value)}", value) for label, value in bounds.items() if value is not None]
    lines = [Line("Mean", line)]
    return TimeChart("Air temperature", "°C", period.start, period.end, lines, Band("Lowest to highest", band), limits)


def celsius(value: float) -> str:
    """Format a temperature with up to two decimals and its unit."""
    return f"{cells.number(value, 2).rstrip('0').rstrip('.')} °C"


def _acknowledgement_flag(alarm: Alarm) -> str:
    if alarm.acknowledged_by:
        return ""
    return f"Suppressed by {alarm.set_aside_by}: {alarm.reason}" if alarm.set_aside_by else "Not acknowledged"
