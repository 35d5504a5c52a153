"""The report of losses: by lot and by chamber, against the allowance, with the humidifiers' energy."""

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

_MOST_LOT_STEPS = 6000
_CHART_STEPS, _MOST_BARS = 40, 25


@dataclass(frozen=True)
class _LossTotals:
    """Of some parts of some lots."""

    kg: float
    low_kg: float
    high_kg: float
    money: float | None
    allowance_kg: float | None
    """Like the next, of the lots that have an allowance."""
    over_kg: float | None

    @classmethod
    def of(cls, lots: Sequence[LotStatement], is_wanted: Callable[[LossSegment], bool]) -> "_LossTotals":
        parts = [(each, part) for each in lots for part in each.segments if is_wanted(part)]
        priced = [part.kg * price for each, part in parts if (price := each.lot.origin.price_per_kg) is not None]
        allowed = [(part.kg, part.allowance_kg) for _, part in parts if part.allowance_kg is not None]
        shares = [each.loss_in([part for part in each.segments if is_wanted(part)]) for each in lots]
        return cls(
            sum(each.kg for each in shares),
            sum(each.low_kg for each in shares),
            sum(each.high_kg for each in shares),
            sum(priced) if priced else None,
            sum(kg for _, kg in allowed) if allowed else None,
            sum(lost - kg for lost, kg in allowed) if allowed else None,
        )


def report(
    sources: ReportSources, first: str | None, last: str | None, month: str | None, chamber: str | None = None
) -> Report:
    """As the books stood at the period's end, so that later entries leave it as it is. With no period, of all time."""
    period = _period(sources, first, last, month)
    period.require_started(sources.now)
    end, only = min(period.end, sources.now), sources.chambers(chamber)[0] if chamber else None
    reckoning = LossCalculation.from_database(sources.state.reading, sources.plant, end, until=end)
    kept = [lot for lot in reckoning.inventory.lots if _was_in(lot, None, period.start, end)]
    chosen = [lot for lot in kept if _was_in(lot, only, period.start, end)]
    start = period.start if first or month else min((lot.since for lot in chosen), default=end)
    # Each step is worked out for every lot.
    marks = np.linspace(start, end, min(max(_MOST_LOT_STEPS // (len(kept) + 1), 4), _CHART_STEPS) + 1).tolist()
    every = reckoning.statements(kept if first or month else chosen, marks)
    lots = [each for each in every if _was_in(each.lot, only, period.start, end)]
    earlier = _found_for_earlier(sources, every, start, only) if first or month else {}

    def is_inside(part: LossSegment) -> bool:
        return part.start >= start and only in (None, part.chamber)

    whole, currency = _LossTotals.of(lots, is_inside), sources.plant.site.currency
    chambers, kwh = _by_chamber(sources, lots, is_inside, whole, (start, end), earlier)
    decimals, today = decimals_for(whole.kg), datetime.fromtimestamp(end - 1e-3, sources.zone).date()
    name = period.name if month else f"{datetime.fromtimestamp(start, sources.zone).date()} to {today}"
    blocks: list[Block] = [*_cautions(lots), *_charts(lots, is_inside, marks), chambers]
    blocks += [tables.losses(lots, currency), tables.stock(lots), tables.forecasts(lots, currency)]
    blocks += [tables.corrections(reckoning.inventory.journal, chosen), Paragraph(_METHOD)]
    return Report(
        title="Weight loss",
        zone=sources.zone,
        is_simulated=sources.is_simulated,
        subtitles=[", ".join(filter(None, [sources.plant.site.name, only, name])), sources.generated_subtitle],
        figures=[
            Figure("Lost", whole.kg, "kg", decimals, f"{whole.low_kg:,.{decimals}f} to {whole.high_kg:,.{decimals}f}"),
            Figure("Its value", whole.money, currency, 0),
            *[Figure("And found for earlier periods", sum(earlier.values()), "kg", decimals)] * bool(earlier),
            Figure("Allowance", whole.allowance_kg, "kg", decimals, flag="Over" * ((whole.over_kg or 0.0) > 0.0)),
            Figure("Humidifiers", kwh, "kWh", 0),
        ],
        blocks=blocks,
    )


_METHOD = (
    "Losses are estimates unless a lot was weighed out. From and To bound the 90 % interval; for several lots they are "
    "added. The figures at the top and by chamber are for the period, and count a loss where it happened. Those by lot "
    "are for its whole stay, up to the period's end. A weighing also corrects the loss of earlier periods, which is "
    "shown apart."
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
    ends = [*(stay.since for stay in lot.stays[1:]), lot.left_at or end]
    return any(chamber in (None, stay.chamber) and until >= start for stay, until in zip(lot.stays, ends, strict=True))


def _found_for_earlier(
    sources: ReportSources, lots: list[LotStatement], start: float, only: str | None
) -> dict[str, float]:
    """By chamber: what the period's weighings have added to the loss before it. With it, reports add up."""
    before, found = (
        LossCalculation.from_database(sources.state.reading, sources.plant, start, until=start),
        defaultdict[str, float](float),
    )
    then = before.statements(lot for lot in before.inventory.lots if (lot.left_at or start) >= start)
    for sign, statements in ((1, lots), (-1, then)):
        for part in (part for each in statements for part in each.segments if part.start < start):
            found[part.chamber] += sign * part.kg
    least_kg = 1e-6 * sum(each.lot.booked_kg for each in then)
    return {chamber: kg for chamber, kg in found.items() if abs(kg) > least_kg and only in (None, chamber)}


def _cautions(lots: Sequence[LotStatement]) -> Iterator[Caution]:
    yield from map(Caution, tables.queried_weighings(lots))
    for what, names in (
        ("price", [each.lot.name for each in lots if each.lot.origin.price_per_kg is None]),
        ("allowance", [each.lot.name for each in lots if each.allowance_kg is None]),
    ):
        if 0 < len(names) < len(lots):
            yield Caution(f"The totals leave out the {what} of {len(names)} of {len(lots)} lots, which have none.")


def _by_chamber(
    sources: ReportSources,
    lots: Sequence[LotStatement],
    is_inside: Callable[[LossSegment], bool],
    whole: _LossTotals,
    span: tuple[float, float],
    earlier: dict[str, float],
) -> tuple[Table, float | None]:
    site, rows, kwhs = sources.plant.site, [], []

    def row(name: str, found: _LossTotals, earlier_kg: float, kwh: float | None, basis: str) -> Row:
        cost = None if kwh is None or site.energy_price_per_kwh is None else kwh * site.energy_price_per_kwh
        cells = (
            name,
            found.kg,
            found.low_kg,
            found.high_kg,
            found.allowance_kg,
            found.money,
            earlier_kg,
            kwh,
            cost,
            basis,
        )
        return Row(cells, "Over" * ((found.over_kg or 0.0) > 0.0))

    for name in dict.fromkeys(
        [*(part.chamber for each in lots for part in each.segments if is_inside(part)), *earlier]
    ):
        energy, basis = humidifier_energy(sources.history, sources.plant, name, *span), ""
        if energy:
            kwhs.append(energy.kwh)
            how = "Metered" if energy.is_metered else "Modelled, with any reheater"
            basis = f"{how}, for {energy.coverage:.0%} of the time"
        found = _LossTotals.of(lots, lambda part, name=name: is_inside(part) and part.chamber == name)  # type: ignore[misc]
        rows.append(row(name, found, earlier.get(name, 0.0), energy.kwh if energy else None, basis))
    kilograms = [Column(heading, "kg", decimals_for(whole.kg)) for heading in ("Lost", "From", "To", "Allowance")]
    energy_columns = [Column("Humidifier", "kWh", 0), Column("Its cost", site.currency, 0), Column("Energy is")]
    columns = [
        Column("Chamber"),
        *kilograms,
        Column("Lost", site.currency, 0),
        Column("Found for earlier", "kg", decimals_for(whole.kg)),
        *energy_columns,
    ]
    kwh = sum(kwhs) if kwhs else None
    return Table(
        "By chamber", columns, rows, row("Total", whole, sum(earlier.values()), kwh, "") if rows else None, "No lots."
    ), kwh


def _charts(
    lots: Sequence[LotStatement], is_inside: Callable[[LossSegment], bool], marks: list[float]
) -> Iterator[Block]:
    if not lots or marks[-1] <= marks[0]:
        return
    sums = [
        _LossTotals.of(lots, lambda part, end=end: is_inside(part) and part.start < end)  # type: ignore[misc]
        for end in marks
    ]

    def running(name: str) -> list[float]:
        return [getattr(each, name) or 0.0 for each in sums]

    lines = [Line("Lost", list(zip(marks, running("kg"), strict=True)))]
    if all(each.allowance_kg is not None for each in lots):
        lines.append(Line("Allowance", list(zip(marks, running("allowance_kg"), strict=True))))
    band = Band("90 % interval", list(zip(marks, running("low_kg"), running("high_kg"), strict=True)))
    yield TimeChart("Loss in the period", "kg", marks[0], marks[-1], lines, band)
    bars = []
    for each in sorted(lots, key=lambda each: -each.loss.kg)[:_MOST_BARS]:
        lost, low, high = (100.0 * kg / each.lot.booked_kg for kg in each.loss)
        allowed = None if each.allowance_kg is None else 100.0 * each.allowance_kg / each.lot.booked_kg
        bars.append(Bar(each.lot.name, lost, (low, high), allowed, "Over" * each.is_over_allowance))
    title = "Loss by lot" if len(lots) <= _MOST_BARS else f"The {_MOST_BARS} lots that lost most"
    yield BarChart(title, "%", bars, 2, "Lost", "90 % interval", "Allowance")
