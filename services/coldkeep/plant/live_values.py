"""The latest value of every point. A value becomes bad (stale) when no new scan arrives in time."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from coldkeep.plant.scan import GOOD, Layout, Quality, Reading, Scan
from coldkeep.runtime.clock import Clock


@dataclass(slots=True)
class _LatestScan:
    layout: Layout
    scan: Scan | None = None
    received: float = 0.0
    readings: dict[int, Reading] = field(default_factory=dict)
    """A cache of this scan's readings by position, because a control cycle asks for each reading many times."""


class LiveValues:
    """An in-memory table of the latest scans, from which each point is read by its name, `device.point`."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._latest: dict[Layout, _LatestScan] = {}
        self._points: dict[str, tuple[_LatestScan, int]] = {}
        self._devices: dict[str, list[_LatestScan]] = {}
        self._last_usable_at: dict[str, float] = {}
        self.commands: dict[str, float] = {}
        """The last value that was sent to each point that cannot be read."""

    def set_layouts(self, layouts: Iterable[Layout], forget: Iterable[str] = ()) -> None:
        """Define which points exist. Existing values are kept, except for the devices in `forget`."""
        forgotten = set(forget)
        retained = {layout: latest for layout, latest in self._latest.items() if layout.source not in forgotten}
        self._latest = {layout: retained.get(layout) or _LatestScan(layout) for layout in layouts}
        self._points = {
            f"{layout.source}.{point}": (latest, position)
            for layout, latest in self._latest.items()
            for position, point in enumerate(layout.points)
        }
        self._devices = {}
        for layout, latest in self._latest.items():
            self._devices.setdefault(layout.source, []).append(latest)
        for device in forgotten:
            self._last_usable_at.pop(device, None)
        self.commands = {name: sent for name, sent in self.commands.items() if name.partition(".")[0] not in forgotten}

    def update(self, scan: Scan) -> None:
        if latest := self._latest.get(scan.layout):
            latest.scan, latest.received, latest.readings = scan, self._clock.monotonic(), {}
            if not scan.is_all_bad:
                self._last_usable_at[scan.layout.source] = latest.received

    def last_value_age_s(self, device: str) -> float | None:
        """The age of the device's last usable value, as a measure of its health. None if it never gave one."""
        last_usable_at = self._last_usable_at.get(device)
        return None if last_usable_at is None else self._clock.monotonic() - last_usable_at

    def good_points(self, device: str) -> int:
        """The number of the device's points that are good and not stale."""
        now, count = self._clock.monotonic(), 0
        for latest in self._devices.get(device, ()):
            if latest.scan and now - latest.received <= latest.scan.valid_for:
                count += latest.scan.count(GOOD)
        return count

    def received_at(self, name: str) -> float:
        """The time on the monotonic clock at which the point's latest scan arrived."""
        return self._points[name][0].received

    def reading(self, name: str) -> Reading:
        """The latest reading of a point. It is bad if the point is unknown, not read yet or stale."""
        if name not in self._points:
            return Reading(name, None, None, Quality.BAD, "not in the plant file", None)
        latest, position = self._points[name]
        if latest.scan is None:
            return Reading(name, None, latest.layout.units[position], Quality.BAD, "not read yet", None)
        if (reading := latest.readings.get(position)) is None:
            reading = latest.readings[position] = latest.scan.reading(position)
        age = self._clock.monotonic() - latest.received
        if age > latest.scan.valid_for and reading.quality is not Quality.BAD:
            return replace(reading, value=None, quality=Quality.BAD, reason=f"stale: last read {age:.0f} s ago")
        return reading

    def reading_or_command(self, name: str) -> Reading:
        """The point's reading, or the last command if the point cannot be read. Control uses this as the value."""
        if name in self.commands:
            return Reading(name, self.commands[name], None, Quality.GOOD, None, None)
        return self.reading(name)

    def readings(self) -> list[Reading]:
        return [self.reading(name) for name in self._points]
