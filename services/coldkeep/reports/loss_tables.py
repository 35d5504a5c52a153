"""The tables about lots, for the loss report and for the command line."""

from collections.abc import Iterable, Sequence

from coldkeep.ledger import entries
from coldkeep.ledger.entries import JournalEntry
from coldkeep.ledger.inventory import Lot
from coldkeep.ledger.lot_statement import LotStatement, total_loss
from coldkeep.reports.document import Column, Row, Table
from coldkeep.runtime.clock import as_datetime


def decimals_for(kg: float) -> int:
    """Return the number of decimals that shows a mass with three significant digits, up to three decimals."""
    return next((decimals for decimals in range(4) if kg >= 10.0 ** (2 - decimals)), 3 if kg else 0)


def losses(lots: Sequence[LotStatement], currency: str) -> Table:
    """Build the table of each lot's weight loss, with its uncertainty interval, allowance and value."""
    rows = [
        Row(
            [
                statement.lot.name,
                statement.lot.chamber,
                *statement.loss,
                100.0 * statement.loss.kg / statement.lot.booked_kg,
                statement.allowance_kg,
                statement.value_of(statement.loss.kg),
                _basis(statement),
            ],
            ", ".join(
                ["allowance exceeded"] * statement.is_over_allowance + ["queried"] * bool(statement.queries)
            ).capitalize(),
        )
        for statement in lots
    ]
    total, booked_kg = total_loss(lots), sum(statement.lot.booked_kg for statement in lots)
    sums = [
        _sum_of_known(statement.allowance_kg for statement in lots),
        _sum_of_known(statement.value_of(statement.loss.kg) for statement in lots),
    ]
    total_row = Row(["Total", "", *total, 100.0 * total.kg / booked_kg, *sums, ""]) if lots else None
    lost, low, high, allowed = _kg_columns(lots, "Lost", "From", "To", "Allowance")
    columns = [Column("Lot"), Column("Chamber"), lost, low, high, Column("Lost", "%", 2), allowed]
    return Table("By lot", [*columns, Column("Lost", currency, 0), Column("Basis")], rows, total_row, "No lots.")


def stock(lots: Sequence[LotStatement]) -> Table:
    """Build the mass balance table: each lot's mass booked in, in store, taken out and lost."""
    masses = [
        (statement.lot.booked_kg, statement.in_store_kg, statement.out_kg, statement.loss.kg) for statement in lots
    ]
    rows = []
    for statement, kg in zip(lots, masses, strict=True):
        lot, left_at = statement.lot, as_datetime(statement.lot.left_at) if statement.lot.left_at else None
        goods = ", ".join(filter(None, [lot.origin.product, lot.origin.packaging]))
        rows.append(Row([lot.name, goods, as_datetime(lot.since), left_at, *kg]))
    total_row = Row(["Total", "", None, None, *map(sum, zip(*masses, strict=True))]) if lots else None
    columns = [*map(Column, ("Lot", "Product", "In", "Out")), *_kg_columns(lots, "Booked", "In store", "Gone", "Lost")]
    return Table("Mass balance", columns, rows, total_row, "No lots.")


def forecasts(lots: Sequence[LotStatement], currency: str) -> Table:
    """Build the table of each lot's forecast loss at its planned exit, and the day it will exceed its allowance."""
    rows = []
    for statement in lots:
        if (forecast := statement.forecast) and any(forecast):
            at_exit, allowed_kg, exceeds_on = forecast
            money = statement.value_of(at_exit.kg) if at_exit else None
            cells = [
                statement.lot.name,
                statement.lot.planned_exit,
                *(at_exit or [None] * 3),
                allowed_kg,
                money,
                exceeds_on,
            ]
            will_exceed = bool(at_exit and allowed_kg is not None and at_exit.kg > allowed_kg)
            rows.append(Row(cells, "Allowance exceeded at exit" * will_exceed))
    columns = [Column("Lot"), Column("Planned exit"), *_kg_columns(lots, "Lost by then", "From", "To", "Allowance")]
    columns += [Column("Lost", currency, 0), Column("Exceeds the allowance on")]
    return Table(
        "Forecast", columns, rows, if_empty="No lot has a planned exit, or is forecast to exceed its allowance."
    )


def queried_weighings(lots: Sequence[LotStatement]) -> list[str]:
    """Return one message per queried (implausible) weighing, even if several parts of a split lot share it."""
    messages = {query.entry: f"{each.lot.name}: {query.message}" for each in lots[::-1] for query in each.queries}
    return [messages[entry] for entry in sorted(messages)]


def audit_trail(title: str, shown: Iterable[JournalEntry], journal: Sequence[JournalEntry]) -> Table:
    """Build a table of the `shown` journal entries, with who made each one and any correction or cancellation."""
    replacements = {entry.replaces: entry for entry in journal}
    rows = []
    for entry in shown:
        request, replacement = entry.order, replacements.get(entry.id)
        remarks = [f"{'Corrects' if request else 'Cancels'} {entry.replaces}: {entry.reason}"] if entry.replaces else []
        remarks += [f"{'Corrected' if replacement.order else 'Cancelled'} by {replacement.id}"] if replacement else []
        details = (request.lot, request.at, request.summary) if request else ("", None, "")
        rows.append(Row([str(entry.id), as_datetime(entry.made), entry.who, *details, "; ".join(remarks)]))
    return Table(title, [*map(Column, ("Entry", "Made", "By", "Lot", "Happened", "What", "Trail"))], rows)


def corrections(journal: Sequence[JournalEntry], lots: Iterable[Lot]) -> Table:
    """Build the audit trail of the corrected and cancelled entries of these lots, with all their versions."""
    names = {lot.name for lot in lots}
    replaced = {entry.replaces for entry in journal}
    replaced_ids = [entry.id for entry in journal if entry.id in replaced and entry.order and entry.order.lot in names]
    correction_ids = [entry.id for entry in journal if entry.replaces and entry.order and entry.order.lot in names]
    return audit_trail("Corrections", entries.with_all_versions(journal, replaced_ids + correction_ids), journal)


def _basis(statement: LotStatement) -> str:
    """Describe what a lot's loss figure is based on, and how many hours of gaps were filled with estimates."""
    if statement.is_weighed_out:
        return "Weighed out"
    if statement.weighings:
        basis = f"{statement.weighings} weighing{'s' * (statement.weighings > 1)}"
    else:
        basis = "Other lots' weighings" if statement.lots_learned_from else "Handbook"
    if statement.water_balance_s:
        balance = f"water balance of {statement.water_balance_s / 86400.0:.1f} days"
        basis = balance.capitalize() if basis == "Handbook" else f"{basis}, {balance}"
    gap_hours = sum(segment.gap_s for segment in statement.segments) / 3600.0
    return f"{basis}, {gap_hours:,.1f} h of gaps estimated" if gap_hours >= 0.05 else basis


def _kg_columns(lots: Sequence[LotStatement], *headings: str) -> list[Column]:
    decimals = decimals_for(max((each.loss.kg for each in lots), default=0.0))
    return [Column(heading, "kg", decimals) for heading in headings]


def _sum_of_known(values: Iterable[float | None]) -> float | None:
    return sum(known) if (known := [value for value in values if value is not None]) else None
