"""SQLite database files with a format version and damage tracking. A file in an unknown format is never changed."""

import contextlib
import sqlite3
import struct
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TypeAlias

from coldkeep.runtime.errors import InputError

FORMAT_VERSION = 2
Migrations: TypeAlias = Mapping[int, tuple[str, ...]]
"""The SQL statements that bring a database to each format version from the version before it."""
_APPLICATION_ID = int.from_bytes(b"Cold")
_HEADER = struct.Struct(">16s44xI4xI")
_PRAGMAS = ("synchronous = FULL", "secure_delete = FAST", "wal_autocheckpoint = 4000", "journal_size_limit = 16000000")
# A small device's blocks would leave larger pages nearly half empty, and a commit writes whole pages.
_PAGE_BYTES = 1024


class DamagedDataError(Exception):
    """An error for stored bytes that differ from what was written."""


class DatabaseReadError(InputError):
    """An error for a database that cannot be read, because of damage or another SQLite error."""


DAMAGE_ERRORS = (DamagedDataError, sqlite3.Error, UnicodeDecodeError)
"""All exceptions that reading a damaged file can raise. `is_damage` separates damage from a full or busy disk."""


def is_damage(error: Exception) -> bool:
    """Returns whether one of the `DAMAGE_ERRORS` means a damaged file, and not for example a full or busy disk."""
    if not isinstance(error, sqlite3.Error):
        return True
    code = getattr(error, "sqlite_errorcode", 0)
    is_garbled = str(error).startswith(("Could not decode", "unsupported file format"))
    is_bad_sector = code in (sqlite3.SQLITE_IOERR_READ, sqlite3.SQLITE_IOERR_CORRUPTFS)
    return is_garbled or is_bad_sector or code & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def verify_structure(connection: sqlite3.Connection, table: str | None = None) -> None:
    """Runs SQLite's quick check on one table, or on the whole file up to its first error. Raises DamagedDataError."""
    (result,) = connection.execute(f"PRAGMA quick_check({table or 1})").fetchone()
    if result != "ok":
        raise DamagedDataError(str(result).splitlines()[-1])


class Database:
    """One SQLite file: its path, its schema, and any damage found in it. The methods open connections to the file."""

    def __init__(self, path: Path, schema: tuple[str, ...], migrations: Migrations | None = None) -> None:
        """`schema` creates the tables of format 1."""
        self.path, self._schema, self._migrations = path, schema, migrations or {}
        self._generation = 0
        # Each quarantine starts a new generation. Damage is stored by generation, so that a slow reader of the old file
        # cannot mark the new file as damaged.
        self._damage: dict[int, str] = {}

    def check_format(self, *, is_expected: bool = False) -> None:
        """Raises InputError if the file is not a Coldkeep database, or has a newer format.

        The header is read as bytes, because even opening a database with SQLite may write to it. Call this before
        opening any connection: closing a file releases all locks that this process holds on it.

        With `is_expected`, a file without Coldkeep's application id counts as damaged, not as another program's file.
        """
        try:
            with self.path.open("rb") as file:
                header = file.read(_HEADER.size)
        except FileNotFoundError:
            return
        except OSError as error:
            raise InputError(f"{self.path} cannot be read: {error.strerror}.") from None
        magic, version, application_id = _HEADER.unpack(header.ljust(_HEADER.size, b"\0"))
        application_id = application_id if magic == b"SQLite format 3\0" else -1
        if is_expected and application_id != _APPLICATION_ID:
            self.report_damage("its header is missing")
        elif header:
            self._require_supported_format(version, application_id)

    def connect(self, mode: str = "rw") -> sqlite3.Connection:
        uri = f"{self.path.absolute().as_uri()}?mode={mode}"
        return sqlite3.connect(uri, uri=True, timeout=3.0, check_same_thread=False)

    def open(self) -> sqlite3.Connection:
        """Connects for writing. Creates the tables of a new file, and migrates a file in an older format."""
        with contextlib.ExitStack() as on_failure:
            connection = on_failure.enter_context(contextlib.closing(self.connect("rwc")))
            for pragma in _PRAGMAS:
                connection.execute(f"PRAGMA {pragma}")
            if not connection.execute("PRAGMA page_count").fetchone()[0]:
                self._create(connection)
            self._require_supported_format(*_version_and_application_id(connection))
            if _version_and_application_id(connection)[0] < FORMAT_VERSION:
                self._migrate(connection)
            connection.execute("PRAGMA journal_mode = WAL")
            on_failure.pop_all()
        return connection

    @contextlib.contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """Yields a connection with a consistent snapshot, which concurrent writes do not change.

        An error is raised as DatabaseReadError. Damage is also recorded in `damage`, where the writer finds it.
        """
        generation = self._generation
        try:
            with contextlib.closing(self.connect()) as connection:
                connection.execute("BEGIN")
                # Reading never migrates a file. Empty temporary tables replace the tables that an older format lacks.
                for statement in self._statements_after(_version_and_application_id(connection)[0]):
                    connection.execute(statement.replace("CREATE TABLE", "CREATE TEMP TABLE"))
                yield connection
        except DAMAGE_ERRORS as error:
            if is_damage(error):
                self._damage[generation] = str(error)
            raise DatabaseReadError(f"{self.path} cannot be read: {error}.") from None

    @property
    def damage(self) -> str | None:
        """A description of the damage found in the current file, or None."""
        return self._damage.get(self._generation)

    def report_damage(self, description: str) -> None:
        self._damage[self._generation] = description

    def merge_damage_from(self, copy: "Database") -> None:
        """Adds the damage that another process found through its copy of this object."""
        self._damage |= copy._damage

    def quarantine(self) -> Path:
        """Renames the damaged file, so that a new file can take its name. Returns the damaged file's new path."""
        stem = f"{self.path.stem}.damaged-{time.strftime('%Y%m%d-%H%M%S', time.gmtime())}"
        while (quarantined := self.path.with_stem(stem)).exists():
            stem += "+"
        for suffix in ("-wal", ""):
            with contextlib.suppress(FileNotFoundError):
                Path(f"{self.path}{suffix}").rename(f"{quarantined}{suffix}")
        Path(f"{self.path}-shm").unlink(missing_ok=True)
        quarantined.touch()  # A file that is missing completely must raise the alarm too.
        self._generation += 1
        return quarantined

    def damaged_files(self) -> list[Path]:
        """Returns the quarantined files that are still in the folder."""
        return sorted(self.path.parent.glob(f"{self.path.stem}.damaged-*{self.path.suffix}"))

    def _create(self, connection: sqlite3.Connection) -> None:
        with connection:
            connection.execute("BEGIN IMMEDIATE")
            if _version_and_application_id(connection) == (0, 0):  # Another process may have created the tables first.
                for statement in (*self._schema, *self._statements_after(1)):
                    connection.execute(statement)
                connection.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
                connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        # These come last. If they came first, a power failure could leave a file without the application id.
        connection.executescript(f"PRAGMA page_size = {_PAGE_BYTES}; PRAGMA auto_vacuum = INCREMENTAL; VACUUM")

    def _migrate(self, connection: sqlite3.Connection) -> None:
        """Brings the file to the current format in one transaction, so a power failure leaves the old format."""
        with connection:
            connection.execute("BEGIN IMMEDIATE")
            # The version is read again, because another process may have migrated the file first.
            for statement in self._statements_after(_version_and_application_id(connection)[0]):
                connection.execute(statement)
            connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")

    def _statements_after(self, version: int) -> list[str]:
        return [each for to, statements in sorted(self._migrations.items()) if to > version for each in statements]

    def _require_supported_format(self, version: int, application_id: int) -> None:
        if application_id != _APPLICATION_ID:
            raise InputError(
                f"{self.path} is damaged, or is not a Coldkeep database. It was left as it is: "
                "move it away, or choose another data folder."
            )
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.path} is in format {version}, from a newer Coldkeep; this one reads format {FORMAT_VERSION}. "
                "It was left untouched. Upgrade Coldkeep, or choose another data folder."
            )


def _version_and_application_id(connection: sqlite3.Connection) -> tuple[int, int]:
    version, application_id = connection.execute("SELECT * FROM pragma_user_version, pragma_application_id").fetchone()
    return version, application_id
