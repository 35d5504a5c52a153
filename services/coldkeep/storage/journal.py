"""The record of writes to devices, the record of events, and the audit trail. All are in state.db."""

import sqlite3
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from coldkeep.storage.state_db import StateDatabase


class Outcome(StrEnum):
    """The result of a write to a device."""

    INTENDED = "intended"
    """Recorded before the write. It remains if the service stopped during the write."""
    CONFIRMED = "confirmed"
    NOT_CONFIRMED = "not-confirmed"
    FAILED = "failed"
    REFUSED = "refused"
    SENT = "sent"
    """The device accepted the write, but the point cannot be read back."""


@dataclass(frozen=True)
class WriteRecord:
    """One attempted write to a device's point: who requested it, why, and with what result."""

    time: float
    who: str
    point: str
    value: float
    why: str
    is_refresh: bool = False
    outcome: Outcome = Outcome.INTENDED
    read_back: float | None = None
    detail: str | None = None


@dataclass(frozen=True)
class Event:
    """One recorded event, such as a start of the service, a reload or a user's action."""

    time: float
    kind: str
    detail: str
    who: str | None = None
    """None for an action of the service itself."""


class AuditTrailRow(NamedTuple):
    """One row of the audit trail: an event or a ledger entry."""

    key: int
    time: float
    who: str | None
    kind: str
    content: str
    """An event's detail, or the content of a ledger entry as JSON."""
    entry: int | None
    replaces: int | None
    reason: str | None


# Even keys are events, and odd keys are ledger entries.
_AUDIT_TRAIL_QUERY = """SELECT * FROM (
        SELECT 2 * id AS key, time, who, kind, detail, NULL, NULL, NULL FROM events
        UNION ALL SELECT 2 * id + 1, made, who, 'booking', ifnull(content, ''), id, replaces, reason FROM bookings)
    WHERE :who IN ('', who) AND :kind IN ('', kind) AND (:before IS NULL OR (time, key) < (
        iif(:before % 2, (SELECT made FROM bookings WHERE id = :before / 2),
            (SELECT time FROM events WHERE id = :before / 2)), :before))
    ORDER BY time DESC, key DESC LIMIT :limit"""
_WRITE_COLUMNS = "time, who, point, value, why, is_refresh, outcome, read_back, detail"


def record_write(state: StateDatabase, record: WriteRecord, row: int | None = None) -> int | None:
    """Adds a write record, or replaces the record with the id `row`. Returns the row id."""
    with state.transaction() as connection:
        return connection.execute(
            f"INSERT OR REPLACE INTO writes (id, {_WRITE_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (row, *vars(record).values()),
        ).lastrowid


def write_times(state: StateDatabase, point: str, since: float) -> list[float]:
    """Returns the times of the writes to a point that may have reached the device's memory."""
    with state.transaction() as connection:
        rows = connection.execute(
            "SELECT time FROM writes WHERE point = ? AND time > ? AND outcome != ? ORDER BY time",
            (point, since, Outcome.REFUSED),
        )
        return [time for (time,) in rows]


def was_left_unconfirmed_on(state: StateDatabase, point: str) -> bool:
    """Returns whether the last write that may have switched the point on is unconfirmed, with no "off" after it."""
    with state.transaction() as connection:
        last = connection.execute(
            "SELECT value, outcome FROM writes WHERE point = ? AND (value > 0 AND outcome != ? OR outcome IN (?, ?)) "
            "ORDER BY time DESC, id DESC LIMIT 1",
            (point, Outcome.REFUSED, Outcome.CONFIRMED, Outcome.SENT),
        ).fetchone()
    return last is not None and last[1] not in (Outcome.CONFIRMED, Outcome.SENT)


def latest_writes(state: StateDatabase, limit: int) -> list[WriteRecord]:
    """Returns the latest writes, newest first. Successful refresh writes are left out."""
    with state.transaction() as connection:
        rows = connection.execute(
            f"SELECT {_WRITE_COLUMNS} FROM writes "
            "WHERE NOT (is_refresh AND outcome IN (?, ?)) ORDER BY id DESC LIMIT ?",
            (Outcome.CONFIRMED, Outcome.SENT, limit),
        ).fetchall()
    return [WriteRecord(r[0], r[1], r[2], r[3], r[4], bool(r[5]), Outcome(r[6]), r[7], r[8]) for r in rows]


def record_event(state: StateDatabase, event: Event) -> None:
    with state.transaction() as connection:
        add_event(connection, event)


def add_event(connection: sqlite3.Connection, event: Event) -> None:
    """Adds an event within the caller's transaction."""
    connection.execute("INSERT INTO events VALUES (NULL, ?, ?, ?, ?)", tuple(vars(event).values()))


def latest_events(state: StateDatabase, limit: int) -> list[Event]:
    with state.transaction() as connection:
        rows = connection.execute("SELECT time, kind, detail, who FROM events ORDER BY id DESC LIMIT ?", (limit,))
        return [Event(*row) for row in rows]


def audit_trail(state: StateDatabase, before: int | None, limit: int, who: str, kind: str) -> list[AuditTrailRow]:
    """Returns one page of the audit trail, newest first.

    The page starts after the row whose key is `before`. An empty `who` or `kind` matches all rows.
    """
    with state.transaction() as connection:
        rows = connection.execute(_AUDIT_TRAIL_QUERY, {"before": before, "limit": limit, "who": who, "kind": kind})
        return [AuditTrailRow(*row) for row in rows]
