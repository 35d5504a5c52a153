"""Size and structure checks on the XML parts of a workbook, made before openpyxl spends time and memory on them."""

import io
import zipfile
from collections import Counter
from contextlib import suppress
from typing import IO, Any
from xml.parsers import expat

from coldkeep.files import zips
from coldkeep.runtime.errors import InputError

MAX_UNPACKED_MB = 100
LAST_ROW = 2**20
"""The highest row number of a sheet in any spreadsheet program."""
_MAX_DEPTH = 100
_MAX_ELEMENTS_PER_ROW = 100_000
_MAX_RETAINED_ELEMENTS = 500_000
_MAX_OPENS_PER_PART = 4
# openpyxl reads the rows of a sheet and the shared strings one at a time. It keeps all other elements in memory.
_STREAMED_ELEMENTS = {("worksheet", "row"), ("sst", "si")}


def too_many_cells(name: str) -> InputError:
    return InputError(f"{name}: has too many cells. Save only the table, as CSV.")


class CheckedWorkbookArchive(zipfile.ZipFile):
    """A workbook's zip archive that checks each XML part against the limits when openpyxl opens the part.

    Parts that are never opened, such as pictures, are not checked and may contain anything.
    """

    def __init__(self, content: bytes, name: str, max_tags: int) -> None:
        super().__init__(io.BytesIO(content))
        self._name = name
        self._tags_left = max_tags
        self._retained_elements_left = _MAX_RETAINED_ELEMENTS
        self._unchecked_archive = zipfile.ZipFile(io.BytesIO(content))
        self._open_counts = Counter[str]()
        self._is_read_whole = False

    def read(self, name: str | zipfile.ZipInfo, pwd: bytes | None = None) -> bytes:
        self._is_read_whole = True
        try:
            return super().read(name, pwd)
        finally:
            self._is_read_whole = False

    def open(self, name: str | zipfile.ZipInfo, *arguments: Any, **options: Any) -> IO[bytes]:
        member = self.getinfo(name) if isinstance(name, str) else name
        self._open_counts[member.filename] += 1
        if self._open_counts[member.filename] > _MAX_OPENS_PER_PART:
            raise self._error("refers to one of its internal files too many times")
        if self._open_counts[member.filename] == 1 or self._is_read_whole:
            self._count_tags(member)
            with suppress(expat.ExpatError):  # openpyxl stops at the same place, if it parses the part as XML.
                self._check_structure(member)
        return super().open(member, *arguments, **options)

    def _count_tags(self, member: zipfile.ZipInfo) -> None:
        for chunk in zips.iter_chunks(self._unchecked_archive, member):
            self._tags_left -= chunk.count(b"<") - chunk.count(b"</")
            if self._tags_left < 0:
                raise too_many_cells(self._name)

    def _check_structure(self, member: zipfile.ZipInfo) -> None:
        """Parse one part with expat. Refuse a DOCTYPE, deep nesting, too many elements and very long values."""
        root, depth, row_depth, rows, elements_in_row, tags = "", 0, 0, 0, 0, 0

        def start(tag: str, _: object) -> None:
            nonlocal root, depth, row_depth, rows, elements_in_row, tags
            depth, tags = depth + 1, tags + 1
            if depth > _MAX_DEPTH:
                raise self._error("is nested too deeply")
            if row_depth:
                if (elements_in_row := elements_in_row + 1) > _MAX_ELEMENTS_PER_ROW:
                    raise self._error(f"has a row or a text of more than {_MAX_ELEMENTS_PER_ROW:,} parts")
                return
            tag = tag.rpartition(":")[2]
            root = root or tag
            if (root, tag) in _STREAMED_ELEMENTS and not self._is_read_whole:
                row_depth, rows, elements_in_row = depth, rows + 1, 0
                if rows > LAST_ROW:
                    raise self._error(f"has more than {LAST_ROW:,} rows or texts")
            else:
                self._retained_elements_left -= 1
                if self._retained_elements_left < 0:
                    raise self._error(f"has more than {_MAX_RETAINED_ELEMENTS:,} styles, names and other settings")

        def end(_: str) -> None:
            nonlocal depth, row_depth
            if depth == row_depth:
                row_depth = 0
            depth -= 1

        def doctype(*_: object) -> None:
            raise self._error("has a DOCTYPE, which can expand without limit and which no spreadsheet program writes")

        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler, parser.StartDoctypeDeclHandler = start, end, doctype
        for chunk in zips.iter_chunks(self._unchecked_archive, member):
            tags = 0
            parser.Parse(chunk)
            if not tags and len(chunk) == zips.CHUNK_BYTES:
                raise self._error(f"has a value of over {zips.CHUNK_BYTES // 2**10} kB")

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self._name}: {cause}. Save only the table, as CSV.")
