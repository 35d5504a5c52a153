"""Zip files from users, whose directories and stated sizes cannot be trusted."""

import copy
import io
import zipfile
import zlib
from collections.abc import Iterator

from coldkeep.runtime.errors import InputError

DAMAGE_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError)
"""All that zipfile raises on a damaged or protected file, but for OSError."""
CHUNK_BYTES = 2**18
_MOST_FILES = 5000
_LARGEST_DIRECTORY_BYTES = 2**20


class _BoundedReader(io.BufferedReader):
    """zipfile takes the directory in one read, and then spends ten times its size on it."""

    title: str

    def read(self, size: int | None = -1, /) -> bytes:
        if size is not None and size > _LARGEST_DIRECTORY_BYTES:
            raise _too_many_files(self.title)
        return super().read(size)


def check(file: io.BytesIO | io.FileIO, name: str) -> None:
    """Before zipfile is given the file. Raises DAMAGE too."""
    bounded = _BoundedReader(file)
    bounded.title = name
    try:
        with zipfile.ZipFile(bounded) as archive:
            members = archive.infolist()
    finally:
        bounded.detach()
    if len(members) > _MOST_FILES:
        raise _too_many_files(name)
    if not all(member.filename for member in members):
        raise zipfile.BadZipFile("a file in it has no name")
    # zipfile sets no bound on what a few bytes of bzip2 or LZMA unpack to.
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        raise InputError(f"{name}: is packed by an unusual method, or is damaged. Zip it with Deflate.")


def iter_chunks(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """Raises BadZipFile if the member holds more than it states, which zipfile would pass over."""
    roomier, left = copy.copy(member), member.file_size
    roomier.file_size += 1
    with archive.open(roomier) as packed:
        while piece := packed.read(CHUNK_BYTES):
            if (left := left - len(piece)) < 0:
                raise zipfile.BadZipFile("a file in it is larger than it states")
            yield piece


def _too_many_files(name: str) -> InputError:
    return InputError(f"{name}: is a zip of more than {_MOST_FILES:,} files, or is damaged.")
