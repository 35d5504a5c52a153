"""The set of all the site's devices, with one collector for each."""

import asyncio
import logging
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from coldkeep.field.collector import RECONFIGURED, Collector, FieldError, Inspection, Publish
from coldkeep.field.modbus.collector import ModbusCollector
from coldkeep.field.modbus.link import LinkPool
from coldkeep.plant.scan import Layout, Scan
from coldkeep.plant.schema.opcua import OpcUaDevice
from coldkeep.plant.schema.plant import AnyDevice
from coldkeep.runtime import tasks
from coldkeep.runtime.clock import Clock

# Collectors start in staggered groups. If all started together, their scans would wait for each other. If each started
# alone, each scan would have the cost of waking the processor.
_START_GROUP_SIZE, _START_GROUP_DELAY_S = 50, 0.123
_MAX_TIMESTAMP_SHIFT_MS = 10

_log = logging.getLogger(__name__)


class DeviceHub:
    """The owner of all collectors. It starts and stops them, passes on their scans, and finds a point's collector."""

    def __init__(self, clock: Clock, certificate_folder: Path, publish: Publish | None = None) -> None:
        """Without `publish`, devices are read only on request."""
        self._clock, self._certificate_folder, self._publish = clock, certificate_folder, publish
        self._links = LinkPool()
        self._devices: dict[str, AnyDevice] = {}
        self._collectors: dict[str, Collector] = {}
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._failed_layouts: dict[str, set[Layout]] = {}
        self._last_timestamp_ms: dict[Layout, int] = {}

    def changed_devices(self, devices: Mapping[str, AnyDevice]) -> list[str]:
        """Returns the names of the running devices that are missing from `devices` or have other settings there."""
        return [name for name, device in self._devices.items() if devices.get(name) != device]

    async def stop(self, names: list[str]) -> None:
        collectors = [self._collectors.pop(name) for name in names]
        for name in names:
            del self._devices[name]
            self._failed_layouts.pop(name, None)
        await tasks.cancel([self._tasks.pop(name) for name in names if name in self._tasks])
        self._last_timestamp_ms = {
            layout: ms for layout, ms in self._last_timestamp_ms.items() if layout.source in self._devices
        }
        await asyncio.gather(*(collector.close() for collector in collectors))

    def start(self, devices: Mapping[str, AnyDevice]) -> None:
        """Starts a collector for each device that does not have one yet."""
        for name, device in devices.items():
            if name in self._devices:
                continue
            self._devices[name], self._collectors[name] = device, self._create_collector(name, device)
            if self._publish:
                delay_s = len(self._tasks) // _START_GROUP_SIZE * _START_GROUP_DELAY_S % 1.0
                self._tasks[name] = asyncio.create_task(self._collect(name, self._collectors[name], delay_s))

    async def aclose(self) -> None:
        await self.stop(list(self._devices))

    async def inspect(self) -> list[Inspection]:
        """Reads every point of every device once."""
        by_device = await asyncio.gather(*(collector.inspect() for collector in self._collectors.values()))
        return [inspection for inspections in by_device for inspection in inspections]

    def collector_of(self, point: str) -> tuple[Collector, str]:
        """Returns the collector and the point's own name for a `device.point` name. Raises FieldError if unknown."""
        device, _, name = point.partition(".")
        if device not in self._collectors or name not in self._devices[device].points:
            raise FieldError(RECONFIGURED)
        return self._collectors[device], name

    def _create_collector(self, name: str, device: AnyDevice) -> Collector:
        if isinstance(device, OpcUaDevice):
            # Importing asyncua takes a second and 50 MB, which a site with only Modbus does not need.
            from coldkeep.field.opcua.collector import OpcUaCollector

            return OpcUaCollector(name, device, self._certificate_folder, self._clock)
        return ModbusCollector(name, device, self._links, self._clock)

    async def _collect(self, name: str, collector: Collector, delay_s: float) -> None:
        if delay_s:
            await asyncio.sleep(delay_s)
        work = partial(collector.run, self._on_scan)
        await tasks.keep_running(f"The collector of {name}", work, partial(self._on_crash, name))

    def _on_crash(self, name: str, reason: str) -> None:
        for layout in self._devices[name].layouts(name) if name in self._devices else ():
            self._on_scan(Scan.failed(layout, self._clock.now(), reason))

    def _on_scan(self, scan: Scan) -> None:
        """Publishes a scan. Logs a device's failure once, and its recovery once."""
        name = scan.layout.source
        if scan.reasons and scan.is_all_bad:
            if name not in self._failed_layouts:
                _log.warning("%s gives no values: %s", name, scan.reasons[0])
            self._failed_layouts.setdefault(name, set()).add(scan.layout)
        elif name in self._failed_layouts:
            self._failed_layouts[name].discard(scan.layout)
            if not self._failed_layouts[name]:
                del self._failed_layouts[name]
                _log.info("%s gives values again", name)
        assert self._publish is not None
        self._make_timestamp_unique(scan)
        self._publish(scan)

    def _make_timestamp_unique(self, scan: Scan) -> None:
        """Gives the scan a later millisecond than the previous scan of its layout, if the two would collide.

        A late scan and the next scan can fall in the same millisecond, and InfluxDB would keep only one of them.
        """
        last_ms, time_ms = self._last_timestamp_ms.get(scan.layout, 0), round(scan.time * 1e3)
        if 0 <= last_ms - time_ms < _MAX_TIMESTAMP_SHIFT_MS:
            scan.time = (time_ms := last_ms + 1) / 1e3
        self._last_timestamp_ms[scan.layout] = time_ms
