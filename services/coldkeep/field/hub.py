"""All the site's devices: starting and stopping their collectors, and finding the one for a point."""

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

# All at once, scans would wait for each other. One by one, each would pay for waking the processor.
_STARTED_TOGETHER, _GROUPS_APART_S = 50, 0.123
_MOST_SHIFT_MS = 10

_log = logging.getLogger(__name__)


class DeviceHub:
    def __init__(self, clock: Clock, certificate_folder: Path, publish: Publish | None = None) -> None:
        """With no `publish`, devices are read only on request."""
        self._clock, self._certificate_folder, self._publish = clock, certificate_folder, publish
        self._links = LinkPool()
        self._devices: dict[str, AnyDevice] = {}
        self._collectors: dict[str, Collector] = {}
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._lost: dict[str, set[Layout]] = {}
        self._stamped_ms: dict[Layout, int] = {}

    def changed_devices(self, devices: Mapping[str, AnyDevice]) -> list[str]:
        return [name for name, device in self._devices.items() if devices.get(name) != device]

    async def stop(self, names: list[str]) -> None:
        collectors = [self._collectors.pop(name) for name in names]
        for name in names:
            del self._devices[name]
            self._lost.pop(name, None)
        await tasks.cancel([self._tasks.pop(name) for name in names if name in self._tasks])
        self._stamped_ms = {layout: ms for layout, ms in self._stamped_ms.items() if layout.source in self._devices}
        await asyncio.gather(*(collector.close() for collector in collectors))

    def start(self, devices: Mapping[str, AnyDevice]) -> None:
        """Devices that already run are left alone."""
        for name, device in devices.items():
            if name in self._devices:
                continue
            self._devices[name], self._collectors[name] = device, self._collector_for(name, device)
            if self._publish:
                after_s = len(self._tasks) // _STARTED_TOGETHER * _GROUPS_APART_S % 1.0
                self._tasks[name] = asyncio.create_task(self._collect(name, self._collectors[name], after_s))

    async def aclose(self) -> None:
        await self.stop(list(self._devices))

    async def inspect(self) -> list[Inspection]:
        found = await asyncio.gather(*(collector.inspect() for collector in self._collectors.values()))
        return [inspection for device in found for inspection in device]

    def collector_of(self, point: str) -> tuple[Collector, str]:
        device, _, name = point.partition(".")
        if device not in self._collectors or name not in self._devices[device].points:
            raise FieldError(RECONFIGURED)
        return self._collectors[device], name

    def _collector_for(self, name: str, device: AnyDevice) -> Collector:
        if isinstance(device, OpcUaDevice):
            # Importing asyncua takes a second and 50 MB, which a site with only Modbus can keep.
            from coldkeep.field.opcua.collector import OpcUaCollector

            return OpcUaCollector(name, device, self._certificate_folder, self._clock)
        return ModbusCollector(name, device, self._links, self._clock)

    async def _collect(self, name: str, collector: Collector, after_s: float) -> None:
        if after_s:
            await asyncio.sleep(after_s)
        work = partial(collector.run, self._report)
        await tasks.keep_running(f"The collector of {name}", work, partial(self._crashed, name))

    def _crashed(self, name: str, reason: str) -> None:
        for layout in self._devices[name].layouts(name) if name in self._devices else ():
            self._report(Scan.failed(layout, self._clock.now(), reason))

    def _report(self, scan: Scan) -> None:
        """Logs a fault once, and its end once."""
        name = scan.layout.source
        if scan.reasons and scan.is_all_bad:
            if name not in self._lost:
                _log.warning("%s gives no values: %s", name, scan.reasons[0])
            self._lost.setdefault(name, set()).add(scan.layout)
        elif name in self._lost:
            self._lost[name].discard(scan.layout)
            if not self._lost[name]:
                del self._lost[name]
                _log.info("%s gives values again", name)
        assert self._publish is not None
        self._stamp_apart(scan)
        self._publish(scan)

    def _stamp_apart(self, scan: Scan) -> None:
        """A late scan and the next can fall in one millisecond, of which InfluxDB would keep only one."""
        last_ms, time_ms = self._stamped_ms.get(scan.layout, 0), round(scan.time * 1e3)
        if 0 <= last_ms - time_ms < _MOST_SHIFT_MS:
            scan.time = (time_ms := last_ms + 1) / 1e3
        self._stamped_ms[scan.layout] = time_ms
