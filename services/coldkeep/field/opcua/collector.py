"""The collector for one OPC UA server."""

import asyncio
import contextlib
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from asyncua import ua

from coldkeep.field.collector import Collector, FieldError, Inspection, Publish, nearest_integer_value
from coldkeep.field.opcua.rate_limiter import ScanRateLimiter
from coldkeep.field.opcua.session import Session, as_field_error
from coldkeep.field.opcua.subscription import MonitoredItem, Subscription
from coldkeep.field.opcua.values import LayoutValues, raw_number
from coldkeep.plant.scan import GOOD, Scan, round_float32
from coldkeep.plant.schema.opcua import OpcUaDevice
from coldkeep.runtime.clock import Clock

# Real seconds to wait after each consecutive failure.
_RETRY_S = (0.2, 1.0, 2.0, 4.0)
_NO_NAMESPACE = "the server has no such namespace"
_FLOAT_TYPES = (ua.VariantType.Float, ua.VariantType.Double)


class OpcUaCollector(Collector):
    """A collector that subscribes to or polls one OPC UA server. Only this class reconnects after a failure."""

    def __init__(self, name: str, device: OpcUaDevice, certificate_folder: Path, clock: Clock) -> None:
        self._device, self._certificate_folder, self._clock = device, certificate_folder, clock
        self._layouts = [LayoutValues(device, layout, clock) for layout in device.layouts(name)]
        self._session: Session | None = None
        self._items: list[MonitoredItem] = []

    async def run(self, publish: Publish) -> None:
        failures = 0
        while True:
            started = self._clock.monotonic()
            try:
                session = await self._connect()
                with as_field_error(f"lost {self._device.url}"):
                    collect = self._poll if self._device.mode == "poll" else self._subscribe
                    await (collect(session, publish) if self._layouts else self._keep_open(session))
            except FieldError as error:
                for values in self._layouts:
                    publish(Scan.failed(values.layout, self._clock.now(), str(error)))
            finally:
                await self.close()
            # The backoff resets only after a long connection, so that a server that accepts and then disconnects at
            # once is not flooded with attempts.
            duration_s = self._clock.real_seconds(self._clock.monotonic() - started)
            failures = 0 if duration_s > 30 else failures
            await asyncio.sleep(_RETRY_S[min(failures, len(_RETRY_S) - 1)])
            failures += 1

    @staticmethod
    async def _keep_open(session: Session) -> None:
        """Waits until the connection is lost. This is for a server that has only commands."""
        await session.lost.wait()

    async def _connect(self) -> Session:
        session = Session(self._device, self._certificate_folder)
        try:
            await session.open()
        except BaseException:
            await session.close()
            raise
        self._session, self._items = session, []
        for values in self._layouts:
            for position, point in enumerate(values.points):
                if node := session.resolve(point.node):
                    self._items.append(MonitoredItem(values, position, node))
                else:
                    values.fail(position, _NO_NAMESPACE)
        return session

    async def _read(self, session: Session, layouts: Iterable[LayoutValues]) -> list[ua.DataValue]:
        items = [item for item in self._items if item.values in layouts]
        data_values = await session.read([item.node for item in items])
        for item, data_value in zip(items, data_values, strict=True):
            item.values.update(item.position, data_value)
        return data_values

    async def _poll(self, session: Session, publish: Publish) -> None:
        due = dict.fromkeys(self._layouts, self._clock.monotonic())
        while True:
            values = min(due, key=due.__getitem__)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(self._clock.real_seconds(due[values] - self._clock.monotonic())):
                    await session.lost.wait()
            await session.check_namespaces()
            await self._read(session, [values])
            publish(values.scan(3 * values.layout.interval + self._device.timeout * self._clock.speed))
            due[values] = self._clock.next_tick(due[values], values.layout.interval)

    async def _subscribe(self, session: Session, publish: Publish) -> None:
        rate_limiters: dict[LayoutValues, ScanRateLimiter] = {}

        def publish_due() -> None:
            now = self._clock.monotonic()
            for values, rate_limiter in rate_limiters.items():
                if rate_limiter.try_acquire(now):
                    publish(values.scan(values.layout.interval + subscription.keep_alive_timeout_s * self._clock.speed))

        subscription = Subscription(session, self._items, self._clock, publish_due)
        await self._read(session, self._layouts)
        try:
            with as_field_error('cannot subscribe (try "mode: poll")'):
                await subscription.start(self._layouts[0].layout.interval, self._device.timeout)
            publishing_interval = subscription.publishing_s * self._clock.speed
            rate_limiters.update(
                (values, ScanRateLimiter(values.layout.interval, publishing_interval)) for values in self._layouts
            )
            publish_due()
            await subscription.supervise()
        finally:
            subscription.stop()

    async def inspect(self) -> list[Inspection]:
        raw_texts: dict[str, str] = {}
        try:
            session = self._session or await self._connect()
            with as_field_error(f"lost {self._device.url}"):
                data_values = await self._read(session, self._layouts)
            for item, data_value in zip(self._items, data_values, strict=True):
                if data_value.Value and data_value.Value.Value is not None:
                    name = item.values.layout.points[item.position]
                    raw_texts[name] = f"{data_value.Value.VariantType.name} {data_value.Value.Value!s:.24}"
            scans = [values.scan(0.0) for values in self._layouts]
        except FieldError as error:
            await self.close()
            scans = [Scan.failed(values.layout, self._clock.now(), str(error)) for values in self._layouts]
        readings = {name: scan.reading(position) for scan in scans for position, name in enumerate(scan.layout.points)}
        return [Inspection(readings[name], raw_texts.get(name)) for name in self._device.readable_points]

    async def nearest_writable(self, point: str, value: float) -> float:
        settings, node_type = self._device.points[point], await self._read_node_type(point)
        return value if node_type in _FLOAT_TYPES else nearest_integer_value(settings, value)

    async def write(self, point: str, value: float) -> None:
        raw, node_type = self._device.points[point].to_raw(value), await self._read_node_type(point)
        if node_type is ua.VariantType.Boolean:
            raw = bool(round(raw))
        elif node_type not in _FLOAT_TYPES:
            limits = np.iinfo({"SByte": "int8", "Byte": "uint8"}.get(node_type.name, node_type.name.lower()))
            if not limits.min <= (raw := round(raw)) <= limits.max:
                raise FieldError(f"{raw} does not fit the node's {node_type.name}")
        session, node = self._node(point)
        with as_field_error("cannot write"):
            await session.check_namespaces()
            await session.write(node, ua.Variant(raw, node_type))

    async def read_back(self, point: str) -> float:
        settings = self._device.points[point]
        raw, code, reason = raw_number(await self._read_one(point), settings)
        if code != GOOD:
            raise FieldError(f"cannot read back: {reason}")
        return round(settings.from_raw(round_float32(raw)), 9)

    async def close(self) -> None:
        session, self._session = self._session, None
        if session:
            await session.close()

    def _node(self, point: str) -> tuple[Session, ua.NodeId]:
        if self._session is None:
            raise FieldError(f"not connected to {self._device.url}")
        if (node := self._session.resolve(self._device.points[point].node)) is None:
            raise FieldError(_NO_NAMESPACE)
        return self._session, node

    async def _read_one(self, point: str) -> ua.DataValue:
        session, node = self._node(point)
        with as_field_error("cannot read"):
            return (await session.read([node]))[0]

    async def _read_node_type(self, point: str) -> ua.VariantType:
        """Reads the node's data type. It is not cached, because a PLC download can change it during a session."""
        if not self._device.points[point].readable:
            session, node = self._node(point)
            with as_field_error("cannot read its type"):
                return await session.number_type(node)
        data_value = await self._read_one(point)
        if not data_value.Value or not isinstance(data_value.Value.Value, int | float):
            raise FieldError(f"cannot write: {raw_number(data_value, self._device.points[point])[2]}")
        return data_value.Value.VariantType
