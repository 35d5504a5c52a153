"""The only way to a device: it checks a write, records the intent, writes, reads back and records the result."""

import asyncio
import logging
import math
import sqlite3
from collections import defaultdict, deque
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Protocol

from coldkeep import tasks
from coldkeep.control import pacing, write_rules
from coldkeep.control.pacing import same
from coldkeep.control.point_state import PointState, Unconfirmed
from coldkeep.control.release import Due, Release, Releases
from coldkeep.control.sequence import HUMIDIFIER_STOPS, STOPS
from coldkeep.control.start_limit import StartLimit
from coldkeep.control.write_rules import Refused
from coldkeep.field.collector import FieldError
from coldkeep.history import journal
from coldkeep.history.journal import Outcome, WriteRecord
from coldkeep.history.state import State
from coldkeep.plant.clock import Clock
from coldkeep.plant.live import LiveValues
from coldkeep.plant.schema.chambers import Chamber
from coldkeep.plant.schema.plant import Plant
from coldkeep.plant.schema.points import Write

_DAY_S = 86400.0
# A PLC shows a written value only after its next cycle.
_READ_BACK_PAUSES_S = (0.0, 0.2, 0.5)
# A write that has not gone out within this many device timeouts is dropped, never sent late.
_TIMEOUTS_TO_EXPIRY = 3
# A device that kept a value of its own, as one that clamps does, is asked again only after this long.
_ASK_AGAIN_S = 900.0
# In real seconds: how long a device that reads back late may take, beside two scans; and between tries of an "off".
_LATEST_READ_BACK_S, _RETRY_S = 10.0, 5.0
_MOST_UNRECORDED = 10_000

_log = logging.getLogger(__name__)


class Writable(Protocol):
    """What the guard needs of a device."""

    async def nearest(self, point: str, value: float) -> float: ...
    async def write(self, point: str, value: float) -> None: ...
    async def read_back(self, point: str) -> float: ...


class Devices(Protocol):
    def collector_of(self, point: str) -> tuple[Writable, str]: ...


@dataclass(frozen=True)
class Request:
    chamber: str
    point: str
    value: float
    who: str
    why: str


@dataclass(frozen=True)
class Result:
    """`fault` is None when the device is known to hold the value, written just now or not, or to be on its way."""

    fault: str | None = None
    written: bool = False
    is_moving: bool = False
    """Its rate limit has let it go only part of the way, or its device has yet to show it."""


class _Sending(NamedTuple):
    chamber: str
    key: str
    intent: WriteRecord
    row: int | None
    check: Callable[[], None]
    """Raises Refused. It is called last, as the plant may have changed while the intent was being recorded."""


class Guard:
    def __init__(
        self,
        plant: Callable[[], Plant],
        field: Devices,
        live: LiveValues,
        state: State,
        clock: Clock,
        is_empty: Callable[[str], bool],
        on_result: Callable[[str, WriteRecord], None] = lambda chamber, record: None,
    ) -> None:
        """`on_result` hears of every write and refusal, but not of a refresh that went well."""
        self.record_fault: str | None = None
        self._is_empty, self._on_result = is_empty, on_result
        self._plant, self._field, self._live, self._state, self._clock = plant, field, live, state, clock
        self._points: dict[str, PointState] = {}
        self._late_devices: set[str] = set()
        self._start_limits: defaultdict[str, StartLimit] = defaultdict(StartLimit)
        self._unrecorded: deque[tuple[WriteRecord, int | None]] = deque(maxlen=_MOST_UNRECORDED)
        self.releases = Releases(state)

    async def write(self, request: Request) -> Result:
        async with (memory := self._state_of(request.point)).lock:
            await self._settle(request.point, memory)
            try:
                result = await self._check_and_write(request, memory)
            except (Refused, FieldError) as refusal:
                result = Result(str(refusal))
                # The supervisor asks again each round; a standing refusal is recorded once.
                if result.fault != memory.fault:
                    await self._record_refusal(request, str(refusal))
            if result.fault and not memory.fault:
                _log.warning("%s was not set: %s", request.point, result.fault)
            elif memory.fault and not result.fault:
                _log.info("%s holds its setpoint again", request.point)
            memory.fault = result.fault
            return result

    async def beat(self, chamber: str) -> Result:
        """Counts the chamber's heartbeat up, if it has one."""
        plant = self._plant()
        name = plant.chambers[chamber].heartbeat if chamber in plant.chambers else None
        if name is None or (write := plant.write_of(name)) is None:
            return Result()
        count = (self.present(name) or 0.0) + 1.0
        count = count if write.min <= count <= write.max else write.min
        return await self.write(Request(chamber, name, count, "supervisor", "The heartbeat: supervision is working."))

    async def release_due(self, chamber: str | None = None) -> None:
        """Writes each release value that is due, in one chamber or in all. One that fails stays due."""
        if not self.releases.due:
            return

        async def release_in(name: str) -> None:
            for point, release, due in self.releases.due_in(name):
                async with (memory := self._state_of(point)).lock:
                    if self.releases.due.get(point) is due:
                        await self._release(point, release, due, memory)

        due_in = {release.chamber for point in self.releases.due if (release := self.releases.kept[point])}
        await asyncio.gather(*map(release_in, due_in if chamber is None else due_in & {chamber}))
        await self.releases.kept.save()

    async def release_before(self, plant: Plant) -> None:
        """Before that plant takes the place of the present one, while its devices can still be reached."""
        for point, release in self.releases.given_up_by(self._plant(), plant).items():
            chamber = plant.chambers.get(release.chamber)
            why = (
                f"the mode is now {chamber.mode}."
                if chamber and chamber.mode != "auto"
                else "the plant file has changed."
            )
            self.releases.make_due([point], why)
        await self.release_due()

    async def release_all(self) -> None:
        self.releases.make_due(self.releases.points, "Coldkeep is stopping.")
        await self.release_due()

    def release_fault(self, chamber: str) -> str | None:
        """To wait for the end of local control is no fault."""
        due = ((point, due.fault) for point, _, due in self.releases.due_in(chamber))
        faults = (
            f"{point} was not released: {fault}" for point, fault in due if fault not in (None, write_rules.LOCAL)
        )
        return next(faults, None)

    def present(self, point: str) -> float | None:
        """By the latest scan or read-back. None where it is not known."""
        try:
            return self._present_value(point)
        except Refused:
            return None

    def start_wait_s(self, chamber: str) -> float:
        """Until its humidifier may be started again."""
        humidifier = self._plant().chambers[chamber].humidifier
        return self._start_limits[chamber].wait_s(humidifier, self._clock.monotonic()) if humidifier else 0.0

    async def catch_up(self) -> None:
        """Confirms what later scans have shown, and records what the disk refused earlier."""
        for point, memory in list(self._points.items()):
            if memory.unconfirmed and not memory.lock.locked():
                await self._settle(point, memory)
        while self._unrecorded:
            record, row = self._unrecorded.popleft()
            try:
                await tasks.off_loop(journal.record_write, self._state, record, row)
            except sqlite3.Error:
                self._unrecorded.appendleft((record, row))
                return
        self.record_fault = None

    def _state_of(self, point: str) -> PointState:
        if point not in self._points:
            self._points[point] = PointState(self._clock.monotonic())
        return self._points[point]

    async def _check_and_write(self, request: Request, memory: PointState) -> Result:
        plant, point = self._plant(), request.point
        chamber, key, limits = write_rules.limits_of(plant, request.chamber, point, request.value)
        if memory.may_be_on is None:
            memory.may_be_on = key in STOPS and await self._was_left_unconfirmed_on(point)
        value, present, is_moving = await self._next_value(request, chamber, key, limits, memory)
        if key != "heartbeat":
            await self.releases.take(plant, request.chamber, key, point, present)
        if value is None:
            return Result(is_moving=is_moving)
        is_stop, is_unsure = key in STOPS and value == 0.0, present is None or bool(memory.may_be_on)
        for_more = write_rules.is_for_more(key, value, limits.min if present is None else present)

        def check() -> None:
            write_rules.limits_of(self._plant(), request.chamber, point, value)
            read, is_empty = self._live.reading, self._is_empty(request.chamber)
            write_rules.check_interlocks(chamber, key, read, self._surely, for_more=for_more, is_empty=is_empty)

        check()
        is_due, is_owed = self._is_refresh_due(chamber, point, memory), is_stop and is_unsure
        if not (is_due or is_owed) and present is not None and self._would_be_declined_again(memory, value, present):
            return Result(_holds(key, present, value))
        is_start = not is_stop and not present and not memory.may_be_on and self._starts_it(chamber, key)
        if is_start and (wait_s := self.start_wait_s(request.chamber)):
            raise Refused(f"it must rest, and may start again in {math.ceil(wait_s / 60.0)} min")
        # What is switched on must leave a write to switch it off.
        await self._spend_budget(
            point, limits, memory, keep=-math.inf if is_owed else int(key in STOPS and value > 0.0)
        )

        is_refresh = present is not None and same(value, present) and not is_owed
        intent = replace(self._intent(request, value), is_refresh=is_refresh)
        # A heartbeat is recorded when it begins and when it fails, not beat by beat.
        is_routine = key == "heartbeat" and self._clock.monotonic() - memory.tried_at <= self._beat_gap_s
        row = None if is_routine else await self._record(intent)
        outcome = await self._deliver(_Sending(request.chamber, key, intent, row, check), memory)
        if outcome.outcome is not Outcome.REFUSED and is_start:
            self._start_limits[request.chamber].started(self._clock.monotonic())
        elif is_stop and key in HUMIDIFIER_STOPS and not is_refresh and present is not None:
            self._start_limits[request.chamber].stopped(self._clock.monotonic())
        if memory.on_its_way is not None:
            return Result(written=True, is_moving=True)
        if not is_routine or outcome.detail != memory.fault:
            if not (is_refresh and outcome.detail is None):
                self._on_result(request.chamber, outcome)
            await self._record(outcome, row)
        return Result(outcome.detail, written=True, is_moving=is_moving)

    async def _next_value(
        self, request: Request, chamber: Chamber, key: str, limits: Write, memory: PointState
    ) -> tuple[float | None, float | None, bool]:
        """What to send, if anything; what the point holds; and whether the goal is still further on."""
        collector, name = self._field.collector_of(request.point)
        settings, now = self._plant().find_point(request.point), self._clock.monotonic()
        assert settings is not None

        async def nearest(value: float) -> float:
            return await collector.nearest(name, memory.rounded(settings, value))

        if (present := self.present(request.point)) is not None and memory.on_its_way is None:
            memory.check_step(settings, present)
        goal = await nearest(request.value)
        is_stop, present = key in STOPS and goal == 0.0, self.present(request.point)
        is_retry_due = memory.read_back is not None or now - memory.tried_at >= _RETRY_S * self._clock.speed
        if is_stop and memory.may_be_on and memory.on_its_way != 0.0 and (present is not None or is_retry_due):
            return goal, present, False
        if present is None and not settings.readable:
            return goal, None, False
        present = self._present_value(request.point)
        if memory.on_its_way is not None and not (is_stop and present):
            return None, present, True
        is_switched = key in STOPS and 0.0 in (goal, present)
        is_held = same(goal, present) or (not is_switched and pacing.is_in_deadband(goal, present, limits))
        value = present if is_held else goal
        if not is_held and not is_stop:
            unmoved_s, round_s = now - memory.moved_at, self._plant().schedule.control
            value = await pacing.next_value(goal, present, limits, nearest, unmoved_s=unmoved_s, round_s=round_s)
        is_due = self._is_refresh_due(chamber, request.point, memory) and limits.min <= value <= limits.max
        return value if is_due or not same(value, present) else None, present, not is_held and not same(value, goal)

    def _is_refresh_due(self, chamber: Chamber, point: str, memory: PointState) -> bool:
        refresh_s = write_rules.refresh_s(self._plant(), chamber, point)
        return refresh_s is not None and self._clock.monotonic() - memory.confirmed_at >= refresh_s / 2

    def _starts_it(self, chamber: Chamber, key: str) -> bool:
        others = (point for other, point in chamber.outputs().items() if other in HUMIDIFIER_STOPS and other != key)
        return key in HUMIDIFIER_STOPS and all(self._surely(point) != 0 for point in others)

    async def _release(self, point: str, release: Release, due: Due, memory: PointState) -> None:
        """Mode, holds, rates and budgets do not stop it: they are rules for being in control."""
        plant, now = self._plant(), self._clock.monotonic()
        request = Request(release.chamber, point, release.value, "supervisor", f"Released: {due.why}")
        if (limits := plant.write_of(point)) is None or not limits.min <= release.value <= limits.max:
            _log.error(
                "%s cannot be set to %g, as the plant file no longer allows it. Check the equipment",
                point,
                release.value,
            )
            await self._record_refusal(request, "the plant file no longer allows it, so check the equipment by hand")
            self.releases.forget(point)
            return
        await self._settle(point, memory)
        if due.is_sent and memory.unconfirmed is None and memory.declined is None:
            self.releases.forget(point)
            return
        chamber = plant.chambers.get(release.chamber)

        def check() -> None:
            if chamber:
                read = self._live.reading
                write_rules.check_interlocks(chamber, release.key, read, self._surely, for_more=False, is_empty=False)

        if now < due.retry_at:
            due.fault = due.fault or (memory.declined.detail if memory.declined else None)
            return
        intent = self._intent(request, release.value)
        row = None if due.fault else await self._record(intent)
        outcome = await self._deliver(_Sending(release.chamber, release.key, intent, row, check), memory)
        if due.fault is None or outcome.detail != due.fault:
            self._on_result(release.chamber, outcome)
            await self._record(outcome, row)
        if outcome.detail is None:
            self.releases.forget(point)
            return
        due.is_sent = outcome.outcome is Outcome.NOT_CONFIRMED
        due.retry_at = now + (_ASK_AGAIN_S if due.is_sent else _RETRY_S * self._clock.speed)
        if memory.on_its_way is None:
            if outcome.detail != due.fault:
                _log.warning("%s was not released: %s", point, outcome.detail)
            due.fault = outcome.detail

    @property
    def _beat_gap_s(self) -> float:
        return 3 * self._plant().schedule.control

    def _would_be_declined_again(self, memory: PointState, value: float, present: float) -> bool:
        declined = memory.declined
        if declined is None or declined.read_back is None or not same(declined.read_back, present):
            return False
        is_same_way = (value > present) == (declined.value > present)
        return is_same_way and self._clock.monotonic() - memory.read_back_at < _ASK_AGAIN_S

    def _surely(self, point: str) -> float | None:
        """As `present`, but None too for what may still be on."""
        memory = self._points.get(point)
        return None if memory and (memory.may_be_on or memory.on_its_way is not None) else self.present(point)

    def _present_value(self, point: str) -> float:
        reading, memory = self._live.reading_or_command(point), self._points.get(point)
        if reading.good_value is None:
            raise Refused(f"its present value is {reading.quality} ({reading.reason})")
        if memory is None or point in self._live.commands:
            return reading.good_value
        if memory.on_its_way is not None:
            return memory.on_its_way
        if max(memory.tried_at, memory.read_back_at) < self._live.received_at(point):
            return reading.good_value
        if memory.read_back is None:
            raise Refused("the last write may or may not have arrived, and it has not been read since")
        return memory.read_back

    async def _was_left_unconfirmed_on(self, point: str) -> bool:
        try:
            return await tasks.off_loop(journal.was_left_unconfirmed_on, self._state, point)
        except sqlite3.Error:
            return True

    async def _spend_budget(self, point: str, limits: Write, memory: PointState, keep: float) -> None:
        if limits.per_day is None:
            memory.attempts = None
            return
        now, tick = self._clock.now(), self._clock.monotonic()
        if memory.attempts is None:
            try:
                times = await tasks.off_loop(journal.write_times, self._state, point, now - _DAY_S)
            except sqlite3.Error as error:
                raise Refused(f"its writes of the last day cannot be counted: {error}") from None
            memory.attempts = deque(tick - max(now - time, 0.0) for time in times)
        while memory.attempts and tick - memory.attempts[0] >= _DAY_S:
            memory.attempts.popleft()
        if len(memory.attempts) + keep >= limits.per_day:
            raise Refused(f"its budget of {limits.per_day} writes a day is spent")
        memory.attempts.append(tick)

    async def _deliver(self, sending: _Sending, memory: PointState) -> WriteRecord:
        intent, point = sending.intent, sending.intent.point
        try:
            sending.check()
            collector, name = self._field.collector_of(point)
            settings, device = self._plant().find_point(point), point.partition(".")[0]
            assert settings is not None
            memory.may_be_on = memory.may_be_on or (sending.key in STOPS and intent.value > 0.0)
            memory.unconfirmed = memory.declined = None
            self._live.commands.pop(point, None)
            try:
                async with asyncio.timeout(_TIMEOUTS_TO_EXPIRY * self._plant().devices[device].timeout):
                    await collector.write(name, intent.value)
            finally:
                memory.tried_at, memory.read_back = self._clock.monotonic(), None
                memory.moved_at = memory.moved_at if intent.is_refresh else memory.tried_at
        except Refused as refusal:
            return replace(intent, outcome=Outcome.REFUSED, detail=str(refusal))
        except (FieldError, TimeoutError) as error:
            return replace(intent, outcome=Outcome.FAILED, detail=str(error) or "it expired undelivered")
        if not settings.readable:
            self._live.commands[point] = intent.value
            memory.confirmed_at, memory.may_be_on = memory.tried_at, False
            return replace(intent, outcome=Outcome.SENT)
        is_late = device in self._late_devices if memory.is_late is None else memory.is_late
        outcome = await self._read_back(sending, partial(collector.read_back, name), memory, is_late=is_late)
        may_be_rounded = sending.key not in ("enable", "heartbeat")
        if outcome.outcome is Outcome.CONFIRMED:
            return self._confirmed(outcome, intent.value, memory)
        found = outcome.read_back if may_be_rounded and not is_late else None
        if found is not None and memory.learn_step(settings, intent.value, found):
            return self._confirmed(outcome, found, memory)
        memory.unconfirmed = Unconfirmed(sending.chamber, outcome, sending.row, is_late, may_be_rounded)
        memory.declined = None if is_late or sending.key == "heartbeat" else outcome
        return outcome

    async def _read_back(
        self, sending: _Sending, read: Callable[[], Awaitable[float]], memory: PointState, *, is_late: bool
    ) -> WriteRecord:
        intent = sending.intent
        for pause_s in _READ_BACK_PAUSES_S[:1] if is_late else _READ_BACK_PAUSES_S:
            if pause_s:
                await asyncio.sleep(pause_s)
            try:
                found = await read()
            except FieldError as error:
                return replace(intent, outcome=Outcome.NOT_CONFIRMED, detail=f"not read back: {error}")
            memory.read_back, memory.read_back_at = found, self._clock.monotonic()
            if same(found, intent.value):
                return replace(intent, outcome=Outcome.CONFIRMED)
        shown, detail = found if math.isfinite(found) else None, _holds(sending.key, found, intent.value)
        return replace(intent, outcome=Outcome.NOT_CONFIRMED, read_back=shown, detail=detail)

    def _confirmed(self, record: WriteRecord, found: float, memory: PointState) -> WriteRecord:
        memory.confirmed_at, memory.may_be_on = memory.tried_at, False
        memory.unconfirmed = memory.declined = None
        return replace(record, outcome=Outcome.CONFIRMED, read_back=found, detail=None)

    async def _settle(self, point: str, memory: PointState) -> None:
        """Judges an unconfirmed write by the scans that have come since."""
        if (waiting := memory.unconfirmed) is None or (settings := self._plant().find_point(point)) is None:
            return
        record, device = waiting.record, point.partition(".")[0]
        found = self._live.reading(point).good_value
        found = found if found is not None and self._live.received_at(point) > memory.tried_at else None
        patience_s = _LATEST_READ_BACK_S * self._clock.speed
        patience_s += 2.0 * (settings.interval or self._plant().devices[device].interval)
        is_overdue = self._clock.monotonic() - memory.tried_at > patience_s
        has_moved = found is not None and record.read_back is not None and not same(found, record.read_back)
        is_rounded = False
        if found is not None and waiting.may_be_rounded and (has_moved or is_overdue) and not same(found, record.value):
            is_rounded = memory.learn_step(settings, record.value, found)
        if found is not None and (is_rounded or same(found, record.value)):
            if has_moved:
                memory.is_late = True
                self._late_devices.add(device)
            record = self._confirmed(record, found, memory)
        elif not is_overdue:
            return
        else:
            memory.unconfirmed, memory.is_late = None, False
            memory.declined = record if waiting.is_expected and waiting.row is not None else memory.declined
            if not waiting.is_expected:
                return
        if waiting.row is not None:
            if not (record.is_refresh and record.detail is None):
                self._on_result(waiting.chamber, record)
            await self._record(record, waiting.row)

    async def _record_refusal(self, request: Request, cause: str) -> None:
        value = request.value if math.isfinite(request.value) else 0.0
        refused = replace(self._intent(request, value), outcome=Outcome.REFUSED, detail=cause)
        self._on_result(request.chamber, refused)
        await self._record(refused)

    def _intent(self, request: Request, value: float) -> WriteRecord:
        return WriteRecord(self._clock.now(), request.who, request.point, value, request.why)

    async def _record(self, record: WriteRecord, row: int | None = None) -> int | None:
        """A full disk must not stop control. The log then takes the record, and a result waits for `catch_up`."""
        try:
            row = await tasks.off_loop(journal.record_write, self._state, record, row)
        except sqlite3.Error as error:
            self.record_fault = str(error)
            _log.error("Not recorded (%s): %s", error, record)
            if record.outcome is not Outcome.INTENDED:
                self._unrecorded.append((record, row))
            return None
        return row


def _holds(key: str, found: float, written: float) -> str:
    advice = '. If it obeys and always reads 0, give it "readable: false"' if key == "enable" and written else ""
    return f"the device holds {found:g}, not {written:g}{advice}"
