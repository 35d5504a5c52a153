"""The scans that are not yet sealed, as one packed row each."""

import json
import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from coldkeep.history.store.scan_series import GOOD_QUALITY_REASON, ScanSeries
from coldkeep.physics.arrays import FloatArray
from coldkeep.plant.scan import GOOD, Layout, Scan
from coldkeep.storage.database import DamagedDataError
from coldkeep.storage.tables.history_schema import CHUNK_BITS

COLUMNS = "scans.id, layout, time_ms, numbers, qualities, reasons, checksum"
UNCOMPACTED = "scans CROSS JOIN layouts ON layouts.id = layout AND scans.id > sealed_through"
_FEW_ROWS, _MOST_CHUNKS = 250, 256


class Row(NamedTuple):
    id: int
    layout: int
    time_ms: int
    numbers: bytes
    """Little-endian floats: 32-bit where that loses nothing, else 64-bit. The length tells which."""
    qualities: bytes | None
    reasons: str | None


def packed(scans: Iterable[tuple[Scan, int]]) -> list[Row]:
    """Each comes with the id of its layout."""
    with np.errstate(over="ignore", invalid="ignore"):
        return [_packed(*each) for each in scans]


def _packed(scan: Scan, layout_id: int) -> Row:
    narrow, wide = scan.values.astype("<f4"), scan.values.astype("<f8", copy=False)
    numbers = narrow if narrow.astype("<f8").tobytes() == wide.tobytes() else wide
    if scan.count(GOOD) == len(scan.values):
        return Row(0, layout_id, round(scan.time * 1e3), numbers.tobytes(), None, None)
    by_reason: dict[str, list[int]] = {}
    for position in np.flatnonzero(scan.qualities).tolist():
        by_reason.setdefault(scan.reasons.get(position, ""), []).append(position)
    return Row(0, layout_id, round(scan.time * 1e3), numbers.tobytes(), scan.qualities.tobytes(), json.dumps(by_reason))


def add(connection: sqlite3.Connection, rows: Iterable[Row]) -> None:
    connection.executemany(
        "INSERT INTO scans VALUES (NULL, ?, ?, ?, ?, ?, ?)", ((*row[1:], _checksum(row)) for row in rows)
    )


def verified_rows(cursor: sqlite3.Cursor) -> Iterator[Row]:
    """The cursor must select COLUMNS."""
    for *columns, checksum in cursor:
        row = Row(*columns)
        try:
            is_sound = _checksum(row) == checksum
        except (TypeError, AttributeError):
            is_sound = False
        if not is_sound:
            raise DamagedDataError("a scan fails its checksum")
        yield row


def of_layout(connection: sqlite3.Connection, layout_id: int, bounds_ms: tuple[int, int]) -> Iterator[Row]:
    """Those not yet sealed, in the order of their arrival."""
    (after,) = connection.execute("SELECT sealed_through FROM layouts WHERE id = ?", (layout_id,)).fetchone()
    first, last = id_range(connection)
    statement = (
        f"SELECT {COLUMNS} FROM scans INDEXED BY scans_by_chunk"
        f" WHERE id >> {CHUNK_BITS} IN (SELECT value FROM json_each(?)) AND layout = ?"
        " AND id > ? AND time_ms BETWEEN ? AND ?"
    )
    chunks, count = range(max(after, first) >> CHUNK_BITS, (last >> CHUNK_BITS) + 1), 1
    while chunks:
        found = connection.execute(statement, (json.dumps(list(chunks[:count])), layout_id, after, *bounds_ms))
        yield from (taken := sorted(verified_rows(found)))
        # On a large site most chunks have one row of a layout, or none.
        chunks, count = chunks[count:], count * (4 if len(taken) < _FEW_ROWS and count < _MOST_CHUNKS else 1)


def id_range(connection: sqlite3.Connection) -> tuple[int, int]:
    """Of the rows that are there. With none, the first is past the last."""
    first, last = connection.execute(
        "SELECT (SELECT min(id) FROM scans), ifnull((SELECT seq FROM sqlite_sequence WHERE name = 'scans'), 0)"
    ).fetchone()
    return first or last + 1, last


def good_values(width: int, rows: Sequence[Row]) -> FloatArray:
    """Of rows that are equally wide, whatever their layouts. What is not good is NaN."""
    if all(len(row.numbers) == 4 * width for row in rows):
        values = np.frombuffer(b"".join([row.numbers for row in rows]), "<f4").astype(np.float64)
    else:
        values = np.concatenate([_numbers(width, row) for row in rows], dtype=np.float64)
    all_good = bytes(width)
    values[np.frombuffer(b"".join([row.qualities or all_good for row in rows]), np.uint8) != GOOD] = np.nan
    return values.reshape(-1, width)


def _numbers(width: int, row: Row) -> np.ndarray:
    return np.frombuffer(row.numbers, "<f4" if len(row.numbers) == 4 * width else "<f8")


def as_series(layout: Layout, rows: Sequence[Row]) -> ScanSeries:
    width = len(layout.points)
    values, notes = np.empty((len(rows), width)), np.zeros((len(rows), width), np.int64)
    remarks = {GOOD_QUALITY_REASON: 0}
    for number, row in enumerate(rows):
        values[number] = _numbers(width, row)
        if row.qualities and row.reasons:
            for reason, positions in json.loads(row.reasons).items():
                codes = ((row.qualities[position], reason) for position in positions)
                notes[number, positions] = [remarks.setdefault(remark, len(remarks)) for remark in codes]
    return ScanSeries(layout, np.array([row.time_ms for row in rows], np.int64), values, notes, list(remarks))


def _checksum(row: Row) -> int:
    checksum = zlib.crc32(row.numbers, (row.time_ms * 8191 + row.layout) & 0xFFFFFFFF)
    return zlib.crc32((row.qualities or b"") + row.reasons.encode(), checksum) if row.reasons else checksum
