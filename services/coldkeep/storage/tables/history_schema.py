"""The tables of history.db. docs/history.md describes the format."""

import sqlite3

CHUNK_BITS = 10
SCHEMA = (
    "CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "CREATE TABLE layouts (id INTEGER PRIMARY KEY, description TEXT NOT NULL UNIQUE,"
    " sealed_through INTEGER NOT NULL DEFAULT 0)",
    # Receipts name rows by id, so an id must never come round again.
    "CREATE TABLE scans (id INTEGER PRIMARY KEY AUTOINCREMENT, layout INTEGER NOT NULL, time_ms INTEGER NOT NULL,"
    " numbers BLOB NOT NULL, qualities BLOB, reasons TEXT, checksum INTEGER NOT NULL)",
    # Led by the layout, this index would cost a page for each device in every commit, and wear out an SD card.
    f"CREATE INDEX scans_by_chunk ON scans (id >> {CHUNK_BITS}, layout)",
    "CREATE TABLE blocks (id INTEGER PRIMARY KEY AUTOINCREMENT, tier TEXT NOT NULL, layout INTEGER NOT NULL,"
    " first_ms INTEGER NOT NULL, last_ms INTEGER NOT NULL, count INTEGER NOT NULL, sent INTEGER NOT NULL,"
    " sealed_at INTEGER NOT NULL, data BLOB NOT NULL)",
    "CREATE INDEX blocks_by_time ON blocks (layout, tier, first_ms, last_ms, count)",
    "CREATE INDEX blocks_by_age ON blocks (tier, sent, sealed_at, count)",
    "CREATE TABLE notices (id INTEGER PRIMARY KEY AUTOINCREMENT, made_at INTEGER NOT NULL, content TEXT NOT NULL)",
)


def read_value(connection: sqlite3.Connection, name: str, default: str) -> str:
    row = connection.execute("SELECT value FROM facts WHERE name = ?", (name,)).fetchone()
    return str(row[0]) if row else default


def write_value(connection: sqlite3.Connection, name: str, value: str) -> None:
    connection.execute("INSERT OR REPLACE INTO facts VALUES (?, ?)", (name, value))
