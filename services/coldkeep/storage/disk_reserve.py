"""A little room held back in the data folder: even to be read or made smaller, a database needs some beside it."""

import contextlib
import os
import shutil
from pathlib import Path

_FILE = "reserve"
_BYTES = 256 * 1024


def allocate(data_folder: Path) -> None:
    if not (data_folder / _FILE).exists() and shutil.disk_usage(data_folder).free > 4 * _BYTES:
        with contextlib.suppress(OSError):
            # Random, or a file system that compresses would reserve nothing.
            (data_folder / _FILE).write_bytes(os.urandom(_BYTES))


def release_if_disk_is_full(data_folder: Path) -> None:
    if shutil.disk_usage(data_folder).free < _BYTES:
        with contextlib.suppress(OSError):
            (data_folder / _FILE).unlink()
