"""Takes scans without ever blocking, and commits them from a thread of its own, whatever the disk does."""

import contextlib
import logging
import sqlite3
import threading
import time
from collections import deque
from dataclasses import replace

from coldkeep.history.store import integrity
from coldkeep.history.store.acknowledged_ranges import AcknowledgementTracker
from coldkeep.history.store.event_queue import InfluxEvent
from coldkeep.history.store.writer import HistoryUsage, HistoryWriter
from coldkeep.plant.scan import Scan
from coldkeep.plant.schema.history import History
from coldkeep.runtime.clock import Clock
from coldkeep.runtime.errors import InputError
from coldkeep.storage.database import DAMAGE_ERRORS, Database, DatabaseReadError, is_damage

MAX_QUEUED_SCANS = 100_000
_MOST_IN_A_COMMIT = 5000
_COMMIT_EVERY_S = 1.0
_TIDY_FOR_S = 0.3
_HUNG_AFTER_S = 20.0
_LAST_COMMIT_S = 2.5

_log = logging.getLogger(__name__)


class ScanStore:
    def __init__(self, database: Database, clock: Clock, settings: History, max_queued: int = MAX_QUEUED_SCANS) -> None:
        self.database, self.settings = database, settings
        self.usage = HistoryUsage()
        self.stored = self.dropped = 0
        self.unstored: deque[Scan | InfluxEvent] = deque(maxlen=_MOST_IN_A_COMMIT)
        """The newest of what came while the disk refused, so that InfluxDB can still have live data."""
        self._clock, self._most_waiting = clock, max_queued
        self._waiting: deque[Scan | InfluxEvent] = deque()
        self._writer: HistoryWriter | None = None
        self._fault: str | None = None
        self._round_ended = time.monotonic()
        self._checking: sqlite3.Connection | None = None
        self._closing = threading.Event()
        self._run_round(tidy_for_s=0.0)
        self._thread = threading.Thread(target=self._write_until_closed, name="coldkeep-history", daemon=True)
        self._checker = threading.Thread(target=self._check_file, name="coldkeep-check", daemon=True)
        self._thread.start()
        self._checker.start()

    @property
    def is_working(self) -> bool:
        return self._thread.is_alive()

    @property
    def fault(self) -> str | None:
        is_hung = time.monotonic() - self._round_ended > _HUNG_AFTER_S
        return self._fault or ("the disk does not answer" if is_hung else None)

    @property
    def acknowledgements(self) -> AcknowledgementTracker | None:
        """They belong to one file. Take them before opening it."""
        return writer.acknowledgements if (writer := self._writer) else None

    def add(self, entry: Scan | InfluxEvent) -> None:
        """While the disk refuses, entries wait in memory; past the bound, new ones are dropped."""
        if self.fault:
            self.unstored.append(entry)
        if len(self._waiting) < self._most_waiting:
            self._waiting.append(entry)
        else:
            self.dropped += 1

    def close(self) -> None:
        self._closing.set()
        # Not the progress handler alone: SQLite does not call it while it walks the pages.
        with contextlib.suppress(sqlite3.ProgrammingError):
            if self._checking:
                self._checking.interrupt()
        self._checker.join(0.5)
        self._thread.join(_LAST_COMMIT_S)
        if self._waiting:
            _log.error("%d scans and notices could not be stored before the stop", len(self._waiting))

    def _write_until_closed(self) -> None:
        due = time.monotonic() + _COMMIT_EVERY_S
        while not self._closing.wait(max(due - time.monotonic(), 0.1)):
            due = time.monotonic() + _COMMIT_EVERY_S
            self._run_round(_TIDY_FOR_S)
        self._run_round(tidy_for_s=0.0)
        if self._writer:
            self._writer.close()

    def _run_round(self, tidy_for_s: float) -> None:
        try:
            try:
                self._write(tidy_for_s)
            except DAMAGE_ERRORS as error:
                if getattr(error, "sqlite_errorcode", 0) == sqlite3.SQLITE_FULL and self._writer:
                    self._writer.free_disk_space(self.settings, tidy_for_s)
                    self.usage = self._writer.usage()
                if not is_damage(error):
                    raise
                self.database.report_damage(str(error))
                self._write(tidy_for_s)
        except (*DAMAGE_ERRORS, OSError, InputError) as error:
            self._fail(str(error))
        except Exception as error:
            if not self._fault:
                _log.exception("The history's writer met an internal error; it will try again")
            self._fail(f"internal error: {error!r}")
        else:
            if self.fault:
                _log.info("The history is being written again")
            self._fault = None
            self.unstored.clear()
        self._round_ended = time.monotonic()

    def _write(self, tidy_for_s: float) -> None:
        if damage := self.database.damage:
            self._start_anew(damage)
        writer = self._writer = self._writer or HistoryWriter(self.database, self._clock)
        while True:
            entries = [self._waiting[number] for number in range(min(len(self._waiting), _MOST_IN_A_COMMIT))]
            writer.commit(entries)
            for _ in entries:
                self._waiting.popleft()
            self.stored += sum(isinstance(entry, Scan) for entry in entries)
            if len(entries) < _MOST_IN_A_COMMIT:
                break
        if tidy_for_s:
            writer.run_maintenance(self.settings, tidy_for_s)
        self.usage = writer.usage()

    def _start_anew(self, damage: str) -> None:
        if writer := self._writer:
            self._writer = None
            with contextlib.suppress(sqlite3.Error):
                writer.close()
        path = self.database.quarantine()
        self.usage = replace(self.usage, damaged_files=(path.name,), is_salvaging=True)
        _log.error("%s is damaged (%s). It is now %s, and a new one is begun.", self.database.path, damage, path.name)

    def _fail(self, fault: str) -> None:
        if not self._fault:
            _log.error("The history cannot be written: %s. Scans wait in memory.", fault)
            self.unstored.extend(self._waiting.copy())
        self._fault = fault

    def _check_file(self) -> None:
        with contextlib.suppress(DatabaseReadError), self.database.reading() as connection:
            self._checking = connection
            connection.set_progress_handler(self._closing.is_set, 1000)
            integrity.verify_history(connection)
