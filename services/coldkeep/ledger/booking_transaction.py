"""The transaction that checks new entries against the whole journal, and writes all of them or none."""

import contextlib
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from coldkeep.ledger import entries, orders, stored_catalogue
from coldkeep.ledger.entries import JournalEntry
from coldkeep.ledger.inventory import ImpossibleEntry, Inventory
from coldkeep.ledger.orders import AnyOrder
from coldkeep.plant import products
from coldkeep.plant.schema.plant import Plant
from coldkeep.runtime.clock import as_datetime
from coldkeep.runtime.errors import InputError
from coldkeep.storage.state_db import StateDatabase

# Another computer's clock may be a little ahead.
_MAX_CLOCK_SKEW_S = 120.0


class NoSuchEntry(InputError):
    """The error for an entry number that is not in the journal."""


class BookingTransaction:
    """The journal with the new entries of one transaction: bookings, corrections and cancellations."""

    def __init__(
        self,
        connection: sqlite3.Connection,
        plant: Plant,
        who: str,
        now: float,
        cached_entries: Sequence[JournalEntry] = (),
    ) -> None:
        if (year := as_datetime(now).year) not in orders.VALID_YEARS:
            raise InputError(
                f"The computer's clock says that it is {year}. Nothing can be booked until the clock is set"
            )
        self.connection, self.plant, self._who, self._now = connection, plant, who, now
        self.journal = entries.load(connection, cached_entries)
        self._stored_count = len(self.journal)

    @property
    def new_entries(self) -> list[JournalEntry]:
        return self.journal[self._stored_count :]

    def add(self, order: AnyOrder) -> JournalEntry:
        return self._append(self.validate_order(order), None, None)

    def add_as_latest(self, order: AnyOrder) -> JournalEntry:
        """Adds the order at the current time, or at the time of the lot's latest entry if the clock was set back."""
        order = self.validate_order(order)
        times = [each.time for _, each in entries.effective_orders(self.journal) if each.lot == order.lot]
        at = as_datetime(max(times)) if max(times, default=0.0) > order.time else order.at
        return self._append(order.model_copy(update={"at": at}), None, None)

    def correct(self, number: int, changes: Mapping[str, Any], reason: str) -> JournalEntry:
        """Adds an entry that replaces entry `number` with a changed copy. A change to None removes that value."""
        before = self._effective_order(number)
        if changes.get("kind", before.kind) != before.kind or changes.get("at", before.at) is None:
            raise InputError(
                "A correction cannot change the kind of an entry or remove its time. "
                "Cancel the entry, and book a new entry."
            )
        after = self.validate_order(orders.parse_order(before.model_dump() | dict(changes)), before)
        if after == before:
            raise InputError(f"That would change nothing in entry {number}.")
        return self._append(after, number, reason)

    def cancel(self, number: int, reason: str) -> JournalEntry:
        self._effective_order(number)
        return self._append(None, number, reason)

    def build_inventory(self) -> Inventory:
        """Returns the inventory including the new entries. Raises ImpossibleEntry if any entry is impossible."""
        try:
            return Inventory(self.journal, zone=self.plant.site.zone)
        except ImpossibleEntry as error:
            if any(entry.id == error.entry for entry in self.new_entries):
                raise
            message = f"That would make entry {error.entry} impossible: {error} Correct or cancel that entry first."
            raise ImpossibleEntry(error.entry, message) from None

    def validate_order(self, order: AnyOrder, before: AnyOrder | None = None) -> AnyOrder:
        """Checks the order, and returns it with its time set and its names spelt as in the plant file.

        `before` is the version that a correction replaces. A name that is the same as in `before` is not checked again.
        """
        catalogue, changes = self.plant.catalogue, dict[str, Any]()
        for key, names in (
            ("chamber", self.plant.chambers),
            ("product", catalogue.products),
            ("packaging", catalogue.packaging),
        ):
            if (name := getattr(order, key, None)) and name != getattr(before, key, None) and name not in names:
                try:
                    changes[key] = products.resolve_name(name, names, key)
                except ValueError as error:
                    raise InputError(str(error)) from None
        if order.at and order.time > self._now + _MAX_CLOCK_SKEW_S:
            moment = order.at.astimezone(self.plant.site.zone)
            raise InputError(f"{moment:%Y-%m-%d %H:%M %Z} is in the future. Book the entry after the event.")
        at = order.at if order.at and order.time <= self._now else as_datetime(self._now - 5e-4)
        if (planned := getattr(order, "planned_exit", None)) and planned < at.astimezone(self.plant.site.zone).date():
            raise InputError(f"The planned exit, {planned}, is before the entry itself.")
        return order.model_copy(update=changes | {"at": at})

    def _effective_order(self, number: int) -> AnyOrder:
        """Returns the order of entry `number`. Raises InputError if the entry is not in effect."""
        if (entry := next((each for each in self.journal if each.id == number), None)) is None:
            raise NoSuchEntry(f"The ledger has no entry {number}.")
        if replacement := next((each for each in self.journal if each.replaces == number), None):
            action = "replaced" if replacement.order else "cancelled"
            raise InputError(f"Entry {number} has been {action} by entry {replacement.id}.")
        if entry.order is None:
            raise InputError(
                f"Entry {number} only cancels entry {entry.replaces}. Book the cancelled entry again instead."
            )
        return entry.order

    def _append(self, order: AnyOrder | None, replaces: int | None, reason: str | None) -> JournalEntry:
        if reason is not None and not (0 < len(reason.strip()) <= 500 and reason.isprintable()):
            raise InputError("The reason must be 1 to 500 characters on one line.")
        number = self.journal[-1].id + 1 if self.journal else 1
        self.journal.append(entry := JournalEntry(number, self._now, self._who, order, replaces, reason))
        return entry


@contextlib.contextmanager
def open_transaction(
    state: StateDatabase, plant: Plant, who: str, now: float, cached_entries: Sequence[JournalEntry] = ()
) -> Iterator[BookingTransaction]:
    """Opens a booking transaction, and writes its new entries when the block ends.

    Raises InputError and changes nothing if any entry is impossible at the end of the block.
    """
    with state.write_transaction() as connection:
        yield (booking := BookingTransaction(connection, plant, who, now, cached_entries))
        if booking.new_entries:
            booking.build_inventory()
        stored_catalogue.save(connection, plant)
        entries.add(connection, booking.new_entries)
