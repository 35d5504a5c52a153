"""The booking of the lots that the plant file lists. Only changes since the file was last read are booked."""

import json
import logging
from typing import Any

from coldkeep.ledger import entries, orders
from coldkeep.ledger.booking_transaction import BookingTransaction
from coldkeep.ledger.inventory import Inventory, Lot
from coldkeep.runtime.errors import InputError
from coldkeep.storage import state_db

PLANT_FILE_AUTHOR = "plant file"
_STATE_KEY = "lots of the plant file"
_LotFields = dict[str, Any] | None

_log = logging.getLogger(__name__)


def book_changes(booking: BookingTransaction) -> None:
    """Books each lot that was added, changed or removed in the plant file since the last call."""
    before = json.loads(state_db.read_values(booking.connection, _STATE_KEY).get("", "{}"))
    listed = {
        name: {"chamber": chamber_name, **lot.model_dump(mode="json")}
        for chamber_name, chamber in booking.plant.chambers.items()
        for name, lot in chamber.lots.items()
    }
    changes = [(name, before.get(name), listed.get(name)) for name in before | listed]
    if listed != before:
        _book(booking, [change for change in changes if change[1] != change[2]])
        state_db.write_values(booking.connection, _STATE_KEY, {"": json.dumps(listed)})


def _book(booking: BookingTransaction, changes: list[tuple[str, _LotFields, _LotFields]]) -> None:
    """Books all changes together, because each check replays the whole journal.

    If that fails, each half is booked separately (bisection). A single change that fails is logged and skipped.
    """
    count = len(booking.journal)
    try:
        inventory = booking.build_inventory()
        for change in changes:
            _book_change(booking, inventory, *change)
        booking.build_inventory()
    except InputError as error:
        del booking.journal[count:]
        if len(changes) == 1:
            _log.warning('The change to the lot "%s" in the plant file was not booked. %s', changes[0][0], error)
        elif changes:
            _book(booking, changes[: len(changes) // 2])
            _book(booking, changes[len(changes) // 2 :])


def _book_change(
    booking: BookingTransaction, inventory: Inventory, name: str, before: _LotFields, after: _LotFields
) -> None:
    lot = inventory.in_store.get(name)
    if after is None:
        if lot and _is_from_plant_file(booking, lot):
            booking.add_as_latest(orders.Out(lot=name))
    elif before and lot is None and inventory.latest_lot_named(name):
        raise InputError("The lot has been booked out. Give new goods a new name.")
    elif before is None or lot is None:
        booking.add(orders.parse_order({"kind": "in", "lot": name, **after}))
    elif not _is_from_plant_file(booking, lot):
        raise InputError("A lot with that name has been booked in outside the plant file.")
    else:
        changes = {key: value for key, value in after.items() if value != before.get(key)}
        if changes.pop("chamber", lot.chamber) != lot.chamber:
            booking.add_as_latest(orders.Move(lot=name, chamber=after["chamber"]))
        if changes:
            booking.correct(lot.entry, changes, "The plant file was changed.")


def _is_from_plant_file(booking: BookingTransaction, lot: Lot) -> bool:
    return entries.with_all_versions(booking.journal, [lot.entry])[0].who == PLANT_FILE_AUTHOR
