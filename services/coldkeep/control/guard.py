"""The only way to a device: it checks a write, records the intent, writes, reads back and records the result."""

import logging
import math
import sqlite3
from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass, replace

from coldkeep.control import rate_limit, write_rules
from coldkeep.control.point_state import PointWriteState
from coldkeep.control.rate_limit import is_close
from coldkeep.control.release_values import ReleaseValueStore
from coldkeep.control.release_writer import ReleaseWriter
from coldkeep.control.setpoint_writer import (
    REJECTED_RETRY_S,
    RETRY_S,
    DeviceLookup,
    PreparedWrite,
    SetpointWriter,
    describe_mismatch,
)
from coldkeep.control.start_limit import StartLimiter
from coldkeep.control.write_rules import WriteRefusedError
from coldkeep.control.write_sequence import HUMIDIFIER_STOP_KEYS, STOP_KEYS
from coldkeep.field.collector import FieldError
from coldkeep.plant.live_values import LiveValues
from coldkeep.plant.schema.chambers import Chamber
from coldkeep.plant.schema.plant import Plant
from coldkeep.plant.schema.points import Write
from coldkeep.runtime import tasks
from coldkeep.runtime.clock import Clock
from coldkeep.storage import journal
from coldkeep.storage.journal import Outcome, WriteRecord
from coldkeep.storage.state_db import StateDatabase

_DAY_S = 86400.0
# A PLC shows a written value only after its next cycle.
_READ_BACK_PAUSES_S = (0.0, 0.2, 0.5)

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class WriteRequest:
    chamber: str
    point: str
    value: float
    who: str
    why: str


@dataclass(frozen=True)
class WriteResult:
    """`fault` is None when the device is known to hold the value, written just now or not, or to be on its way."""

    fault: str | None = None
    written: bool = False
    is_in_progress: bool = False
    """Its rate limit has let it go only part of the way, or its device has yet to show it."""


class WriteGuard:
    def __init__(
        self,
        plant: Callable[[], Plant],
        field: DeviceLookup,
        live: LiveValues,
        state: StateDatabase,
        clock: Clock,
        is_empty: Callable[[str], bool],
        on_result: Callable[[str, WriteRecord], None] = lambda chamber, record: None,
    ) -> None:
        """`on_result` hears of every write and refusal, but not of a refresh that went well."""
        self._plant, self._field, self._live, self._state, self._clock = plant, field, live, state, clock
        self._is_empty, self._out = (
            is_empty,
            SetpointWriter(plant, field, live, state, clock, on_result, _READ_BACK_PAUSES_S),
        )
        self._start_limits: defaultdict[str, StartLimiter] = defaultdict(StartLimiter)
        self.release_values = ReleaseValueStore(state)
        self.release_writer = ReleaseWriter(plant, self.release_values, self._out, live, clock)

    @property
    def record_fault(self) -> str | None:
        return self._out.record_fault or self.release_values.records.fault

    def current_value(self, point: str) -> float | None:
        return self._out.current_value(point)

    async def process_pending(self) -> None:
        await self._out.process_pending()
        await self.release_values.records.save()

    async def write(self, request: WriteRequest) -> WriteResult:
        async with (memory := self._out.state_of(request.point)).lock:
            await self._out.resolve_unconfirmed(request.point, memory)
            try:
                result = await self._check_and_write(request, memory)
            except (WriteRefusedError, FieldError) as refusal:
                result = WriteResult(str(refusal))
                # The supervisor asks again each round; a standing refusal is recorded once.
                if result.fault != memory.fault:
                    await self._out.record_refusal(request.chamber, self._intent(request, request.value), str(refusal))
            if result.fault and not memory.fault:
                _log.warning("%s was not set: %s", request.point, result.fault)
            elif memory.fault and not result.fault:
                _log.info("%s holds its setpoint again", request.point)
            memory.fault = result.fault
            return result

    async def send_heartbeat(self, chamber: str) -> WriteResult:
        """Counts the chamber's heartbeat up, if it has one."""
        plant = self._plant()
        name = plant.chambers[chamber].heartbeat if chamber in plant.chambers else None
        if name is None or (write := plant.write_of(name)) is None:
            return WriteResult()
        count = (self.current_value(name) or 0.0) + 1.0
        count = count if write.min <= count <= write.max else write.min
        return await self.write(
            WriteRequest(chamber, name, count, "supervisor", "The heartbeat: supervision is working.")
        )

    def start_wait_s(self, chamber: str) -> float:
        """Until its humidifier may be started again."""
        humidifier = self._plant().chambers[chamber].humidifier
        return self._start_limits[chamber].wait_s(humidifier, self._clock.monotonic()) if humidifier else 0.0

    async def _check_and_write(self, request: WriteRequest, memory: PointWriteState) -> WriteResult:
        plant, point = self._plant(), request.point
        chamber, key, limits = write_rules.check_limits(plant, request.chamber, point, request.value)
        if memory.may_be_on is None:
            memory.may_be_on = key in STOP_KEYS and await self._out.was_left_unconfirmed_on(point)
        value, present, is_moving = await self._next_value(request, chamber, key, limits, memory)
        if key != "heartbeat":
            await self.release_values.register(plant, request.chamber, key, point, present)
        if value is None:
            return WriteResult(is_in_progress=is_moving)
        is_stop, is_unsure = key in STOP_KEYS and value == 0.0, present is None or bool(memory.may_be_on)
        for_more = write_rules.demands_output(key, value, limits.min if present is None else present)

        def check() -> None:
            write_rules.check_limits(self._plant(), request.chamber, point, value)
            read, is_empty = self._live.reading, self._is_empty(request.chamber)
            write_rules.check_interlocks(
                chamber, key, read, self._out.confirmed_value, is_demanding=for_more, is_empty=is_empty
            )

        check()
        is_due, is_owed = self._is_refresh_due(chamber, point, memory), is_stop and is_unsure
        if not (is_due or is_owed) and present is not None and self._would_be_declined_again(memory, value, present):
            return WriteResult(describe_mismatch(key, present, value))
        is_start = not is_stop and not present and not memory.may_be_on and self._starts_it(chamber, key)
        if is_start and (wait_s := self.start_wait_s(request.chamber)):
            raise WriteRefusedError(f"it must rest, and may start again in {math.ceil(wait_s / 60.0)} min")
        # What is switched on must leave a write to switch it off.
        is_on = (key in STOP_KEYS and value > 0.0) or (key == "humidity_setpoint" and value > limits.min)
        await self._spend_budget(point, limits, memory, keep=-math.inf if is_owed else int(is_on))

        is_refresh = present is not None and is_close(value, present) and not is_owed
        intent = replace(self._intent(request, value), is_refresh=is_refresh)
        # A heartbeat is recorded when it begins and when it fails, not beat by beat.
        is_routine = key == "heartbeat" and self._clock.monotonic() - memory.attempted_at <= self._beat_gap_s
        row = None if is_routine else await self._out.record(intent)
        outcome = await self._out.send(PreparedWrite(request.chamber, key, intent, row, check), memory)
        if outcome.outcome is not Outcome.REFUSED and is_start:
            self._start_limits[request.chamber].record_start(self._clock.monotonic())
        elif is_stop and key in HUMIDIFIER_STOP_KEYS and not is_refresh and present is not None:
            self._start_limits[request.chamber].record_stop(self._clock.monotonic())
        if memory.pending_value is not None:
            return WriteResult(written=True, is_in_progress=True)
        if not is_routine or outcome.detail != memory.fault:
            if not (is_refresh and outcome.detail is None):
                self._out.on_result(request.chamber, outcome)
            await self._out.record(outcome, row)
        return WriteResult(outcome.detail, written=True, is_in_progress=is_moving)

    async def _next_value(
        self, request: WriteRequest, chamber: Chamber, key: str, limits: Write, memory: PointWriteState
    ) -> tuple[float | None, float | None, bool]:
        """What to send, if anything; what the point holds; and whether the goal is still further on."""
        collector, name = self._field.collector_of(request.point)
        settings, now = self._plant().find_point(request.point), self._clock.monotonic()
        assert settings is not None

        async def nearest(value: float) -> float:
            return await collector.nearest_writable(name, memory.rounded(settings, value))

        if (present := self.current_value(request.point)) is not None and memory.pending_value is None:
            memory.check_step(settings, present)
        goal = await nearest(request.value)
        is_stop, present = key in STOP_KEYS and goal == 0.0, self.current_value(request.point)
        is_retry_due = memory.read_back is not None or now - memory.attempted_at >= RETRY_S * self._clock.speed
        if is_stop and memory.may_be_on and memory.pending_value != 0.0 and (present is not None or is_retry_due):
            return goal, present, False
        if present is None and not settings.readable:
            return goal, None, False
        present = self._out.require_current_value(request.point)
        if memory.pending_value is not None and not (is_stop and present):
            return None, present, True
        is_switched = key in STOP_KEYS and 0.0 in (goal, present)
        is_held = is_close(goal, present) or (not is_switched and rate_limit.is_in_deadband(goal, present, limits))
        value = present if is_held else goal
        if not is_held and not is_stop:
            unmoved_s, round_s = now - memory.changed_at, self._plant().schedule.control
            value = await rate_limit.rate_limited_value(
                goal, present, limits, nearest, since_change_s=unmoved_s, cycle_s=round_s
            )
        is_due = self._is_refresh_due(chamber, request.point, memory) and limits.min <= value <= limits.max
        return (
            value if is_due or not is_close(value, present) else None,
            present,
            not is_held and not is_close(value, goal),
        )

    def _is_refresh_due(self, chamber: Chamber, point: str, memory: PointWriteState) -> bool:
        refresh_s = write_rules.refresh_interval_s(self._plant(), chamber, point)
        return refresh_s is not None and self._clock.monotonic() - memory.confirmed_at >= refresh_s / 2

    def _starts_it(self, chamber: Chamber, key: str) -> bool:
        others = (point for other, point in chamber.outputs().items() if other in HUMIDIFIER_STOP_KEYS and other != key)
        return key in HUMIDIFIER_STOP_KEYS and all(self._out.confirmed_value(point) != 0 for point in others)

    @property
    def _beat_gap_s(self) -> float:
        return 3 * self._plant().schedule.control

    def _would_be_declined_again(self, memory: PointWriteState, value: float, present: float) -> bool:
        declined = memory.rejected_write
        if declined is None or declined.read_back is None or not is_close(declined.read_back, present):
            return False
        is_same_way = (value > present) == (declined.value > present)
        return is_same_way and self._clock.monotonic() - memory.read_back_at < REJECTED_RETRY_S

    async def _spend_budget(self, point: str, limits: Write, memory: PointWriteState, keep: float) -> None:
        if limits.per_day is None:
            memory.attempts = None
            return
        now, tick = self._clock.now(), self._clock.monotonic()
        if memory.attempts is None:
            try:
                times = await tasks.run_in_thread(journal.write_times, self._state, point, now - _DAY_S)
            except sqlite3.Error as error:
                raise WriteRefusedError(f"its writes of the last day cannot be counted: {error}") from None
            memory.attempts = deque(tick - max(now - time, 0.0) for time in times)
        while memory.attempts and tick - memory.attempts[0] >= _DAY_S:
            memory.attempts.popleft()
        if len(memory.attempts) + keep >= limits.per_day:
            raise WriteRefusedError(f"its budget of {limits.per_day} writes a day is spent")
        memory.attempts.append(tick)

    def _intent(self, request: WriteRequest, value: float) -> WriteRecord:
        return WriteRecord(self._clock.now(), request.who, request.point, value, request.why)
