"""The `Alarm` record, and the database table that holds the latest state of every alarm ever raised."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, fields
from enum import StrEnum
from typing import Any

from coldkeep.plant.schema.alarms import Priority
from coldkeep.storage.database import Database
from coldkeep.storage.state_db import StateDatabase


class AlarmState(StrEnum):
    """The state of an alarm in the ISA-18.2 lifecycle."""

    UNACKNOWLEDGED = "unacknowledged"
    ACKNOWLEDGED = "acknowledged"
    RETURNED = "returned"
    """The alarm has cleared, but nobody has acknowledged it yet."""
    SHELVED = "shelved"
    OUT_OF_SERVICE = "out-of-service"
    ENDED = "ended"


@dataclass(frozen=True)
class Alarm:
    """One alarm in its current state.

    An alarm is *open* in every state except `ended`. Times are Unix timestamps.
    """

    id: int
    source: str
    kind: str
    priority: Priority
    message: str
    state: AlarmState
    raised: float
    changed: float
    acknowledged_by: str | None = None
    acknowledged: float | None = None
    cleared: float | None = None
    """When the alarm cleared. None while its cause is present."""
    advice: str = ""
    cost: str | None = None
    chambers: tuple[str, ...] = ()
    """The chambers that the alarm affects."""
    set_aside_by: str | None = None
    """Who shelved the alarm or took it out of service."""
    reason: str | None = None
    shelved_until: float | None = None

    @property
    def is_suppressed(self) -> bool:
        """Whether the alarm is shelved or out of service."""
        return self.state in (AlarmState.SHELVED, AlarmState.OUT_OF_SERVICE)

    @property
    def is_active(self) -> bool:
        """Whether the alarm has not cleared and is not suppressed."""
        return self.state in (AlarmState.UNACKNOWLEDGED, AlarmState.ACKNOWLEDGED)


_COLUMNS = [field.name for field in fields(Alarm)]
_SELECT = f"SELECT {', '.join(_COLUMNS)} FROM alarms"


def load_open(state: StateDatabase) -> tuple[list[Alarm], int]:
    """Returns the alarms that have not ended, and the highest alarm id used so far."""
    with state.transaction() as connection:
        rows = connection.execute(f"{_SELECT} WHERE state != 'ended' ORDER BY id").fetchall()
        (last_id,) = connection.execute("SELECT ifnull(max(id), 0) FROM alarms").fetchone()
    return [_alarm_from_row(row) for row in rows], last_id


def load_ended(state: StateDatabase, before_id: int, limit: int) -> list[Alarm]:
    """Returns one page of ended alarms, newest first."""
    with state.transaction() as connection:
        query = f"{_SELECT} WHERE state = 'ended' AND id < ? ORDER BY id DESC LIMIT ?"
        return [_alarm_from_row(row) for row in connection.execute(query, (before_id, limit))]


def load_during(state: Database, chamber: str, start: float, end: float) -> list[Alarm]:
    """Returns the alarms of a chamber whose cause was present at some time between `start` and `end`."""
    with state.reading() as connection:
        query = f"{_SELECT} WHERE raised < ? AND ifnull(cleared >= ? AND cleared > raised, 1) ORDER BY raised, id"
        rows = connection.execute(query, (end, start)).fetchall()
    return [alarm for alarm in map(_alarm_from_row, rows) if chamber in alarm.chambers]


def save(state: StateDatabase, alarms: Iterable[Alarm]) -> None:
    statement = f"INSERT OR REPLACE INTO alarms ({', '.join(_COLUMNS)}) VALUES (:{', :'.join(_COLUMNS)})"
    with state.transaction() as connection:
        connection.executemany(statement, (vars(each) | {"chambers": json.dumps(each.chambers)} for each in alarms))


def _alarm_from_row(row: tuple[Any, ...]) -> Alarm:
    values = dict(zip(_COLUMNS, row, strict=True))
    values["priority"], values["state"] = Priority(values["priority"]), AlarmState(values["state"])
    values["chambers"] = tuple(json.loads(values["chambers"]))
    return Alarm(**values)
