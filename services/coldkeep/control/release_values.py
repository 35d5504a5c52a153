"""What must be left in each point when Coldkeep gives up control. It is on the disk before control begins."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from pydantic import TypeAdapter

from coldkeep.control.write_sequence import STOP_KEYS
from coldkeep.plant.schema.chambers import Chamber
from coldkeep.plant.schema.humidifiers import FogHumidifier
from coldkeep.plant.schema.plant import Plant
from coldkeep.plant.schema.points import Write
from coldkeep.storage.persistent_records import PersistentRecords
from coldkeep.storage.state_db import StateDatabase


@dataclass(frozen=True)
class ReleaseValue:
    chamber: str
    key: str
    value: float
    before: float | None
    """What the point held when control began."""


@dataclass
class PendingRelease:
    reason: str
    retry_at: float = -math.inf
    fault: str | None = None
    is_sent: bool = False


def release_value(chamber: Chamber, key: str, write: Write, before: float | None) -> float | None:
    """None leaves the last value."""
    if write.release is not None:
        return None if write.release == "keep" else write.release
    if chamber.heartbeat:  # The PLC takes over.
        return None
    humidifier = chamber.humidifier
    restored = None if before is None else min(max(before, write.min), write.max)
    if key == "enable" and isinstance(humidifier, FogHumidifier) and humidifier.regulates_itself:
        return restored or 0.0
    if key in STOP_KEYS:
        return 0.0 if write.min <= 0.0 else None
    return restored if key == "humidity_setpoint" or not (humidifier and humidifier.can_stop) else None


class ReleaseValueStore:
    """By point. Whatever is found on the disk at the start was left by a crash, or could not be written."""

    def __init__(self, state: StateDatabase) -> None:
        self.records: PersistentRecords[ReleaseValue | None] = PersistentRecords(
            state, "release", TypeAdapter(ReleaseValue | None), None
        )
        self.pending: dict[str, PendingRelease] = {}
        self.mark_pending(self.points, "Coldkeep had stopped without releasing it.")

    @property
    def points(self) -> list[str]:
        return [point for point, release in self.records.items() if release]

    async def register(self, plant: Plant, chamber: str, key: str, point: str, present: float | None) -> None:
        known, write = self.records[point], plant.write_of(point)
        assert write is not None
        before = known.before if known else present
        value = release_value(plant.chambers[chamber], key, write, before)
        self.pending.pop(point, None)
        if (release := None if value is None else ReleaseValue(chamber, key, value, before)) != known:
            self.records[point] = release
            await self.records.save()

    def mark_pending(self, points: Iterable[str], why: str) -> None:
        for point in points:
            self.pending[point] = PendingRelease(why)

    def remove(self, point: str) -> None:
        self.records[point] = None
        self.pending.pop(point, None)

    def pending_in(self, chamber: str) -> list[tuple[str, ReleaseValue, PendingRelease]]:
        """Stops come first."""
        found = [
            (point, it, due)
            for point, due in self.pending.items()
            if (it := self.records[point]) and it.chamber == chamber
        ]
        return sorted(
            found, key=lambda each: (each[1].key not in STOP_KEYS or each[1].value > 0.0, each[1].key != "enable")
        )

    def no_longer_controlled(self, before: Plant, after: Plant) -> dict[str, ReleaseValue]:
        """The points that a new plant file, or a new mode, takes out of control or moves elsewhere."""

        def is_still_controlled(point: str, release: ReleaseValue) -> bool:
            chamber, device = after.chambers.get(release.chamber), point.partition(".")[0]
            if chamber is None or chamber.mode != "auto" or chamber.outputs().get(release.key) != point:
                return False
            return device in before.devices and _place(before, point) == _place(after, point)

        held = ((point, release) for point, release in self.records.items() if release and point not in self.pending)
        return {point: release for point, release in held if not is_still_controlled(point, release)}


def _place(plant: Plant, name: str) -> tuple[object, ...]:
    """All that says where a point is, and what a value in it means."""
    device, point = plant.devices[name.partition(".")[0]], plant.find_point(name)
    keys = ("location", "write_location", "bit", "type", "order", "node", "scale", "offset", "unit")
    return (
        device.path,
        getattr(device, "url", None),
        getattr(device, "unit_id", None),
        *(getattr(point, key, None) for key in keys),
    )
