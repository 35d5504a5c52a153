"""Storage of the notification queues and the routing state, so that they survive a restart."""

import asyncio
import logging
import sqlite3
from dataclasses import dataclass, field

from pydantic import TypeAdapter, ValidationError

from coldkeep.alarms.notify.outbox import Outbox
from coldkeep.alarms.notify.routing_and_escalation import AlarmRoutingState
from coldkeep.runtime import tasks
from coldkeep.storage.state_db import StateDatabase

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class DispatcherState:
    """A snapshot of everything that the notification dispatcher needs after a restart."""

    # The time of the snapshot on the wall clock, and in steady time, which never jumps and continues across a restart.
    wall: float = field(compare=False)
    steady: float = field(compare=False)
    cases: dict[int, AlarmRoutingState] = field(default_factory=dict)
    """The routing state of each alarm, by alarm id."""
    outboxes: dict[str, Outbox] = field(default_factory=dict)
    last_sign_of_life: float = 0.0
    """The scheduled time of the last heartbeat message that was queued."""


class DispatcherStateStore:
    """The store of the dispatcher's snapshot: one JSON row in the state database, written only when it changes."""

    def __init__(self, state: StateDatabase, now: float) -> None:
        self._state, self._adapter, self._save_lock = state, TypeAdapter(DispatcherState), asyncio.Lock()
        self.saved, self._is_failing = DispatcherState(now, 0.0), False
        with state.transaction() as connection:
            row = connection.execute("SELECT CAST(content AS BLOB) FROM delivery").fetchone()
        try:
            self.saved = self._adapter.validate_json(row[0]) if row else self.saved
        except ValidationError:
            _log.error("The queue of notifications is damaged. Unacknowledged alarms will be sent again.")

    async def save(self, snapshot: DispatcherState) -> None:
        async with self._save_lock:
            if snapshot == self.saved:
                return
            try:
                await tasks.run_in_thread(self._write, snapshot)
            except sqlite3.Error as error:
                if not self._is_failing:
                    _log.error("The queue of notifications cannot be saved: %s. It is kept in memory.", error)
                self._is_failing = True
            else:
                self.saved, self._is_failing = snapshot, False

    def _write(self, snapshot: DispatcherState) -> None:
        content = self._adapter.dump_json(snapshot).decode()
        with self._state.transaction() as connection:
            connection.execute("INSERT OR REPLACE INTO delivery VALUES (1, ?)", (content,))
