"""Small records by name that must outlive a restart: in memory, and saved as JSON when they have changed."""

import logging
import sqlite3
from typing import Generic, TypeVar

from pydantic import TypeAdapter, ValidationError

from coldkeep.runtime import tasks
from coldkeep.storage.state_db import StateDatabase

Record = TypeVar("Record")

_log = logging.getLogger(__name__)


class PersistentRecords(Generic[Record]):
    def __init__(self, state: StateDatabase, kind: str, adapter: TypeAdapter[Record], nothing: Record) -> None:
        self.fault: str | None = None
        self._state, self._kind, self._adapter, self._nothing = state, kind, adapter, nothing
        self._records: dict[str, Record] = {}
        for chamber, text in state.read_values(f"{kind}/").items():
            try:
                self._records[chamber] = adapter.validate_json(text)
            except ValidationError:
                _log.error("The %s of %s is damaged, and is left out: %s", kind, chamber, text)
        self._saved = dict(self._records)

    def __getitem__(self, chamber: str) -> Record:
        return self._records.get(chamber, self._nothing)

    def __setitem__(self, chamber: str, record: Record) -> None:
        self._records[chamber] = record

    def items(self) -> list[tuple[str, Record]]:
        return list(self._records.items())

    async def save(self) -> None:
        changed = {name: each for name, each in self._records.items() if self._saved.get(name, self._nothing) != each}
        texts = {name: self._adapter.dump_json(each).decode() for name, each in changed.items()}
        try:
            if texts:
                await tasks.run_in_thread(self._state.write_values, f"{self._kind}/", texts)
        except sqlite3.Error as error:
            if not self.fault:
                _log.error("A %s cannot be saved: %s. It is kept in memory.", self._kind, error)
            self.fault = str(error)
        else:
            self._saved |= changed
            self.fault = None
