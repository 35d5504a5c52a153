"""The `blocks` table, which holds the compacted history.

A block belongs to one layout. It holds an hour of scans, an hour of minute rollups, or a week of hour rollups.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from coldkeep.history.store import codec, scan_series
from coldkeep.history.store.scan_series import GOOD_QUALITY_REASON, IntArray, Rollup, ScanSeries, Tier
from coldkeep.plant.scan import Layout
from coldkeep.storage.database import DamagedDataError


def add_series(connection: sqlite3.Connection, layout_id: int, series: ScanSeries, age_s: float, *, sent: bool) -> None:
    """Stores scans as one block. `age_s` is the service's total running time, from which retention counts."""
    planes = np.stack([series.values, series.reason_indices]) if series.reason_indices.any() else series.values[None]
    data = codec.pack(series.times_ms, planes, series.quality_reasons[1:])
    _insert(connection, Tier.SCAN, layout_id, series.times_ms, data, age_s, sent=sent)


def add_rollup(
    connection: sqlite3.Connection, layout_id: int, rollup: Rollup, tier: Tier, age_s: float, *, sent: bool = True
) -> None:
    """Stores a rollup as one block. Hour rollups are merged with the existing block of their week.

    A block of minute rollups counts as `sent` once InfluxDB has the mean of that hour.
    """
    if tier is Tier.HOUR:
        week_ms = int(rollup.times_ms[0]) // tier.period_ms * tier.period_ms
        same_week = (layout_id, tier, week_ms, week_ms + tier.period_ms)
        condition = "FROM blocks WHERE layout = ? AND tier = ? AND first_ms >= ? AND first_ms < ?"
        earlier = [
            as_rollup(rollup.layout, data) for (data,) in connection.execute(f"SELECT data {condition}", same_week)
        ]
        connection.execute(f"DELETE {condition}", same_week)
        rollup = scan_series.merged([*earlier, rollup], tier)
    planes = rollup.planes.copy()
    with np.errstate(over="ignore"):
        planes[1] = planes[1].astype(np.float32)
    # Where all values were equal, for example a single value, only the minimum needs to be stored.
    planes[1:3, planes[0] == planes[2]] = np.nan
    data = codec.pack(rollup.times_ms, planes)
    _insert(connection, tier, layout_id, rollup.times_ms, data, age_s, sent=sent)


@contextmanager
def open_blob(connection: sqlite3.Connection, block_id: int) -> Iterator[codec.BlockBytes]:
    """Opens a block's bytes for reading on demand, so that reading one point skips most pages of a wide block."""
    if connection.execute("SELECT typeof(data) FROM blocks WHERE id = ?", (block_id,)).fetchone() != ("blob",):
        raise DamagedDataError("a block is missing")
    with connection.blobopen("blocks", "data", block_id, readonly=True) as data:
        yield data


def as_series(layout: Layout, data: codec.BlockBytes, position: int | None = None) -> ScanSeries:
    """Decodes a block of scans: all points, or only the point at `position`."""
    times_ms, planes, quality_reasons = codec.unpack(data, position)
    reason_indices = planes[1].astype(np.int64) if len(planes) > 1 else np.zeros(planes[0].shape, np.int64)
    return ScanSeries(layout, times_ms, planes[0], reason_indices, [GOOD_QUALITY_REASON, *map(tuple, quality_reasons)])


def as_rollup(layout: Layout, data: codec.BlockBytes, position: int | None = None) -> Rollup:
    """Decodes a block of rollups: all points, or only the point at `position`."""
    times_ms, planes, _ = codec.unpack(data, position)
    planes[2] = np.fmax(planes[2], planes[0])
    planes[1] = scan_series.clamp_mean(planes[1], planes[0], planes[2])
    return Rollup(layout, times_ms, planes)


def _insert(
    connection: sqlite3.Connection,
    tier: Tier,
    layout_id: int,
    times_ms: IntArray,
    data: bytes,
    age_s: float,
    *,
    sent: bool,
) -> None:
    connection.execute(
        "INSERT INTO blocks VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)",
        (tier, layout_id, int(times_ms.min()), int(times_ms.max()), len(times_ms), sent, round(age_s), data),
    )
