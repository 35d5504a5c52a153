"""A small file that reserves disk space in the data folder.

A database needs some free space even to be read or made smaller. On a full disk, deleting the file provides it.
"""

import contextlib
import os
import shutil
from pathlib import Path

_FILE = "reserve"
_BYTES = 256 * 1024


def allocate(data_folder: Path) -> None:
    """Creates the reserve file, if it is missing and the disk has enough free space."""
    if not (data_folder / _FILE).exists() and shutil.disk_usage(data_folder).free > 4 * _BYTES:
        with contextlib.suppress(OSError):
            # Random bytes, because a compressing file system would otherwise reserve nothing.
            (data_folder / _FILE).write_bytes(os.urandom(_BYTES))


def release_if_disk_is_full(data_folder: Path) -> None:
    if shutil.disk_usage(data_folder).free < _BYTES:
        with contextlib.suppress(OSError):
            (data_folder / _FILE).unlink()
