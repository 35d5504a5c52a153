"""The alarm lifecycle, following ISA-18.2.

Open alarms are held in memory and saved separately, so that an alarm can be raised even when the disk is full.
"""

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

MAX_SHELVING_S = 7 * 86400.0
# Both in real seconds. No alarm clears just after a start, because its cause may not have been checked yet.
_STARTUP_GRACE_S, _TIMERS_SAVE_INTERVAL_S = 15.0, 10.0
_TIMERS_RECORD_KIND = "alarm timers"

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class AlarmCondition:
    """A cause for an alarm that is present now. It becomes an alarm when it has been present for `delay_s`."""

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
    """The state machine of all open alarms: it raises, clears, acknowledges and suppresses them."""

    def __init__(self, state: StateDatabase, clock: Clock, on_change: Callable[[Alarm], None]) -> None:
        self.fault: str | None = None
        self._state, self._clock, self._on_change = state, clock, on_change
        open_alarms, self._last_id = alarm_log.load_open(state)
        self._alarms = {(alarm.source, alarm.kind): alarm for alarm in open_alarms}
        self._saved_timers = state.read_values(_TIMERS_RECORD_KIND).get("")
        self._timers = DelayTimers(self._saved_timers)
        self._unsaved, self._save_lock = dict[int, Alarm](), asyncio.Lock()
        self._started = self._updated = self._timers_saved = clock.monotonic()
        # Shelving uses the wall clock only across a restart. If that clock has gone back, the shelving ends now.
        self._shelved_until = {
            key: self._started + (alarm.shelved_until - clock.now()) * (clock.now() >= alarm.changed)
            for key, alarm in self._alarms.items()
            if alarm.shelved_until and alarm.state is AlarmState.SHELVED
        }

    def open_alarms(self) -> list[Alarm]:
        """Returns the alarms that have not ended: the most urgent first, and suppressed alarms last."""
        return sorted(self._alarms.values(), key=lambda alarm: (alarm.is_suppressed, alarm.priority.rank, -alarm.id))

    def find(self, alarm_id: int) -> Alarm | None:
        return next((alarm for alarm in self._alarms.values() if alarm.id == alarm_id), None)

    def is_in_alarm(self, source: str, kind: str) -> bool:
        """Whether the alarm is raised and has not cleared, even if suppressed. Its deadband then applies."""
        return (alarm := self._alarms.get((source, kind))) is not None and alarm.cleared is None

    def update(self, conditions: Iterable[AlarmCondition], unknown: Container[AlarmKey] = ()) -> None:
        """Advances the timers, raises and clears alarms, and ends expired shelving.

        `conditions` must be all the conditions that are present now. An alarm in `unknown` is neither raised nor
        cleared.
        """
        now, present = self._clock.monotonic(), {(each.source, each.kind): each for each in conditions}
        step_s, self._updated = now - self._updated, now
        for key, condition in present.items():
            elapsed_s = self._timers.advance_on_delay(key, step_s, condition.off_delay_s)
            if elapsed_s >= condition.delay_s or self.is_in_alarm(*key):
                self._raise_or_update(key, condition)
        if self._clock.real_seconds(now - self._started) >= _STARTUP_GRACE_S:
            for key in [*(self._timers.off_remaining_s.keys() | self._alarms.keys()) - present.keys()]:
                if key not in unknown and self._timers.advance_off_delay(key, step_s) and self.is_in_alarm(*key):
                    self._clear(self._alarms[key])
        for key in [key for key, until in self._shelved_until.items() if now >= until]:
            self.restore(self._alarms[key])

    def acknowledge(self, alarm: Alarm, who: str) -> Alarm:
        if alarm.state not in (AlarmState.UNACKNOWLEDGED, AlarmState.RETURNED):
            return alarm
        state = AlarmState.ENDED if alarm.state is AlarmState.RETURNED else AlarmState.ACKNOWLEDGED
        return self._apply_change(replace(alarm, state=state, acknowledged_by=who, acknowledged=self._clock.now()))

    def suppress(self, alarm: Alarm, who: str, reason: str, shelve_s: float | None) -> Alarm:
        """Shelves the alarm for `shelve_s`, or takes it out of service if `shelve_s` is None."""
        key, alarm = (alarm.source, alarm.kind), replace(alarm, set_aside_by=who, reason=reason)
        if shelve_s is None:
            self._shelved_until.pop(key, None)
            return self._apply_change(replace(alarm, state=AlarmState.OUT_OF_SERVICE, shelved_until=None))
        self._shelved_until[key] = self._clock.monotonic() + shelve_s
        return self._apply_change(replace(alarm, state=AlarmState.SHELVED, shelved_until=self._clock.now() + shelve_s))

    def open_or_placeholder(self, condition: AlarmCondition) -> Alarm:
        """Returns the open alarm for a condition, or else a placeholder alarm that has already cleared.

        The placeholder lets an engineer suppress an alarm before it occurs, for example before planned work.
        """
        existing = self._alarms.get((condition.source, condition.kind))
        return existing or replace(placeholder := self._new_alarm(condition), cleared=placeholder.raised)

    def restore(self, alarm: Alarm) -> Alarm:
        """Ends the suppression of an alarm. If its cause is still present, it must be acknowledged again."""
        if not alarm.is_suppressed:
            return alarm
        self._shelved_until.pop((alarm.source, alarm.kind), None)
        if alarm.cleared is not None:
            return self._apply_change(replace(alarm, state=AlarmState.ENDED))
        return self._mark_unacknowledged(replace(alarm, set_aside_by=None, reason=None, shelved_until=None))

    async def save(self, *, force: bool = False) -> None:
        """Saves changed alarms at once, and the timers every few seconds. A failure is reported in `fault`."""
        async with self._save_lock:
            changed, now = dict(self._unsaved), self._clock.monotonic()
            is_due = force or changed or self._clock.real_seconds(now - self._timers_saved) >= _TIMERS_SAVE_INTERVAL_S
            if not is_due or ((timers := self._timers.to_json()) == self._saved_timers and not changed):
                return
            try:
                await tasks.run_in_thread(alarm_log.save, self._state, changed.values())
                await tasks.run_in_thread(self._state.write_values, _TIMERS_RECORD_KIND, {"": timers})
            except sqlite3.Error as error:
                self.fault = str(error)
            else:
                self._unsaved = {key: alarm for key, alarm in self._unsaved.items() if changed.get(key) is not alarm}
                self._saved_timers, self._timers_saved, self.fault = timers, now, None

    def _raise_or_update(self, key: AlarmKey, condition: AlarmCondition) -> None:
        if (before := self._alarms.get(key)) is None:
            self._apply_change(self._new_alarm(condition))
            return
        latest_fields = {
            name: getattr(condition, name) for name in ("priority", "message", "advice", "cost", "chambers")
        }
        alarm = self._alarms[key] = replace(before, cleared=None, **latest_fields)
        if alarm.is_suppressed:
            if before.cleared is not None:
                self._unsaved[alarm.id] = alarm
        # If the cause comes back before the alarm is acknowledged, the same alarm becomes active again.
        elif before.state is AlarmState.RETURNED or alarm.priority.rank < before.priority.rank:
            self._mark_unacknowledged(alarm)

    def _clear(self, alarm: Alarm) -> None:
        alarm = replace(alarm, cleared=self._clock.now())
        if alarm.is_suppressed:
            self._alarms[alarm.source, alarm.kind] = self._unsaved[alarm.id] = alarm
        else:
            is_acknowledged = alarm.state is AlarmState.ACKNOWLEDGED
            self._apply_change(replace(alarm, state=AlarmState.ENDED if is_acknowledged else AlarmState.RETURNED))

    def _new_alarm(self, condition: AlarmCondition) -> Alarm:
        self._last_id += 1
        now, identity = (
            self._clock.now(),
            (condition.source, condition.kind, condition.priority, condition.message, AlarmState.UNACKNOWLEDGED),
        )
        return Alarm(
            self._last_id,
            *identity,
            now,
            now,
            advice=condition.advice,
            cost=condition.cost,
            chambers=condition.chambers,
        )

    def _mark_unacknowledged(self, alarm: Alarm) -> Alarm:
        return self._apply_change(
            replace(alarm, state=AlarmState.UNACKNOWLEDGED, acknowledged_by=None, acknowledged=None)
        )

    def _apply_change(self, alarm: Alarm) -> Alarm:
        alarm = self._unsaved[alarm.id] = replace(alarm, changed=self._clock.now())
        if alarm.state is AlarmState.ENDED:
            del self._alarms[alarm.source, alarm.kind]
        else:
            self._alarms[alarm.source, alarm.kind] = alarm
        level = logging.WARNING if alarm.state is AlarmState.UNACKNOWLEDGED else logging.INFO
        _log.log(level, "Alarm %d of %s is %s: %s", alarm.id, alarm.source, alarm.state, alarm.message)
        self._on_change(alarm)
        return alarm
