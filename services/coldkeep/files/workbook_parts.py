"""The XML inside a workbook, weighed before openpyxl spends time and memory on it."""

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
"""Of a sheet in any spreadsheet program."""
_DEEPEST = 100
_MOST_IN_A_ROW = 100_000
_MOST_KEPT = 500_000
_MOST_OPENINGS = 4
# openpyxl reads the rows of a sheet and the shared texts one at a time. All else it keeps.
_STREAMED = {("worksheet", "row"), ("sst", "si")}


def too_many_cells(name: str) -> InputError:
    return InputError(f"{name}: has too many cells. Save only the table, as CSV.")


class CheckedWorkbookArchive(zipfile.ZipFile):
    """Weighs a part as it is opened, so that those which are never read, such as pictures, may hold anything."""

    def __init__(self, content: bytes, name: str, most_tags: int) -> None:
        super().__init__(io.BytesIO(content))
        self._name, self._tags_left, self._kept_left = name, most_tags, _MOST_KEPT
        self._plain, self._openings = zipfile.ZipFile(io.BytesIO(content)), Counter[str]()
        self._is_read_whole = False

    def read(self, name: str | zipfile.ZipInfo, pwd: bytes | None = None) -> bytes:
        self._is_read_whole = True
        try:
            return super().read(name, pwd)
        finally:
            self._is_read_whole = False

    def open(self, name: str | zipfile.ZipInfo, *arguments: Any, **options: Any) -> IO[bytes]:
        member = self.getinfo(name) if isinstance(name, str) else name
        self._openings[member.filename] += 1
        if self._openings[member.filename] > _MOST_OPENINGS:
            raise self._refusal("names one of its parts many times")
        if self._openings[member.filename] == 1 or self._is_read_whole:
            self._count_tags(member)
            with suppress(expat.ExpatError):  # openpyxl stops at the same place, if it takes the part for XML.
                self._check_shape(member)
        return super().open(member, *arguments, **options)

    def _count_tags(self, member: zipfile.ZipInfo) -> None:
        for piece in zips.iter_chunks(self._plain, member):
            self._tags_left -= piece.count(b"<") - piece.count(b"</")
            if self._tags_left < 0:
                raise too_many_cells(self._name)

    def _check_shape(self, member: zipfile.ZipInfo) -> None:
        root, depth, row_depth, rows, in_row, tags = "", 0, 0, 0, 0, 0

        def start(tag: str, _: object) -> None:
            nonlocal root, depth, row_depth, rows, in_row, tags
            depth, tags = depth + 1, tags + 1
            if depth > _DEEPEST:
                raise self._refusal("is nested too deeply")
            if row_depth:
                if (in_row := in_row + 1) > _MOST_IN_A_ROW:
                    raise self._refusal(f"has a row or a text of more than {_MOST_IN_A_ROW:,} parts")
                return
            tag = tag.rpartition(":")[2]
            root = root or tag
            if (root, tag) in _STREAMED and not self._is_read_whole:
                row_depth, rows, in_row = depth, rows + 1, 0
                if rows > LAST_ROW:
                    raise self._refusal(f"has more than {LAST_ROW:,} rows or texts")
            else:
                self._kept_left -= 1
                if self._kept_left < 0:
                    raise self._refusal(f"has more than {_MOST_KEPT:,} styles, names and other settings")

        def end(_: str) -> None:
            nonlocal depth, row_depth
            if depth == row_depth:
                row_depth = 0
            depth -= 1

        def doctype(*_: object) -> None:
            raise self._refusal("has a DOCTYPE, which can expand without end and which no spreadsheet writes")

        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler, parser.StartDoctypeDeclHandler = start, end, doctype
        for piece in zips.iter_chunks(self._plain, member):
            tags = 0
            parser.Parse(piece)
            if not tags and len(piece) == zips.CHUNK_BYTES:
                raise self._refusal(f"has a value of over {zips.CHUNK_BYTES // 2**10} kB")

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"{self._name}: {cause}. Save only the table, as CSV.")
