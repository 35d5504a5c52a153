"""The journal of bookings. An entry is never changed or removed: a later one replaces it."""

import sqlite3
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from pydantic import ValidationError

from coldkeep.ledger.orders import ORDER_ADAPTER, AnyOrder
from coldkeep.runtime.errors import InputError
from coldkeep.storage.state_db import RECOVERY_ADVICE


@dataclass(frozen=True)
class JournalEntry:
    id: int
    made: float
    who: str
    order: AnyOrder | None
    """None where it only cancels the entry that it replaces."""
    replaces: int | None = None
    reason: str | None = None


def load(connection: sqlite3.Connection, known: Sequence[JournalEntry] = ()) -> list[JournalEntry]:
    """What is `known` from an earlier load is not read again."""
    found = list(known)
    rows = connection.execute("SELECT * FROM bookings WHERE id > ? ORDER BY id", (known[-1].id if known else 0,))
    for number, made, who, content, replaces, reason in rows:
        try:
            found.append(
                JournalEntry(
                    number, made, who, ORDER_ADAPTER.validate_json(content) if content else None, replaces, reason
                )
            )
        except ValidationError:
            raise InputError(
                f"state.db is damaged: entry {number} of the ledger cannot be read. {RECOVERY_ADVICE}"
            ) from None
    return found


def last_id(connection: sqlite3.Connection) -> int:
    return int(connection.execute("SELECT ifnull(max(id), 0) FROM bookings").fetchone()[0])


def add(connection: sqlite3.Connection, entries: Iterable[JournalEntry]) -> None:
    for each in entries:
        content = each.order.model_dump_json(exclude_none=True) if each.order else None
        row = (each.id, each.made, each.who, content, each.replaces, each.reason)
        connection.execute("INSERT INTO bookings VALUES (?, ?, ?, ?, ?, ?)", row)


def effective_orders(entries: Sequence[JournalEntry]) -> list[tuple[int, AnyOrder]]:
    """The orders that hold, with their ids, as they happened. A correction keeps its place among those of its time."""
    firsts, replaced = _first_versions(entries), {entry.replaces for entry in entries}
    orders = [(entry.id, entry.order) for entry in entries if entry.order and entry.id not in replaced]
    return sorted(orders, key=lambda each: (each[1].time, firsts[each[0]]))


def with_all_versions(entries: Sequence[JournalEntry], numbers: Iterable[int]) -> list[JournalEntry]:
    """Those entries with all their earlier and later versions, as they were made."""
    firsts = _first_versions(entries)
    wanted = {firsts[number] for number in numbers}
    return [entry for entry in entries if firsts[entry.id] in wanted]


def version_histories(entries: Sequence[JournalEntry]) -> list[list[JournalEntry]]:
    """Each first entry with its later versions."""
    firsts, found = _first_versions(entries), dict[int, list[JournalEntry]]()
    for entry in entries:
        found.setdefault(firsts[entry.id], []).append(entry)
    return list(found.values())


def _first_versions(entries: Iterable[JournalEntry]) -> dict[int, int]:
    firsts: dict[int, int] = {}
    for entry in entries:
        firsts[entry.id] = firsts[entry.replaces] if entry.replaces else entry.id
    return firsts
