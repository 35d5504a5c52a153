"""Sealed history: an hour of one layout's scans, an hour of its minutes, or a week of its hours."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from coldkeep.history.store import codec, scan_series
from coldkeep.history.store.scan_series import GOOD_QUALITY_REASON, IntArray, Rollup, ScanSeries, Tier
from coldkeep.plant.scan import Layout
from coldkeep.storage.database import DamagedDataError


def add_series(connection: sqlite3.Connection, layout_id: int, run: ScanSeries, age_s: float, *, sent: bool) -> None:
    planes = np.stack([run.values, run.reason_indices]) if run.reason_indices.any() else run.values[None]
    data = codec.pack(run.times_ms, planes, run.quality_reasons[1:])
    _insert(connection, Tier.SCAN, layout_id, run.times_ms, data, age_s, sent=sent)


def add_rollup(
    connection: sqlite3.Connection, layout_id: int, rollup: Rollup, tier: Tier, age_s: float, *, sent: bool = True
) -> None:
    """Hours join those that their week already has. Minutes are `sent` once InfluxDB has their hour's mean."""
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
    # Where all the values were the same, as when there was only one, the lowest says it all.
    planes[1:3, planes[0] == planes[2]] = np.nan
    data = codec.pack(rollup.times_ms, planes)
    _insert(connection, tier, layout_id, rollup.times_ms, data, age_s, sent=sent)


@contextmanager
def open_blob(connection: sqlite3.Connection, block: int) -> Iterator[codec.BlockBytes]:
    """Its bytes are read only as they are asked for, so one point of a wide block spares most of its pages."""
    if connection.execute("SELECT typeof(data) FROM blocks WHERE id = ?", (block,)).fetchone() != ("blob",):
        raise DamagedDataError("a block is missing")
    with connection.blobopen("blocks", "data", block, readonly=True) as data:
        yield data


def as_series(layout: Layout, data: codec.BlockBytes, position: int | None = None) -> ScanSeries:
    times_ms, planes, remarks = codec.unpack(data, position)
    notes = planes[1].astype(np.int64) if len(planes) > 1 else np.zeros(planes[0].shape, np.int64)
    return ScanSeries(layout, times_ms, planes[0], notes, [GOOD_QUALITY_REASON, *map(tuple, remarks)])


def as_rollup(layout: Layout, data: codec.BlockBytes, position: int | None = None) -> Rollup:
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
