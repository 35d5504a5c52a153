"""The loss report: weight loss by lot and by chamber, compared with the allowance, and the humidifiers' energy."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np

from coldkeep.ledger.inventory import Lot
from coldkeep.ledger.loss_calculation import LossCalculation
from coldkeep.ledger.lot_statement import LossSegment, LotStatement
from coldkeep.reports import loss_tables as tables
from coldkeep.reports.document import (
    Band,
    Bar,
    BarChart,
    Block,
    Caution,
    Column,
    Figure,
    Line,
    Paragraph,
    Report,
    Row,
    Table,
    TimeChart,
)
from coldkeep.reports.energy import humidifier_energy
from coldkeep.reports.loss_tables import decimals_for
from coldkeep.reports.period import Period, parse_day
from coldkeep.reports.sources import ReportSources
from coldkeep.runtime.errors import InputError

_MAX_LOT_STEPS = 6000
_MAX_CHART_STEPS, _MAX_BARS = 40, 25
_EXCEEDED_FLAG = "Allowance exceeded"


@dataclass(frozen=True)
class _LossTotals:
    """The total weight loss, value and allowance of selected loss segments of several lots."""

    kg: float
    low_kg: float
    high_kg: float
    money: float | None
    allowance_kg: float | None
    """This field and `over_kg` include only the lots that have an allowance."""
    over_kg: float | None

    @classmethod
    def of(cls, lots: Sequence[LotStatement], is_wanted: Callable[[LossSegment], bool]) -> "_LossTotals":
        segments = [(each, segment) for each in lots for segment in each.segments if is_wanted(segment)]
        priced = [
            segment.kg * price for each, segment in segments if (price := each.lot.origin.price_per_kg) is not None
        ]
        allowed = [(segment.kg, segment.allowance_kg) for _, segment in segments if segment.allowance_kg is not None]
        lot_losses = [each.loss_in([segment for segment in each.segments if is_wanted(segment)]) for each in lots]
        return cls(
            sum(each.kg for each in lot_losses),
            sum(each.low_kg for each in lot_losses),
            sum(each.high_kg for each in lot_losses),
            sum(priced) if priced else None,
            sum(kg for _, kg in allowed) if allowed else None,
            sum(lost - kg for lost, kg in allowed) if allowed else None,
        )


def report(
    sources: ReportSources, first: str | None, last: str | None, month: str | None, chamber: str | None = None
) -> Report:
    """Build the loss report for a month, a range of days or, without either, all time.

    The report uses the stock records as they were at the end of the period, so later entries do not change it.
    """
    period = _period(sources, first, last, month)
    period.require_started(sources.now)
    end = min(period.end, sources.now)
    chamber_filter = sources.chambers(chamber)[0] if chamber else None
    calculation = LossCalculation.from_database(sources.state.reading, sources.plant, end, until=end)
    lots_in_period = [lot for lot in calculation.inventory.lots if _was_in(lot, None, period.start, end)]
    selected_lots = [lot for lot in lots_in_period if _was_in(lot, chamber_filter, period.start, end)]
    start = period.start if first or month else min((lot.since for lot in selected_lots), default=end)
    # Each chart step is calculated for every lot, so a report with many lots gets fewer steps.
    chart_times = np.linspace(
        start, end, min(max(_MAX_LOT_STEPS // (len(lots_in_period) + 1), 4), _MAX_CHART_STEPS) + 1
    ).tolist()
    statements = calculation.statements(lots_in_period if first or month else selected_lots, chart_times)
    lots = [each for each in statements if _was_in(each.lot, chamber_filter, period.start, end)]
    earlier_corrections = (
        _earlier_period_corrections(sources, statements, start, chamber_filter) if first or month else {}
    )

    def is_included(segment: LossSegment) -> bool:
        return segment.start >= start and chamber_filter in (None, segment.chamber)

    total, currency = _LossTotals.of(lots, is_included), sources.plant.site.currency
    chamber_table, kwh = _by_chamber(sources, lots, is_included, total, (start, end), earlier_corrections)
    decimals, last_day = decimals_for(total.kg), datetime.fromtimestamp(end - 1e-3, sources.zone).date()
    period_name = period.name if month else f"{datetime.fromtimestamp(start, sources.zone).date()} to {last_day}"
    blocks: list[Block] = [*_warnings(lots), *_charts(lots, is_included, chart_times), chamber_table]
    blocks += [tables.losses(lots, currency), tables.stock(lots), tables.forecasts(lots, currency)]
    blocks += [tables.corrections(calculation.inventory.journal, selected_lots), Paragraph(_METHOD_NOTE)]
    return Report(
        title="Weight loss",
        zone=sources.zone,
        is_simulated=sources.is_simulated,
        subtitles=[
            ", ".join(filter(None, [sources.plant.site.name, chamber_filter, period_name])),
            sources.generated_subtitle,
        ],
        figures=[
            Figure("Lost", total.kg, "kg", decimals, f"{total.low_kg:,.{decimals}f} to {total.high_kg:,.{decimals}f}"),
            Figure("Value of the loss", total.money, currency, 0),
            *[Figure("Correction of earlier periods", sum(earlier_corrections.values()), "kg", decimals)]
            * bool(earlier_corrections),
            Figure(
                "Allowance", total.allowance_kg, "kg", decimals, flag=_EXCEEDED_FLAG * ((total.over_kg or 0.0) > 0.0)
            ),
            Figure("Humidifiers", kwh, "kWh", 0),
        ],
        blocks=blocks,
    )


_METHOD_NOTE = (
    "Losses are estimates unless a lot was weighed out. From and To are the limits of the 90 % uncertainty interval. "
    "For several lots, these limits are added. The figures at the top and by chamber cover the period, and count a "
    "loss in the chamber where it happened. The figures for a lot cover its whole stay, up to the end of the period. "
    "A weighing or a water balance also corrects the loss of earlier periods. This correction is shown separately."
)


def _period(sources: ReportSources, first: str | None, last: str | None, month: str | None) -> Period:
    if month and not (first or last):
        return Period.of_day_or_month(None, month, sources.zone)
    if month:
        raise InputError("Give either a month, or a first and a last day.")
    today = datetime.fromtimestamp(sources.now, sources.zone).date()
    return Period.of_days(
        first or "1990-01-01", last or str(max(today, parse_day(first) if first else date.min)), sources.zone
    )


def _was_in(lot: Lot, chamber: str | None, start: float, end: float) -> bool:
    """Return whether the lot was in the chamber (in any chamber, for None) at or after `start`."""
    ends = [*(stay.since for stay in lot.stays[1:]), lot.left_at or end]
    return any(chamber in (None, stay.chamber) and until >= start for stay, until in zip(lot.stays, ends, strict=True))


def _earlier_period_corrections(
    sources: ReportSources, lots: list[LotStatement], start: float, chamber_filter: str | None
) -> dict[str, float]:
    """Return, by chamber, the kilograms that this period's evidence added to the loss of earlier periods.

    With this correction, the reports of consecutive periods add up to the total.
    """
    calculation_at_start = LossCalculation.from_database(sources.state.reading, sources.plant, start, until=start)
    corrections_kg = defaultdict[str, float](float)
    statements_at_start = calculation_at_start.statements(
        lot for lot in calculation_at_start.inventory.lots if (lot.left_at or start) >= start
    )
    for sign, statements in ((1, lots), (-1, statements_at_start)):
        for segment in (segment for each in statements for segment in each.segments if segment.start < start):
            corrections_kg[segment.chamber] += sign * segment.kg
    threshold_kg = 1e-6 * sum(each.lot.booked_kg for each in statements_at_start)
    return {
        chamber: kg
        for chamber, kg in corrections_kg.items()
        if abs(kg) > threshold_kg and chamber_filter in (None, chamber)
    }


def _warnings(lots: Sequence[LotStatement]) -> Iterator[Caution]:
    yield from map(Caution, tables.queried_weighings(lots))
    for missing_field, names in (
        ("price", [each.lot.name for each in lots if each.lot.origin.price_per_kg is None]),
        ("allowance", [each.lot.name for each in lots if each.allowance_kg is None]),
    ):
        if 0 < len(names) < len(lots):
            yield Caution(
                f"The totals leave out the {missing_field} of {len(names)} of {len(lots)} lots, "
                f"which have no {missing_field}."
            )


def _by_chamber(
    sources: ReportSources,
    lots: Sequence[LotStatement],
    is_included: Callable[[LossSegment], bool],
    total: _LossTotals,
    span: tuple[float, float],
    earlier_corrections: dict[str, float],
) -> tuple[Table, float | None]:
    """Return the table of losses by chamber, and the total energy of the humidifiers in kWh."""
    site, rows, kwhs = sources.plant.site, [], []

    def row(name: str, totals: _LossTotals, earlier_kg: float, kwh: float | None, basis: str) -> Row:
        cost = None if kwh is None or site.energy_price_per_kwh is None else kwh * site.energy_price_per_kwh
        cells = (
            name,
            totals.kg,
            totals.low_kg,
            totals.high_kg,
            totals.allowance_kg,
            totals.money,
            earlier_kg,
            kwh,
            cost,
            basis,
        )
        return Row(cells, _EXCEEDED_FLAG * ((totals.over_kg or 0.0) > 0.0))

    for name in dict.fromkeys(
        [*(segment.chamber for each in lots for segment in each.segments if is_included(segment)), *earlier_corrections]
    ):
        energy, basis = humidifier_energy(sources.history, sources.plant, name, *span), ""
        if energy:
            kwhs.append(energy.kwh)
            energy_source = "Metered" if energy.is_metered else "Modelled, including any reheater"
            basis = f"{energy_source}, for {energy.coverage:.0%} of the time"
        totals = _LossTotals.of(lots, lambda segment, name=name: is_included(segment) and segment.chamber == name)  # type: ignore[misc]
        rows.append(row(name, totals, earlier_corrections.get(name, 0.0), energy.kwh if energy else None, basis))
    kg_columns = [Column(heading, "kg", decimals_for(total.kg)) for heading in ("Lost", "From", "To", "Allowance")]
    energy_columns = [Column("Humidifier", "kWh", 0), Column("Its cost", site.currency, 0), Column("Energy is")]
    columns = [
        Column("Chamber"),
        *kg_columns,
        Column("Lost", site.currency, 0),
        Column("Correction of earlier periods", "kg", decimals_for(total.kg)),
        *energy_columns,
    ]
    kwh = sum(kwhs) if kwhs else None
    total_row = row("Total", total, sum(earlier_corrections.values()), kwh, "") if rows else None
    return Table("By chamber", columns, rows, total_row, "No lots."), kwh


def _charts(
    lots: Sequence[LotStatement], is_included: Callable[[LossSegment], bool], chart_times: list[float]
) -> Iterator[Block]:
    if not lots or chart_times[-1] <= chart_times[0]:
        return
    sums = [
        _LossTotals.of(lots, lambda segment, end=end: is_included(segment) and segment.start < end)  # type: ignore[misc]
        for end in chart_times
    ]

    def cumulative(name: str) -> list[float]:
        return [getattr(each, name) or 0.0 for each in sums]

    lines = [Line("Lost", list(zip(chart_times, cumulative("kg"), strict=True)))]
    if all(each.allowance_kg is not None for each in lots):
        lines.append(Line("Allowance", list(zip(chart_times, cumulative("allowance_kg"), strict=True))))
    band = Band("90 % interval", list(zip(chart_times, cumulative("low_kg"), cumulative("high_kg"), strict=True)))
    yield TimeChart("Loss in the period", "kg", chart_times[0], chart_times[-1], lines, band)
    bars = []
    for each in sorted(lots, key=lambda each: -each.loss.kg)[:_MAX_BARS]:
        lost, low, high = (100.0 * kg / each.lot.booked_kg for kg in each.loss)
        allowed = None if each.allowance_kg is None else 100.0 * each.allowance_kg / each.lot.booked_kg
        bars.append(Bar(each.lot.name, lost, (low, high), allowed, _EXCEEDED_FLAG * each.is_over_allowance))
    title = "Loss by lot" if len(lots) <= _MAX_BARS else f"The {_MAX_BARS} lots with the highest loss"
    yield BarChart(title, "%", bars, 2, "Lost", "90 % interval", "Allowance")
