"""Lets go of what is too old, and keeps the file under its cap.

Age is counted in the time that the service has run, so a clock that jumps ten years ahead deletes nothing.
"""

import sqlite3
from itertools import accumulate

from coldkeep.history.store.scan_series import Tier
from coldkeep.plant.schema.history import History
from coldkeep.storage.tables import history_schema

_LOST = "scans lost to the cap"
_AT_ONCE = 20
_PAGES_MOVED_AT_ONCE = 64  # Their log must fit in the reserve.


def step(connection: sqlite3.Connection, settings: History, age_s: float) -> bool:
    """False when there is nothing to do."""
    return _expire(connection, settings, age_s) or _keep_under_cap(connection, settings)


def file_bytes(connection: sqlite3.Connection) -> int:
    return _pragma(connection, "page_count") * _pragma(connection, "page_size")


def used_bytes(connection: sqlite3.Connection) -> int:
    return file_bytes(connection) - _pragma(connection, "freelist_count") * _pragma(connection, "page_size")


def lost_scans(connection: sqlite3.Connection) -> int:
    """Those ever dropped before they could be forwarded."""
    return int(history_schema.read_value(connection, _LOST, "0"))


def _expire(connection: sqlite3.Connection, settings: History, age_s: float) -> bool:
    retention, deleted = settings.retention, 0
    for tier, kept_s in zip(Tier, accumulate([retention.scans, retention.minutes, retention.hours], max), strict=True):
        for sent in (True,) if settings.influxdb else (True, False):
            deleted += connection.execute(
                "DELETE FROM blocks WHERE id IN"
                " (SELECT id FROM blocks WHERE tier = ? AND sent = ? AND sealed_at < ? LIMIT ?)",
                (tier, sent, age_s - kept_s, _AT_ONCE),
            ).rowcount
    if not settings.influxdb:
        deleted += connection.execute(
            "DELETE FROM notices WHERE made_at < ? AND id IN (SELECT id FROM notices ORDER BY id LIMIT ?)",
            (age_s - retention.scans, _AT_ONCE),
        ).rowcount
    return deleted > 0


def _keep_under_cap(connection: sqlite3.Connection, settings: History) -> bool:
    if used_bytes(connection) <= settings.max_size:
        # Free pages are there to be used again, unless the cap has been lowered.
        if file_bytes(connection) <= settings.max_size:
            return False
        free = _pragma(connection, "freelist_count")
        for _ in range(min(free, _PAGES_MOVED_AT_ONCE)):
            connection.execute("PRAGMA incremental_vacuum(1)")
        return _pragma(connection, "freelist_count") < free
    unsent, minutes = (Tier.SCAN, False), [(Tier.MINUTE, True), (Tier.MINUTE, False)]
    for kind in ((Tier.SCAN, True), *((*minutes, unsent) if settings.influxdb else (unsent, *minutes))):
        oldest = connection.execute(
            "SELECT id, count FROM blocks WHERE tier = ? AND sent = ? ORDER BY sealed_at, id LIMIT 1", kind
        ).fetchone()
        if oldest:
            connection.execute("DELETE FROM blocks WHERE id = ?", oldest[:1])
            if kind == unsent and settings.influxdb:
                history_schema.write_value(connection, _LOST, str(lost_scans(connection) + oldest[1]))
            return True
    return False


def _pragma(connection: sqlite3.Connection, name: str) -> int:
    return int(connection.execute(f"PRAGMA {name}").fetchone()[0])
