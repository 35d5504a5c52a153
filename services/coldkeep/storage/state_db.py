"""The small database state.db. It holds the data that cannot be measured again, such as the ledger and the users."""

import sqlite3
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from coldkeep.runtime.errors import InputError
from coldkeep.storage.database import DAMAGE_ERRORS, Database, is_damage, verify_structure
from coldkeep.storage.tables import access, delivery, measurement

RECOVERY_ADVICE = 'Use "coldkeep restore", or move state.db away to begin with an empty ledger and no users.'
SCHEMA = (
    "CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
    *access.SCHEMA,
    *delivery.SCHEMA,
    """CREATE TABLE bookings (
        id INTEGER PRIMARY KEY, made REAL NOT NULL, who TEXT NOT NULL, content TEXT, replaces INTEGER, reason TEXT)""",
    """CREATE TABLE air (
        chamber TEXT NOT NULL, hour INTEGER NOT NULL, start REAL NOT NULL, "end" REAL NOT NULL, seconds REAL NOT NULL,
        temperature_c REAL NOT NULL, humidity_pct REAL NOT NULL, humidity_error_pct REAL NOT NULL,
        air_speed_m_s REAL NOT NULL, fans_share REAL NOT NULL, PRIMARY KEY (chamber, hour)) WITHOUT ROWID""",
    """CREATE TABLE writes (
        id INTEGER PRIMARY KEY, time REAL NOT NULL, who TEXT NOT NULL, point TEXT NOT NULL, value REAL NOT NULL,
        why TEXT NOT NULL, is_refresh INTEGER NOT NULL, outcome TEXT NOT NULL, read_back REAL, detail TEXT)""",
    "CREATE INDEX writes_by_point ON writes (point, time)",
    """CREATE TABLE events (
        id INTEGER PRIMARY KEY, time REAL NOT NULL, kind TEXT NOT NULL, detail TEXT NOT NULL, who TEXT)""",
    """CREATE TABLE alarms (
        id INTEGER PRIMARY KEY, source TEXT NOT NULL, kind TEXT NOT NULL, priority TEXT NOT NULL,
        message TEXT NOT NULL, state TEXT NOT NULL, raised REAL NOT NULL, changed REAL NOT NULL,
        acknowledged_by TEXT, acknowledged REAL, cleared REAL, advice TEXT NOT NULL, cost TEXT, chambers TEXT NOT NULL,
        set_aside_by TEXT, reason TEXT, shelved_until REAL)""",
    "CREATE TABLE batches (id INTEGER PRIMARY KEY, ended REAL, is_settled INTEGER NOT NULL, content TEXT NOT NULL)",
    "CREATE INDEX standing_alarms ON alarms (id) WHERE state != 'ended'",
)
MIGRATIONS = {2: measurement.SCHEMA}


class StateDatabase:
    """The shared, thread-safe connection to state.db. Calls block on the disk, so make them outside the event loop."""

    def __init__(self, database: Database) -> None:
        try:
            self._connection = database.open()
        except DAMAGE_ERRORS as error:
            raise InputError(
                f"{database.path} cannot be opened: {error}. {RECOVERY_ADVICE if is_damage(error) else ''}"
            ) from None
        self.damage: str | None = None
        self._lock = threading.Lock()

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """Yields the connection to one thread at a time, and commits at the end. Damage is recorded in `damage`."""
        try:
            with self._lock, self._connection:
                yield self._connection
        except sqlite3.Error as error:
            self.damage = f"state.db is damaged ({error})" if is_damage(error) else self.damage
            raise

    @contextmanager
    def write_transaction(self) -> Iterator[sqlite3.Connection]:
        """Yields a transaction that takes SQLite's write lock at its start.

        Use it for writes that depend on a read, because a command-line process may write at the same time.
        """
        with self.transaction() as connection:
            connection.execute("BEGIN IMMEDIATE")
            yield connection

    def verify(self) -> None:
        """Checks the tables that the service needs. The long `writes` and `events` are skipped, for a fast start."""
        with self.transaction() as connection:
            for table in (
                "facts",
                "bookings",
                "air",
                "alarms",
                "batches",
                *access.VERIFIED_TABLES,
                *delivery.VERIFIED_TABLES,
                *measurement.VERIFIED_TABLES,
            ):
                verify_structure(connection, table)

    def set_default(self, name: str, value: str) -> str:
        """Stores the value unless the name already has one. Returns the stored value."""
        with self.transaction() as connection:
            connection.execute("INSERT OR IGNORE INTO facts VALUES (?, ?)", (name, value))
            return str(connection.execute("SELECT value FROM facts WHERE name = ?", (name,)).fetchone()[0])

    def read_values(self, prefix: str) -> dict[str, str]:
        with self.transaction() as connection:
            return read_values(connection, prefix)

    def write_values(self, prefix: str, values: Mapping[str, str]) -> None:
        with self.transaction() as connection:
            write_values(connection, prefix, values)

    def close(self) -> None:
        with self._lock:
            self._connection.close()


def read_values(connection: sqlite3.Connection, prefix: str) -> dict[str, str]:
    """Returns the entries of the key-value table whose names start with `prefix`. The prefix is removed."""
    rows = connection.execute("SELECT name, value FROM facts").fetchall()
    return {name.removeprefix(prefix): value for name, value in rows if name.startswith(prefix)}


def write_values(connection: sqlite3.Connection, prefix: str, values: Mapping[str, str]) -> None:
    """Writes entries to the key-value table, with `prefix` added to each name."""
    rows = [(prefix + name, value) for name, value in values.items()]
    connection.executemany("INSERT OR REPLACE INTO facts VALUES (?, ?)", rows)
