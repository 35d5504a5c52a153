"""Things that happened, such as an alarm or a write, waiting for their turn to go to InfluxDB."""

import json
import sqlite3
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from coldkeep.storage.database import DamagedDataError


class InfluxEvent(NamedTuple):
    measurement: str
    time: float
    tags: Mapping[str, str]
    fields: Mapping[str, str | float | None]


def add(connection: sqlite3.Connection, notices: Iterable[InfluxEvent], age_s: float) -> None:
    connection.executemany(
        "INSERT INTO notices VALUES (NULL, ?, ?)", ((round(age_s), json.dumps(notice)) for notice in notices)
    )


def after(connection: sqlite3.Connection, row: int, limit: int) -> dict[int, InfluxEvent]:
    found = connection.execute("SELECT id, content FROM notices WHERE id > ? ORDER BY id LIMIT ?", (row, limit))
    try:
        return {row: InfluxEvent(*json.loads(content)) for row, content in found}
    except (ValueError, TypeError):
        raise DamagedDataError("a notice is unreadable") from None
