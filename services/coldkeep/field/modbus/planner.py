"""The fewest read requests that cover a device's points, never cutting through a value."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby

from coldkeep.field.modbus.codec import BlockDecoder
from coldkeep.plant.schema.modbus import BIT_TABLES, ModbusPoint, Table

_MOST_BITS = 2000


@dataclass(frozen=True, slots=True)
class AddressRange:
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
    """One request, and the points in it by their position in the scan."""

    def __init__(self, points: Mapping[int, ModbusPoint]) -> None:
        self.points = dict(sorted(points.items(), key=_by_location))
        spans = [AddressRange.of(point) for point in self.points.values()]
        start = spans[0].start
        self.span = AddressRange(spans[0].table, start, max(span.end for span in spans) - start)
        self.decoder = BlockDecoder(start, self.points)

    def halves(self) -> list["ReadBlock"]:
        """Split at the widest gap, the likeliest hole, or else in the middle. Empty for a single value."""
        entries = list(self.points.items())
        spans = [AddressRange.of(point) for _, point in entries]
        cuts = [cut for cut in range(1, len(spans)) if spans[cut] != spans[cut - 1]]
        if not cuts:
            return []
        cut = max(cuts, key=lambda cut: (spans[cut].start - spans[cut - 1].end, -abs(2 * cut - len(spans))))
        return [ReadBlock(dict(entries[:cut])), ReadBlock(dict(entries[cut:]))]


def plan(points: Mapping[int, ModbusPoint], max_registers: int, max_gap: int | None) -> list[ReadBlock]:
    blocks = []
    for table, entries in groupby(sorted(points.items(), key=_by_location), lambda entry: entry[1].location[0]):
        longest = min(16 * max_registers, _MOST_BITS) if table in BIT_TABLES else max_registers
        taken: dict[int, ModbusPoint] = {}
        start = end = 0
        for position, point in entries:
            span = AddressRange.of(point)
            if taken and (span.end - start > longest or (max_gap is not None and span.start - end > max_gap)):
                blocks.append(ReadBlock(taken))
                taken = {}
            start, end = (start, max(end, span.end)) if taken else (span.start, span.end)
            taken[position] = point
        blocks.append(ReadBlock(taken))
    return blocks


def _by_location(entry: tuple[int, ModbusPoint]) -> tuple[Table, int, int]:
    return (*entry[1].location, entry[1].size)
