"""Planning of the fewest read requests that cover a device's points. No value is split between two requests."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby

from coldkeep.field.modbus.codec import BlockDecoder
from coldkeep.plant.schema.modbus import BIT_TABLES, ModbusPoint, Table

_MAX_BITS_PER_READ = 2000


@dataclass(frozen=True, slots=True)
class AddressRange:
    """A range of consecutive addresses in one Modbus table. `end` is exclusive."""

    table: Table
    start: int
    count: int

    @property
    def end(self) -> int:
        return self.start + self.count

    @classmethod
    def of(cls, point: ModbusPoint) -> "AddressRange":
        return cls(*point.location, point.size)


class ReadBlock:
    """The address range of one read request, with its points by their position in the scan."""

    def __init__(self, points: Mapping[int, ModbusPoint]) -> None:
        self.points = dict(sorted(points.items(), key=_by_location))
        spans = [AddressRange.of(point) for point in self.points.values()]
        start = spans[0].start
        self.span = AddressRange(spans[0].table, start, max(span.end for span in spans) - start)
        self.decoder = BlockDecoder(start, self.points)

    def halves(self) -> list["ReadBlock"]:
        """Splits the block in two. Returns an empty list if the block has a single value.

        The split is at the widest gap, the most likely place for unmapped addresses, or otherwise in the middle.
        """
        entries = list(self.points.items())
        spans = [AddressRange.of(point) for _, point in entries]
        cuts = [cut for cut in range(1, len(spans)) if spans[cut] != spans[cut - 1]]
        if not cuts:
            return []
        cut = max(cuts, key=lambda cut: (spans[cut].start - spans[cut - 1].end, -abs(2 * cut - len(spans))))
        return [ReadBlock(dict(entries[:cut])), ReadBlock(dict(entries[cut:]))]


def plan(points: Mapping[int, ModbusPoint], max_registers: int, max_gap: int | None) -> list[ReadBlock]:
    """Groups the points into blocks of at most `max_registers`, with no gap wider than `max_gap` addresses."""
    blocks = []
    for table, entries in groupby(sorted(points.items(), key=_by_location), lambda entry: entry[1].location[0]):
        max_count = min(16 * max_registers, _MAX_BITS_PER_READ) if table in BIT_TABLES else max_registers
        block_points: dict[int, ModbusPoint] = {}
        start = end = 0
        for position, point in entries:
            span = AddressRange.of(point)
            if block_points and (span.end - start > max_count or (max_gap is not None and span.start - end > max_gap)):
                blocks.append(ReadBlock(block_points))
                block_points = {}
            start, end = (start, max(end, span.end)) if block_points else (span.start, span.end)
            block_points[position] = point
        blocks.append(ReadBlock(block_points))
    return blocks


def _by_location(entry: tuple[int, ModbusPoint]) -> tuple[Table, int, int]:
    return (*entry[1].location, entry[1].size)
