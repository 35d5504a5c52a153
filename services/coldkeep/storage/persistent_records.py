"""Small named records that survive a restart. They are held in memory, and saved to state.db as JSON."""

import logging
import sqlite3
from typing import Generic, TypeVar

from pydantic import TypeAdapter, ValidationError

from coldkeep.runtime import tasks
from coldkeep.storage.state_db import StateDatabase

Record = TypeVar("Record")

_log = logging.getLogger(__name__)


class PersistentRecords(Generic[Record]):
    """A dictionary of records of one kind, by name (usually a chamber's), that is saved in state.db.

    A name without a record returns `default`. `kind` is the prefix of the stored keys, so it must never change.
    """

    def __init__(self, state: StateDatabase, kind: str, adapter: TypeAdapter[Record], default: Record) -> None:
        self.fault: str | None = None
        self._state, self._kind, self._adapter, self._default = state, kind, adapter, default
        self._records: dict[str, Record] = {}
        for name, text in state.read_values(f"{kind}/").items():
            try:
                self._records[name] = adapter.validate_json(text)
            except ValidationError:
                _log.error("The %s record of %s is damaged, and is ignored: %s", kind, name, text)
        self._saved = dict(self._records)

    def __getitem__(self, name: str) -> Record:
        return self._records.get(name, self._default)

    def __setitem__(self, name: str, record: Record) -> None:
        self._records[name] = record

    def items(self) -> list[tuple[str, Record]]:
        return list(self._records.items())

    async def save(self) -> None:
        """Writes the changed records. After a database error, `fault` is set and the next call tries again."""
        changed = {name: each for name, each in self._records.items() if self._saved.get(name, self._default) != each}
        texts = {name: self._adapter.dump_json(each).decode() for name, each in changed.items()}
        try:
            if texts:
                await tasks.run_in_thread(self._state.write_values, f"{self._kind}/", texts)
        except sqlite3.Error as error:
            if not self.fault:
                _log.error("The %s record cannot be saved: %s. It is kept in memory.", self._kind, error)
            self.fault = str(error)
        else:
            self._saved |= changed
            self.fault = None
