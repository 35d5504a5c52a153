"""Books a stock list's rows, all or none, and skips those that have been booked before."""

from typing import NamedTuple

from coldkeep.ledger import entries, orders
from coldkeep.ledger.booking_transaction import BookingTransaction
from coldkeep.ledger.entries import JournalEntry
from coldkeep.ledger.inventory import ImpossibleEntry
from coldkeep.ledger.orders import AnyOrder
from coldkeep.ledger.stock_list import StockList, raise_if_errors
from coldkeep.runtime.errors import InputError


class StockListResult(NamedTuple):
    booked: int
    already_booked: int
    warnings: list[str]


def book(booking: BookingTransaction, stock: StockList) -> StockListResult:
    known, in_store = _versions_by_identity(booking.journal), booking.build_inventory().in_store
    places, mistakes, warnings, matched = {}, [], list(stock.warnings), set[int]()
    for place, listed in stock.rows:
        try:
            order, is_dated = booking.validate_order(listed), listed.at is not None
        except InputError as error:
            mistakes.append(f"{place}: {error}")
            continue
        versions = next((each for each in known.get(_identity(order, is_dated), []) if each[0].id not in matched), None)
        if versions is None:
            places[booking.add(order).id] = place
            continue
        matched.add(versions[0].id)
        skipped = f'{place}: "{order.lot}" was skipped, as it is entry {versions[0].id}'
        if versions[-1].order is None:
            warnings.append(f"{skipped}, which has been cancelled. To have it again, book it singly.")
        elif not is_dated and order.lot not in in_store:
            warnings.append(f"{skipped}, which has left. If these are new goods, give the row a date.")
        elif not any(each.order and _details(each.order) == _details(order) for each in versions):
            warnings.append(f"{skipped}, though some of its cells differ. To change it, correct that entry.")
    raise_if_errors(mistakes)
    try:
        booking.build_inventory()
    except ImpossibleEntry as error:
        raise_if_errors([f"{places[error.entry]}: {error}" if error.entry in places else str(error)])
    return StockListResult(len(places), len(matched), warnings)


def _versions_by_identity(journal: list[JournalEntry]) -> dict[str, list[list[JournalEntry]]]:
    """A row is known whether it says what an entry first said, or what it has been corrected to."""
    found: dict[str, list[list[JournalEntry]]] = {}
    for versions in entries.version_histories(journal):
        for identity in {_identity(it.order, is_dated) for it in versions if it.order for is_dated in (True, False)}:
            found.setdefault(identity, []).append(versions)
    return found


def _identity(order: AnyOrder, is_dated: bool) -> str:
    keys = {"kind", "lot", "product", "mass_kg", "at"} if isinstance(order, orders.In) else None
    return order.model_dump_json(include=keys, exclude={"note"} if is_dated else {"note", "at"})


def _details(order: AnyOrder) -> str:
    return order.model_dump_json(exclude={"note", "at"})
