"""Columns of numbers as bytes, without loss.

Each column becomes whole numbers: its decimals, or else the bits of its floats. Their differences are small, so the
high bytes, which are stored together, compress to almost nothing.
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

# A column's form is its number of decimals, or one of these.
_MOST_DECIMALS, _FLOAT32, _FLOAT64 = 6, 32, 64
_SCALES = as_array(10 ** np.arange(_MOST_DECIMALS + 1))
# Points are compressed in groups, so that one can be read without the rest.
_GROUP = 16
_SHAPE, _ENTRY = struct.Struct("<3I"), struct.Struct("<2I")
_FAILS = "a block fails its checksum"


class BlockBytes(Protocol):
    """Bytes, or an SQLite blob that reads them on demand."""

    def __len__(self) -> int: ...
    def __getitem__(self, part: slice, /) -> Any: ...


class UnpackedBlock(NamedTuple):
    times_ms: IntArray
    planes: FloatArray
    """By plane, time and point."""
    words: Any


def pack(times_ms: IntArray, planes: FloatArray, words: Any = None) -> bytes:
    rows, width = planes.shape[1:]
    groups = (planes[:, :, first : first + _GROUP].transpose(0, 2, 1) for first in range(0, width, _GROUP))
    sections = [
        zlib.compress(json.dumps(words).encode()),
        _pack_columns(np.diff(times_ms, prepend=0)[None].astype(np.float64)),
        *(_pack_columns(group.reshape(-1, rows)) for group in groups),
    ]
    header = _SHAPE.pack(*planes.shape) + b"".join(_ENTRY.pack(len(each), zlib.crc32(each)) for each in sections)
    return b"".join([header, _checksum(header), *sections])


def verify(data: BlockBytes) -> None:
    for section in _sections(data):
        section()


def unpack(data: BlockBytes, position: int | None = None) -> UnpackedBlock:
    """All the points, or only the one at `position`. Only the bytes that are needed are read and checked."""
    sections = _sections(data)
    depth, rows, width = _SHAPE.unpack(data[: _SHAPE.size])
    sizes = [min(_GROUP, width - first) for first in range(0, width, _GROUP)]

    def section(number: int) -> bytes:
        return zlib.decompress(sections[number]())

    def group(number: int, chosen: slice) -> FloatArray:
        return _unpack_columns(section(2 + number), depth * sizes[number], rows, chosen).reshape(depth, -1, rows)

    if position is None:
        columns = np.concatenate([group(number, slice(None)) for number in range(len(sizes))], axis=1)
    else:
        columns = group(position // _GROUP, slice(position % _GROUP, None, sizes[position // _GROUP]))
    times_ms = _unpack_columns(section(1), 1, rows, slice(None))[0].astype(np.int64).cumsum()
    return UnpackedBlock(times_ms, columns.transpose(0, 2, 1), json.loads(section(0)))


def _checksum(header: bytes) -> bytes:
    return zlib.crc32(header).to_bytes(4, "little")


def _sections(data: BlockBytes) -> list[Callable[[], bytes]]:
    """A header gives the shape, and each section's length and checksum: the words, the times, then the groups."""
    if isinstance(data, str | int | float | None) or len(data) < _SHAPE.size:
        raise DamagedDataError(_FAILS)
    *_, width = _SHAPE.unpack(data[: _SHAPE.size])
    end = _SHAPE.size + _ENTRY.size * (2 + math.ceil(width / _GROUP))
    if _checksum(header := data[:end]) != data[end : end + 4]:
        raise DamagedDataError(_FAILS)

    def checked(start: int, length: int, checksum: int) -> bytes:
        if zlib.crc32(content := data[start : start + length]) != checksum:
            raise DamagedDataError(_FAILS)
        return bytes(content)

    entries = list(_ENTRY.iter_unpack(header[_SHAPE.size :]))
    starts = accumulate((length for length, _ in entries), initial=end + 4)
    return [partial(checked, start, *entry) for start, entry in zip(starts, entries, strict=False)]


def _pack_columns(columns: FloatArray) -> bytes:
    missing = np.isnan(columns)
    forms, whole = _as_whole(np.where(missing, 0.0, columns))
    steps = np.diff(whole, axis=1, prepend=0)
    unsigned = np.ascontiguousarray((steps << 1) ^ (steps >> 63)).view(np.uint64).astype("<u8", copy=False)
    used = (int(unsigned.max()).bit_length() + 7) // 8
    by_byte = unsigned.view(np.uint8).reshape(-1, 8).T[:used]
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    parts = [forms + np.packbits(missing, axis=1).tobytes(), *(plane.tobytes() for plane in by_byte)]
    # Each plane gets a code of its own: noise and zeros share none well. Small ones would not repay its table.
    end = zlib.Z_BLOCK if columns.size >= 256 else zlib.Z_NO_FLUSH
    return b"".join(packer.compress(part) + packer.flush(end) for part in parts) + packer.flush()


def _as_whole(columns: FloatArray) -> tuple[bytes, IntArray]:
    forms, whole = np.full(len(columns), _FLOAT64, np.uint8), columns.view(np.int64).copy()
    with np.errstate(all="ignore"):
        # Most columns show in their first few values which decimals cannot hold them.
        may_fit = _fits(columns[:, :8], _SCALES[:, None, None])
        for decimals in np.flatnonzero(may_fit.any(axis=1)).tolist():
            if not len(left := np.flatnonzero(may_fit[decimals] & (forms == _FLOAT64))):
                continue
            left = left[_fits(columns[left], _SCALES[decimals])]
            forms[left], whole[left] = decimals, np.rint(columns[left] * _SCALES[decimals])
        narrow = columns.astype(np.float32)
    fits = (forms == _FLOAT64) & (narrow == columns).all(axis=1)
    forms[fits], whole[fits] = _FLOAT32, narrow[fits].view(np.int32)
    return forms.tobytes(), whole


def _fits(columns: FloatArray, scale: FloatArray) -> BoolArray:
    scaled = np.rint(columns * scale)
    fits: BoolArray = np.logical_and.reduce((scaled / scale == columns) & (np.abs(scaled) < 2**53), axis=-1)
    return fits


def _unpack_columns(content: bytes, count: int, rows: int, chosen: slice) -> FloatArray:
    everything, mask_end = np.frombuffer(content, np.uint8), count * (1 + (rows + 7) // 8)
    forms = everything[:count][chosen]
    by_byte = everything[mask_end:].reshape(-1, count, rows)[:, chosen]
    spread = np.zeros((len(forms), rows, 8), np.uint8)
    spread[:, :, : len(by_byte)] = by_byte.transpose(1, 2, 0)
    unsigned = spread.view("<u8")[:, :, 0]
    whole = ((unsigned >> 1).astype(np.int64) ^ -(unsigned & 1).astype(np.int64)).cumsum(axis=1)
    columns: FloatArray = whole / _SCALES[np.minimum(forms, _MOST_DECIMALS), None]
    columns[forms == _FLOAT32] = whole[forms == _FLOAT32].astype(np.int32).view(np.float32)
    columns[forms == _FLOAT64] = whole[forms == _FLOAT64].view(np.float64)
    missing = np.unpackbits(everything[count:mask_end].reshape(count, -1)[chosen], axis=1, count=rows)
    columns[missing.view(np.bool_)] = np.nan
    return columns
