"""The record of what InfluxDB has confirmed. The forwarder adds to it, and the writer saves it with each commit.

If a crash loses an acknowledgement, the data is sent again. That is harmless: InfluxDB overwrites the same point.
"""

import json
import sqlite3
import threading
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from coldkeep.storage.database import DamagedDataError
from coldkeep.storage.tables import history_schema


class AcknowledgedRanges(NamedTuple):
    """An immutable snapshot of the scan rows, blocks and events that InfluxDB has confirmed."""

    rows: tuple[tuple[int, int], ...] = ((0, 0),)
    """Sorted, inclusive ranges of row ids. There are several while live data is sent ahead of a backlog."""
    blocks: frozenset[int] = frozenset()
    """The ids of the confirmed blocks that are not yet marked as sent in the file."""
    last_event_id: int = 0

    def covers(self, first: int, last: int) -> bool:
        """Returns whether all rows from `first` to `last` are acknowledged."""
        return any(low <= first and last <= high for low, high in self.rows)

    @property
    def gaps(self) -> list[tuple[int, int]]:
        """The ranges of unacknowledged row ids between the acknowledged ranges."""
        return [(before[1] + 1, after[0] - 1) for before, after in pairwise(self.rows)]


class AcknowledgementTracker:
    """The thread-safe holder of the current `AcknowledgedRanges`, shared by the forwarder and the writer."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        try:
            ranges = tuple(
                (low, high) for low, high in json.loads(history_schema.read_value(connection, "rows sent", "[[0, 0]]"))
            )
        except (ValueError, TypeError):
            raise DamagedDataError("the record of what was forwarded is unreadable") from None
        self.acknowledged = self._saved = AcknowledgedRanges(ranges)
        self._lock = threading.Lock()

    def acknowledge(self, rows: tuple[int, int] = (0, 0), blocks: Iterable[int] = (), last_event_id: int = 0) -> None:
        """Adds a range of rows, some blocks, and the events up to `last_event_id`. Adjacent ranges are merged."""
        with self._lock:
            before = self.acknowledged
            ranges: list[tuple[int, int]] = []
            for low, high in sorted([*before.rows, rows]):
                if ranges and low <= ranges[-1][1] + 1:
                    ranges[-1] = ranges[-1][0], max(high, ranges[-1][1])
                else:
                    ranges.append((low, high))
            last_event_id = max(before.last_event_id, last_event_id)
            self.acknowledged = AcknowledgedRanges(tuple(ranges), before.blocks.union(blocks), last_event_id)

    def save(self, connection: sqlite3.Connection) -> AcknowledgedRanges:
        """Writes the acknowledgements to the file. After the commit, pass the result to `mark_saved`."""
        snapshot = self.acknowledged
        if snapshot.rows != self._saved.rows:
            history_schema.write_value(connection, "rows sent", json.dumps(snapshot.rows))
        if snapshot.last_event_id != self._saved.last_event_id:
            connection.execute("DELETE FROM notices WHERE id <= ?", (snapshot.last_event_id,))
        connection.executemany("UPDATE blocks SET sent = 1 WHERE id = ?", ((block,) for block in snapshot.blocks))
        return snapshot

    def mark_saved(self, snapshot: AcknowledgedRanges) -> None:
        with self._lock:
            self._saved = snapshot
            self.acknowledged = self.acknowledged._replace(blocks=self.acknowledged.blocks - snapshot.blocks)
