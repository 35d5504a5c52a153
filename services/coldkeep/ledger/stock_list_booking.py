"""The booking of a stock list: all rows or none. Rows that were booked before are skipped."""

from typing import NamedTuple

from coldkeep.ledger import entries, orders
from coldkeep.ledger.booking_transaction import BookingTransaction
from coldkeep.ledger.entries import JournalEntry
from coldkeep.ledger.inventory import ImpossibleEntry
from coldkeep.ledger.orders import AnyOrder
from coldkeep.ledger.stock_list import StockList, raise_if_errors
from coldkeep.runtime.errors import InputError


class StockListResult(NamedTuple):
    """The result of booking a stock list: the numbers of booked and skipped rows, and the warnings."""

    booked: int
    already_booked: int
    warnings: list[str]


def book(booking: BookingTransaction, stock: StockList) -> StockListResult:
    """Adds the new rows of the list to the transaction. Raises InputError if any row cannot be booked."""
    histories, in_store = _versions_by_identity(booking.journal), booking.build_inventory().in_store
    places, errors, warnings, matched = {}, [], list(stock.warnings), set[int]()
    for place, row_order in stock.rows:
        try:
            order, is_dated = booking.validate_order(row_order), row_order.at is not None
        except InputError as error:
            errors.append(f"{place}: {error}")
            continue
        versions = next(
            (each for each in histories.get(_identity(order, is_dated), []) if each[0].id not in matched), None
        )
        if versions is None:
            places[booking.add(order).id] = place
            continue
        matched.add(versions[0].id)
        skipped = f'{place}: "{order.lot}" was skipped because it matches entry {versions[0].id}'
        if versions[-1].order is None:
            warnings.append(f"{skipped}, which has been cancelled. To book it again, make a single entry.")
        elif not is_dated and order.lot not in in_store:
            warnings.append(f"{skipped}, whose lot has left. If these are new goods, give the row a date.")
        elif not any(each.order and _details(each.order) == _details(order) for each in versions):
            warnings.append(f"{skipped}, although some values differ. To change them, correct that entry.")
    raise_if_errors(errors)
    try:
        booking.build_inventory()
    except ImpossibleEntry as error:
        raise_if_errors([f"{places[error.entry]}: {error}" if error.entry in places else str(error)])
    return StockListResult(len(places), len(matched), warnings)


def _versions_by_identity(journal: list[JournalEntry]) -> dict[str, list[list[JournalEntry]]]:
    """Indexes the version histories, so that a row matches an entry in its original or any corrected version."""
    index: dict[str, list[list[JournalEntry]]] = {}
    for versions in entries.version_histories(journal):
        for identity in {
            _identity(entry.order, is_dated) for entry in versions if entry.order for is_dated in (True, False)
        }:
            index.setdefault(identity, []).append(versions)
    return index


def _identity(order: AnyOrder, is_dated: bool) -> str:
    """Returns the key by which a row is recognised as already booked."""
    keys = {"kind", "lot", "product", "mass_kg", "at"} if isinstance(order, orders.In) else None
    return order.model_dump_json(include=keys, exclude={"note"} if is_dated else {"note", "at"})


def _details(order: AnyOrder) -> str:
    return order.model_dump_json(exclude={"note", "at"})
