"""The stored queue of events, such as alarms and writes, that wait to be sent to InfluxDB (table `notices`)."""

import json
import sqlite3
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from coldkeep.storage.database import DamagedDataError


class InfluxEvent(NamedTuple):
    """One event for InfluxDB, which becomes one line of the line protocol."""

    measurement: str
    time: float
    tags: Mapping[str, str]
    fields: Mapping[str, str | float | None]


def add(connection: sqlite3.Connection, events: Iterable[InfluxEvent], age_s: float) -> None:
    """Appends events to the queue. `age_s` is the service's total running time, from which retention counts."""
    connection.executemany(
        "INSERT INTO notices VALUES (NULL, ?, ?)", ((round(age_s), json.dumps(event)) for event in events)
    )


def after(connection: sqlite3.Connection, last_id: int, limit: int) -> dict[int, InfluxEvent]:
    """Returns up to `limit` events whose ids are above `last_id`, by id and oldest first."""
    cursor = connection.execute("SELECT id, content FROM notices WHERE id > ? ORDER BY id LIMIT ?", (last_id, limit))
    try:
        return {event_id: InfluxEvent(*json.loads(content)) for event_id, content in cursor}
    except (ValueError, TypeError):
        raise DamagedDataError("a queued event is unreadable") from None
