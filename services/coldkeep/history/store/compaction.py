"""Compaction: converts the scan rows of a finished hour into blocks, in steps that fit between two commits."""

import sqlite3
from itertools import islice, takewhile

from coldkeep.history.store import blocks, layouts, rows, scan_series
from coldkeep.history.store.acknowledged_ranges import AcknowledgedRanges
from coldkeep.history.store.scan_series import ALL_TIME, HOUR_MS, Tier
from coldkeep.storage.database import DamagedDataError

_MAX_BLOCK_VALUES = 250_000
_MAX_BLOCK_ROWS = 20_000
_ROWS_DELETED_PER_STEP = 5000
# Time to forward the last rows of the hour. Without it, the whole block would have to be sent again.
_GRACE_MS = 120_000


def step(connection: sqlite3.Connection, now: float, age_s: float, acknowledged: AcknowledgedRanges) -> bool:
    """Compacts rows of one layout and hour, or deletes rows that are compacted. Returns False if there is no work."""
    first, last = rows.id_range(connection)
    if first > last:
        return False
    end = min(first + _ROWS_DELETED_PER_STEP, last + 1)
    oldest = connection.execute(
        f"SELECT scans.id, layout, time_ms FROM {rows.UNCOMPACTED} WHERE scans.id < ? ORDER BY scans.id LIMIT 1", (end,)
    ).fetchone()
    if oldest is None or oldest[0] > first:
        connection.execute("DELETE FROM scans WHERE id < ?", (oldest[0] if oldest else end,))
        return True
    _, layout_id, time_ms = oldest
    hour = time_ms // HOUR_MS
    # An hour in the future also counts as finished, because the clock has been set back.
    if -_GRACE_MS <= 1e3 * now - hour * HOUR_MS < HOUR_MS + _GRACE_MS:
        return False

    layout = layouts.by_id(connection, layout_id)
    hour_rows = takewhile(lambda row: row.time_ms // HOUR_MS == hour, rows.of_layout(connection, layout_id, ALL_TIME))
    block_rows = list(islice(hour_rows, min(_MAX_BLOCK_VALUES // len(layout.points) + 1, _MAX_BLOCK_ROWS)))
    if not block_rows:
        raise DamagedDataError("some scans are missing from the index of scans")
    series = rows.as_series(layout, block_rows)
    minutes = series.rollup(Tier.MINUTE)
    blocks.add_series(
        connection, layout_id, series, age_s, sent=acknowledged.covers(block_rows[0].id, block_rows[-1].id)
    )
    blocks.add_rollup(connection, layout_id, minutes, Tier.MINUTE, age_s, sent=False)
    blocks.add_rollup(connection, layout_id, scan_series.merged([minutes], Tier.HOUR), Tier.HOUR, age_s)
    connection.execute("UPDATE layouts SET sealed_through = ? WHERE id = ?", (block_rows[-1].id, layout_id))
    return True
