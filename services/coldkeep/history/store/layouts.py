"""Every layout that was ever stored. Rows and blocks name theirs, so a change of the plant file spoils none."""

import json
import sqlite3
import sys
from collections.abc import Collection, Iterator
from functools import lru_cache

from coldkeep.plant.scan import Layout, SourceKind
from coldkeep.storage.database import DamagedDataError

CACHE_SIZE = 8192
"""In memory. A large site writes 3,000 in turn."""


def id_of(connection: sqlite3.Connection, layout: Layout) -> int:
    """Adds it if it is new."""
    description = json.dumps([layout.kind, layout.source, layout.tags, layout.interval, layout.points, layout.units])
    connection.execute("INSERT OR IGNORE INTO layouts (description) VALUES (?)", (description,))
    return int(connection.execute("SELECT id FROM layouts WHERE description = ?", (description,)).fetchone()[0])


def by_id(connection: sqlite3.Connection, layout_id: int) -> Layout:
    row = connection.execute("SELECT description FROM layouts WHERE id = ?", (layout_id,)).fetchone()
    return _parsed(row[0] if row else "")


def of_ids(connection: sqlite3.Connection, ids: Collection[int]) -> dict[int, Layout]:
    statement = "SELECT id, description FROM layouts WHERE id IN (SELECT value FROM json_each(?))"
    found = dict(connection.execute(statement, (json.dumps(list(ids)),)))
    return {each: _parsed(found.get(each, "")) for each in ids}


def of_source(connection: sqlite3.Connection, kind: SourceKind, source: str) -> dict[int, Layout]:
    """By the index, since every lot that has ever been in store has a layout."""
    start = json.dumps([kind, source])[:-1]
    statement = "SELECT id, description FROM layouts WHERE description > ? AND description < ? ORDER BY id"
    return {row: _parsed(text) for row, text in connection.execute(statement, (f"{start},", f"{start}-"))}


def iter_all(connection: sqlite3.Connection) -> Iterator[tuple[int, Layout]]:
    """Most are long out of use, so none is kept."""
    for row, text in connection.execute("SELECT id, description FROM layouts ORDER BY id"):
        yield row, _parsed.__wrapped__(text)


@lru_cache(maxsize=CACHE_SIZE)
def _parsed(description: str) -> Layout:
    try:
        kind, source, tags, interval, points, units = json.loads(description)
        return Layout(
            source,
            tuple(map(sys.intern, points)),
            tuple(it and sys.intern(it) for it in units),
            interval,
            kind,
            tuple(map(tuple, tags)),
        )
    except (ValueError, TypeError):
        raise DamagedDataError("a list of points is unreadable") from None
