"""Bucket readings: drain water that a person has collected and measured. A wrong reading is cancelled, not deleted."""

import sqlite3
from datetime import datetime, tzinfo
from typing import NamedTuple

from coldkeep.room_log.hours import HOUR_S
from coldkeep.runtime.errors import InputError

_MIN_S, _MAX_S = HOUR_S, 31 * 24 * HOUR_S
# The clock of a user's computer may be a little ahead.
MAX_AHEAD_S = 300.0


class BucketReading(NamedTuple):
    """The drain water that was collected between two times."""

    id: int
    chamber: str
    start: float
    end: float
    kg: float
    who: str
    cancelled_by: str | None

    @property
    def event(self) -> str:
        """The text for the audit trail, when the reading was entered or cancelled."""
        action = f"{self.cancelled_by} cancelled" if self.cancelled_by else f"{self.who} entered"
        hours = (self.end - self.start) / HOUR_S
        return f"{self.chamber}: {action} bucket reading {self.id}, {self.kg:g} L in {hours:.1f} h."


def load(connection: sqlite3.Connection, chamber: str) -> list[BucketReading]:
    """Returns the chamber's readings in time order, including the cancelled ones."""
    rows = connection.execute("SELECT * FROM buckets WHERE chamber = ? ORDER BY start, id", (chamber,))
    return list(map(BucketReading._make, rows))


def add(
    connection: sqlite3.Connection,
    chamber: str,
    kg: float,
    period: tuple[float | None, float | None],
    who: str,
    now: float,
    zone: tzinfo,
) -> BucketReading:
    """Stores a reading. By default, its period starts at the previous reading and ends now. Raises InputError."""

    def shown(time: float) -> str:
        return f"{datetime.fromtimestamp(time, zone):%Y-%m-%d %H:%M %Z}"

    (start, end), others = period, [each for each in load(connection, chamber) if not each.cancelled_by]
    end = now if end is None else end
    if end > now + MAX_AHEAD_S:
        raise InputError(f"The time of the reading, {shown(end)}, is in the future.")
    if start is not None and start > now:
        raise InputError(f"The start of the collection, {shown(start)}, is in the future.")
    if start is None:
        if (previous := max((it for it in others if it.end <= end), key=lambda it: it.end, default=None)) is None:
            raise InputError("This is the first bucket reading of this chamber. Also give the start of the collection.")
        if end - (start := previous.end) < _MIN_S:
            raise InputError(
                f"Bucket reading {previous.id}, {previous.kg:g} L, was measured at {shown(start)}. "
                "The next reading must be at least 1 hour later. To correct that reading, cancel it first."
            )
    if not _MIN_S <= end - start <= _MAX_S:
        raise InputError(
            f"The collection would last from {shown(start)} to {shown(end)}. "
            "That period must be from 1 hour to 31 days long. Check the start of the collection."
        )
    # People enter times to the minute, so readings may overlap by that much.
    if other := next((each for each in others if min(each.end, end) - max(each.start, start) > 60.0), None):
        raise InputError(
            f"Bucket reading {other.id} already covers {shown(other.start)} to {shown(other.end)}. "
            "Change the times, or cancel that reading first."
        )
    start = max([start, *(each.end for each in others if each.start < start)])
    end = min([end, *(each.start for each in others if each.start > start)])
    cursor = connection.execute(
        "INSERT INTO buckets VALUES (NULL, ?, ?, ?, ?, ?, NULL)", (chamber, start, end, kg, who)
    )
    return BucketReading(cursor.lastrowid or 0, chamber, start, end, kg, who, None)


def cancel(connection: sqlite3.Connection, chamber: str, number: int, who: str) -> BucketReading:
    """Cancels a reading. Raises InputError if the chamber has no such reading, or if it is already cancelled."""
    if (reading := next((each for each in load(connection, chamber) if each.id == number), None)) is None:
        raise InputError(f'"{chamber}" has no bucket reading {number}.')
    if reading.cancelled_by:
        raise InputError(f"Bucket reading {number} was already cancelled by {reading.cancelled_by}.")
    connection.execute("UPDATE buckets SET cancelled_by = ? WHERE id = ?", (who, number))
    return reading._replace(cancelled_by=who)
