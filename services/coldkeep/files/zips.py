"""Checks for zip files from users, whose directories and stated sizes cannot be trusted."""

import copy
import io
import zipfile
import zlib
from collections.abc import Iterator

from coldkeep.runtime.errors import InputError

DAMAGE_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError)
"""The exceptions that zipfile raises for a damaged or protected file, except OSError."""
CHUNK_BYTES = 2**18
_MAX_FILES = 5000
_MAX_DIRECTORY_BYTES = 2**20


class _BoundedReader(io.BufferedReader):
    """A file reader that refuses a large read, which limits the size of the zip directory.

    zipfile loads the directory in one read, and then uses ten times that much memory for it.
    """

    file_name: str

    def read(self, size: int | None = -1, /) -> bytes:
        if size is not None and size > _MAX_DIRECTORY_BYTES:
            raise _too_many_files(self.file_name)
        return super().read(size)


def check(file: io.BytesIO | io.FileIO, name: str) -> None:
    """Refuse a zip file that has too many members or an unsafe compression method.

    Call this before zipfile opens the file. Raises InputError, or one of DAMAGE_ERRORS.
    """
    bounded = _BoundedReader(file)
    bounded.file_name = name
    try:
        with zipfile.ZipFile(bounded) as archive:
            members = archive.infolist()
    finally:
        bounded.detach()
    if len(members) > _MAX_FILES:
        raise _too_many_files(name)
    if not all(member.filename for member in members):
        raise zipfile.BadZipFile("a file in it has no name")
    # zipfile does not limit the uncompressed size of bzip2 or LZMA data, even for a few bytes of input.
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        raise InputError(f"{name}: uses an unsupported compression method, or is damaged. Zip it with Deflate.")


def iter_chunks(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """Yield the uncompressed content of a member in chunks.

    Raises BadZipFile if the member is larger than its stated size. zipfile alone would not report that.
    """
    enlarged_member, bytes_left = copy.copy(member), member.file_size
    enlarged_member.file_size += 1
    with archive.open(enlarged_member) as stream:
        while chunk := stream.read(CHUNK_BYTES):
            if (bytes_left := bytes_left - len(chunk)) < 0:
                raise zipfile.BadZipFile("a file in it is larger than its stated size")
            yield chunk


def _too_many_files(name: str) -> InputError:
    return InputError(f"{name}: is a zip of more than {_MAX_FILES:,} files, or is damaged.")
