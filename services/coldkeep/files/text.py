"""Users' files as text, in whatever encoding an editor or a spreadsheet saved them."""

import codecs
import os
import re
from pathlib import Path
from typing import NamedTuple

from coldkeep.runtime.errors import InputError

MAX_FILE_MB = 8
_LONGEST_MESSAGE = 1000
_CYRILLIC_WORD = re.compile(r"[«№°]?[А-ЯЁЄІЇҐЎ]*[а-яёєіїґў’]*»?")
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]


class DecodedText(NamedTuple):
    text: str
    warning: str | None
    """Set when the encoding had to be guessed."""


def read_bytes(path: Path, largest_mb: int = MAX_FILE_MB) -> bytes:
    largest = largest_mb * 2**20
    try:
        with path.open("rb") as file:
            # A pipe states no size, so the read is bounded too.
            is_too_large = os.fstat(file.fileno()).st_size > largest or len(content := file.read(largest + 1)) > largest
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    except ValueError:
        raise InputError(f"{str(path)!r} is not a file's name.") from None
    if is_too_large:
        raise InputError(f"{path}: is larger than the limit of {largest_mb} MB.")
    return content


def decode(content: bytes, name: str) -> DecodedText:
    encoding, caution = declared_encoding(content), None
    if encoding is None and b"\0" not in content:
        try:
            content.decode(encoding := "utf-8")
        except UnicodeDecodeError as error:
            encoding = _legacy_encoding(content, name, error.start)
            caution = f"is not UTF-8 and was read as {encoding}. If names look wrong, save it as UTF-8."
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{name}: is not a text file, or is damaged. Save it as UTF-8.")
    # Text pasted from a web page has no-break spaces, and old DOS tools end a file with Ctrl-Z.
    return DecodedText(re.sub(r"\r+\n?", "\n", text).replace("\xa0", " ").rstrip("\x1a").lstrip("\ufeff"), caution)


def shortened(message: str) -> str:
    """For a line that quotes a file. Its place is at the start and its remedy at the end, so the middle goes."""
    kept = _LONGEST_MESSAGE // 4
    return message if len(message) <= _LONGEST_MESSAGE else f"{message[:kept]} … {message[-kept:]}"


def declared_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # UTF-16 with no mark: every other byte of Latin text is zero.
    head = content[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 4:
            return encoding
    return None


def _legacy_encoding(content: bytes, name: str, bad_at: int) -> str:
    """Windows' Western or Cyrillic code page, where the bytes clearly suit one. Anything else would be a guess."""
    runs = re.findall(rb"[\x80-\xff]+", content)
    is_damaged_utf8 = any(len(run) > 1 and "\ufffd" not in run.decode("utf-8", "replace") for run in runs)
    # Western text has an accent here and there; other alphabets fill whole words.
    words = [run.decode("cp1251", "replace") for run in runs if len(run) > 2]
    if not is_damaged_utf8 and not words:
        return "cp1252"
    if words and all(_CYRILLIC_WORD.fullmatch(word) for word in words):
        return "cp1251"
    line = content.count(b"\n", 0, bad_at) + 1
    raise InputError(f"{name}:{line}: has text that is not UTF-8. Check that line, and save the file as UTF-8.")
