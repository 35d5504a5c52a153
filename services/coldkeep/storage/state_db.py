"""The small, precious database: what cannot be measured again."""

import sqlite3
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from coldkeep.runtime.errors import InputError
from coldkeep.storage.database import DAMAGE_ERRORS, Database, is_damage, verify_structure
from coldkeep.storage.tables import access, delivery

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


class StateDatabase:
    """Calls block on the disk: make them off the event loop."""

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
        try:
            with self._lock, self._connection:
                yield self._connection
        except sqlite3.Error as error:
            self.damage = f"state.db is damaged ({error})" if is_damage(error) else self.damage
            raise

    @contextmanager
    def write_transaction(self) -> Iterator[sqlite3.Connection]:
        """For writes that depend on what was read, as a command may be at work beside the service."""
        with self.transaction() as connection:
            connection.execute("BEGIN IMMEDIATE")
            yield connection

    def verify(self) -> None:
        """Of what the service cannot do without. The long records are left out, as that would slow every start."""
        with self.transaction() as connection:
            for table in (
                "facts",
                "bookings",
                "air",
                "alarms",
                "batches",
                *access.VERIFIED_TABLES,
                *delivery.VERIFIED_TABLES,
            ):
                verify_structure(connection, table)

    def set_default(self, name: str, value: str) -> str:
        """Sets it unless it is set. Returns what stands."""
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
    """Those whose names begin so, by the rest of the name."""
    rows = connection.execute("SELECT name, value FROM facts").fetchall()
    return {name.removeprefix(prefix): value for name, value in rows if name.startswith(prefix)}


def write_values(connection: sqlite3.Connection, prefix: str, values: Mapping[str, str]) -> None:
    rows = [(prefix + name, value) for name, value in values.items()]
    connection.executemany("INSERT OR REPLACE INTO facts VALUES (?, ?)", rows)
