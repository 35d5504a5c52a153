"""The monthly savings report: what each chamber has saved in the month and so far, with the method and a signature."""

import math

from coldkeep.reports import gains
from coldkeep.reports.document import (
    Bar,
    BarChart,
    Block,
    Caution,
    Column,
    Heading,
    Paragraph,
    Report,
    Row,
    Signature,
    Table,
)
from coldkeep.reports.period import Period
from coldkeep.reports.sources import ReportSources
from coldkeep.savings.saved import ChamberSavings
from coldkeep.status.savings import SavingView, SiteSavings, savings_view

_METHOD_NOTE = (
    "A saving is the weight loss that the room would have had without the change, minus the weight loss that it had. "
    "From and To are the limits of the 90 % interval. For several chambers, these limits are added. "
    '"Not shown" means not proven: the interval includes zero. Energy is the extra electricity that the change needed. '
    "Money is the saved weight at the prices of the lots, minus the cost of that energy if the cost is known. "
    "It does not include equipment, water or work. "
    "The figures use all evidence up to the day of this report, "
    "so a later weighing, water balance or trial can change them."
)


def load(sources: ReportSources, chamber: str | None, *periods: tuple[float, float]) -> list[SiteSavings]:
    """Calculate the savings in each period from a data folder."""
    calculation = sources.loss_calculation()
    chambers = {name: ChamberSavings(name, calculation) for name in sources.chambers(chamber)}
    return [
        savings_view(
            sources.plant.site.currency,
            [(name, each.saving(*period), each.how_to_measure) for name, each in chambers.items()],
        )
        for period in periods
    ]


def report(sources: ReportSources, month: str | None, chamber: str | None = None) -> Report:
    """Build the report of a month. The default is the present month."""
    period = Period.of_day_or_month(None, month or f"{sources.local(sources.now):%Y-%m}", sources.zone)
    period.require_started(sources.now)
    in_month, so_far = load(sources, chamber, (period.start, period.end), (-math.inf, period.end))
    subject = ", ".join(filter(None, [sources.plant.site.name, chamber, period.name]))
    blocks: list[Block] = [Caution("The month has not ended yet.")] * (sources.now < period.end)
    if in_month.total is None:
        blocks.append(Paragraph("No saving was measured in this month. The section Method says how to measure one."))
    else:
        blocks += [*_chart(in_month), table(f"Saved in {period.name}", in_month)]
    if so_far.total:
        blocks.append(
            table(
                f"Saved from {sources.local(so_far.total.since.timestamp()):%Y-%m-%d} to the end of {period.name}",
                so_far,
            )
        )
    blocks.append(Heading("Method"))
    for now, ever in zip(in_month.chambers, so_far.chambers, strict=True):
        texts = [*(ever.saving.descriptions if ever.saving else ()), *filter(None, [now.how_to_measure])]
        blocks.append(Paragraph(f"{now.chamber}: {' '.join(texts)}"))
    blocks += [Paragraph(_METHOD_NOTE), Signature(("Approved by", "Date", "Signature"), f"Savings: {subject}")]
    return Report(
        title="Savings",
        zone=sources.zone,
        is_simulated=sources.is_simulated,
        subtitles=[subject, sources.generated_subtitle],
        figures=gains.figures(in_month.total, in_month.currency) if in_month.total else [],
        blocks=blocks,
    )


def table(title: str, savings: SiteSavings) -> Table:
    """Return the table of the chambers that have a saving."""

    def row(name: str, saving: SavingView) -> Row:
        flags = [gains.NOT_SHOWN] * (not saving.is_shown)
        flags += ["Money before energy"] * (saving.money is not None and not saving.is_net_of_energy)
        return Row([name, *gains.cells(saving), saving.method_label.capitalize()], ". ".join(flags))

    rows = [row(each.chamber, each.saving) for each in savings.chambers if each.saving]
    columns = [Column("Chamber"), *gains.columns(savings.currency), Column("Method")]
    total = row("Total", savings.total) if savings.total and len(rows) > 1 else None
    return Table(title, columns, rows, total, "No saving has been measured.")


def _chart(savings: SiteSavings) -> list[BarChart]:
    """A bar starts at zero, so the chart is drawn only if no chamber has a negative figure."""
    measured = [(each.chamber, each.saving) for each in savings.chambers if each.saving]
    if len(measured) < 2 or any(saving.saved_interval_kg[0] < 0.0 for _, saving in measured):
        return []
    bars = [Bar(name, saving.saved_kg, saving.saved_interval_kg) for name, saving in measured]
    return [BarChart("Weight saved by chamber", "kg", bars, 0, "Saved", "90 % interval")]
