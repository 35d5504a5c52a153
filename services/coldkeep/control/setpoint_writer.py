"""The guard's last step: it sends a value that has been checked, reads it back, and records what came of it."""

import asyncio
import logging
import math
import sqlite3
from collections import deque
from collections.abc import Awaitable, Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple, Protocol

from coldkeep.control.point_state import PointWriteState, UnconfirmedWrite
from coldkeep.control.rate_limit import is_close
from coldkeep.control.write_rules import WriteRefusedError
from coldkeep.control.write_sequence import STOP_KEYS
from coldkeep.field.collector import FieldError
from coldkeep.plant.live_values import LiveValues
from coldkeep.plant.schema.plant import Plant
from coldkeep.runtime import tasks
from coldkeep.runtime.clock import Clock
from coldkeep.storage import journal
from coldkeep.storage.journal import Outcome, WriteRecord
from coldkeep.storage.state_db import StateDatabase

# A device that kept a value of its own, as one that clamps does, is asked again only after this long.
REJECTED_RETRY_S = 900.0
# In real seconds: between tries of an "off" that did not arrive; and how long a device that reads back late may take,
# beside two scans.
RETRY_S, _LATEST_READ_BACK_S = 5.0, 10.0
# A write that has not gone out within this many device timeouts is dropped, never sent late.
_TIMEOUTS_TO_EXPIRY = 3
_MOST_UNRECORDED = 10_000

_log = logging.getLogger(__name__)


class WritableDevice(Protocol):
    """What the guard needs of a device."""

    async def nearest_writable(self, point: str, value: float) -> float: ...
    async def write(self, point: str, value: float) -> None: ...
    async def read_back(self, point: str) -> float: ...


class DeviceLookup(Protocol):
    def collector_of(self, point: str) -> tuple[WritableDevice, str]: ...


class PreparedWrite(NamedTuple):
    chamber: str
    key: str
    intent: WriteRecord
    row: int | None
    check: Callable[[], None]
    """Raises Refused. It is called last, as the plant may have changed while the intent was being recorded."""


class SetpointWriter:
    def __init__(
        self,
        plant: Callable[[], Plant],
        field: DeviceLookup,
        live: LiveValues,
        state: StateDatabase,
        clock: Clock,
        on_result: Callable[[str, WriteRecord], None],
        read_back_pauses_s: tuple[float, ...],
    ) -> None:
        self.record_fault: str | None = None
        self.on_result, self._read_back_pauses_s = on_result, read_back_pauses_s
        self._plant, self._field, self._live, self._state, self._clock = plant, field, live, state, clock
        self._points: dict[str, PointWriteState] = {}
        self._late_devices: set[str] = set()
        self._unrecorded: deque[tuple[WriteRecord, int | None]] = deque(maxlen=_MOST_UNRECORDED)

    def state_of(self, point: str) -> PointWriteState:
        if point not in self._points:
            self._points[point] = PointWriteState(self._clock.monotonic())
        return self._points[point]

    def current_value(self, point: str) -> float | None:
        """By the latest scan or read-back. None where it is not known."""
        try:
            return self.require_current_value(point)
        except WriteRefusedError:
            return None

    def confirmed_value(self, point: str) -> float | None:
        """As `present`, but None too for what may still be on."""
        memory = self._points.get(point)
        return None if memory and (memory.may_be_on or memory.pending_value is not None) else self.current_value(point)

    def require_current_value(self, point: str) -> float:
        reading, memory = self._live.reading_or_command(point), self._points.get(point)
        if reading.good_value is None:
            raise WriteRefusedError(f"its present value is {reading.quality} ({reading.reason})")
        if memory is None or point in self._live.commands:
            return reading.good_value
        if memory.pending_value is not None:
            return memory.pending_value
        if max(memory.attempted_at, memory.read_back_at) < self._live.received_at(point):
            return reading.good_value
        if memory.read_back is None:
            raise WriteRefusedError("the last write may or may not have arrived, and it has not been read since")
        return memory.read_back

    async def send(self, sending: PreparedWrite, memory: PointWriteState) -> WriteRecord:
        intent, point = sending.intent, sending.intent.point
        try:
            sending.check()
            collector, name = self._field.collector_of(point)
            settings, device = self._plant().find_point(point), point.partition(".")[0]
            assert settings is not None
            memory.may_be_on = memory.may_be_on or (sending.key in STOP_KEYS and intent.value > 0.0)
            memory.unconfirmed = memory.rejected_write = None
            self._live.commands.pop(point, None)
            try:
                async with asyncio.timeout(_TIMEOUTS_TO_EXPIRY * self._plant().devices[device].timeout):
                    await collector.write(name, intent.value)
            finally:
                memory.attempted_at, memory.read_back = self._clock.monotonic(), None
                memory.changed_at = memory.changed_at if intent.is_refresh else memory.attempted_at
        except WriteRefusedError as refusal:
            return replace(intent, outcome=Outcome.REFUSED, detail=str(refusal))
        except (FieldError, TimeoutError) as error:
            return replace(intent, outcome=Outcome.FAILED, detail=str(error) or "it expired undelivered")
        if not settings.readable:
            self._live.commands[point] = intent.value
            memory.confirmed_at, memory.may_be_on = memory.attempted_at, False
            return replace(intent, outcome=Outcome.SENT)
        is_late = device in self._late_devices if memory.reads_back_late is None else memory.reads_back_late
        outcome = await self._read_back(sending, partial(collector.read_back, name), memory, is_late=is_late)
        may_be_rounded = sending.key not in ("enable", "heartbeat")
        if outcome.outcome is Outcome.CONFIRMED:
            return self._confirmed(outcome, intent.value, memory)
        found = outcome.read_back if may_be_rounded and not is_late else None
        if found is not None and memory.learn_step(settings, intent.value, found):
            return self._confirmed(outcome, found, memory)
        memory.unconfirmed = UnconfirmedWrite(sending.chamber, outcome, sending.row, is_late, may_be_rounded)
        memory.rejected_write = None if is_late or sending.key == "heartbeat" else outcome
        return outcome

    async def resolve_unconfirmed(self, point: str, memory: PointWriteState) -> None:
        """Judges an unconfirmed write by the scans that have come since."""
        if (waiting := memory.unconfirmed) is None or (settings := self._plant().find_point(point)) is None:
            return
        record, device = waiting.record, point.partition(".")[0]
        found = self._live.reading(point).good_value
        found = found if found is not None and self._live.received_at(point) > memory.attempted_at else None
        patience_s = _LATEST_READ_BACK_S * self._clock.speed
        patience_s += 2.0 * (settings.interval or self._plant().devices[device].interval)
        is_overdue = self._clock.monotonic() - memory.attempted_at > patience_s
        has_moved = found is not None and record.read_back is not None and not is_close(found, record.read_back)
        is_rounded = False
        if (
            found is not None
            and waiting.may_be_rounded
            and (has_moved or is_overdue)
            and not is_close(found, record.value)
        ):
            is_rounded = memory.learn_step(settings, record.value, found)
        if found is not None and (is_rounded or is_close(found, record.value)):
            if has_moved:
                memory.reads_back_late = True
                self._late_devices.add(device)
            record = self._confirmed(record, found, memory)
        elif not is_overdue:
            return
        else:
            memory.unconfirmed, memory.reads_back_late = None, False
            memory.rejected_write = (
                record if waiting.is_delay_expected and waiting.row is not None else memory.rejected_write
            )
            if not waiting.is_delay_expected:
                return
        if waiting.row is not None:
            if not (record.is_refresh and record.detail is None):
                self.on_result(waiting.chamber, record)
            await self.record(record, waiting.row)

    async def process_pending(self) -> None:
        """Confirms what later scans have shown, and records what the disk refused earlier."""
        for point, memory in list(self._points.items()):
            if memory.unconfirmed and not memory.lock.locked():
                await self.resolve_unconfirmed(point, memory)
        while self._unrecorded:
            record, row = self._unrecorded.popleft()
            try:
                await tasks.run_in_thread(journal.record_write, self._state, record, row)
            except sqlite3.Error:
                self._unrecorded.appendleft((record, row))
                return
        self.record_fault = None

    async def record_refusal(self, chamber: str, intent: WriteRecord, cause: str) -> None:
        value = intent.value if math.isfinite(intent.value) else 0.0
        refused = replace(intent, value=value, outcome=Outcome.REFUSED, detail=cause)
        self.on_result(chamber, refused)
        await self.record(refused)

    async def was_left_unconfirmed_on(self, point: str) -> bool:
        try:
            return await tasks.run_in_thread(journal.was_left_unconfirmed_on, self._state, point)
        except sqlite3.Error:
            return True

    async def record(self, record: WriteRecord, row: int | None = None) -> int | None:
        """A full disk must not stop control. The log then takes the record, and a result waits for `catch_up`."""
        try:
            row = await tasks.run_in_thread(journal.record_write, self._state, record, row)
        except sqlite3.Error as error:
            self.record_fault = str(error)
            _log.error("Not recorded (%s): %s", error, record)
            if record.outcome is not Outcome.INTENDED:
                self._unrecorded.append((record, row))
            return None
        return row

    async def _read_back(
        self, sending: PreparedWrite, read: Callable[[], Awaitable[float]], memory: PointWriteState, *, is_late: bool
    ) -> WriteRecord:
        intent = sending.intent
        for pause_s in self._read_back_pauses_s[:1] if is_late else self._read_back_pauses_s:
            if pause_s:
                await asyncio.sleep(pause_s)
            try:
                found = await read()
            except FieldError as error:
                return replace(intent, outcome=Outcome.NOT_CONFIRMED, detail=f"not read back: {error}")
            memory.read_back, memory.read_back_at = found, self._clock.monotonic()
            if is_close(found, intent.value):
                return replace(intent, outcome=Outcome.CONFIRMED)
        shown, detail = found if math.isfinite(found) else None, describe_mismatch(sending.key, found, intent.value)
        return replace(intent, outcome=Outcome.NOT_CONFIRMED, read_back=shown, detail=detail)

    def _confirmed(self, record: WriteRecord, found: float, memory: PointWriteState) -> WriteRecord:
        memory.confirmed_at, memory.may_be_on = memory.attempted_at, False
        memory.unconfirmed = memory.rejected_write = None
        return replace(record, outcome=Outcome.CONFIRMED, read_back=found, detail=None)


def describe_mismatch(key: str, found: float, written: float) -> str:
    advice = '. If it obeys and always reads 0, give it "readable: false"' if key == "enable" and written else ""
    return f"the device holds {found:g}, not {written:g}{advice}"
