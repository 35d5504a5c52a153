"""What InfluxDB has confirmed. The forwarder adds to it, and the writer saves it with its next commit.

A receipt that a crash loses costs a resend, which is harmless: InfluxDB overwrites a point with itself.
"""

import json
import sqlite3
import threading
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from coldkeep.storage.database import Damaged
from coldkeep.storage.tables import history_schema


class Confirmed(NamedTuple):
    rows: tuple[tuple[int, int], ...] = ((0, 0),)
    """Ranges of ids, in order. There are several while live data goes ahead of a backlog."""
    blocks: frozenset[int] = frozenset()
    """Those that are not yet marked in the file."""
    notices_through: int = 0

    def covers(self, first: int, last: int) -> bool:
        return any(low <= first and last <= high for low, high in self.rows)

    @property
    def gaps(self) -> list[tuple[int, int]]:
        return [(before[1] + 1, after[0] - 1) for before, after in pairwise(self.rows)]


class Receipts:
    def __init__(self, connection: sqlite3.Connection) -> None:
        try:
            ranges = tuple(
                (low, high) for low, high in json.loads(history_schema.fact(connection, "rows sent", "[[0, 0]]"))
            )
        except (ValueError, TypeError):
            raise Damaged("the record of what was forwarded is unreadable") from None
        self.confirmed = self._saved = Confirmed(ranges)
        self._lock = threading.Lock()

    def confirm(self, rows: tuple[int, int] = (0, 0), blocks: Iterable[int] = (), notices_through: int = 0) -> None:
        with self._lock:
            before = self.confirmed
            ranges: list[tuple[int, int]] = []
            for low, high in sorted([*before.rows, rows]):
                if ranges and low <= ranges[-1][1] + 1:
                    ranges[-1] = ranges[-1][0], max(high, ranges[-1][1])
                else:
                    ranges.append((low, high))
            notices_through = max(before.notices_through, notices_through)
            self.confirmed = Confirmed(tuple(ranges), before.blocks.union(blocks), notices_through)

    def save(self, connection: sqlite3.Connection) -> Confirmed:
        """Pass the result to `saved` once the transaction is committed."""
        confirmed = self.confirmed
        if confirmed.rows != self._saved.rows:
            history_schema.set_fact(connection, "rows sent", json.dumps(confirmed.rows))
        if confirmed.notices_through != self._saved.notices_through:
            connection.execute("DELETE FROM notices WHERE id <= ?", (confirmed.notices_through,))
        connection.executemany("UPDATE blocks SET sent = 1 WHERE id = ?", ((block,) for block in confirmed.blocks))
        return confirmed

    def saved(self, confirmed: Confirmed) -> None:
        with self._lock:
            self._saved = confirmed
            self.confirmed = self.confirmed._replace(blocks=self.confirmed.blocks - confirmed.blocks)
