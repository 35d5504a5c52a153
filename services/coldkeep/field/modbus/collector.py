"""The collector for one Modbus device."""

import asyncio
from collections import Counter
from functools import cache, partial

import numpy as np

from coldkeep.field import conditioning
from coldkeep.field.collector import RECONFIGURED, Collector, FieldError, Inspection, Publish, nearest_integer_value
from coldkeep.field.modbus import codec, requests
from coldkeep.field.modbus.alternatives import alternatives
from coldkeep.field.modbus.connection import NoResponseError, UnreachableError
from coldkeep.field.modbus.link import ILLEGAL_ADDRESS, AnyModbusDevice, ExceptionResponseError, LinkPool
from coldkeep.field.modbus.planner import AddressRange
from coldkeep.field.modbus.scanner import Scanner
from coldkeep.plant.scan import Reading, Scan, round_float32
from coldkeep.plant.schema.modbus import BIT_TABLES, ModbusPoint
from coldkeep.runtime.clock import Clock

# Real seconds to wait after each consecutive failure. A device that has recovered can stay unnoticed for the last wait
# plus one timeout.
_RETRY_S = (0.2, 1.0, 2.0)
# Longer waits after a timeout on a shared link, because each timeout also delays the other devices.
_SHARED_LINK_RETRY_S = (0.5, 4.0, 7.5)
_REASONS_WITH_ALTERNATIVES = (
    conditioning.IMPLAUSIBLE,
    conditioning.NOT_A_NUMBER,
    str(ExceptionResponseError(ILLEGAL_ADDRESS)),
)


class ModbusCollector(Collector):
    """A collector that polls one Modbus unit on schedule, and backs off when the unit does not respond."""

    def __init__(self, name: str, device: AnyModbusDevice, links: LinkPool, clock: Clock) -> None:
        self._device, self._links, self._clock = device, links, clock
        self._scanners = [Scanner(device, layout, clock) for layout in device.layouts(name)]
        self._link = links.acquire(device)
        self._bit_write_lock = asyncio.Lock()
        self._is_closed = False
        self._read_request = cache(partial(requests.read, device.unit_id))

    async def run(self, publish: Publish) -> None:
        if not self._scanners:  # The device has only commands, so there is nothing to poll.
            await asyncio.Event().wait()
        due = dict.fromkeys(self._scanners, self._clock.monotonic())
        failures: Counter[Scanner] = Counter()
        # The primary scanner is the fastest one that gets answers. If it fails, the whole device counts as failed. If
        # another scanner fails, only its own points do.
        primary = self._scanners[0]
        while True:
            scanner = primary if len(due) == 1 else min(due, key=lambda each: (due[each], each is not primary))
            await self._clock.sleep(due[scanner] - self._clock.monotonic())
            try:
                publish(await scanner.scan(self._read))
            except FieldError as error:
                retry_at = self._clock.monotonic() + self._retry_s(error, failures[scanner]) * self._clock.speed
                failures[scanner] += 1
                is_device_failed = scanner is primary or isinstance(error, UnreachableError)
                for each in self._scanners if is_device_failed else [scanner]:
                    publish(Scan.failed(each.layout, self._clock.now(), str(error)))
                    due[each] = retry_at
                if not is_device_failed:
                    due[scanner] = max(retry_at, self._clock.monotonic() + scanner.layout.interval)
                elif isinstance(error, NoResponseError):
                    # Perhaps only these addresses get no response, so the next attempt uses other points.
                    primary = self._scanners[(self._scanners.index(primary) + 1) % len(self._scanners)]
            else:
                failures[scanner] = 0
                primary = scanner if scanner.layout.interval < primary.layout.interval else primary
                due[scanner] = self._clock.next_tick(due[scanner], scanner.layout.interval)

    def _retry_s(self, error: FieldError, failures: int) -> float:
        waits = _SHARED_LINK_RETRY_S if isinstance(error, NoResponseError) and self._link.users > 1 else _RETRY_S
        return waits[min(failures, len(waits) - 1)]

    async def inspect(self) -> list[Inspection]:
        inspections: dict[str, Inspection] = {}
        for scanner in self._scanners:
            try:
                scan = await scanner.scan(self._read, tolerate_timeout=True)
            except FieldError as error:
                scan = Scan.failed(scanner.layout, self._clock.now(), str(error))
            words = scanner.last_raw_words()
            for position, name in enumerate(scanner.layout.points):
                inspections[name] = await self._inspect_point(name, scan.reading(position), words.get(position))
        return [inspections[name] for name in self._device.readable_points]

    async def _inspect_point(self, name: str, reading: Reading, words: bytes | None) -> Inspection:
        point = self._device.points[name]
        raw = words.hex(" ", 2).upper() if words else None
        if point.type != "bool" and (reading.reason or "").startswith(_REASONS_WITH_ALTERNATIVES):
            return Inspection(reading, raw, await alternatives(point, words, self._read))
        return Inspection(reading, raw)

    async def nearest_writable(self, point: str, value: float) -> float:
        settings = self._device.points[point]
        if settings.type == "float64":
            return value
        if settings.type == "float32":
            return round(settings.from_raw(round_float32(float(np.float32(settings.to_raw(value))))), 9)
        return nearest_integer_value(settings, value)

    async def write(self, point: str, value: float) -> None:
        settings = self._device.points[point]
        raw = settings.to_raw(value)
        if settings.writes_one_bit:
            await self._write_bit(settings, bool(round(raw)))
        else:
            order = "ABCD" if settings.location[0] in BIT_TABLES else settings.order
            await self._write(
                settings, codec.encode(bool(round(raw)) if settings.type == "bool" else raw, settings.type, order)
            )

    async def read_back(self, point: str) -> float:
        settings = self._device.points[point]
        words = await self._read(AddressRange.of(settings), urgent=True)
        raw = codec.decode(words, settings.type, settings.order)
        if settings.bit is not None:
            raw = int(raw) >> settings.bit & 1
        return round(settings.from_raw(float(raw != 0) if settings.type == "bool" else round_float32(float(raw))), 9)

    async def _write(self, settings: ModbusPoint, wire: bytes) -> None:
        span, device = AddressRange(*settings.write_location, settings.size), self._device
        await self._send(
            requests.write(device.unit_id, span, wire, multiple=device.write_function == "16"), urgent=True
        )

    async def _write_bit(self, settings: ModbusPoint, is_set: bool) -> None:
        """Writes one bit of a register, by mask write or by read-modify-write.

        The register is read just before the write, never taken from a scan, so that its other bits do not change.
        """
        assert settings.bit is not None
        table, address = settings.write_location
        if self._device.mask_write:
            wire_bit = settings.bit ^ 8 if settings.order in ("BADC", "DCBA") else settings.bit
            await self._send(requests.mask_write(self._device.unit_id, address, wire_bit, is_set), urgent=True)
            return
        async with self._bit_write_lock:
            word = int(
                codec.decode(await self._read(AddressRange(table, address, 1), urgent=True), "uint16", settings.order)
            )
            word = word & ~(1 << settings.bit) | is_set << settings.bit
            await self._write(settings, codec.encode(word, "uint16", settings.order))

    async def close(self) -> None:
        self._is_closed = True
        self._links.release(self._device)

    async def _send(self, request: requests.Request, *, urgent: bool) -> bytes:
        if self._is_closed:
            raise FieldError(RECONFIGURED)
        return await self._link.send_request(self._device, request, urgent=urgent)

    async def _read(self, span: AddressRange, *, urgent: bool = False) -> bytes:
        payload = await self._send(self._read_request(span), urgent=urgent)
        return codec.bits_as_words(payload)[: 2 * span.count] if span.table in BIT_TABLES else payload
