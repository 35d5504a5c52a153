"""The write connection to history.db, which commits scans and runs the maintenance."""

import contextlib
import shutil
import sqlite3
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from coldkeep.history.store import compaction, event_queue, layouts, retention, rows, salvage
from coldkeep.history.store.acknowledged_ranges import AcknowledgementTracker
from coldkeep.history.store.event_queue import InfluxEvent
from coldkeep.history.store.scan_series import Tier
from coldkeep.plant.scan import Layout, Scan
from coldkeep.plant.schema.history import History
from coldkeep.runtime.clock import Clock
from coldkeep.storage import disk_reserve
from coldkeep.storage.database import DamagedDataError, Database


@dataclass(frozen=True)
class HistoryUsage:
    """Statistics of the history file: its size, the InfluxDB backlog, and any recovery from damage."""

    used_bytes: int = 0
    capacity_bytes: int = 2**62
    """The size that the file could reach before the disk is full."""
    unsent_scans: int = 0
    lost_scans: int = 0
    """The total number of scans that the size limit deleted before they were forwarded."""
    damaged_files: tuple[str, ...] = ()
    is_salvaging: bool = False


class HistoryWriter:
    """The writer of one open history file. Only one thread may use it at a time."""

    def __init__(self, database: Database, clock: Clock) -> None:
        self._database, self._clock = database, clock
        self._layout_ids: dict[Layout, int] = {}
        self._unsent_in_blocks: int | None = None
        with contextlib.ExitStack() as on_failure:
            self._connection = on_failure.enter_context(contextlib.closing(database.open()))
            self._inode = database.path.stat().st_ino
            salvage.begin(self._connection, database.damaged_files())
            self.acknowledgements = AcknowledgementTracker(self._connection)
            self._acknowledge_deleted_rows()
            (age_s,) = self._connection.execute(
                "SELECT max(ifnull((SELECT max(sealed_at) FROM blocks), 0),"
                " ifnull((SELECT made_at FROM notices ORDER BY id DESC), 0))"
            ).fetchone()
            self._age_offset_s: float = age_s - clock.monotonic()
            on_failure.pop_all()

    def close(self) -> None:
        self._connection.close()

    def commit(self, entries: Sequence[Scan | InfluxEvent]) -> None:
        """Stores the scans, the events and the latest acknowledgements in one transaction."""
        if not self._database.path.exists() or self._database.path.stat().st_ino != self._inode:
            raise DamagedDataError("the file was removed or replaced while in use")
        with self._transaction():
            scans = ((each, self._layout_id(each.layout)) for each in entries if isinstance(each, Scan))
            rows.add(self._connection, rows.packed(scans))
            event_queue.add(self._connection, (each for each in entries if isinstance(each, InfluxEvent)), self._age_s)
            acknowledged = self.acknowledgements.save(self._connection)
        self.acknowledgements.mark_saved(acknowledged)
        if acknowledged.blocks:
            self._unsent_in_blocks = None

    def run_maintenance(self, settings: History, budget_s: float) -> None:
        """Runs retention, compaction and recovery for at most about `budget_s` seconds."""
        connection, deadline = self._connection, time.monotonic() + budget_s
        damaged_files = self._database.damaged_files()
        with self._transaction():
            while (
                retention.step(connection, settings, self._age_s)
                or compaction.step(connection, self._clock.now(), self._age_s, self.acknowledgements.acknowledged)
                or any(salvage.step(connection, path, self._age_s) for path in damaged_files)
            ):
                self._unsent_in_blocks = None
                if time.monotonic() >= deadline:
                    break
        self._acknowledge_deleted_rows()
        if self._database.path.stat().st_size > retention.file_bytes(connection):
            self._checkpoint()  # Only a checkpoint returns the freed space to the disk.

    def free_disk_space(self, settings: History, budget_s: float) -> None:
        """Runs retention on a full disk.

        Only very small transactions fit, so a checkpoint restarts the write-ahead log before each one.
        """
        if retention.file_bytes(self._connection) > settings.max_size:
            disk_reserve.release_if_disk_is_full(self._database.path.parent)
        deadline, has_work = time.monotonic() + budget_s, True
        while has_work and time.monotonic() < deadline:
            self._checkpoint()
            with self._transaction():
                has_work = retention.step(self._connection, settings, self._age_s)
            self._unsent_in_blocks = None

    def usage(self) -> HistoryUsage:
        connection, acknowledged = self._connection, self.acknowledgements.acknowledged
        if self._unsent_in_blocks is None:
            statement = "SELECT ifnull(sum(count), 0) FROM blocks WHERE tier = ? AND sent = 0"
            self._unsent_in_blocks = int(connection.execute(statement, (Tier.SCAN,)).fetchone()[0])
        unsent_rows = rows.id_range(connection)[1] + 1 - sum(high - low + 1 for low, high in acknowledged.rows)
        damaged_files = self._database.damaged_files()
        return HistoryUsage(
            used_bytes=retention.used_bytes(connection),
            capacity_bytes=retention.file_bytes(connection) + shutil.disk_usage(self._database.path.parent).free,
            unsent_scans=self._unsent_in_blocks + unsent_rows,
            lost_scans=retention.lost_scans(connection),
            damaged_files=tuple(path.name for path in damaged_files),
            is_salvaging=not all(salvage.is_done(connection, path) for path in damaged_files),
        )

    def _checkpoint(self) -> None:
        with contextlib.suppress(sqlite3.OperationalError):
            self._connection.execute("PRAGMA wal_checkpoint(PASSIVE)")

    def _acknowledge_deleted_rows(self) -> None:
        """Counts deleted rows as acknowledged, because their blocks have a `sent` flag. Call it only after a commit."""
        self.acknowledgements.acknowledge(rows=(0, rows.id_range(self._connection)[0] - 1))

    @property
    def _age_s(self) -> float:
        """The total time that the service has run with this file."""
        return self._age_offset_s + self._clock.monotonic()

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[None]:
        try:
            with self._connection:
                self._connection.execute("BEGIN IMMEDIATE")
                yield
        except BaseException:
            self._layout_ids.clear()
            raise

    def _layout_id(self, layout: Layout) -> int:
        if (layout_id := self._layout_ids.get(layout)) is None:
            if len(self._layout_ids) >= layouts.CACHE_SIZE:  # Bounded, because every lot ever stored has a layout.
                self._layout_ids.clear()
            layout_id = self._layout_ids[layout] = layouts.id_of(self._connection, layout)
        return layout_id
