"""Release values: the values that Coldkeep writes when it gives up control. They are saved before control begins."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from pydantic import TypeAdapter

from coldkeep.control.write_sequence import SETTING_KEY, STOP_KEYS
from coldkeep.plant.schema.chambers import Chamber
from coldkeep.plant.schema.humidifiers import FogHumidifier
from coldkeep.plant.schema.plant import Plant
from coldkeep.plant.schema.points import Write
from coldkeep.storage.persistent_records import PersistentRecords
from coldkeep.storage.state_db import StateDatabase


@dataclass(frozen=True)
class ReleaseValue:
    """The stored release value of one point."""

    chamber: str
    key: str
    value: float
    before: float | None
    """The point's value when control began."""
    own_values: tuple[float, ...] = ()
    """The values that a trial may have left in its point. Empty during a write, whose result is not known yet."""


@dataclass
class PendingRelease:
    """A release value that must be written now, with its reason and retry state."""

    reason: str
    retry_at: float = -math.inf
    fault: str | None = None
    is_sent: bool = False


def release_value(chamber: Chamber, key: str, write: Write, before: float | None) -> float | None:
    """The configured or default release value of a point. None means that the last value stays."""
    if key == SETTING_KEY:
        return before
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
    """The release values of all controlled points, by point name.

    A value that is on disk at the start was left by a crash, or could not be written. It is pending at once.
    """

    def __init__(self, state: StateDatabase) -> None:
        self.records: PersistentRecords[ReleaseValue | None] = PersistentRecords(
            state, "release", TypeAdapter(ReleaseValue | None), None
        )
        self.pending: dict[str, PendingRelease] = {}
        self.foreign_values: dict[str, float] = {}
        """The settings that were not restored because someone had changed them, with the value that was left."""
        self.mark_pending(self.points, "Coldkeep had stopped without releasing this point.")

    @property
    def points(self) -> list[str]:
        return [point for point, release in self.records.items() if release]

    async def register(self, plant: Plant, chamber: str, key: str, point: str, present: float | None) -> None:
        """Saves the point's release value before the guard writes to it, and cancels any pending release."""
        stored, write = self.records[point], plant.write_of(point)
        assert write is not None
        before = stored.before if stored else present
        value = release_value(plant.chambers[chamber], key, write, before)
        self.pending.pop(point, None)
        own_values = stored.own_values if stored else ()
        if (release := None if value is None else ReleaseValue(chamber, key, value, before, own_values)) != stored:
            self.records[point] = release
            await self.records.save()

    async def set_own_values(self, point: str, values: tuple[float, ...]) -> None:
        if (stored := self.records[point]) and stored.own_values != values:
            self.records[point] = replace(stored, own_values=values)
            await self.records.save()

    def mark_pending(self, points: Iterable[str], reason: str) -> None:
        for point in points:
            self.pending[point] = PendingRelease(reason)

    def remove(self, point: str) -> None:
        self.records[point] = None
        self.pending.pop(point, None)

    def leave(self, point: str, foreign_value: float) -> None:
        self.remove(point)
        self.foreign_values[point] = foreign_value

    def pending_in(self, chamber: str) -> list[tuple[str, ReleaseValue, PendingRelease]]:
        """The pending releases of a chamber, with the stops first."""
        releases = [
            (point, release, pending)
            for point, pending in self.pending.items()
            if (release := self.records[point]) and release.chamber == chamber
        ]
        return sorted(
            releases, key=lambda each: (each[1].key not in STOP_KEYS or each[1].value > 0.0, each[1].key != "enable")
        )

    def no_longer_controlled(self, before: Plant, after: Plant) -> dict[str, ReleaseValue]:
        """The points that a new plant file or mode removes from control, or moves to another address."""

        def is_still_controlled(point: str, release: ReleaseValue) -> bool:
            if release.key == SETTING_KEY:  # Its trial decides.
                return True
            chamber, device = after.chambers.get(release.chamber), point.partition(".")[0]
            if chamber is None or chamber.mode != "auto" or chamber.outputs().get(release.key) != point:
                return False
            return device in before.devices and point_identity(before, point) == point_identity(after, point)

        registered = (
            (point, release) for point, release in self.records.items() if release and point not in self.pending
        )
        return {point: release for point, release in registered if not is_still_controlled(point, release)}


def point_identity(plant: Plant, name: str) -> tuple[object, ...]:
    """Everything that defines the address of a point and the meaning of its values."""
    device, point = plant.devices[name.partition(".")[0]], plant.find_point(name)
    keys = ("location", "write_location", "bit", "type", "order", "node", "scale", "offset", "unit")
    return (
        device.path,
        getattr(device, "url", None),
        getattr(device, "unit_id", None),
        *(getattr(point, key, None) for key in keys),
    )
