"""The entry point for storing scans: a queue in memory, and the thread that commits it to history.db."""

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
_MAX_ENTRIES_PER_COMMIT = 5000
_COMMIT_EVERY_S = 1.0
_MAINTENANCE_BUDGET_S = 0.3
_HUNG_AFTER_S = 20.0
_LAST_COMMIT_S = 2.5

_log = logging.getLogger(__name__)


class ScanStore:
    """A write-behind store for scans and InfluxDB events. Adding never blocks, even if the disk fails.

    A writer thread commits the queue about once a second, and replaces a damaged file. A second thread checks the whole
    file once after the start.
    """

    def __init__(self, database: Database, clock: Clock, settings: History, max_queued: int = MAX_QUEUED_SCANS) -> None:
        self.database, self.settings = database, settings
        self.usage = HistoryUsage()
        self.stored = self.dropped = 0
        self.unstored: deque[Scan | InfluxEvent] = deque(maxlen=_MAX_ENTRIES_PER_COMMIT)
        """The newest entries that arrived while the disk could not be written, so InfluxDB still gets live data."""
        self._clock, self._max_queued = clock, max_queued
        self._queue: deque[Scan | InfluxEvent] = deque()
        self._writer: HistoryWriter | None = None
        self._fault: str | None = None
        self._last_cycle_end = time.monotonic()
        self._check_connection: sqlite3.Connection | None = None
        self._closing = threading.Event()
        self._run_cycle(maintenance_s=0.0)
        self._thread = threading.Thread(target=self._write_until_closed, name="coldkeep-history", daemon=True)
        self._checker = threading.Thread(target=self._check_file, name="coldkeep-check", daemon=True)
        self._thread.start()
        self._checker.start()

    @property
    def is_working(self) -> bool:
        """Whether the writer thread is alive."""
        return self._thread.is_alive()

    @property
    def fault(self) -> str | None:
        """The reason why the history cannot be written, or None."""
        is_hung = time.monotonic() - self._last_cycle_end > _HUNG_AFTER_S
        return self._fault or ("the disk is not responding" if is_hung else None)

    @property
    def acknowledgements(self) -> AcknowledgementTracker | None:
        """The tracker of what InfluxDB has confirmed. It belongs to one file, so get it before opening the file."""
        return writer.acknowledgements if (writer := self._writer) else None

    def add(self, entry: Scan | InfluxEvent) -> None:
        """Queues an entry. Entries stay in memory while the disk fails. If the queue is full, the entry is dropped."""
        if self.fault:
            self.unstored.append(entry)
        if len(self._queue) < self._max_queued:
            self._queue.append(entry)
        else:
            self.dropped += 1

    def close(self) -> None:
        self._closing.set()
        # The progress handler is not enough, because SQLite does not call it while it checks the pages.
        with contextlib.suppress(sqlite3.ProgrammingError):
            if self._check_connection:
                self._check_connection.interrupt()
        self._checker.join(0.5)
        self._thread.join(_LAST_COMMIT_S)
        if self._queue:
            _log.error("%d scans and events could not be stored before the service stopped", len(self._queue))

    def _write_until_closed(self) -> None:
        due = time.monotonic() + _COMMIT_EVERY_S
        while not self._closing.wait(max(due - time.monotonic(), 0.1)):
            due = time.monotonic() + _COMMIT_EVERY_S
            self._run_cycle(_MAINTENANCE_BUDGET_S)
        self._run_cycle(maintenance_s=0.0)
        if self._writer:
            self._writer.close()

    def _run_cycle(self, maintenance_s: float) -> None:
        try:
            try:
                self._write(maintenance_s)
            except DAMAGE_ERRORS as error:
                if getattr(error, "sqlite_errorcode", 0) == sqlite3.SQLITE_FULL and self._writer:
                    self._writer.free_disk_space(self.settings, maintenance_s)
                    self.usage = self._writer.usage()
                if not is_damage(error):
                    raise
                self.database.report_damage(str(error))
                self._write(maintenance_s)
        except (*DAMAGE_ERRORS, OSError, InputError) as error:
            self._set_fault(str(error))
        except Exception as error:
            if not self._fault:
                _log.exception("The history writer failed on an internal error; it will try again")
            self._set_fault(f"internal error: {error!r}")
        else:
            if self.fault:
                _log.info("The history is being written again")
            self._fault = None
            self.unstored.clear()
        self._last_cycle_end = time.monotonic()

    def _write(self, maintenance_s: float) -> None:
        if damage := self.database.damage:
            self._replace_damaged_file(damage)
        writer = self._writer = self._writer or HistoryWriter(self.database, self._clock)
        while True:
            entries = [self._queue[index] for index in range(min(len(self._queue), _MAX_ENTRIES_PER_COMMIT))]
            writer.commit(entries)
            for _ in entries:
                self._queue.popleft()
            self.stored += sum(isinstance(entry, Scan) for entry in entries)
            if len(entries) < _MAX_ENTRIES_PER_COMMIT:
                break
        if maintenance_s:
            writer.run_maintenance(self.settings, maintenance_s)
        self.usage = writer.usage()

    def _replace_damaged_file(self, damage: str) -> None:
        if writer := self._writer:
            self._writer = None
            with contextlib.suppress(sqlite3.Error):
                writer.close()
        path = self.database.quarantine()
        self.usage = replace(self.usage, damaged_files=(path.name,), is_salvaging=True)
        _log.error(
            "%s is damaged (%s). It was renamed to %s, and a new file is started.",
            self.database.path,
            damage,
            path.name,
        )

    def _set_fault(self, fault: str) -> None:
        if not self._fault:
            _log.error("The history cannot be written: %s. Scans wait in memory.", fault)
            self.unstored.extend(self._queue.copy())
        self._fault = fault

    def _check_file(self) -> None:
        with contextlib.suppress(DatabaseReadError), self.database.reading() as connection:
            self._check_connection = connection
            connection.set_progress_handler(self._closing.is_set, 1000)
            integrity.verify_history(connection)
