"""Every alarm that was ever raised, as it last stood."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, fields
from enum import StrEnum
from typing import Any

from coldkeep.plant.schema.alarms import Priority
from coldkeep.storage.database import Database
from coldkeep.storage.state_db import StateDatabase


class AlarmState(StrEnum):
    UNACKNOWLEDGED = "unacknowledged"
    ACKNOWLEDGED = "acknowledged"
    RETURNED = "returned"
    """Its cause is gone, but nobody has seen it yet."""
    SHELVED = "shelved"
    OUT_OF_SERVICE = "out-of-service"
    ENDED = "ended"


@dataclass(frozen=True)
class Alarm:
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
    """When its cause went. None while that lasts."""
    advice: str = ""
    cost: str | None = None
    chambers: tuple[str, ...] = ()
    """Those that it concerns."""
    set_aside_by: str | None = None
    reason: str | None = None
    shelved_until: float | None = None

    @property
    def is_suppressed(self) -> bool:
        return self.state in (AlarmState.SHELVED, AlarmState.OUT_OF_SERVICE)

    @property
    def is_active(self) -> bool:
        """Its cause lasts, and nobody has set it aside."""
        return self.state in (AlarmState.UNACKNOWLEDGED, AlarmState.ACKNOWLEDGED)


_COLUMNS = [field.name for field in fields(Alarm)]
_SELECT = f"SELECT {', '.join(_COLUMNS)} FROM alarms"


def load_open(state: StateDatabase) -> tuple[list[Alarm], int]:
    """Those that stand, and the last id that was given."""
    with state.transaction() as connection:
        rows = connection.execute(f"{_SELECT} WHERE state != 'ended' ORDER BY id").fetchall()
        (last_id,) = connection.execute("SELECT ifnull(max(id), 0) FROM alarms").fetchone()
    return [_alarm(row) for row in rows], last_id


def load_ended(state: StateDatabase, before_id: int, limit: int) -> list[Alarm]:
    """Newest first."""
    with state.transaction() as connection:
        query = f"{_SELECT} WHERE state = 'ended' AND id < ? ORDER BY id DESC LIMIT ?"
        return [_alarm(row) for row in connection.execute(query, (before_id, limit))]


def load_during(state: Database, chamber: str, start: float, end: float) -> list[Alarm]:
    """Those that concern a chamber, and whose cause lasted into the time."""
    with state.reading() as connection:
        query = f"{_SELECT} WHERE raised < ? AND ifnull(cleared >= ? AND cleared > raised, 1) ORDER BY raised, id"
        rows = connection.execute(query, (end, start)).fetchall()
    return [alarm for alarm in map(_alarm, rows) if chamber in alarm.chambers]


def save(state: StateDatabase, alarms: Iterable[Alarm]) -> None:
    statement = f"INSERT OR REPLACE INTO alarms ({', '.join(_COLUMNS)}) VALUES (:{', :'.join(_COLUMNS)})"
    with state.transaction() as connection:
        connection.executemany(statement, (vars(each) | {"chambers": json.dumps(each.chambers)} for each in alarms))


def _alarm(row: tuple[Any, ...]) -> Alarm:
    found = dict(zip(_COLUMNS, row, strict=True))
    found["priority"], found["state"] = Priority(found["priority"]), AlarmState(found["state"])
    found["chambers"] = tuple(json.loads(found["chambers"]))
    return Alarm(**found)
