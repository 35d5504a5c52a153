"""Storage of batches in state.db. Every call blocks on the disk."""

import logging
from collections.abc import Iterable

from pydantic import TypeAdapter, ValidationError

from coldkeep.batches.batch import Batch
from coldkeep.storage.state_db import StateDatabase

_BATCH = TypeAdapter(Batch)

_log = logging.getLogger(__name__)


def save(state: StateDatabase, batches: Iterable[Batch]) -> None:
    rows = [(each.id, each.ended, each.ledger_note is not None, _BATCH.dump_json(each).decode()) for each in batches]
    with state.transaction() as connection:
        connection.executemany("INSERT OR REPLACE INTO batches VALUES (?, ?, ?, ?)", rows)


def last_id(state: StateDatabase) -> int:
    with state.transaction() as connection:
        return int(connection.execute("SELECT ifnull(max(id), 0) FROM batches").fetchone()[0])


def load_current(state: StateDatabase, ended_since: float) -> list[Batch]:
    """Returns the batches that are not yet settled, and those that ended at or after `ended_since`."""
    return _load(state, "NOT is_settled OR ended >= ?", ended_since)


def load_before(state: StateDatabase, number: int, limit: int) -> list[Batch]:
    """Returns up to `limit` batches with an id below `number`, newest first."""
    return _load(state, "id < ? ORDER BY id DESC LIMIT ?", number, limit)


def _load(state: StateDatabase, condition: str, *parameters: float) -> list[Batch]:
    with state.transaction() as connection:
        rows = connection.execute(f"SELECT id, content FROM batches WHERE {condition}", parameters).fetchall()
    batches = []
    for number, content in rows:
        try:
            batches.append(_BATCH.validate_json(content))
        except ValidationError:
            _log.error("Batch %d is damaged, and is skipped", number)
    return batches
