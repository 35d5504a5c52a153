"""Reads a whole file, to find damage before the day that the data is needed."""

import sqlite3

from coldkeep.history.store import codec, layouts, rows
from coldkeep.storage.database import DamagedDataError


def verify_structure(connection: sqlite3.Connection, table: str | None = None) -> None:
    """Of one table, or of the whole file as far as its first fault."""
    (finding,) = connection.execute(f"PRAGMA quick_check({table or 1})").fetchone()
    if finding != "ok":
        raise DamagedDataError(str(finding).splitlines()[-1])


def verify_history(connection: sqlite3.Connection) -> None:
    verify_structure(connection)
    for _ in layouts.iter_all(connection):
        pass
    for _ in rows.verified_rows(connection.execute(f"SELECT {rows.COLUMNS} FROM scans")):
        pass
    for (data,) in connection.execute("SELECT data FROM blocks"):
        codec.verify(data)
