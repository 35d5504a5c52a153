"""A check of the whole history file, to find damage before the data is needed."""

import sqlite3

from coldkeep.history.store import codec, layouts, rows
from coldkeep.storage.database import verify_structure


def verify_history(connection: sqlite3.Connection) -> None:
    """Checks SQLite's structure, every layout, and every checksum. Raises one of `DAMAGE_ERRORS` on damage."""
    verify_structure(connection)
    for _ in layouts.iter_all(connection):
        pass
    for _ in rows.verified_rows(connection.execute(f"SELECT {rows.COLUMNS} FROM scans")):
        pass
    for (data,) in connection.execute("SELECT data FROM blocks"):
        codec.verify(data)
