"""The write guard, through which every setpoint goes to a device.

The guard checks a write, records the intent, sends the value, reads it back and records the result.
"""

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
from coldkeep.control.write_sequence import HUMIDIFIER_STOP_KEYS, SETTING_KEY, STOP_KEYS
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
    """A request to set one point, with the user and the reason for the record."""

    chamber: str
    point: str
    value: float
    who: str
    why: str


@dataclass(frozen=True)
class WriteResult:
    """Whether a write request was written, is still in progress or has failed, and why.

    `fault` is None if the device is known to have the value, or if the change is in progress. That does not always need
    a new write.
    """

    fault: str | None = None
    written: bool = False
    is_in_progress: bool = False
    """Whether the rate limit allowed only a part of the change, or the device does not show the value yet."""


class WriteGuard:
    """The checks on every write: mode, range, deadband, rate limit, interlocks, start limit and write budget."""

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
        """`on_result` is called for every write and refusal, except for a successful refresh."""
        self._plant, self._field, self._live, self._state, self._clock = plant, field, live, state, clock
        self._is_empty = is_empty
        self._writer = SetpointWriter(plant, field, live, state, clock, on_result, _READ_BACK_PAUSES_S)
        self._start_limits: defaultdict[str, StartLimiter] = defaultdict(StartLimiter)
        self._permitted_settings: dict[str, tuple[str, float]] = {}
        """For each point that a running trial may set: the trial's chamber, and the value to restore."""
        self.release_values = ReleaseValueStore(state)
        self.release_writer = ReleaseWriter(plant, self.release_values, self._writer, live, clock)

    @property
    def record_fault(self) -> str | None:
        """The error that prevents saving the write records or the release values, if any."""
        return self._writer.record_fault or self.release_values.records.fault

    def current_value(self, point: str) -> float | None:
        return self._writer.current_value(point)

    async def process_pending(self) -> None:
        """Resolves unconfirmed writes, and saves the records and release values that are not on disk yet."""
        await self._writer.process_pending()
        await self.release_values.records.save()

    async def write(self, request: WriteRequest) -> WriteResult:
        """Checks a request, and writes it if necessary. A refusal or device error is returned as `fault`."""
        async with (point_state := self._writer.state_of(request.point)).lock:
            await self._writer.resolve_unconfirmed(request.point, point_state)
            try:
                result = await self._check_and_write(request, point_state)
            except (WriteRefusedError, FieldError) as refusal:
                result = WriteResult(str(refusal))
                # The supervisor repeats its request in each control cycle. Record the same refusal only once.
                if result.fault != point_state.fault:
                    await self._writer.record_refusal(
                        request.chamber, self._intent(request, request.value), str(refusal)
                    )
            if result.fault and not point_state.fault:
                _log.warning("%s was not set: %s", request.point, result.fault)
            elif point_state.fault and not result.fault:
                _log.info("%s has its setpoint again", request.point)
            point_state.fault = result.fault
            return result

    async def send_heartbeat(self, chamber: str) -> WriteResult:
        """Increments the chamber's heartbeat counter, if it has one."""
        plant = self._plant()
        name = plant.chambers[chamber].heartbeat if chamber in plant.chambers else None
        if name is None or (write := plant.write_of(name)) is None:
            return WriteResult()
        count = (self.current_value(name) or 0.0) + 1.0
        count = count if write.min <= count <= write.max else write.min
        return await self.write(
            WriteRequest(chamber, name, count, "supervisor", "The heartbeat: supervision is working.")
        )

    def permit_setting(self, chamber: str, point: str, original: float) -> None:
        """Permits a trial to write a point that is not an output. `original` becomes the point's release value."""
        self._permitted_settings[point] = chamber, original
        self.release_values.foreign_values.pop(point, None)

    async def restore_setting(self, point: str, reason: str) -> None:
        """Ends a trial's permission, and writes the original value, unless someone else has changed the setting."""
        self._permitted_settings.pop(point, None)
        if release := self.release_values.records[point]:
            self.release_values.mark_pending([point], reason)
            await self.release_writer.write_pending(release.chamber)

    async def leave_setting(self, point: str, foreign_value: float) -> None:
        """Ends a trial's permission, and leaves the value that someone else has set."""
        self._permitted_settings.pop(point, None)
        self.release_values.leave(point, foreign_value)
        await self.release_values.records.save()

    def start_wait_s(self, chamber: str) -> float:
        """The seconds until the chamber's humidifier may start again."""
        humidifier = self._plant().chambers[chamber].humidifier
        return self._start_limits[chamber].wait_s(humidifier, self._clock.monotonic()) if humidifier else 0.0

    async def _check_and_write(self, request: WriteRequest, point_state: PointWriteState) -> WriteResult:
        plant, point = self._plant(), request.point
        chamber, key, limits = self._check_limits(request, request.value)
        if point_state.may_be_on is None:
            point_state.may_be_on = key in STOP_KEYS and await self._writer.was_left_unconfirmed_on(point)
        value, present, is_moving = await self._next_value(request, chamber, key, limits, point_state)
        if key != "heartbeat":
            before = self._permitted_settings[point][1] if key == SETTING_KEY else present
            await self.release_values.register(plant, request.chamber, key, point, before)
        if value is None:
            return WriteResult(is_in_progress=is_moving)
        if key == SETTING_KEY:
            await self.release_values.set_own_values(point, ())
            if fault := self.release_values.records.fault:
                raise WriteRefusedError(f"its original value cannot be saved: {fault}")
        is_stop, may_be_running = key in STOP_KEYS and value == 0.0, present is None or bool(point_state.may_be_on)
        is_demanding = write_rules.demands_output(key, value, limits.min if present is None else present)

        def check() -> None:
            self._check_limits(request, value)
            read, is_empty = self._live.reading, self._is_empty(request.chamber)
            write_rules.check_interlocks(
                chamber, key, read, self._writer.confirmed_value, is_demanding=is_demanding, is_empty=is_empty
            )

        check()
        is_refresh_due, must_send_stop = self._is_refresh_due(chamber, point, point_state), is_stop and may_be_running
        if (
            not (is_refresh_due or must_send_stop)
            and present is not None
            and self._would_be_rejected_again(point_state, value, present)
        ):
            return WriteResult(describe_mismatch(key, present, value))
        is_start = not is_stop and not present and not point_state.may_be_on and self._starts_humidifier(chamber, key)
        if is_start and (wait_s := self.start_wait_s(request.chamber)):
            raise WriteRefusedError(
                f"the humidifier must stay off, and may start again in {math.ceil(wait_s / 60.0)} min"
            )
        # A write that switches equipment on must leave one write in the budget for switching it off.
        is_on = (key in STOP_KEYS and value > 0.0) or (key == "humidity_setpoint" and value > limits.min)
        await self._spend_budget(point, limits, point_state, reserve=-math.inf if must_send_stop else int(is_on))

        is_refresh = present is not None and is_close(value, present) and not must_send_stop
        intent = replace(self._intent(request, value), is_refresh=is_refresh)
        # The heartbeat is recorded only when it starts and when it fails.
        is_routine = (
            key == "heartbeat" and self._clock.monotonic() - point_state.attempted_at <= self._max_heartbeat_gap_s
        )
        row = None if is_routine else await self._writer.record(intent)
        outcome = await self._writer.send(PreparedWrite(request.chamber, key, intent, row, check), point_state)
        if outcome.outcome is not Outcome.REFUSED and is_start:
            self._start_limits[request.chamber].record_start(self._clock.monotonic())
        elif is_stop and key in HUMIDIFIER_STOP_KEYS and not is_refresh and present is not None:
            self._start_limits[request.chamber].record_stop(self._clock.monotonic())
        if point_state.pending_value is not None:
            return WriteResult(written=True, is_in_progress=True)
        if not is_routine or outcome.detail != point_state.fault:
            if not (is_refresh and outcome.detail is None):
                self._writer.on_result(request.chamber, outcome)
            await self._writer.record(outcome, row)
        return WriteResult(outcome.detail, written=True, is_in_progress=is_moving)

    def _check_limits(self, request: WriteRequest, value: float) -> tuple[Chamber, str, Write]:
        is_permitted = self._permitted_settings.get(request.point, (None,))[0] == request.chamber
        return write_rules.check_limits(
            self._plant(), request.chamber, request.point, value, is_trial_setting=is_permitted
        )

    async def _next_value(
        self, request: WriteRequest, chamber: Chamber, key: str, limits: Write, point_state: PointWriteState
    ) -> tuple[float | None, float | None, bool]:
        """The value to send (None for no write), the present value, and whether more steps must follow."""
        collector, name = self._field.collector_of(request.point)
        point_config, now = self._plant().find_point(request.point), self._clock.monotonic()
        assert point_config is not None

        async def nearest(value: float) -> float:
            return await collector.nearest_writable(name, point_state.rounded(point_config, value))

        if (present := self.current_value(request.point)) is not None and point_state.pending_value is None:
            point_state.check_step(point_config, present)
        goal = await nearest(request.value)
        is_stop, present = key in STOP_KEYS and goal == 0.0, self.current_value(request.point)
        is_retry_due = (
            point_state.read_back is not None or now - point_state.attempted_at >= RETRY_S * self._clock.speed
        )
        if (
            is_stop
            and point_state.may_be_on
            and point_state.pending_value != 0.0
            and (present is not None or is_retry_due)
        ):
            return goal, present, False
        if present is None and not point_config.readable:
            return goal, None, False
        present = self._writer.require_current_value(request.point)
        if point_state.pending_value is not None and not (is_stop and present):
            return None, present, True
        is_switched = key in STOP_KEYS and 0.0 in (goal, present)
        stays_unchanged = is_close(goal, present) or (
            not is_switched and rate_limit.is_in_deadband(goal, present, limits)
        )
        value = present if stays_unchanged else goal
        if not stays_unchanged and not is_stop:
            unchanged_s, cycle_s = now - point_state.changed_at, self._plant().schedule.control
            value = await rate_limit.rate_limited_value(
                goal, present, limits, nearest, since_change_s=unchanged_s, cycle_s=cycle_s
            )
        is_refresh_due = self._is_refresh_due(chamber, request.point, point_state) and limits.min <= value <= limits.max
        return (
            value if is_refresh_due or not is_close(value, present) else None,
            present,
            not stays_unchanged and not is_close(value, goal),
        )

    def _is_refresh_due(self, chamber: Chamber, point: str, point_state: PointWriteState) -> bool:
        refresh_s = write_rules.refresh_interval_s(self._plant(), chamber, point)
        return refresh_s is not None and self._clock.monotonic() - point_state.confirmed_at >= refresh_s / 2

    def _starts_humidifier(self, chamber: Chamber, key: str) -> bool:
        others = (point for other, point in chamber.outputs().items() if other in HUMIDIFIER_STOP_KEYS and other != key)
        return key in HUMIDIFIER_STOP_KEYS and all(self._writer.confirmed_value(point) != 0 for point in others)

    @property
    def _max_heartbeat_gap_s(self) -> float:
        return 3 * self._plant().schedule.control

    def _would_be_rejected_again(self, point_state: PointWriteState, value: float, present: float) -> bool:
        rejected = point_state.rejected_write
        if rejected is None or rejected.read_back is None or not is_close(rejected.read_back, present):
            return False
        is_same_direction = (value > present) == (rejected.value > present)
        return is_same_direction and self._clock.monotonic() - point_state.read_back_at < REJECTED_RETRY_S

    async def _spend_budget(self, point: str, limits: Write, point_state: PointWriteState, reserve: float) -> None:
        """Counts one write against `per_day`. Refuses it unless `reserve` writes remain afterwards."""
        if limits.per_day is None:
            point_state.attempts = None
            return
        now, monotonic_now = self._clock.now(), self._clock.monotonic()
        if point_state.attempts is None:
            try:
                times = await tasks.run_in_thread(journal.write_times, self._state, point, now - _DAY_S)
            except sqlite3.Error as error:
                raise WriteRefusedError(f"its writes in the last 24 hours cannot be counted: {error}") from None
            point_state.attempts = deque(monotonic_now - max(now - time, 0.0) for time in times)
        while point_state.attempts and monotonic_now - point_state.attempts[0] >= _DAY_S:
            point_state.attempts.popleft()
        if len(point_state.attempts) + reserve >= limits.per_day:
            raise WriteRefusedError(f"its budget of {limits.per_day} writes a day is used up")
        point_state.attempts.append(monotonic_now)

    def _intent(self, request: WriteRequest, value: float) -> WriteRecord:
        return WriteRecord(self._clock.now(), request.who, request.point, value, request.why)
