"""Follows one OPC UA server, and is the one owner of reconnecting to it."""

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

# Real seconds to wait after each failure in a row.
_RETRY_S = (0.2, 1.0, 2.0, 4.0)
_NO_NAMESPACE = "the server has no such namespace"
_REAL_TYPES = (ua.VariantType.Float, ua.VariantType.Double)


class OpcUaCollector(Collector):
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
                    follow = self._poll if self._device.mode == "poll" else self._subscribe
                    await (follow(session, publish) if self._layouts else self._keep_open(session))
            except FieldError as error:
                for values in self._layouts:
                    publish(Scan.failed(values.layout, self._clock.now(), str(error)))
            finally:
                await self.close()
            # A server that accepts and then drops at once must not be hammered.
            lasted_s = self._clock.real_seconds(self._clock.monotonic() - started)
            failures = 0 if lasted_s > 30 else failures
            await asyncio.sleep(_RETRY_S[min(failures, len(_RETRY_S) - 1)])
            failures += 1

    @staticmethod
    async def _keep_open(session: Session) -> None:
        """For a server that has only commands."""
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
        answers = await session.read([item.node for item in items])
        for item, found in zip(items, answers, strict=True):
            item.values.update(item.position, found)
        return answers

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
        paces: dict[LayoutValues, ScanRateLimiter] = {}

        def publish_due() -> None:
            now = self._clock.monotonic()
            for values, pace in paces.items():
                if pace.try_acquire(now):
                    publish(values.scan(values.layout.interval + subscription.keep_alive_timeout_s * self._clock.speed))

        subscription = Subscription(session, self._items, self._clock, publish_due)
        await self._read(session, self._layouts)
        try:
            with as_field_error('cannot subscribe (try "mode: poll")'):
                await subscription.start(self._layouts[0].layout.interval, self._device.timeout)
            publishing_interval = subscription.publishing_s * self._clock.speed
            paces.update(
                (values, ScanRateLimiter(values.layout.interval, publishing_interval)) for values in self._layouts
            )
            publish_due()
            await subscription.supervise()
        finally:
            subscription.stop()

    async def inspect(self) -> list[Inspection]:
        raws: dict[str, str] = {}
        try:
            session = self._session or await self._connect()
            with as_field_error(f"lost {self._device.url}"):
                answers = await self._read(session, self._layouts)
            for item, found in zip(self._items, answers, strict=True):
                if found.Value and found.Value.Value is not None:
                    name = item.values.layout.points[item.position]
                    raws[name] = f"{found.Value.VariantType.name} {found.Value.Value!s:.24}"
            scans = [values.scan(0.0) for values in self._layouts]
        except FieldError as error:
            await self.close()
            scans = [Scan.failed(values.layout, self._clock.now(), str(error)) for values in self._layouts]
        readings = {name: scan.reading(at) for scan in scans for at, name in enumerate(scan.layout.points)}
        return [Inspection(readings[name], raws.get(name)) for name in self._device.readable_points]

    async def nearest_writable(self, point: str, value: float) -> float:
        settings, own_type = self._device.points[point], await self._own_type(point)
        return value if own_type in _REAL_TYPES else nearest_integer_value(settings, value)

    async def write(self, point: str, value: float) -> None:
        raw, own_type = self._device.points[point].to_raw(value), await self._own_type(point)
        if own_type is ua.VariantType.Boolean:
            raw = bool(round(raw))
        elif own_type not in _REAL_TYPES:
            limits = np.iinfo({"SByte": "int8", "Byte": "uint8"}.get(own_type.name, own_type.name.lower()))
            if not limits.min <= (raw := round(raw)) <= limits.max:
                raise FieldError(f"{raw} does not fit the node's {own_type.name}")
        session, node = self._node(point)
        with as_field_error("cannot write"):
            await session.check_namespaces()
            await session.write(node, ua.Variant(raw, own_type))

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

    async def _own_type(self, point: str) -> ua.VariantType:
        """Asked each time: a PLC download can change it under a live session."""
        if not self._device.points[point].readable:
            session, node = self._node(point)
            with as_field_error("cannot read its type"):
                return await session.number_type(node)
        found = await self._read_one(point)
        if not found.Value or not isinstance(found.Value.Value, int | float):
            raise FieldError(f"cannot write: {raw_number(found, self._device.points[point])[2]}")
        return found.Value.VariantType
