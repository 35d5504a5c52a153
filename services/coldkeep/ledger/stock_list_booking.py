"""Books a stock list's rows, all or none, and skips those that have been booked before."""

from typing import NamedTuple

from coldkeep.ledger import entries, orders
from coldkeep.ledger.booking_transaction import Booking
from coldkeep.ledger.entries import Entry
from coldkeep.ledger.inventory import Impossible
from coldkeep.ledger.orders import AnyOrder
from coldkeep.ledger.stock_list import StockList, refuse
from coldkeep.runtime.errors import InputError


class Loaded(NamedTuple):
    booked: int
    already_booked: int
    warnings: list[str]


def book(booking: Booking, stock: StockList) -> Loaded:
    known, in_store = _versions_by_identity(booking.journal), booking.books().in_store
    places, mistakes, warnings, matched = {}, [], list(stock.warnings), set[int]()
    for place, listed in stock.rows:
        try:
            order, is_dated = booking.checked(listed), listed.at is not None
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
    refuse(mistakes)
    try:
        booking.books()
    except Impossible as error:
        refuse([f"{places[error.entry]}: {error}" if error.entry in places else str(error)])
    return Loaded(len(places), len(matched), warnings)


def _versions_by_identity(journal: list[Entry]) -> dict[str, list[list[Entry]]]:
    """A row is known whether it says what an entry first said, or what it has been corrected to."""
    found: dict[str, list[list[Entry]]] = {}
    for versions in entries.histories(journal):
        for identity in {_identity(it.order, is_dated) for it in versions if it.order for is_dated in (True, False)}:
            found.setdefault(identity, []).append(versions)
    return found


def _identity(order: AnyOrder, is_dated: bool) -> str:
    keys = {"kind", "lot", "product", "mass_kg", "at"} if isinstance(order, orders.In) else None
    return order.model_dump_json(include=keys, exclude={"note"} if is_dated else {"note", "at"})


def _details(order: AnyOrder) -> str:
    return order.model_dump_json(exclude={"note", "at"})
