"""The latest value of every point, which goes bad by itself when it is not renewed."""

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
    """Those of this scan that have been asked for. A round of control asks for each many times."""


class LiveValues:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._latest: dict[Layout, _LatestScan] = {}
        self._points: dict[str, tuple[_LatestScan, int]] = {}
        self._devices: dict[str, list[_LatestScan]] = {}
        self._last_heard: dict[str, float] = {}
        self.commands: dict[str, float] = {}
        """What was last sent to each point that cannot be read."""

    def set_layouts(self, layouts: Iterable[Layout], forget: Iterable[str] = ()) -> None:
        """Set the points that exist. Values are kept, except those of the devices to `forget`."""
        forgotten = set(forget)
        kept = {layout: latest for layout, latest in self._latest.items() if layout.source not in forgotten}
        self._latest = {layout: kept.get(layout) or _LatestScan(layout) for layout in layouts}
        self._points = {
            f"{layout.source}.{point}": (latest, position)
            for layout, latest in self._latest.items()
            for position, point in enumerate(layout.points)
        }
        self._devices = {}
        for layout, latest in self._latest.items():
            self._devices.setdefault(layout.source, []).append(latest)
        for device in forgotten:
            self._last_heard.pop(device, None)
        self.commands = {name: sent for name, sent in self.commands.items() if name.partition(".")[0] not in forgotten}

    def update(self, scan: Scan) -> None:
        if latest := self._latest.get(scan.layout):
            latest.scan, latest.received, latest.readings = scan, self._clock.monotonic(), {}
            if not scan.is_all_bad:
                self._last_heard[scan.layout.source] = latest.received

    def last_value_age_s(self, device: str) -> float | None:
        """A device's health: the age of its last usable value. None if it never gave one."""
        heard = self._last_heard.get(device)
        return None if heard is None else self._clock.monotonic() - heard

    def good_points(self, device: str) -> int:
        now, count = self._clock.monotonic(), 0
        for latest in self._devices.get(device, ()):
            if latest.scan and now - latest.received <= latest.scan.valid_for:
                count += latest.scan.count(GOOD)
        return count

    def received_at(self, name: str) -> float:
        """When, on the monotonic clock, the point's latest scan came."""
        return self._points[name][0].received

    def reading(self, name: str) -> Reading:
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
        """For control, which must go by what it has sent where it cannot read."""
        if name in self.commands:
            return Reading(name, self.commands[name], None, Quality.GOOD, None, None)
        return self.reading(name)

    def readings(self) -> list[Reading]:
        return [self.reading(name) for name in self._points]
