"""The `scans` table: scans that are not yet compacted, as one packed row each."""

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
_FEW_ROWS, _MAX_CHUNKS_PER_QUERY = 250, 256


class Row(NamedTuple):
    """One scan in its stored form, with its layout id. `qualities` and `reasons` are None if all values are good."""

    id: int
    layout: int
    time_ms: int
    numbers: bytes
    """Little-endian floats: 32-bit if that loses no precision, otherwise 64-bit. The length shows which."""
    qualities: bytes | None
    reasons: str | None


def packed(scans: Iterable[tuple[Scan, int]]) -> list[Row]:
    """Converts pairs of a scan and its layout id to rows."""
    with np.errstate(over="ignore", invalid="ignore"):
        return [_pack_scan(*each) for each in scans]


def _pack_scan(scan: Scan, layout_id: int) -> Row:
    as_float32, as_float64 = scan.values.astype("<f4"), scan.values.astype("<f8", copy=False)
    numbers = as_float32 if as_float32.astype("<f8").tobytes() == as_float64.tobytes() else as_float64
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
    """Yields the rows of a cursor that selects `COLUMNS`. Raises DamagedDataError for a wrong checksum."""
    for *columns, checksum in cursor:
        row = Row(*columns)
        try:
            is_valid = _checksum(row) == checksum
        except (TypeError, AttributeError):
            is_valid = False
        if not is_valid:
            raise DamagedDataError("a scan fails its checksum")
        yield row


def of_layout(connection: sqlite3.Connection, layout_id: int, bounds_ms: tuple[int, int]) -> Iterator[Row]:
    """Yields the uncompacted rows of one layout in a time range, in the order of their arrival."""
    (last_compacted_id,) = connection.execute(
        "SELECT sealed_through FROM layouts WHERE id = ?", (layout_id,)
    ).fetchone()
    first, last = id_range(connection)
    statement = (
        f"SELECT {COLUMNS} FROM scans INDEXED BY scans_by_chunk"
        f" WHERE id >> {CHUNK_BITS} IN (SELECT value FROM json_each(?)) AND layout = ?"
        " AND id > ? AND time_ms BETWEEN ? AND ?"
    )
    chunks, chunks_per_query = range(max(last_compacted_id, first) >> CHUNK_BITS, (last >> CHUNK_BITS) + 1), 1
    while chunks:
        cursor = connection.execute(
            statement, (json.dumps(list(chunks[:chunks_per_query])), layout_id, last_compacted_id, *bounds_ms)
        )
        yield from (chunk_rows := sorted(verified_rows(cursor)))
        # On a large site, most chunks have at most one row of a layout. Then each query reads more chunks.
        chunks, chunks_per_query = (
            chunks[chunks_per_query:],
            chunks_per_query * (4 if len(chunk_rows) < _FEW_ROWS and chunks_per_query < _MAX_CHUNKS_PER_QUERY else 1),
        )


def id_range(connection: sqlite3.Connection) -> tuple[int, int]:
    """Returns the first and last id of the stored rows. If there are no rows, the first is greater than the last."""
    first, last = connection.execute(
        "SELECT (SELECT min(id) FROM scans), ifnull((SELECT seq FROM sqlite_sequence WHERE name = 'scans'), 0)"
    ).fetchone()
    return first or last + 1, last


def good_values(width: int, rows: Sequence[Row]) -> FloatArray:
    """Returns the values of rows of equal width, from any layouts, as a matrix. Values that are not good are NaN."""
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
    """Decodes the rows of one layout."""
    width = len(layout.points)
    values, reason_indices = np.empty((len(rows), width)), np.zeros((len(rows), width), np.int64)
    index_of_reason = {GOOD_QUALITY_REASON: 0}
    for index, row in enumerate(rows):
        values[index] = _numbers(width, row)
        if row.qualities and row.reasons:
            for reason, positions in json.loads(row.reasons).items():
                pairs = ((row.qualities[position], reason) for position in positions)
                reason_indices[index, positions] = [
                    index_of_reason.setdefault(pair, len(index_of_reason)) for pair in pairs
                ]
    return ScanSeries(
        layout, np.array([row.time_ms for row in rows], np.int64), values, reason_indices, list(index_of_reason)
    )


def _checksum(row: Row) -> int:
    checksum = zlib.crc32(row.numbers, (row.time_ms * 8191 + row.layout) & 0xFFFFFFFF)
    return zlib.crc32((row.qualities or b"") + row.reasons.encode(), checksum) if row.reasons else checksum
