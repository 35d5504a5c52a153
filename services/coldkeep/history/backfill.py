"""Past values from outside, put into the history as sealed blocks beside a service that may be running."""

import contextlib
import sqlite3
from itertools import pairwise

import numpy as np

from coldkeep.history.store import blocks, layouts, retention, scan_series
from coldkeep.history.store.scan_series import ScanSeries, Tier
from coldkeep.runtime.errors import InputError
from coldkeep.storage.tables import history_schema

_COLUMNS = "tier, first_ms, last_ms, count, sent, data"


def build_blocks(run: ScanSeries) -> list[tuple[str, int, int, int, bool, bytes]]:
    """This is the slow part, and takes no lock."""
    with contextlib.closing(sqlite3.connect(":memory:")) as scratch:
        scratch.executescript(";".join(history_schema.SCHEMA))
        for week in _cut(run, Tier.HOUR.period_ms):
            minutes = week.rollup(Tier.MINUTE)
            blocks.add_rollup(scratch, 0, scan_series.merged([minutes], Tier.HOUR), Tier.HOUR, 0.0)
            for hour in _cut(week, Tier.SCAN.period_ms):
                blocks.add_series(scratch, 0, hour, 0.0, sent=False)
                of_hour = minutes.times_ms // scan_series.HOUR_MS == hour.times_ms[0] // scan_series.HOUR_MS
                blocks.add_rollup(scratch, 0, minutes.where(of_hour), Tier.MINUTE, 0.0, sent=False)
        return scratch.execute(f"SELECT {_COLUMNS} FROM blocks ORDER BY id").fetchall()


def insert_blocks(
    connection: sqlite3.Connection, run: ScanSeries, rows: list[tuple[str, int, int, int, bool, bytes]], most: int
) -> None:
    """They are kept as long as what the service has just stored. `most` is the cap on the file's bytes."""
    (age_s,) = connection.execute("SELECT ifnull(max(sealed_at), 0) FROM blocks").fetchone()
    layout_id = layouts.id_of(connection, run.layout)
    statement = f"INSERT INTO blocks (layout, sealed_at, {_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?)"
    connection.executemany(statement, ((layout_id, age_s, *row) for row in rows))
    if retention.used_bytes(connection) > most:
        raise InputError("That would take the history past history.max_size, and push older data out. Raise it first.")


def _cut(run: ScanSeries, period_ms: int) -> list[ScanSeries]:
    edges = [*np.unique(run.times_ms // period_ms, return_index=True)[1].tolist(), len(run.times_ms)]
    return [
        ScanSeries(run.layout, run.times_ms[a:b], run.values[a:b], run.reason_indices[a:b], run.quality_reasons)
        for a, b in pairwise(edges)
    ]
