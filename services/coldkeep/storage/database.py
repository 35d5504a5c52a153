"""SQLite files that carry their format version, and are left untouched if it is not ours."""

import contextlib
import sqlite3
import struct
import time
from collections.abc import Iterator
from pathlib import Path

from coldkeep.runtime.errors import InputError

FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"Cold")
_HEADER = struct.Struct(">16s44xI4xI")
_SETTINGS = ("synchronous = FULL", "secure_delete = FAST", "wal_autocheckpoint = 4000", "journal_size_limit = 16000000")
# A small device's blocks would leave larger pages nearly half empty, and a commit writes whole pages.
_PAGE_BYTES = 1024


class DamagedDataError(Exception):
    """Stored bytes are not what was written."""


class DatabaseReadError(InputError):
    pass


DAMAGE_ERRORS = (DamagedDataError, sqlite3.Error, UnicodeDecodeError)
"""All that reading a damaged file can raise. `is_damage` tells it from a disk that is only full or busy."""


def is_damage(error: Exception) -> bool:
    if not isinstance(error, sqlite3.Error):
        return True
    code = getattr(error, "sqlite_errorcode", 0)
    is_garbled = str(error).startswith(("Could not decode", "unsupported file format"))
    is_bad_sector = code in (sqlite3.SQLITE_IOERR_READ, sqlite3.SQLITE_IOERR_CORRUPTFS)
    return is_garbled or is_bad_sector or code & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def verify_structure(connection: sqlite3.Connection, table: str | None = None) -> None:
    """Of one table, or of the whole file as far as its first fault."""
    (finding,) = connection.execute(f"PRAGMA quick_check({table or 1})").fetchone()
    if finding != "ok":
        raise DamagedDataError(str(finding).splitlines()[-1])


class Database:
    def __init__(self, path: Path, schema: tuple[str, ...]) -> None:
        self.path, self._schema = path, schema
        self._generation = 0
        # By generation, so that a slow reader of the old file cannot condemn the new one.
        self._damage: dict[int, str] = {}

    def check_format(self, *, is_expected: bool = False) -> None:
        """Reads the header as bytes, because even opening a database with SQLite may write to it.

        Call it before any connection: closing a file drops all the locks that this process holds on it.
        If the file `is_expected` to be ours, one without our stamp counts as damaged, not as foreign.
        """
        try:
            with self.path.open("rb") as file:
                header = file.read(_HEADER.size)
        except FileNotFoundError:
            return
        except OSError as error:
            raise InputError(f"{self.path} cannot be read: {error.strerror}.") from None
        magic, version, application = _HEADER.unpack(header.ljust(_HEADER.size, b"\0"))
        application = application if magic == b"SQLite format 3\0" else -1
        if is_expected and application != _APPLICATION_ID:
            self.report_damage("its header is gone")
        elif header:
            self._require_ours(version, application)

    def connect(self, mode: str = "rw") -> sqlite3.Connection:
        address = f"{self.path.absolute().as_uri()}?mode={mode}"
        return sqlite3.connect(address, uri=True, timeout=3.0, check_same_thread=False)

    def open(self) -> sqlite3.Connection:
        """Connects for writing, and makes the tables if the file is new."""
        with contextlib.ExitStack() as on_failure:
            connection = on_failure.enter_context(contextlib.closing(self.connect("rwc")))
            for setting in _SETTINGS:
                connection.execute(f"PRAGMA {setting}")
            if not connection.execute("PRAGMA page_count").fetchone()[0]:
                self._create(connection)
            self._require_ours(*_stamp(connection))
            connection.execute("PRAGMA journal_mode = WAL")
            on_failure.pop_all()
        return connection

    @contextlib.contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """One steady view, whatever is written meanwhile. Damage that it meets is reported to the writer."""
        generation = self._generation
        try:
            with contextlib.closing(self.connect()) as connection:
                connection.execute("BEGIN")
                yield connection
        except DAMAGE_ERRORS as error:
            if is_damage(error):
                self._damage[generation] = str(error)
            raise DatabaseReadError(f"{self.path} cannot be read: {error}.") from None

    @property
    def damage(self) -> str | None:
        return self._damage.get(self._generation)

    def report_damage(self, what: str) -> None:
        self._damage[self._generation] = what

    def merge_damage_from(self, copy: "Database") -> None:
        """Of the damage that another process met."""
        self._damage |= copy._damage

    def quarantine(self) -> Path:
        """Frees the name for a new file, and returns where the old one went."""
        stem = f"{self.path.stem}.damaged-{time.strftime('%Y%m%d-%H%M%S', time.gmtime())}"
        while (aside := self.path.with_stem(stem)).exists():
            stem += "+"
        for ending in ("-wal", ""):
            with contextlib.suppress(FileNotFoundError):
                Path(f"{self.path}{ending}").rename(f"{aside}{ending}")
        Path(f"{self.path}-shm").unlink(missing_ok=True)
        aside.touch()  # A file that was lost altogether must raise the alarm too.
        self._generation += 1
        return aside

    def damaged_files(self) -> list[Path]:
        return sorted(self.path.parent.glob(f"{self.path.stem}.damaged-*{self.path.suffix}"))

    def _create(self, connection: sqlite3.Connection) -> None:
        with connection:
            connection.execute("BEGIN IMMEDIATE")
            if _stamp(connection) == (0, 0):  # Another process may have been quicker.
                for statement in self._schema:
                    connection.execute(statement)
                connection.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
                connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        # Set first, these would leave a file without our stamp if the power failed just then.
        connection.executescript(f"PRAGMA page_size = {_PAGE_BYTES}; PRAGMA auto_vacuum = INCREMENTAL; VACUUM")

    def _require_ours(self, version: int, application: int) -> None:
        if application != _APPLICATION_ID:
            raise InputError(
                f"{self.path} is damaged, or is not Coldkeep's. It was left as it is: "
                "move it away, or choose another data folder."
            )
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.path} is in format {version}, from a newer Coldkeep; this one reads format {FORMAT_VERSION}. "
                "It was left untouched. Upgrade Coldkeep, or choose another data folder."
            )


def _stamp(connection: sqlite3.Connection) -> tuple[int, int]:
    version, application = connection.execute("SELECT * FROM pragma_user_version, pragma_application_id").fetchone()
    return version, application
