"""Insertion of imported past values into the history, as compacted blocks. The service may be running."""

import contextlib
import sqlite3
from itertools import pairwise

import numpy as np

from coldkeep.history.store import blocks, layouts, retention, scan_series
from coldkeep.history.store.scan_series import ScanSeries, Tier
from coldkeep.runtime.errors import InputError
from coldkeep.storage.tables import history_schema

_COLUMNS = "tier, first_ms, last_ms, count, sent, data"


def build_blocks(series: ScanSeries) -> list[tuple[str, int, int, int, bool, bytes]]:
    """Compresses a series into rows for the `blocks` table, with its rollups. This slow step takes no lock."""
    with contextlib.closing(sqlite3.connect(":memory:")) as memory_db:
        memory_db.executescript(";".join(history_schema.SCHEMA))
        for week in _split_by_period(series, Tier.HOUR.period_ms):
            minutes = week.rollup(Tier.MINUTE)
            blocks.add_rollup(memory_db, 0, scan_series.merged([minutes], Tier.HOUR), Tier.HOUR, 0.0)
            for hour in _split_by_period(week, Tier.SCAN.period_ms):
                blocks.add_series(memory_db, 0, hour, 0.0, sent=False)
                in_hour = minutes.times_ms // scan_series.HOUR_MS == hour.times_ms[0] // scan_series.HOUR_MS
                blocks.add_rollup(memory_db, 0, minutes.where(in_hour), Tier.MINUTE, 0.0, sent=False)
        return memory_db.execute(f"SELECT {_COLUMNS} FROM blocks ORDER BY id").fetchall()


def insert_blocks(
    connection: sqlite3.Connection,
    series: ScanSeries,
    rows: list[tuple[str, int, int, int, bool, bytes]],
    max_bytes: int,
) -> None:
    """Inserts the rows from `build_blocks`. Raises InputError if the history then exceeds `max_bytes`.

    The blocks are kept as long as the data that the service has just stored.
    """
    (age_s,) = connection.execute("SELECT ifnull(max(sealed_at), 0) FROM blocks").fetchone()
    layout_id = layouts.id_of(connection, series.layout)
    statement = f"INSERT INTO blocks (layout, sealed_at, {_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?)"
    connection.executemany(statement, ((layout_id, age_s, *row) for row in rows))
    if retention.used_bytes(connection) > max_bytes:
        raise InputError(
            "The history would exceed history.max_size, and older data would be deleted. Raise max_size first."
        )


def _split_by_period(series: ScanSeries, period_ms: int) -> list[ScanSeries]:
    edges = [*np.unique(series.times_ms // period_ms, return_index=True)[1].tolist(), len(series.times_ms)]
    return [
        ScanSeries(
            series.layout,
            series.times_ms[start:end],
            series.values[start:end],
            series.reason_indices[start:end],
            series.quality_reasons,
        )
        for start, end in pairwise(edges)
    ]
