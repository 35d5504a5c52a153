"""The `layouts` table: every layout (a source's ordered list of points) that was ever stored.

Each row and block refers to its own layout, so a change of the plant file does not invalidate stored data.
"""

import json
import sqlite3
import sys
from collections.abc import Collection, Iterator
from functools import lru_cache

from coldkeep.plant.scan import Layout, SourceKind
from coldkeep.storage.database import DamagedDataError

CACHE_SIZE = 8192
"""The number of layouts to cache in memory. A large site writes 3,000 layouts in rotation."""


def id_of(connection: sqlite3.Connection, layout: Layout) -> int:
    """Returns the id of a layout, and stores the layout first if it is new."""
    description = json.dumps([layout.kind, layout.source, layout.tags, layout.interval, layout.points, layout.units])
    connection.execute("INSERT OR IGNORE INTO layouts (description) VALUES (?)", (description,))
    return int(connection.execute("SELECT id FROM layouts WHERE description = ?", (description,)).fetchone()[0])


def by_id(connection: sqlite3.Connection, layout_id: int) -> Layout:
    row = connection.execute("SELECT description FROM layouts WHERE id = ?", (layout_id,)).fetchone()
    return _parsed(row[0] if row else "")


def of_ids(connection: sqlite3.Connection, ids: Collection[int]) -> dict[int, Layout]:
    statement = "SELECT id, description FROM layouts WHERE id IN (SELECT value FROM json_each(?))"
    descriptions = dict(connection.execute(statement, (json.dumps(list(ids)),)))
    return {each: _parsed(descriptions.get(each, "")) for each in ids}


def of_source(connection: sqlite3.Connection, kind: SourceKind, source: str) -> dict[int, Layout]:
    """Returns all layouts of one source, by id. It uses the index, because every lot ever stored has a layout."""
    prefix = json.dumps([kind, source])[:-1]
    statement = "SELECT id, description FROM layouts WHERE description > ? AND description < ? ORDER BY id"
    return {row: _parsed(text) for row, text in connection.execute(statement, (f"{prefix},", f"{prefix}-"))}


def iter_all(connection: sqlite3.Connection) -> Iterator[tuple[int, Layout]]:
    """Yields every layout with its id. It bypasses the cache, because most layouts are no longer in use."""
    for row, text in connection.execute("SELECT id, description FROM layouts ORDER BY id"):
        yield row, _parsed.__wrapped__(text)


@lru_cache(maxsize=CACHE_SIZE)
def _parsed(description: str) -> Layout:
    try:
        kind, source, tags, interval, points, units = json.loads(description)
        return Layout(
            source,
            tuple(map(sys.intern, points)),
            tuple(unit and sys.intern(unit) for unit in units),
            interval,
            kind,
            tuple(map(tuple, tags)),
        )
    except (ValueError, TypeError):
        raise DamagedDataError("a list of points is unreadable") from None
