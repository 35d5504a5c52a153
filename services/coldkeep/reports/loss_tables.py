"""The tables of lots, for the report of losses and for the command line."""

from collections.abc import Iterable, Sequence

from coldkeep.ledger import entries
from coldkeep.ledger.entries import JournalEntry
from coldkeep.ledger.inventory import Lot
from coldkeep.ledger.lot_statement import LotStatement, total_loss
from coldkeep.reports.document import Column, Row, Table
from coldkeep.runtime.clock import as_datetime


def decimals_for(kg: float) -> int:
    """Enough for three digits."""
    return next((decimals for decimals in range(4) if kg >= 10.0 ** (2 - decimals)), 3 if kg else 0)


def losses(lots: Sequence[LotStatement], currency: str) -> Table:
    rows = [
        Row(
            [
                each.lot.name,
                each.lot.chamber,
                *each.loss,
                100.0 * each.loss.kg / each.lot.booked_kg,
                each.allowance_kg,
                each.value_of(each.loss.kg),
                _basis(each),
            ],
            ", ".join(["over"] * each.is_over_allowance + ["queried"] * bool(each.queries)).capitalize(),
        )
        for each in lots
    ]
    whole, booked_kg = total_loss(lots), sum(each.lot.booked_kg for each in lots)
    sums = [_sum(each.allowance_kg for each in lots), _sum(each.value_of(each.loss.kg) for each in lots)]
    last = Row(["Total", "", *whole, 100.0 * whole.kg / booked_kg, *sums, ""]) if lots else None
    lost, low, high, allowed = _kilograms(lots, "Lost", "From", "To", "Allowance")
    columns = [Column("Lot"), Column("Chamber"), lost, low, high, Column("Lost", "%", 2), allowed]
    return Table("By lot", [*columns, Column("Lost", currency, 0), Column("Basis")], rows, last, "No lots.")


def stock(lots: Sequence[LotStatement]) -> Table:
    masses = [(each.lot.booked_kg, each.in_store_kg, each.out_kg, each.loss.kg) for each in lots]
    rows = []
    for each, kg in zip(lots, masses, strict=True):
        lot, left = each.lot, as_datetime(each.lot.left_at) if each.lot.left_at else None
        goods = ", ".join(filter(None, [lot.origin.product, lot.origin.packaging]))
        rows.append(Row([lot.name, goods, as_datetime(lot.since), left, *kg]))
    last = Row(["Total", "", None, None, *map(sum, zip(*masses, strict=True))]) if lots else None
    columns = [*map(Column, ("Lot", "Product", "In", "Out")), *_kilograms(lots, "Booked", "In store", "Gone", "Lost")]
    return Table("Mass balance", columns, rows, last, "No lots.")


def forecasts(lots: Sequence[LotStatement], currency: str) -> Table:
    rows = []
    for each in lots:
        if (forecast := each.forecast) and any(forecast):
            at_exit, allowed_kg, passes_on = forecast
            money = each.value_of(at_exit.kg) if at_exit else None
            cells = [each.lot.name, each.lot.planned_exit, *(at_exit or [None] * 3), allowed_kg, money, passes_on]
            rows.append(Row(cells, "Over" * bool(at_exit and allowed_kg is not None and at_exit.kg > allowed_kg)))
    columns = [Column("Lot"), Column("Planned exit"), *_kilograms(lots, "Lost by then", "From", "To", "Allowance")]
    columns += [Column("Lost", currency, 0), Column("Passes the allowance")]
    return Table("Forecast", columns, rows, if_empty="No lot has a planned exit, or is heading past its allowance.")


def queried_weighings(lots: Sequence[LotStatement]) -> list[str]:
    """Each once, though the parts of a split lot all have it."""
    found = {query.entry: f"{each.lot.name}: {query.message}" for each in lots[::-1] for query in each.queries}
    return [found[entry] for entry in sorted(found)]


def audit_trail(title: str, shown: Iterable[JournalEntry], journal: Sequence[JournalEntry]) -> Table:
    later = {entry.replaces: entry for entry in journal}
    rows = []
    for entry in shown:
        order, after = entry.order, later.get(entry.id)
        remarks = [f"{'Corrects' if order else 'Cancels'} {entry.replaces}: {entry.reason}"] if entry.replaces else []
        remarks += [f"{'Corrected' if after.order else 'Cancelled'} by {after.id}"] if after else []
        what = (order.lot, order.at, order.summary) if order else ("", None, "")
        rows.append(Row([str(entry.id), as_datetime(entry.made), entry.who, *what, "; ".join(remarks)]))
    return Table(title, [*map(Column, ("Entry", "Made", "By", "Lot", "Happened", "What", "Trail"))], rows)


def corrections(journal: Sequence[JournalEntry], lots: Iterable[Lot]) -> Table:
    names = {lot.name for lot in lots}
    replaced = {entry.replaces for entry in journal}
    ours = [entry.id for entry in journal if entry.id in replaced and entry.order and entry.order.lot in names]
    standing = [entry.id for entry in journal if entry.replaces and entry.order and entry.order.lot in names]
    return audit_trail("Corrections", entries.with_all_versions(journal, ours + standing), journal)


def _basis(found: LotStatement) -> str:
    if found.is_weighed_out:
        return "Weighed out"
    if found.weighings:
        words = f"{found.weighings} weighing{'s' * (found.weighings > 1)}"
    else:
        words = "Other lots' weighings" if found.lots_learned_from else "Handbook"
    bridged_h = sum(part.gap_s for part in found.segments) / 3600.0
    return f"{words}, {bridged_h:,.1f} h bridged" if bridged_h >= 0.05 else words


def _kilograms(lots: Sequence[LotStatement], *headings: str) -> list[Column]:
    decimals = decimals_for(max((each.loss.kg for each in lots), default=0.0))
    return [Column(heading, "kg", decimals) for heading in headings]


def _sum(values: Iterable[float | None]) -> float | None:
    return sum(known) if (known := [value for value in values if value is not None]) else None
