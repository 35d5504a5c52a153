"""Retention: deletes expired data, and keeps the file below its size limit.

Age counts only the time that the service has run, so a clock that jumps ten years ahead deletes nothing.
"""

import sqlite3
from itertools import accumulate

from coldkeep.history.store.scan_series import Tier
from coldkeep.plant.schema.history import History
from coldkeep.storage.tables import history_schema

_LOST_SCANS_KEY = "scans lost to the cap"
_DELETES_PER_STEP = 20
_VACUUM_PAGES_PER_STEP = 64  # The write-ahead log for these pages must fit in the disk reserve.


def step(connection: sqlite3.Connection, settings: History, age_s: float) -> bool:
    """Deletes or frees a small amount of data. Returns False if there is no work."""
    return _expire(connection, settings, age_s) or _enforce_size_limit(connection, settings)


def file_bytes(connection: sqlite3.Connection) -> int:
    return _pragma(connection, "page_count") * _pragma(connection, "page_size")


def used_bytes(connection: sqlite3.Connection) -> int:
    """Returns the size of the file without its free pages."""
    return file_bytes(connection) - _pragma(connection, "freelist_count") * _pragma(connection, "page_size")


def lost_scans(connection: sqlite3.Connection) -> int:
    """Returns the total number of scans that the size limit deleted before they were forwarded."""
    return int(history_schema.read_value(connection, _LOST_SCANS_KEY, "0"))


def _expire(connection: sqlite3.Connection, settings: History, age_s: float) -> bool:
    retention, deleted = settings.retention, 0
    for tier, retention_s in zip(
        Tier, accumulate([retention.scans, retention.minutes, retention.hours], max), strict=True
    ):
        for sent in (True,) if settings.influxdb else (True, False):
            deleted += connection.execute(
                "DELETE FROM blocks WHERE id IN"
                " (SELECT id FROM blocks WHERE tier = ? AND sent = ? AND sealed_at < ? LIMIT ?)",
                (tier, sent, age_s - retention_s, _DELETES_PER_STEP),
            ).rowcount
    if not settings.influxdb:
        deleted += connection.execute(
            "DELETE FROM notices WHERE made_at < ? AND id IN (SELECT id FROM notices ORDER BY id LIMIT ?)",
            (age_s - retention.scans, _DELETES_PER_STEP),
        ).rowcount
    return deleted > 0


def _enforce_size_limit(connection: sqlite3.Connection, settings: History) -> bool:
    if used_bytes(connection) <= settings.max_size:
        # Free pages stay in the file for reuse, unless the size limit has been lowered.
        if file_bytes(connection) <= settings.max_size:
            return False
        free_pages = _pragma(connection, "freelist_count")
        for _ in range(min(free_pages, _VACUUM_PAGES_PER_STEP)):
            connection.execute("PRAGMA incremental_vacuum(1)")
        return _pragma(connection, "freelist_count") < free_pages
    unsent, minutes = (Tier.SCAN, False), [(Tier.MINUTE, True), (Tier.MINUTE, False)]
    for tier_and_sent in ((Tier.SCAN, True), *((*minutes, unsent) if settings.influxdb else (unsent, *minutes))):
        oldest = connection.execute(
            "SELECT id, count FROM blocks WHERE tier = ? AND sent = ? ORDER BY sealed_at, id LIMIT 1", tier_and_sent
        ).fetchone()
        if oldest:
            connection.execute("DELETE FROM blocks WHERE id = ?", oldest[:1])
            if tier_and_sent == unsent and settings.influxdb:
                history_schema.write_value(connection, _LOST_SCANS_KEY, str(lost_scans(connection) + oldest[1]))
            return True
    return False


def _pragma(connection: sqlite3.Connection, name: str) -> int:
    return int(connection.execute(f"PRAGMA {name}").fetchone()[0])
