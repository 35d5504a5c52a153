"""The tables of history.db. docs/history.md describes the format.

Some SQL names differ from the terms in the code:

- `facts` is a key-value table, and `notices` is the queue of events for InfluxDB.
- `layouts.sealed_through` is the id of the layout's last scan row that has been compacted into a block.
- `blocks.sealed_at` and `notices.made_at` are the service's total running time, in seconds, when the row was added.
"""

import sqlite3

CHUNK_BITS = 10
SCHEMA = (
    "CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "CREATE TABLE layouts (id INTEGER PRIMARY KEY, description TEXT NOT NULL UNIQUE,"
    " sealed_through INTEGER NOT NULL DEFAULT 0)",
    # The acknowledged ranges refer to rows by id, so an id must never be reused.
    "CREATE TABLE scans (id INTEGER PRIMARY KEY AUTOINCREMENT, layout INTEGER NOT NULL, time_ms INTEGER NOT NULL,"
    " numbers BLOB NOT NULL, qualities BLOB, reasons TEXT, checksum INTEGER NOT NULL)",
    # With the layout as its first column, this index would write one page for each device in every commit, and wear out
    # an SD card.
    f"CREATE INDEX scans_by_chunk ON scans (id >> {CHUNK_BITS}, layout)",
    "CREATE TABLE blocks (id INTEGER PRIMARY KEY AUTOINCREMENT, tier TEXT NOT NULL, layout INTEGER NOT NULL,"
    " first_ms INTEGER NOT NULL, last_ms INTEGER NOT NULL, count INTEGER NOT NULL, sent INTEGER NOT NULL,"
    " sealed_at INTEGER NOT NULL, data BLOB NOT NULL)",
    "CREATE INDEX blocks_by_time ON blocks (layout, tier, first_ms, last_ms, count)",
    "CREATE INDEX blocks_by_age ON blocks (tier, sent, sealed_at, count)",
    "CREATE TABLE notices (id INTEGER PRIMARY KEY AUTOINCREMENT, made_at INTEGER NOT NULL, content TEXT NOT NULL)",
)


def read_value(connection: sqlite3.Connection, name: str, default: str) -> str:
    """Reads one value from the key-value table of history.db."""
    row = connection.execute("SELECT value FROM facts WHERE name = ?", (name,)).fetchone()
    return str(row[0]) if row else default


def write_value(connection: sqlite3.Connection, name: str, value: str) -> None:
    """Writes one value to the key-value table of history.db."""
    connection.execute("INSERT OR REPLACE INTO facts VALUES (?, ?)", (name, value))
