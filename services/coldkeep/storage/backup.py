"""Backup of a data folder to one zip file, also while the service runs, and restore from that file."""

import contextlib
import io
import os
import shutil
import sqlite3
import tempfile
import time
import zipfile
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import TypeAlias

from coldkeep.files import zips
from coldkeep.files.text import shortened
from coldkeep.runtime.errors import InputError
from coldkeep.storage import folder
from coldkeep.storage.database import DAMAGE_ERRORS, Database, verify_structure
from coldkeep.storage.folder import HISTORY_FILE, STATE_FILE, certificate_folder

HistoryCheck: TypeAlias = Callable[[sqlite3.Connection], None]
"""A function that raises if history.db is damaged. It is passed in, because only `history/` knows the block format."""

_CERTIFICATES = certificate_folder(Path()).name
_MAX_CERTIFICATES_MB = 50


def create(data_folder: Path, target: Path, verify_history: HistoryCheck) -> None:
    """Writes a backup to `target`. The file appears only when it is complete and verified."""
    databases = folder.existing_databases(data_folder)
    if os.path.lexists(target):
        raise InputError(f"{target} exists, and was left as it is. Name another file.")
    try:
        with tempfile.TemporaryDirectory(prefix=".coldkeep-", dir=target.parent) as temporary_folder:
            work_folder = Path(temporary_folder)
            for database in databases:
                if database.path.exists():
                    _copy(database, work_folder / database.path.name)
            try:
                _verify(work_folder, str(data_folder), verify_history)
            except InputError as error:
                raise InputError(
                    f"{error} If the history is damaged, start the service to repair it. Then make the backup."
                ) from None
            members = {path: path.name for path in work_folder.iterdir()}
            names = (path.relative_to(data_folder) for path in certificate_folder(data_folder).rglob("*"))
            members |= {data_folder / name: str(name) for name in names if (data_folder / name).is_file()}
            # Only the owner may read the backup, because it contains private keys.
            with open(work_folder / "zip", "wb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
                with zipfile.ZipFile(
                    file, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
                ) as archive:
                    for path, member in members.items():
                        archive.write(path, member)
                file.flush()
                os.fsync(file.fileno())
            (work_folder / "zip").rename(target)
    except OSError as error:
        raise InputError(f"{target} cannot be written: {error.strerror}.") from None


def restore(source: Path, data_folder: Path, verify_history: HistoryCheck, *, replace: bool) -> Path | None:
    """Restores a backup. Returns the subfolder to which existing data was moved, or None if there was no data.

    Nothing changes until the backup has been verified.
    """
    with _open_zip(source) as archive:
        members = _members(archive, source)
        folder.make(data_folder)
        with folder.lock(data_folder):
            old_paths = [path for name in (HISTORY_FILE, STATE_FILE) for path in data_folder.glob(f"{name}*")]
            old_paths += [*data_folder.glob(_CERTIFICATES), *data_folder.glob("history.damaged-*")]
            if old_paths and not replace:
                raise InputError(f"{data_folder} already holds data. Choose an empty folder, or add --replace.")
            if (size := sum(member.file_size for member in members.values())) > shutil.disk_usage(data_folder).free:
                raise InputError(
                    f"{source} unpacks to {size / 1e6:.0f} MB, and {data_folder} has less free space than that."
                )
            try:
                with tempfile.TemporaryDirectory(prefix=".coldkeep-", dir=data_folder) as name:
                    _unpack(archive, members, Path(name), str(source))
                    _verify(Path(name), str(source), verify_history)
                    replaced_folder = _move_away(old_paths, data_folder) if old_paths else None
                    for path in list(Path(name).iterdir()):
                        path.rename(data_folder / path.name)
            except zips.DAMAGE_ERRORS as error:
                raise InputError(shortened(f"{source} cannot be unpacked: {error}. Nothing was changed.")) from None
            except OSError as error:
                raise InputError(f"{source} cannot be restored: {error.strerror or error}.") from None
    return replaced_folder


def _copy(database: Database, target: Path) -> None:
    try:
        with contextlib.closing(database.connect()) as source, contextlib.closing(sqlite3.connect(target)) as copy:
            source.backup(copy)
    except DAMAGE_ERRORS as error:
        raise InputError(f"{database.path} cannot be copied: {error}.") from None


def _verify(work_folder: Path, origin: str, verify_history: HistoryCheck | None = None) -> None:
    """Checks the databases in `work_folder`. Without `verify_history`, only the file headers are checked."""
    try:
        history, state = folder.databases(work_folder)
        verify_state = verify_structure if verify_history else None
        for database, verify in ((state, verify_state), (history, verify_history)):
            database.check_format()
            if database.path.exists() and verify:
                with database.reading() as connection:
                    verify(connection)
    except InputError as error:
        raise InputError(shortened(str(error).replace(f"{work_folder}/", f"{origin}: "))) from None
    except MemoryError:  # SQLite raises this for some impossible lengths in a damaged file.
        raise InputError(
            f"{origin}: {database.path.name} is damaged, or there is not enough memory to check it."
        ) from None


def _open_zip(source: Path) -> zipfile.ZipFile:
    try:
        with io.FileIO(source) as file:
            zips.check(file, str(source))
        return zipfile.ZipFile(source)
    except zips.DAMAGE_ERRORS:
        raise InputError(f'{source} is not a complete zip file. Use a file from "coldkeep backup".') from None
    except OSError as error:
        raise InputError(f"{source} cannot be read: {error.strerror}.") from None


def _members(archive: zipfile.ZipFile, source: Path) -> dict[PurePosixPath, zipfile.ZipInfo]:
    """Returns the zip members that belong to a backup, by their path in the data folder.

    The members may be inside a folder, as happens when a backup is unpacked and zipped again.
    """
    files = {PurePosixPath(each.filename.replace("\\", "/")): each for each in archive.infolist() if not each.is_dir()}
    root = min(
        (path.parent for path in files if path.name == STATE_FILE), key=lambda path: len(path.parts), default=None
    )
    if root is None:
        raise InputError(f"{source} is not a Coldkeep backup: it holds no {STATE_FILE}.")
    files = {path.relative_to(root): member for path, member in files.items() if path.is_relative_to(root)}
    certificates = {name: member for name, member in files.items() if _is_certificate(name)}
    if sum(member.file_size for member in certificates.values()) > _MAX_CERTIFICATES_MB * 2**20:
        raise InputError(f"{source} is not a Coldkeep backup: its certificates exceed {_MAX_CERTIFICATES_MB} MB.")
    return {name: member for name, member in files.items() if str(name) in (STATE_FILE, HISTORY_FILE)} | certificates


def _is_certificate(name: PurePosixPath) -> bool:
    """Whether the path is a file in the certificate folder, or in its subfolder for the client or the server."""
    return len(name.parts) in (2, 3) and name.parts[0] == _CERTIFICATES and ".." not in name.parts


def _unpack(
    archive: zipfile.ZipFile, members: dict[PurePosixPath, zipfile.ZipInfo], work_folder: Path, origin: str
) -> None:
    for name, member in members.items():
        for parent in reversed(name.parents):
            (work_folder / parent).mkdir(mode=0o700, exist_ok=True)
        (work_folder / name).touch(mode=0o600)
        with (work_folder / name).open("wb") as file:
            chunks = zips.iter_chunks(archive, member)
            file.write(next(chunks, b""))
            file.flush()
            # Check the header early, so that a file that is not a database cannot fill the disk.
            _verify(work_folder, origin)
            file.writelines(chunks)
            file.flush()
            os.fsync(file.fileno())


def _move_away(old_paths: list[Path], data_folder: Path) -> Path:
    replaced_folder = Path(tempfile.mkdtemp(prefix=time.strftime("replaced-%Y%m%d-", time.gmtime()), dir=data_folder))
    for path in old_paths:
        path.rename(replaced_folder / path.name)
    return replaced_folder
