"""The data folder: its files, and the lock that allows only one running service to use it."""

import contextlib
import fcntl
import os
import sqlite3
from pathlib import Path
from typing import IO, Self

from coldkeep.runtime.errors import InputError
from coldkeep.storage import disk_reserve, state_db
from coldkeep.storage.database import DAMAGE_ERRORS, Database
from coldkeep.storage.tables import history_schema

HISTORY_FILE, STATE_FILE = "history.db", "state.db"


def certificate_folder(data_folder: Path) -> Path:
    return data_folder / "certificates"


def lock(data_folder: Path, task: str | None = None) -> IO[bytes]:
    """Locks the data folder, and returns the open lock file. Raises InputError if the lock is already held.

    The lock lasts until the file is closed. The operating system releases it when the process ends for any reason. A
    `task` that may run while the service runs, such as an import, has a separate lock.
    """
    path = data_folder / (f"{task}.lock" if task else "lock")
    with contextlib.ExitStack() as on_failure:
        try:
            file = on_failure.enter_context(path.open("ab", buffering=0))
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            if task:
                raise InputError(f"Another {task} is running on {data_folder}. Wait for it to end.") from None
            raise InputError(
                f"Another Coldkeep (process {path.read_text().strip() or 'unknown'}) is already running on the data "
                f"folder {data_folder}. Stop it, or give this one its own --data."
            ) from None
        except OSError as error:
            raise InputError(f"The data folder {data_folder} cannot be locked: {error.strerror}.") from None
        on_failure.pop_all()
    with contextlib.suppress(OSError):
        file.truncate(0)
        file.write(b"%d\n" % os.getpid())
    return file


def make(data_folder: Path) -> None:
    """Creates the data folder if it does not exist."""
    if data_folder.exists() and not data_folder.is_dir():
        raise InputError(f"{data_folder} is a file. The data folder must be a folder.")
    try:
        data_folder.mkdir(mode=0o750, parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The data folder {data_folder} cannot be made: {error.strerror}.") from None


def databases(data_folder: Path) -> tuple[Database, Database]:
    """Returns the history database and the state database, after checking their formats."""
    history_database = Database(data_folder / HISTORY_FILE, history_schema.SCHEMA)
    state_database = Database(data_folder / STATE_FILE, state_db.SCHEMA, state_db.MIGRATIONS)
    state_database.check_format()
    if history_database.path.exists() and state_database.path.exists() and not state_database.path.stat().st_size:
        raise InputError(f"{state_database.path} is damaged: it is empty. {state_db.RECOVERY_ADVICE}")
    history_database.check_format(is_expected=state_database.path.exists())
    return history_database, state_database


def existing_databases(data_folder: Path) -> tuple[Database, Database]:
    """Returns the same as `databases`, but raises InputError if the folder has no state.db."""
    if not os.path.exists(data_folder / STATE_FILE):  # noqa: PTH110 (Path.exists raises if permission is denied)
        raise InputError(f"{data_folder} is not a data folder, or cannot be read: no {STATE_FILE} was found in it.")
    return databases(data_folder)


class DataFolder:
    """An open data folder, with its state database (`state`) and its history database (`scans_database`)."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock_file: IO[bytes] | None = None
        make(path)
        self.scans_database, state_database = databases(path)
        disk_reserve.release_if_disk_is_full(path)
        self.state = state_db.StateDatabase(state_database)

    def lock_and_verify(self, *, simulated: bool) -> None:
        """Prepares the folder for the service: locks it, checks state.db and the origin, and reserves disk space."""
        self._lock_file = lock(self.path)
        try:
            self.state.verify()
        except DAMAGE_ERRORS as error:
            raise InputError(f"{self.path / STATE_FILE} is damaged: {error}. {state_db.RECOVERY_ADVICE}") from None
        self.require_origin(simulated=simulated)
        disk_reserve.allocate(self.path)

    def require_origin(self, *, simulated: bool) -> None:
        """Marks a new folder as simulated or real. Raises InputError if the folder has the other kind of data."""
        origin = "simulated" if simulated else "real"
        try:
            stored_origin = self.state.set_default("origin", origin)
        except sqlite3.Error as error:
            raise InputError(f"The data folder {self.path} cannot be used: {error}.") from None
        if stored_origin != origin:
            raise InputError(
                f"{self.path} holds {stored_origin} data, which must not mix with {origin}. Use another --data."
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.state.close()
        if self._lock_file:
            self._lock_file.close()
