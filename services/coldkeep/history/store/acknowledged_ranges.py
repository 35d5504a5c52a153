"""What InfluxDB has confirmed. The forwarder adds to it, and the writer saves it with its next commit.

A receipt that a crash loses costs a resend, which is harmless: InfluxDB overwrites a point with itself.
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
    rows: tuple[tuple[int, int], ...] = ((0, 0),)
    """Ranges of ids, in order. There are several while live data goes ahead of a backlog."""
    blocks: frozenset[int] = frozenset()
    """Those that are not yet marked in the file."""
    last_event_id: int = 0

    def covers(self, first: int, last: int) -> bool:
        return any(low <= first and last <= high for low, high in self.rows)

    @property
    def gaps(self) -> list[tuple[int, int]]:
        return [(before[1] + 1, after[0] - 1) for before, after in pairwise(self.rows)]


class AcknowledgementTracker:
    def __init__(self, connection: sqlite3.Connection) -> None:
        try:
            ranges = tuple(
                (low, high) for low, high in json.loads(history_schema.read_value(connection, "rows sent", "[[0, 0]]"))
            )
        except (ValueError, TypeError):
            raise DamagedDataError("the record of what was forwarded is unreadable") from None
        self.acknowledged = self._saved = AcknowledgedRanges(ranges)
        self._lock = threading.Lock()

    def acknowledge(self, rows: tuple[int, int] = (0, 0), blocks: Iterable[int] = (), notices_through: int = 0) -> None:
        with self._lock:
            before = self.acknowledged
            ranges: list[tuple[int, int]] = []
            for low, high in sorted([*before.rows, rows]):
                if ranges and low <= ranges[-1][1] + 1:
                    ranges[-1] = ranges[-1][0], max(high, ranges[-1][1])
                else:
                    ranges.append((low, high))
            notices_through = max(before.last_event_id, notices_through)
            self.acknowledged = AcknowledgedRanges(tuple(ranges), before.blocks.union(blocks), notices_through)

    def save(self, connection: sqlite3.Connection) -> AcknowledgedRanges:
        """Pass the result to `saved` once the transaction is committed."""
        confirmed = self.acknowledged
        if confirmed.rows != self._saved.rows:
            history_schema.write_value(connection, "rows sent", json.dumps(confirmed.rows))
        if confirmed.last_event_id != self._saved.last_event_id:
            connection.execute("DELETE FROM notices WHERE id <= ?", (confirmed.last_event_id,))
        connection.executemany("UPDATE blocks SET sent = 1 WHERE id = ?", ((block,) for block in confirmed.blocks))
        return confirmed

    def mark_saved(self, confirmed: AcknowledgedRanges) -> None:
        with self._lock:
            self._saved = confirmed
            self.acknowledged = self.acknowledged._replace(blocks=self.acknowledged.blocks - confirmed.blocks)
