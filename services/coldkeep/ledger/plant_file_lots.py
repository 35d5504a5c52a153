"""Books what has changed in the plant file's own `lots` since it was last read, and nothing else."""

import json
import logging
from typing import Any

from coldkeep.ledger import entries, orders
from coldkeep.ledger.booking_transaction import BookingTransaction
from coldkeep.ledger.inventory import Inventory, Lot
from coldkeep.runtime.errors import InputError
from coldkeep.storage import state_db

PLANT_FILE_AUTHOR = "plant file"
_FACT = "lots of the plant file"
_Listed = dict[str, Any] | None

_log = logging.getLogger(__name__)


def book_changes(booking: BookingTransaction) -> None:
    before = json.loads(state_db.read_values(booking.connection, _FACT).get("", "{}"))
    listed = {
        name: {"chamber": chamber_name, **lot.model_dump(mode="json")}
        for chamber_name, chamber in booking.plant.chambers.items()
        for name, lot in chamber.lots.items()
    }
    changes = [(name, before.get(name), listed.get(name)) for name in before | listed]
    if listed != before:
        _book(booking, [change for change in changes if change[1] != change[2]])
        state_db.write_values(booking.connection, _FACT, {"": json.dumps(listed)})


def _book(booking: BookingTransaction, changes: list[tuple[str, _Listed, _Listed]]) -> None:
    """All at once if they can be, as each check goes through the whole journal; or else by halves."""
    count = len(booking.journal)
    try:
        books = booking.build_inventory()
        for change in changes:
            _book_change(booking, books, *change)
        booking.build_inventory()
    except InputError as error:
        del booking.journal[count:]
        if len(changes) == 1:
            _log.warning('The change to the lot "%s" in the plant file was not booked. %s', changes[0][0], error)
        elif changes:
            _book(booking, changes[: len(changes) // 2])
            _book(booking, changes[len(changes) // 2 :])


def _book_change(booking: BookingTransaction, books: Inventory, name: str, before: _Listed, now: _Listed) -> None:
    lot = books.in_store.get(name)
    if now is None:
        if lot and _is_ours(booking, lot):
            booking.add_as_latest(orders.Out(lot=name))
    elif before and lot is None and books.latest_lot_named(name):
        raise InputError("It has been booked out. Give new goods a new name.")
    elif before is None or lot is None:
        booking.add(orders.parse_order({"kind": "in", "lot": name, **now}))
    elif not _is_ours(booking, lot):
        raise InputError("A lot of that name has been booked in by other means.")
    else:
        changes = {key: value for key, value in now.items() if value != before.get(key)}
        if changes.pop("chamber", lot.chamber) != lot.chamber:
            booking.add_as_latest(orders.Move(lot=name, chamber=now["chamber"]))
        if changes:
            booking.correct(lot.entry, changes, "The plant file was changed.")


def _is_ours(booking: BookingTransaction, lot: Lot) -> bool:
    return entries.with_all_versions(booking.journal, [lot.entry])[0].who == PLANT_FILE_AUTHOR
