"""The last step of the write guard: send a checked value, read it back and record the result."""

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

# If a device kept a different value, for example because it clamps, the write is repeated only after this time.
REJECTED_RETRY_S = 900.0
# Both are in real seconds. The first is the time between attempts to send an "off" that did not arrive. The second is
# the longest delay of a late read-back, in addition to two scans.
RETRY_S, _LATEST_READ_BACK_S = 5.0, 10.0
# A write that is not sent within this many device timeouts is discarded. It is never sent late.
_TIMEOUTS_TO_EXPIRY = 3
_MAX_UNRECORDED = 10_000

_log = logging.getLogger(__name__)


class WritableDevice(Protocol):
    """The operations that the write guard needs from a device."""

    async def nearest_writable(self, point: str, value: float) -> float: ...
    async def write(self, point: str, value: float) -> None: ...
    async def read_back(self, point: str) -> float: ...


class DeviceLookup(Protocol):
    """A source of devices. It finds the device of a point, and the point's name within that device."""

    def collector_of(self, point: str) -> tuple[WritableDevice, str]: ...


class PreparedWrite(NamedTuple):
    """A write that has passed the checks and is ready to send."""

    chamber: str
    key: str
    intent: WriteRecord
    row: int | None
    """The journal row of the intent. None if the intent was not recorded."""
    check: Callable[[], None]
    """The final check, which raises `WriteRefusedError`. The plant may have changed while the intent was recorded."""


class SetpointWriter:
    """The sender of checked writes, with read-back and journal. Only the guard and the release writer use it."""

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
        self._unrecorded: deque[tuple[WriteRecord, int | None]] = deque(maxlen=_MAX_UNRECORDED)

    def state_of(self, point: str) -> PointWriteState:
        if point not in self._points:
            self._points[point] = PointWriteState(self._clock.monotonic())
        return self._points[point]

    def current_value(self, point: str) -> float | None:
        """The point's value from the latest scan or read-back. None if it is unknown."""
        try:
            return self.require_current_value(point)
        except WriteRefusedError:
            return None

    def confirmed_value(self, point: str) -> float | None:
        """Like `current_value`, but also None if the point may still be on or has a pending write."""
        point_state = self._points.get(point)
        return (
            None
            if point_state and (point_state.may_be_on or point_state.pending_value is not None)
            else self.current_value(point)
        )

    def require_current_value(self, point: str) -> float:
        """Like `current_value`, but raises `WriteRefusedError` if the value is unknown."""
        reading, point_state = self._live.reading_or_command(point), self._points.get(point)
        if reading.good_value is None:
            raise WriteRefusedError(f"its present value is {reading.quality} ({reading.reason})")
        if point_state is None or point in self._live.commands:
            return reading.good_value
        if point_state.pending_value is not None:
            return point_state.pending_value
        if max(point_state.attempted_at, point_state.read_back_at) < self._live.received_at(point):
            return reading.good_value
        if point_state.read_back is None:
            raise WriteRefusedError("the last write may or may not have arrived, and the point has not been read since")
        return point_state.read_back

    async def read_now(self, point: str) -> float | None:
        """Reads the point from its device, because a scan may be too old. None if that fails."""
        try:
            collector, name = self._field.collector_of(point)
            value = await collector.read_back(name)
        except FieldError:
            return None
        return value if math.isfinite(value) else None

    async def send(self, prepared: PreparedWrite, point_state: PointWriteState) -> WriteRecord:
        """Sends the value once and reads it back. Returns the outcome, which the caller must record."""
        intent, point = prepared.intent, prepared.intent.point
        try:
            prepared.check()
            collector, name = self._field.collector_of(point)
            point_config, device = self._plant().find_point(point), point.partition(".")[0]
            assert point_config is not None
            point_state.may_be_on = point_state.may_be_on or (prepared.key in STOP_KEYS and intent.value > 0.0)
            point_state.unconfirmed = point_state.rejected_write = None
            self._live.commands.pop(point, None)
            try:
                async with asyncio.timeout(_TIMEOUTS_TO_EXPIRY * self._plant().devices[device].timeout):
                    await collector.write(name, intent.value)
            finally:
                point_state.attempted_at, point_state.read_back = self._clock.monotonic(), None
                point_state.changed_at = point_state.changed_at if intent.is_refresh else point_state.attempted_at
        except WriteRefusedError as refusal:
            return replace(intent, outcome=Outcome.REFUSED, detail=str(refusal))
        except (FieldError, TimeoutError) as error:
            return replace(intent, outcome=Outcome.FAILED, detail=str(error) or "the write timed out and was discarded")
        if not point_config.readable:
            self._live.commands[point] = intent.value
            point_state.confirmed_at, point_state.may_be_on = point_state.attempted_at, False
            return replace(intent, outcome=Outcome.SENT)
        is_late = device in self._late_devices if point_state.reads_back_late is None else point_state.reads_back_late
        outcome = await self._read_back(prepared, partial(collector.read_back, name), point_state, is_late=is_late)
        may_be_rounded = prepared.key not in ("enable", "heartbeat")
        if outcome.outcome is Outcome.CONFIRMED:
            return self._confirmed(outcome, intent.value, point_state)
        read_value = outcome.read_back if may_be_rounded and not is_late else None
        if read_value is not None and point_state.learn_step(point_config, intent.value, read_value):
            return self._confirmed(outcome, read_value, point_state)
        point_state.unconfirmed = UnconfirmedWrite(prepared.chamber, outcome, prepared.row, is_late, may_be_rounded)
        point_state.rejected_write = None if is_late or prepared.key == "heartbeat" else outcome
        return outcome

    async def resolve_unconfirmed(self, point: str, point_state: PointWriteState) -> None:
        """Uses later scans to decide whether an unconfirmed write has succeeded or failed."""
        if (unconfirmed := point_state.unconfirmed) is None or (
            point_config := self._plant().find_point(point)
        ) is None:
            return
        record, device = unconfirmed.record, point.partition(".")[0]
        read_value = self._live.reading(point).good_value
        read_value = (
            read_value if read_value is not None and self._live.received_at(point) > point_state.attempted_at else None
        )
        timeout_s = _LATEST_READ_BACK_S * self._clock.speed
        timeout_s += 2.0 * (point_config.interval or self._plant().devices[device].interval)
        is_overdue = self._clock.monotonic() - point_state.attempted_at > timeout_s
        has_changed = (
            read_value is not None and record.read_back is not None and not is_close(read_value, record.read_back)
        )
        is_rounded = False
        if (
            read_value is not None
            and unconfirmed.may_be_rounded
            and (has_changed or is_overdue)
            and not is_close(read_value, record.value)
        ):
            is_rounded = point_state.learn_step(point_config, record.value, read_value)
        if read_value is not None and (is_rounded or is_close(read_value, record.value)):
            if has_changed:
                point_state.reads_back_late = True
                self._late_devices.add(device)
            record = self._confirmed(record, read_value, point_state)
        elif not is_overdue:
            return
        else:
            point_state.unconfirmed, point_state.reads_back_late = None, False
            point_state.rejected_write = (
                record if unconfirmed.is_delay_expected and unconfirmed.row is not None else point_state.rejected_write
            )
            if not unconfirmed.is_delay_expected:
                return
        if unconfirmed.row is not None:
            if not (record.is_refresh and record.detail is None):
                self.on_result(unconfirmed.chamber, record)
            await self.record(record, unconfirmed.row)

    async def process_pending(self) -> None:
        """Resolves the unconfirmed writes, and saves the records that could not be saved earlier."""
        for point, point_state in list(self._points.items()):
            if point_state.unconfirmed and not point_state.lock.locked():
                await self.resolve_unconfirmed(point, point_state)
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
        """Whether the journal shows an unconfirmed "on" for the point. True if the journal cannot be read."""
        try:
            return await tasks.run_in_thread(journal.was_left_unconfirmed_on, self._state, point)
        except sqlite3.Error:
            return True

    async def record(self, record: WriteRecord, row: int | None = None) -> int | None:
        """Saves a record in the journal. Returns its row, or None if saving failed.

        A full disk must not stop control. The record then goes to the log, and `process_pending` saves a result later.
        """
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
        self,
        prepared: PreparedWrite,
        read: Callable[[], Awaitable[float]],
        point_state: PointWriteState,
        *,
        is_late: bool,
    ) -> WriteRecord:
        intent = prepared.intent
        for pause_s in self._read_back_pauses_s[:1] if is_late else self._read_back_pauses_s:
            if pause_s:
                await asyncio.sleep(pause_s)
            try:
                read_value = await read()
            except FieldError as error:
                return replace(intent, outcome=Outcome.NOT_CONFIRMED, detail=f"not read back: {error}")
            point_state.read_back, point_state.read_back_at = read_value, self._clock.monotonic()
            if is_close(read_value, intent.value):
                return replace(intent, outcome=Outcome.CONFIRMED)
        finite_value, detail = (
            read_value if math.isfinite(read_value) else None,
            describe_mismatch(prepared.key, read_value, intent.value),
        )
        return replace(intent, outcome=Outcome.NOT_CONFIRMED, read_back=finite_value, detail=detail)

    def _confirmed(self, record: WriteRecord, read_value: float, point_state: PointWriteState) -> WriteRecord:
        point_state.confirmed_at, point_state.may_be_on = point_state.attempted_at, False
        point_state.unconfirmed = point_state.rejected_write = None
        return replace(record, outcome=Outcome.CONFIRMED, read_back=read_value, detail=None)


def describe_mismatch(key: str, read_value: float, written: float) -> str:
    """The fault message for a read-back that differs from the written value."""
    advice = (
        '. If the device obeys but always reads 0, give the point "readable: false"'
        if key == "enable" and written
        else ""
    )
    return f"the device reports {read_value:g}, not {written:g}{advice}"
