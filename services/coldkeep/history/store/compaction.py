"""Turns the rows of an hour that is over into blocks, in steps short enough to fit between two commits."""

import sqlite3
from itertools import islice, takewhile

from coldkeep.history.store import blocks, layouts, rows, scan_series
from coldkeep.history.store.acknowledged_ranges import AcknowledgedRanges
from coldkeep.history.store.scan_series import ALL_TIME, HOUR_MS, Tier
from coldkeep.storage.database import DamagedDataError

_MOST_VALUES = 250_000
_MOST_ROWS = 20_000
_ROWS_CLEARED_AT_ONCE = 5000
# Time for the hour's last rows to be forwarded, or its whole block would have to be sent again.
_GRACE_MS = 120_000


def step(connection: sqlite3.Connection, now: float, age_s: float, confirmed: AcknowledgedRanges) -> bool:
    """False when there is nothing to do."""
    first, last = rows.id_range(connection)
    if first > last:
        return False
    end = min(first + _ROWS_CLEARED_AT_ONCE, last + 1)
    oldest = connection.execute(
        f"SELECT scans.id, layout, time_ms FROM {rows.UNCOMPACTED} WHERE scans.id < ? ORDER BY scans.id LIMIT 1", (end,)
    ).fetchone()
    if oldest is None or oldest[0] > first:
        connection.execute("DELETE FROM scans WHERE id < ?", (oldest[0] if oldest else end,))
        return True
    _, layout_id, time_ms = oldest
    hour = time_ms // HOUR_MS
    # An hour in the future is over too: the clock has been put back.
    if -_GRACE_MS <= 1e3 * now - hour * HOUR_MS < HOUR_MS + _GRACE_MS:
        return False

    layout = layouts.by_id(connection, layout_id)
    of_hour = takewhile(lambda row: row.time_ms // HOUR_MS == hour, rows.of_layout(connection, layout_id, ALL_TIME))
    taken = list(islice(of_hour, min(_MOST_VALUES // len(layout.points) + 1, _MOST_ROWS)))
    if not taken:
        raise DamagedDataError("the index of scans lacks some of them")
    run = rows.as_series(layout, taken)
    minutes = run.rollup(Tier.MINUTE)
    blocks.add_series(connection, layout_id, run, age_s, sent=confirmed.covers(taken[0].id, taken[-1].id))
    blocks.add_rollup(connection, layout_id, minutes, Tier.MINUTE, age_s, sent=False)
    blocks.add_rollup(connection, layout_id, scan_series.merged([minutes], Tier.HOUR), Tier.HOUR, age_s)
    connection.execute("UPDATE layouts SET sealed_through = ? WHERE id = ?", (taken[-1].id, layout_id))
    return True
