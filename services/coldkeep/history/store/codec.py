"""Lossless compression of the columns of numbers in a block.

Each column is converted to integers: scaled decimals if possible, otherwise the bit patterns of its floats. The
integers are delta-encoded and zigzag-encoded, so most are small. Their bytes are then grouped by significance (byte
shuffling), so Deflate compresses the high bytes to almost nothing.
"""

import json
import math
import struct
import zlib
from collections.abc import Callable
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple, Protocol

import numpy as np

from coldkeep.history.store.scan_series import IntArray
from coldkeep.physics.arrays import BoolArray, FloatArray, as_array
from coldkeep.storage.database import DamagedDataError

# A column's encoding is its number of decimals, or _FLOAT32 or _FLOAT64.
_MAX_DECIMALS, _FLOAT32, _FLOAT64 = 6, 32, 64
_SCALES = as_array(10 ** np.arange(_MAX_DECIMALS + 1))
# Points are compressed in groups, so that one point can be read without the other groups.
_POINTS_PER_GROUP = 16
_SHAPE, _ENTRY = struct.Struct("<3I"), struct.Struct("<2I")
_CHECKSUM_ERROR = "a block fails its checksum"


class BlockBytes(Protocol):
    """The bytes of a block, either in memory or as an SQLite blob that reads them on demand."""

    def __len__(self) -> int: ...
    def __getitem__(self, part: slice, /) -> Any: ...


class UnpackedBlock(NamedTuple):
    """The decoded content of a block."""

    times_ms: IntArray
    planes: FloatArray
    """Indexed by plane, time and point. A plane is one quantity, such as the value or the minimum."""
    metadata: Any
    """The JSON metadata that was passed to `pack`."""


def pack(times_ms: IntArray, planes: FloatArray, metadata: Any = None) -> bytes:
    """Compresses times, planes of values and JSON metadata into the bytes of one block."""
    rows, width = planes.shape[1:]
    groups = (
        planes[:, :, first : first + _POINTS_PER_GROUP].transpose(0, 2, 1)
        for first in range(0, width, _POINTS_PER_GROUP)
    )
    sections = [
        zlib.compress(json.dumps(metadata).encode()),
        _pack_columns(np.diff(times_ms, prepend=0)[None].astype(np.float64)),
        *(_pack_columns(group.reshape(-1, rows)) for group in groups),
    ]
    header = _SHAPE.pack(*planes.shape) + b"".join(_ENTRY.pack(len(each), zlib.crc32(each)) for each in sections)
    return b"".join([header, _checksum(header), *sections])


def verify(data: BlockBytes) -> None:
    """Checks all checksums of a block without decompressing it. Raises DamagedDataError."""
    for section in _sections(data):
        section()


def unpack(data: BlockBytes, position: int | None = None) -> UnpackedBlock:
    """Decodes all points, or only the point at `position`. Only the necessary bytes are read and checked."""
    sections = _sections(data)
    depth, rows, width = _SHAPE.unpack(data[: _SHAPE.size])
    sizes = [min(_POINTS_PER_GROUP, width - first) for first in range(0, width, _POINTS_PER_GROUP)]

    def section(number: int) -> bytes:
        return zlib.decompress(sections[number]())

    def group(number: int, selection: slice) -> FloatArray:
        return _unpack_columns(section(2 + number), depth * sizes[number], rows, selection).reshape(depth, -1, rows)

    if position is None:
        columns = np.concatenate([group(number, slice(None)) for number in range(len(sizes))], axis=1)
    else:
        columns = group(
            position // _POINTS_PER_GROUP,
            slice(position % _POINTS_PER_GROUP, None, sizes[position // _POINTS_PER_GROUP]),
        )
    times_ms = _unpack_columns(section(1), 1, rows, slice(None))[0].astype(np.int64).cumsum()
    return UnpackedBlock(times_ms, columns.transpose(0, 2, 1), json.loads(section(0)))


def _checksum(header: bytes) -> bytes:
    return zlib.crc32(header).to_bytes(4, "little")


def _sections(data: BlockBytes) -> list[Callable[[], bytes]]:
    """Returns a function for each section, which reads the section and verifies its checksum.

    The header gives the shape, and each section's length and checksum. The sections are the metadata, the times, and
    then the groups of points.
    """
    if isinstance(data, str | int | float | None) or len(data) < _SHAPE.size:
        raise DamagedDataError(_CHECKSUM_ERROR)
    *_, width = _SHAPE.unpack(data[: _SHAPE.size])
    end = _SHAPE.size + _ENTRY.size * (2 + math.ceil(width / _POINTS_PER_GROUP))
    if _checksum(header := data[:end]) != data[end : end + 4]:
        raise DamagedDataError(_CHECKSUM_ERROR)

    def read_verified(start: int, length: int, checksum: int) -> bytes:
        if zlib.crc32(content := data[start : start + length]) != checksum:
            raise DamagedDataError(_CHECKSUM_ERROR)
        return bytes(content)

    entries = list(_ENTRY.iter_unpack(header[_SHAPE.size :]))
    starts = accumulate((length for length, _ in entries), initial=end + 4)
    return [partial(read_verified, start, *entry) for start, entry in zip(starts, entries, strict=False)]


def _pack_columns(columns: FloatArray) -> bytes:
    missing = np.isnan(columns)
    encodings, integers = _as_integers(np.where(missing, 0.0, columns))
    deltas = np.diff(integers, axis=1, prepend=0)
    zigzag = np.ascontiguousarray((deltas << 1) ^ (deltas >> 63)).view(np.uint64).astype("<u8", copy=False)
    byte_count = (int(zigzag.max()).bit_length() + 7) // 8
    by_byte = zigzag.view(np.uint8).reshape(-1, 8).T[:byte_count]
    compressor = zlib.compressobj(strategy=zlib.Z_RLE)
    parts = [encodings + np.packbits(missing, axis=1).tobytes(), *(plane.tobytes() for plane in by_byte)]
    # Each byte plane gets its own Huffman table, because noise and zeros compress badly with a shared table. For small
    # planes, the extra tables cost more than they save.
    flush_mode = zlib.Z_BLOCK if columns.size >= 256 else zlib.Z_NO_FLUSH
    return b"".join(compressor.compress(part) + compressor.flush(flush_mode) for part in parts) + compressor.flush()


def _as_integers(columns: FloatArray) -> tuple[bytes, IntArray]:
    """Returns the encoding of each column, and the columns as integers."""
    encodings, integers = np.full(len(columns), _FLOAT64, np.uint8), columns.view(np.int64).copy()
    with np.errstate(all="ignore"):
        # For most columns, the first few values already show which numbers of decimals are not enough.
        may_fit = _fits(columns[:, :8], _SCALES[:, None, None])
        for decimals in np.flatnonzero(may_fit.any(axis=1)).tolist():
            if not len(candidates := np.flatnonzero(may_fit[decimals] & (encodings == _FLOAT64))):
                continue
            candidates = candidates[_fits(columns[candidates], _SCALES[decimals])]
            encodings[candidates], integers[candidates] = decimals, np.rint(columns[candidates] * _SCALES[decimals])
        as_float32 = columns.astype(np.float32)
    fits = (encodings == _FLOAT64) & (as_float32 == columns).all(axis=1)
    encodings[fits], integers[fits] = _FLOAT32, as_float32[fits].view(np.int32)
    return encodings.tobytes(), integers


def _fits(columns: FloatArray, scale: FloatArray) -> BoolArray:
    scaled = np.rint(columns * scale)
    fits: BoolArray = np.logical_and.reduce((scaled / scale == columns) & (np.abs(scaled) < 2**53), axis=-1)
    return fits


def _unpack_columns(content: bytes, count: int, rows: int, selection: slice) -> FloatArray:
    content_bytes, mask_end = np.frombuffer(content, np.uint8), count * (1 + (rows + 7) // 8)
    encodings = content_bytes[:count][selection]
    by_byte = content_bytes[mask_end:].reshape(-1, count, rows)[:, selection]
    padded = np.zeros((len(encodings), rows, 8), np.uint8)
    padded[:, :, : len(by_byte)] = by_byte.transpose(1, 2, 0)
    zigzag = padded.view("<u8")[:, :, 0]
    integers = ((zigzag >> 1).astype(np.int64) ^ -(zigzag & 1).astype(np.int64)).cumsum(axis=1)
    columns: FloatArray = integers / _SCALES[np.minimum(encodings, _MAX_DECIMALS), None]
    columns[encodings == _FLOAT32] = integers[encodings == _FLOAT32].astype(np.int32).view(np.float32)
    columns[encodings == _FLOAT64] = integers[encodings == _FLOAT64].view(np.float64)
    missing = np.unpackbits(content_bytes[count:mask_end].reshape(count, -1)[selection], axis=1, count=rows)
    columns[missing.view(np.bool_)] = np.nan
    return columns
