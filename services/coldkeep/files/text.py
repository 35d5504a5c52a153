"""Reader for users' text files, with a size limit and detection of the encoding."""

import codecs
import os
import re
from pathlib import Path
from typing import NamedTuple

from coldkeep.runtime.errors import InputError

MAX_FILE_MB = 8
_MAX_MESSAGE_LENGTH = 1000
_CYRILLIC_WORD = re.compile(r"[«№°]?[А-ЯЁЄІЇҐЎ]*[а-яёєіїґў’]*»?")
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]


class DecodedText(NamedTuple):
    """The text of a file, with any warning about its encoding."""

    text: str
    warning: str | None
    """Set when the encoding had to be guessed."""


def read_bytes(path: Path, max_mb: int = MAX_FILE_MB) -> bytes:
    """Read a whole file. Raise InputError if the file is unreadable or larger than `max_mb`."""
    max_bytes = max_mb * 2**20
    try:
        with path.open("rb") as file:
            # A pipe reports no size, so the read is also limited.
            is_too_large = (
                os.fstat(file.fileno()).st_size > max_bytes or len(content := file.read(max_bytes + 1)) > max_bytes
            )
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    except ValueError:
        raise InputError(f"{str(path)!r} is not a valid file name.") from None
    if is_too_large:
        raise InputError(f"{path}: is larger than the limit of {max_mb} MB.")
    return content


def decode(content: bytes, name: str) -> DecodedText:
    """Decode a file in its detected encoding, and normalise line endings. `name` is the file name for errors."""
    encoding, warning = declared_encoding(content), None
    if encoding is None and b"\0" not in content:
        try:
            content.decode(encoding := "utf-8")
        except UnicodeDecodeError as error:
            encoding = _legacy_encoding(content, name, error.start)
            warning = f"is not UTF-8 and was read as {encoding}. If names look wrong, save it as UTF-8."
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{name}: is not a text file, or is damaged. Save it as UTF-8.")
    # Text pasted from a web page has no-break spaces, and old DOS tools end a file with Ctrl-Z.
    return DecodedText(re.sub(r"\r+\n?", "\n", text).replace("\xa0", " ").rstrip("\x1a").lstrip("\ufeff"), warning)


def shortened(message: str) -> str:
    """Shorten a long message that quotes a file.

    The middle is removed, because the location is at the start and the remedy is at the end.
    """
    end_length = _MAX_MESSAGE_LENGTH // 4
    return message if len(message) <= _MAX_MESSAGE_LENGTH else f"{message[:end_length]} … {message[-end_length:]}"


def declared_encoding(content: bytes) -> str | None:
    """Return the encoding that a byte order mark or the zero bytes of UTF-16 show, or None."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # UTF-16 without a byte order mark: every second byte of Latin text is zero.
    head = content[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 4:
            return encoding
    return None


def _legacy_encoding(content: bytes, name: str, error_offset: int) -> str:
    """Return the Windows Western or Cyrillic code page if the bytes clearly fit it. Otherwise refuse the file."""
    runs = re.findall(rb"[\x80-\xff]+", content)
    is_damaged_utf8 = any(len(run) > 1 and "\ufffd" not in run.decode("utf-8", "replace") for run in runs)
    # Western text has isolated non-ASCII letters. In other alphabets, whole words are non-ASCII.
    words = [run.decode("cp1251", "replace") for run in runs if len(run) > 2]
    if not is_damaged_utf8 and not words:
        return "cp1252"
    if words and all(_CYRILLIC_WORD.fullmatch(word) for word in words):
        return "cp1251"
    line = content.count(b"\n", 0, error_offset) + 1
    raise InputError(f"{name}:{line}: has text that is not UTF-8. Check that line, and save the file as UTF-8.")
