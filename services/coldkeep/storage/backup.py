"""A data folder as one zip file, made while the service runs, and the way back."""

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
"""Raises if history.db is damaged. It is passed in, because only `history/` knows the format of the blocks."""

_CERTIFICATES = certificate_folder(Path()).name
_LARGEST_CERTIFICATES_MB = 50


def create(data_folder: Path, target: Path, verify_history: HistoryCheck) -> None:
    """The file appears only when it is whole and checked."""
    databases = folder.existing_databases(data_folder)
    if os.path.lexists(target):
        raise InputError(f"{target} exists, and was left as it is. Name another file.")
    try:
        with tempfile.TemporaryDirectory(prefix=".coldkeep-", dir=target.parent) as name:
            work = Path(name)
            for database in databases:
                if database.path.exists():
                    _copy(database, work / database.path.name)
            try:
                _verify(work, str(data_folder), verify_history)
            except InputError as error:
                raise InputError(
                    f"{error} A start of the service mends a damaged history; back up after that."
                ) from None
            members = {path: path.name for path in work.iterdir()}
            members |= {path: f"{_CERTIFICATES}/{path.name}" for path in certificate_folder(data_folder).glob("*")}
            # It holds private keys.
            with open(work / "zip", "wb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
                with zipfile.ZipFile(
                    file, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
                ) as zipped:
                    for path, member in members.items():
                        zipped.write(path, member)
                file.flush()
                os.fsync(file.fileno())
            (work / "zip").rename(target)
    except OSError as error:
        raise InputError(f"{target} cannot be written: {error.strerror}.") from None


def restore(source: Path, data_folder: Path, verify_history: HistoryCheck, *, replace: bool) -> Path | None:
    """Nothing changes until the backup has been checked. Returns where the data that was there has gone."""
    with _opened(source) as zipped:
        members = _members(zipped, source)
        folder.make(data_folder)
        with folder.lock(data_folder):
            old = [path for name in (HISTORY_FILE, STATE_FILE) for path in data_folder.glob(f"{name}*")]
            old += [*data_folder.glob(_CERTIFICATES), *data_folder.glob("history.damaged-*")]
            if old and not replace:
                raise InputError(f"{data_folder} already holds data. Choose an empty folder, or add --replace.")
            if (size := sum(member.file_size for member in members.values())) > shutil.disk_usage(data_folder).free:
                raise InputError(f"{source} unpacks to {size / 1e6:.0f} MB, and {data_folder} has less room than that.")
            try:
                with tempfile.TemporaryDirectory(prefix=".coldkeep-", dir=data_folder) as name:
                    _unpack(zipped, members, Path(name), str(source))
                    _verify(Path(name), str(source), verify_history)
                    kept = _move_away(old, data_folder) if old else None
                    for path in list(Path(name).iterdir()):
                        path.rename(data_folder / path.name)
            except zips.DAMAGE_ERRORS as error:
                raise InputError(shortened(f"{source} cannot be unpacked: {error}. Nothing was changed.")) from None
            except OSError as error:
                raise InputError(f"{source} cannot be restored: {error.strerror or error}.") from None
    return kept


def _copy(database: Database, target: Path) -> None:
    try:
        with contextlib.closing(database.connect()) as source, contextlib.closing(sqlite3.connect(target)) as copy:
            source.backup(copy)
    except DAMAGE_ERRORS as error:
        raise InputError(f"{database.path} cannot be copied: {error}.") from None


def _verify(work: Path, origin: str, verify_history: HistoryCheck | None = None) -> None:
    """Without `verify_history`, only the file headers are checked."""
    try:
        history, state = folder.databases(work)
        for database, verify in ((state, verify_structure), (history, verify_history)):
            database.check_format()
            if database.path.exists() and verify_history and verify:
                with database.reading() as connection:
                    verify(connection)
    except InputError as error:
        raise InputError(shortened(str(error).replace(f"{work}/", f"{origin}: "))) from None
    except MemoryError:  # SQLite's answer to some impossible lengths.
        raise InputError(f"{origin}: {database.path.name} is damaged, or there is no memory to check it.") from None


def _opened(source: Path) -> zipfile.ZipFile:
    try:
        with io.FileIO(source) as file:
            zips.check(file, str(source))
        return zipfile.ZipFile(source)
    except zips.DAMAGE_ERRORS:
        raise InputError(f'{source} is not a whole zip file, as "coldkeep backup" makes them.') from None
    except OSError as error:
        raise InputError(f"{source} cannot be read: {error.strerror}.") from None


def _members(zipped: zipfile.ZipFile, source: Path) -> dict[PurePosixPath, zipfile.ZipInfo]:
    """Only ours, and also from inside a folder, where a backup that was unpacked and zipped again has them."""
    files = {PurePosixPath(each.filename.replace("\\", "/")): each for each in zipped.infolist() if not each.is_dir()}
    top = min(
        (path.parent for path in files if path.name == STATE_FILE), key=lambda path: len(path.parts), default=None
    )
    if top is None:
        raise InputError(f"{source} is not a Coldkeep backup: it holds no {STATE_FILE}.")
    certificates = sum(member.file_size for path, member in files.items() if path.parent == top / _CERTIFICATES)
    if certificates > _LARGEST_CERTIFICATES_MB * 2**20:
        raise InputError(f"{source} is not a Coldkeep backup: its certificates pass {_LARGEST_CERTIFICATES_MB} MB.")
    return {
        path.relative_to(top): member
        for path, member in files.items()
        if path in (top / STATE_FILE, top / HISTORY_FILE) or (path.parent == top / _CERTIFICATES and path.name != "..")
    }


def _unpack(zipped: zipfile.ZipFile, members: dict[PurePosixPath, zipfile.ZipInfo], work: Path, origin: str) -> None:
    for name, member in members.items():
        (work / name).parent.mkdir(mode=0o700, exist_ok=True)
        (work / name).touch(mode=0o600)
        with (work / name).open("wb") as file:
            pieces = zips.iter_chunks(zipped, member)
            file.write(next(pieces, b""))
            file.flush()
            _verify(work, origin)  # Before what is no database can fill the disk.
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())


def _move_away(old: list[Path], data_folder: Path) -> Path:
    kept = Path(tempfile.mkdtemp(prefix=time.strftime("replaced-%Y%m%d-", time.gmtime()), dir=data_folder))
    for path in old:
        path.rename(kept / path.name)
    return kept
