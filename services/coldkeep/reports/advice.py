"""A room's advice as report blocks, for the terminal and for the files of an audit."""

from collections.abc import Callable

from coldkeep.reports.document import Column, Heading, Paragraph, Row, Table
from coldkeep.status.advice import AdviceView, LeftOutView, MeasureView, TrialOfferView

AdviceBlock = Heading | Paragraph | Table


def blocks(
    advice: AdviceView, currency: str = "", command_of: Callable[[TrialOfferView], str] | None = None
) -> list[AdviceBlock]:
    """Return the blocks in reading order. `command_of` gives the command line that starts a trial."""

    def trial_lines(item: MeasureView | LeftOutView) -> list[str]:
        if item.trial is None or command_of is None:
            return []
        return [" ".join(filter(None, ["Trial:", item.trial.text, item.trial.obstacle])), command_of(item.trial)]

    found: list[AdviceBlock] = [Paragraph(advice.summary)]
    if advice.yearly_loss_kg is None or advice.yearly_loss_interval_kg is None:
        return found
    low_kg, high_kg = advice.yearly_loss_interval_kg
    basis = (
        f"From {advice.hours / 24:.1f} days of records, the advice takes the loss to be about "
        f"{advice.yearly_loss_kg:,.0f} kg a year ({low_kg:,.0f} to {high_kg:,.0f})."
    )
    found += [Paragraph(basis), _associations_table(advice)]
    found += [_measures_table(advice, currency)] if advice.measures else []
    for rank, measure in enumerate(advice.measures, 1):
        lines = [measure.action, *([measure.payback.text] if measure.payback else [])]
        lines += [*(f"Assumed: {each}" for each in measure.assumptions), *trial_lines(measure)]
        found += [Heading(f"{rank}. {measure.name}"), *map(Paragraph, lines)]
    found += [Heading("Measures that are left out")] if advice.left_out else []
    for item in advice.left_out:
        found += map(Paragraph, [f"{item.name}: {item.reason}", *trial_lines(item)])
    return found + ([Heading("How to read the figures"), *map(Paragraph, advice.notes)] if advice.notes else [])


def _associations_table(advice: AdviceView) -> Table:
    rows = [
        Row([each.name, each.level, each.change_pct, *(each.change_interval_pct or (None, None)), each.finding])
        for each in advice.associations
    ]
    changes = [Column(heading, "%") for heading in ("Difference", "From", "To")]
    columns = [Column("Factor"), Column("Mean"), *changes, Column("Finding")]
    return Table("What the loss goes with (associations, not proof of a cause)", columns, rows)


def _measures_table(advice: AdviceView, currency: str) -> Table:
    is_priced, rows = advice.ranked_by == "money", []
    for each in advice.measures:
        saved = [each.yearly_saved_kg, *each.yearly_saved_interval_kg, each.saved_pct, *each.saved_interval_pct]
        money = [each.yearly_money, *each.yearly_money_interval] if each.yearly_money_interval else []
        rows.append(Row([each.name, *saved, *money, each.yearly_extra_kwh, each.verdict_text]))
    ranges = [("Saved", "kg"), ("Saved", "%"), *[("Money", currency)] * is_priced]
    columns = [Column(heading, unit, 0) for first, unit in ranges for heading in (first, "From", "To")]
    columns = [Column("Measure"), *columns, Column("Extra energy", "kWh", 0), Column("Verdict")]
    return Table("What might help, in one year", columns, rows)
