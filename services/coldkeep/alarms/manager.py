"""The alarms' lifecycle, after ISA-18.2. They live in memory, so that a full disk can raise one too."""

import asyncio
import logging
import sqlite3
from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass, replace

from coldkeep.alarms import alarm_log
from coldkeep.alarms.alarm_log import Alarm, AlarmState
from coldkeep.alarms.delay_timers import AlarmKey, DelayTimers
from coldkeep.plant.schema.alarms import Priority
from coldkeep.runtime import tasks
from coldkeep.runtime.clock import Clock
from coldkeep.storage.state_db import StateDatabase

LONGEST_SHELVING_S = 7 * 86400.0
# In real seconds. Just after a start, a cause that is not seen may only not have been looked for yet.
_SETTLING_S, _TIMERS_SAVED_EVERY_S = 15.0, 10.0
_TIMERS = "alarm timers"

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class AlarmCondition:
    source: str
    kind: str
    priority: Priority
    message: str
    delay_s: float
    off_delay_s: float = 5.0
    advice: str = ""
    cost: str | None = None
    chambers: tuple[str, ...] = ()


class AlarmManager:
    def __init__(self, state: StateDatabase, clock: Clock, on_change: Callable[[Alarm], None]) -> None:
        self.fault: str | None = None
        self._state, self._clock, self._on_change = state, clock, on_change
        standing, self._last_id = alarm_log.load_open(state)
        self._alarms = {(alarm.source, alarm.kind): alarm for alarm in standing}
        self._saved_timers = state.read_values(_TIMERS).get("")
        self._timers, self._unsaved, self._saving = DelayTimers(self._saved_timers), dict[int, Alarm](), asyncio.Lock()
        self._started = self._updated = self._timers_saved = clock.monotonic()
        # Only across a restart does the wall clock count. If it has gone back, it cannot be trusted.
        self._shelved_until = {
            key: self._started + (alarm.shelved_until - clock.now()) * (clock.now() >= alarm.changed)
            for key, alarm in self._alarms.items()
            if alarm.shelved_until and alarm.state is AlarmState.SHELVED
        }

    def open_alarms(self) -> list[Alarm]:
        """The most urgent first, and those that are set aside last."""
        return sorted(self._alarms.values(), key=lambda alarm: (alarm.is_suppressed, alarm.priority.rank, -alarm.id))

    def find(self, alarm_id: int) -> Alarm | None:
        return next((alarm for alarm in self._alarms.values() if alarm.id == alarm_id), None)

    def is_in_alarm(self, source: str, kind: str) -> bool:
        """Whether an alarm's cause is held to be there, so that its deadband applies."""
        return (alarm := self._alarms.get((source, kind))) is not None and alarm.cleared is None

    def update(self, conditions: Iterable[AlarmCondition], unknown: Container[AlarmKey] = ()) -> None:
        """Takes all the conditions that hold now. Those that are `unknown` neither come nor go."""
        now, present = self._clock.monotonic(), {(each.source, each.kind): each for each in conditions}
        step_s, self._updated = now - self._updated, now
        for key, condition in present.items():
            if self._timers.advance_on_delay(
                key, step_s, condition.off_delay_s
            ) >= condition.delay_s or self.is_in_alarm(*key):
                self._hold(key, condition)
        if self._clock.real_seconds(now - self._started) >= _SETTLING_S:
            for key in [*(self._timers.off_remaining_s.keys() | self._alarms.keys()) - present.keys()]:
                if key not in unknown and self._timers.advance_off_delay(key, step_s) and self.is_in_alarm(*key):
                    self._clear(self._alarms[key])
        for key in [key for key, until in self._shelved_until.items() if now >= until]:
            self.restore(self._alarms[key])

    def acknowledge(self, alarm: Alarm, who: str) -> Alarm:
        if alarm.state not in (AlarmState.UNACKNOWLEDGED, AlarmState.RETURNED):
            return alarm
        state = AlarmState.ENDED if alarm.state is AlarmState.RETURNED else AlarmState.ACKNOWLEDGED
        return self._change(replace(alarm, state=state, acknowledged_by=who, acknowledged=self._clock.now()))

    def suppress(self, alarm: Alarm, who: str, reason: str, shelve_s: float | None) -> Alarm:
        """With no time, it is taken out of service."""
        key, alarm = (alarm.source, alarm.kind), replace(alarm, set_aside_by=who, reason=reason)
        if shelve_s is None:
            self._shelved_until.pop(key, None)
            return self._change(replace(alarm, state=AlarmState.OUT_OF_SERVICE, shelved_until=None))
        self._shelved_until[key] = self._clock.monotonic() + shelve_s
        return self._change(replace(alarm, state=AlarmState.SHELVED, shelved_until=self._clock.now() + shelve_s))

    def open_or_placeholder(self, condition: AlarmCondition) -> Alarm:
        """For setting an alarm aside before it comes, as for planned work."""
        standing = self._alarms.get((condition.source, condition.kind))
        return standing or replace(blank := self._new(condition), cleared=blank.raised)

    def restore(self, alarm: Alarm) -> Alarm:
        """If its cause still lasts, it must be acknowledged anew."""
        if not alarm.is_suppressed:
            return alarm
        self._shelved_until.pop((alarm.source, alarm.kind), None)
        if alarm.cleared is not None:
            return self._change(replace(alarm, state=AlarmState.ENDED))
        return self._announce(replace(alarm, set_aside_by=None, reason=None, shelved_until=None))

    async def save(self, *, force: bool = False) -> None:
        """Alarms whenever they have changed, and the timers every few seconds."""
        async with self._saving:
            changed, now = dict(self._unsaved), self._clock.monotonic()
            is_due = force or changed or self._clock.real_seconds(now - self._timers_saved) >= _TIMERS_SAVED_EVERY_S
            if not is_due or ((timers := self._timers.to_json()) == self._saved_timers and not changed):
                return
            try:
                await tasks.run_in_thread(alarm_log.save, self._state, changed.values())
                await tasks.run_in_thread(self._state.write_values, _TIMERS, {"": timers})
            except sqlite3.Error as error:
                self.fault = str(error)
            else:
                self._unsaved = {key: alarm for key, alarm in self._unsaved.items() if changed.get(key) is not alarm}
                self._saved_timers, self._timers_saved, self.fault = timers, now, None

    def _hold(self, key: AlarmKey, condition: AlarmCondition) -> None:
        if (before := self._alarms.get(key)) is None:
            self._change(self._new(condition))
            return
        words = {name: getattr(condition, name) for name in ("priority", "message", "advice", "cost", "chambers")}
        alarm = self._alarms[key] = replace(before, cleared=None, **words)
        if alarm.is_suppressed:
            if before.cleared is not None:
                self._unsaved[alarm.id] = alarm
        # A cause that comes back before anyone has seen its alarm makes no second one.
        elif before.state is AlarmState.RETURNED or alarm.priority.rank < before.priority.rank:
            self._announce(alarm)

    def _clear(self, alarm: Alarm) -> None:
        alarm = replace(alarm, cleared=self._clock.now())
        if alarm.is_suppressed:
            self._alarms[alarm.source, alarm.kind] = self._unsaved[alarm.id] = alarm
        else:
            is_seen = alarm.state is AlarmState.ACKNOWLEDGED
            self._change(replace(alarm, state=AlarmState.ENDED if is_seen else AlarmState.RETURNED))

    def _new(self, it: AlarmCondition) -> Alarm:
        self._last_id += 1
        now, what = self._clock.now(), (it.source, it.kind, it.priority, it.message, AlarmState.UNACKNOWLEDGED)
        return Alarm(self._last_id, *what, now, now, advice=it.advice, cost=it.cost, chambers=it.chambers)

    def _announce(self, alarm: Alarm) -> Alarm:
        return self._change(replace(alarm, state=AlarmState.UNACKNOWLEDGED, acknowledged_by=None, acknowledged=None))

    def _change(self, alarm: Alarm) -> Alarm:
        alarm = self._unsaved[alarm.id] = replace(alarm, changed=self._clock.now())
        if alarm.state is AlarmState.ENDED:
            del self._alarms[alarm.source, alarm.kind]
        else:
            self._alarms[alarm.source, alarm.kind] = alarm
        level = logging.WARNING if alarm.state is AlarmState.UNACKNOWLEDGED else logging.INFO
        _log.log(level, "Alarm %d of %s is %s: %s", alarm.id, alarm.source, alarm.state, alarm.message)
        self._on_change(alarm)
        return alarm
