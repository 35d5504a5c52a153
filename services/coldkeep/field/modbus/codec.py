"""Conversion between the bytes of Modbus registers and raw numbers."""

import struct
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from coldkeep.field.conditioning import LARGEST_EXACT_INTEGER, TOO_LARGE
from coldkeep.plant.scan import BAD, UNCERTAIN, Scan
from coldkeep.plant.schema.modbus import BIT_TABLES, STRUCT_CODE, DataType, ModbusPoint, Order


def byte_positions(order: Order, words: int) -> list[int]:
    """Returns the position on the wire of each byte of the big-endian value. The mapping is its own inverse."""
    word_order = reversed(range(words)) if order in ("CDAB", "DCBA") else range(words)
    byte_order = (1, 0) if order in ("BADC", "DCBA") else (0, 1)
    return [2 * word + byte for word in word_order for byte in byte_order]


def encode(raw: float, data_type: DataType, order: Order) -> bytes:
    code = STRUCT_CODE[data_type]
    packed = struct.pack(">" + code, raw if code in "fd" else round(raw))
    return bytes(packed[position] for position in byte_positions(order, len(packed) // 2))


def decode(wire: bytes, data_type: DataType, order: Order) -> float:
    ordered = bytes(wire[position] for position in byte_positions(order, len(wire) // 2))
    raw: float = struct.unpack(">" + STRUCT_CODE[data_type], ordered)[0]
    return raw


def bits_as_words(payload: bytes) -> bytes:
    """Expands packed bits to registers of 0 or 1, so that one decoder serves all four Modbus tables."""
    return np.unpackbits(np.frombuffer(payload, np.uint8), bitorder="little").astype(">u2").tobytes()


class BlockDecoder:
    """A decoder for all points in the reply to one read request. It uses a few array operations."""

    def __init__(self, start: int, points: Mapping[int, ModbusPoint]) -> None:
        by_type: dict[DataType, dict[int, ModbusPoint]] = defaultdict(dict)
        for position, point in points.items():
            by_type[point.type][position] = point
        self._groups = [_TypeGroup(start, data_type, group) for data_type, group in by_type.items()]

    def decode_into(self, scan: Scan, words: bytes) -> None:
        """Writes the raw values into the scan. A value in a point's `invalid` list is marked as bad."""
        wire = np.frombuffer(words, np.uint8)
        for group in self._groups:
            group.decode_into(scan, wire)


class _TypeGroup:
    """The decoder for the points of one data type in a block."""

    def __init__(self, start: int, data_type: DataType, points: Mapping[int, ModbusPoint]) -> None:
        self._dtype = np.dtype(">" + STRUCT_CODE[data_type])
        self._positions = np.array(list(points))
        self._byte_offsets = np.concatenate([_wire_offsets(start, point) for point in points.values()])
        # Most register maps have consecutive points of one type, and a slice is faster than an index array.
        self._scan_index, self._wire_index = _as_slice(self._positions), _as_slice(self._byte_offsets)
        self._masks = None
        if data_type == "bool":
            self._masks = np.array([0xFFFF if p.bit is None else 1 << p.bit for p in points.values()])
        sentinels = [(row, raw) for row, point in enumerate(points.values()) for raw in point.invalid]
        self._sentinel_rows = np.array([row for row, _ in sentinels], dtype=int)
        self._sentinels = self._as_dtype([raw for _, raw in sentinels])

    def _as_dtype(self, raws: list[float]) -> np.ndarray:
        if self._dtype.kind == "f":
            with np.errstate(over="ignore"):
                return np.array(raws, np.float64).astype(self._dtype)
        size = self._dtype.itemsize
        return np.array([int(raw) % 256**size for raw in raws], f">u{size}").view(self._dtype)

    def decode_into(self, scan: Scan, wire: np.ndarray) -> None:
        raw = wire[self._wire_index].view(self._dtype)
        with np.errstate(invalid="ignore"):
            scan.values[self._scan_index] = raw if self._masks is None else (raw & self._masks) != 0
            if self._sentinels.size:
                for row in self._sentinel_rows[raw[self._sentinel_rows] == self._sentinels]:
                    reason = f"the device reports a fault: it sent {raw[row]!s}"
                    scan.degrade(int(self._positions[row]), BAD, reason)
        if self._dtype.kind != "f" and self._dtype.itemsize == 8:
            for position, exact in zip(self._positions.tolist(), raw.tolist(), strict=True):
                if abs(exact) > LARGEST_EXACT_INTEGER:
                    scan.degrade(position, UNCERTAIN, TOO_LARGE)


def _as_slice(indices: np.ndarray) -> np.ndarray | slice:
    return slice(int(indices[0]), int(indices[-1]) + 1) if (np.diff(indices) == 1).all() else indices


def _wire_offsets(start: int, point: ModbusPoint) -> list[int]:
    table, address = point.location
    order = "ABCD" if table in BIT_TABLES else point.order
    return [2 * (address - start) + position for position in byte_positions(order, point.size)]
