"""The journal of bookings in state.db. An entry is never changed or deleted: a later entry replaces it."""

import sqlite3
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from pydantic import ValidationError

from coldkeep.ledger.orders import ORDER_ADAPTER, AnyOrder
from coldkeep.runtime.errors import InputError
from coldkeep.storage.state_db import RECOVERY_ADVICE


@dataclass(frozen=True)
class JournalEntry:
    """One record of the journal: a booking, a correction or a cancellation, with its author and time."""

    id: int
    made: float
    who: str
    order: AnyOrder | None
    """None if this entry only cancels the entry that it replaces."""
    replaces: int | None = None
    reason: str | None = None


def load(connection: sqlite3.Connection, cached_entries: Sequence[JournalEntry] = ()) -> list[JournalEntry]:
    """Returns the whole journal. `cached_entries` are the entries from an earlier load, which are not read again."""
    journal = list(cached_entries)
    rows = connection.execute(
        "SELECT * FROM bookings WHERE id > ? ORDER BY id", (cached_entries[-1].id if cached_entries else 0,)
    )
    for number, made, who, content, replaces, reason in rows:
        try:
            journal.append(
                JournalEntry(
                    number, made, who, ORDER_ADAPTER.validate_json(content) if content else None, replaces, reason
                )
            )
        except ValidationError:
            raise InputError(
                f"state.db is damaged: entry {number} of the ledger cannot be read. {RECOVERY_ADVICE}"
            ) from None
    return journal


def last_id(connection: sqlite3.Connection) -> int:
    return int(connection.execute("SELECT ifnull(max(id), 0) FROM bookings").fetchone()[0])


def add(connection: sqlite3.Connection, entries: Iterable[JournalEntry]) -> None:
    for entry in entries:
        content = entry.order.model_dump_json(exclude_none=True) if entry.order else None
        row = (entry.id, entry.made, entry.who, content, entry.replaces, entry.reason)
        connection.execute("INSERT INTO bookings VALUES (?, ?, ?, ?, ?, ?)", row)


def effective_orders(entries: Sequence[JournalEntry]) -> list[tuple[int, AnyOrder]]:
    """Returns the orders that are in effect (not replaced or cancelled), with their entry ids, in time order.

    Among orders with the same time, a correction keeps the position of the original entry.
    """
    original_ids, replaced = _original_ids(entries), {entry.replaces for entry in entries}
    orders = [(entry.id, entry.order) for entry in entries if entry.order and entry.id not in replaced]
    return sorted(orders, key=lambda each: (each[1].time, original_ids[each[0]]))


def with_all_versions(entries: Sequence[JournalEntry], numbers: Iterable[int]) -> list[JournalEntry]:
    """Returns the entries `numbers` and all their earlier and later versions, in journal order."""
    original_ids = _original_ids(entries)
    wanted = {original_ids[number] for number in numbers}
    return [entry for entry in entries if original_ids[entry.id] in wanted]


def version_histories(entries: Sequence[JournalEntry]) -> list[list[JournalEntry]]:
    """Returns one list for each original entry: the entry, followed by its later versions."""
    original_ids, histories = _original_ids(entries), dict[int, list[JournalEntry]]()
    for entry in entries:
        histories.setdefault(original_ids[entry.id], []).append(entry)
    return list(histories.values())


def _original_ids(entries: Iterable[JournalEntry]) -> dict[int, int]:
    """Maps the id of each entry to the id of its original version."""
    original_ids: dict[int, int] = {}
    for entry in entries:
        original_ids[entry.id] = original_ids[entry.replaces] if entry.replaces else entry.id
    return original_ids
