"""Queries for the history of one point, across all layouts that have contained the point."""

import contextlib
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from coldkeep.history.store import layouts, rows, scan_series
from coldkeep.history.store.reader import Column, HistoryReader
from coldkeep.history.store.scan_series import ALL_TIME, HOUR_MS, MINUTE_MS, Rollup, ScanSeries, Tier
from coldkeep.physics.arrays import FloatArray
from coldkeep.plant.scan import BAD, GOOD, SourceKind, round_float32
from coldkeep.storage.database import Database, DatabaseReadError


class Sample(NamedTuple):
    """One value of a point's history: a scan's value, or a rollup's mean with its minimum, maximum and coverage."""

    time_ms: int
    rank: int
    """The order among samples that have the same time."""
    value: float | None
    quality: int
    reason: str | None
    low: float | None = None
    high: float | None = None
    coverage: float | None = None


@dataclass(frozen=True)
class SeriesQuery:
    """The point and the time range to read, with a cursor for paging."""

    kind: SourceKind
    source: str
    point: str
    start: float | None = None
    end: float | None = None
    after: tuple[int, int] = (ALL_TIME[0], 0)
    """The time and rank of the last sample of the previous page."""


def bounds_ms(start: float | None, end: float | None) -> tuple[int, int]:
    """Converts a time range from seconds to milliseconds. None means no limit."""
    return ALL_TIME[0] if start is None else round(start * 1e3), ALL_TIME[1] if end is None else round(end * 1e3)


def page(database: Database, query: SeriesQuery, limit: int, tier: Tier = Tier.SCAN) -> list[Sample] | None:
    """Returns up to `limit` samples, oldest first, or None if the point was never stored."""
    with database.reading() as connection:
        if not (reader := _reader(connection, query)):
            return None
        return list(islice((sample for sample in samples(reader, tier) if sample[:2] > query.after), limit))


def downsample(database: Database, query: SeriesQuery, max_samples: int) -> list[Sample] | None:
    """Returns at most `max_samples` samples for a chart (min-max decimation), or None if the point was never stored.

    Each time bucket gives its minimum, its maximum, and its worst sample if that is not good. Long buckets, and hours
    whose scans have expired, are read from rollups and have the timestamps of the rollups.
    """
    with database.reading() as connection:
        if not (reader := _reader(connection, query)):
            return None
        if not (extent := reader.extent()):
            return []
        bucket_ms = (extent.last_ms - extent.first_ms) // (max_samples // 3)
        is_worth_reading = {
            Tier.SCAN: bucket_ms < 5 * MINUTE_MS or extent.scans <= max_samples,
            Tier.MINUTE: bucket_ms < HOUR_MS,
            Tier.HOUR: True,
        }
        envelopes: list[_Envelope] = []
        for tier in filter(is_worth_reading.get, Tier):
            covered_hours = np.concatenate([[], *(np.unique(each.times_ms // HOUR_MS) for each in envelopes)])
            for envelope in _envelopes(reader, tier):
                envelopes.append(envelope.outside(covered_hours) if len(covered_hours) else envelope)
    return _extremes([each for each in envelopes if len(each.times_ms)], max_samples)


def latest_time(database: Database) -> float:
    """Returns the time of the scan that was stored last, or 0."""
    time_ms = None
    with contextlib.suppress(DatabaseReadError), database.reading() as connection:
        last_row = connection.execute("SELECT time_ms FROM scans WHERE id = ?", rows.id_range(connection)[1:])
        (time_ms,) = last_row.fetchone() or connection.execute("SELECT max(last_ms) FROM blocks").fetchone()
    return float(time_ms or 0) / 1e3


def samples(reader: HistoryReader, tier: Tier) -> Iterator[Sample]:
    """Returns an iterator over the samples of one tier, oldest first."""
    return _scan_samples(reader) if tier is Tier.SCAN else _rollup_samples(reader, tier)


def _scan_samples(reader: HistoryReader) -> Iterator[Sample]:
    for hour in reader.scans():
        entries = [
            (time_ms, value, series.quality_reasons[reason_index])
            for series in hour
            for time_ms, value, reason_index in zip(
                series.times_ms.tolist(),
                series.values[:, 0].tolist(),
                series.reason_indices[:, 0].tolist(),
                strict=True,
            )
        ]
        last_ms, rank = None, 0
        for time_ms, value, (quality, reason) in sorted(entries, key=lambda each: each[0]):
            last_ms, rank = time_ms, rank + 1 if time_ms == last_ms else 0
            yield Sample(time_ms, rank, None if quality == BAD else round_float32(value), quality, reason)


def _rollup_samples(reader: HistoryReader, tier: Tier) -> Iterator[Sample]:
    for period in reader.rollups(tier):
        rollup = scan_series.merged(period, tier)
        for time_ms, planes in zip(rollup.times_ms.tolist(), rollup.planes[:, :, 0].T.tolist(), strict=True):
            low, mean, high, coverage, worst = planes
            if coverage:
                low, mean, high = scan_series.round_rollup(low, mean, high)
                yield Sample(time_ms, 0, mean, GOOD, None, low, high, round(min(coverage, 1.0), 4))
            else:
                yield Sample(time_ms, 0, None, int(worst), f"no good value in this {tier}", coverage=0.0)


def _reader(connection: sqlite3.Connection, query: SeriesQuery) -> HistoryReader | None:
    columns = [
        Column(layout_id, layout, layout.points.index(query.point))
        for layout_id, layout in layouts.of_source(connection, query.kind, query.source).items()
        if query.point in layout.points
    ]
    start_ms, end_ms = bounds_ms(query.start, query.end)
    return HistoryReader(connection, columns, (max(start_ms, query.after[0]), end_ms)) if columns else None


class _Envelope(NamedTuple):
    """The minimum, maximum and worst quality at each time: the common form of scans and rollups for downsampling."""

    times_ms: scan_series.IntArray
    low: FloatArray
    high: FloatArray
    worst: FloatArray
    uncertain_values: FloatArray
    reasons: np.ndarray[tuple[int, ...], np.dtype[np.object_]]

    @classmethod
    def of_series(cls, series: ScanSeries) -> "_Envelope":
        good, reasons = series.good_values[:, 0], np.array([reason for _, reason in series.quality_reasons], object)
        worst = series.qualities[:, 0].astype(np.float64)
        return cls(series.times_ms, good, good, worst, series.values[:, 0], reasons[series.reason_indices[:, 0]])

    @classmethod
    def of_rollup(cls, rollup: Rollup, tier: Tier) -> "_Envelope":
        low, _, high, _, worst = rollup.planes[:, :, 0]
        reasons = np.full(len(low), f"not every value in this {tier} was good", object)
        return cls(rollup.times_ms, low, high, worst, np.full(len(low), np.nan), reasons)

    def outside(self, hours: FloatArray) -> "_Envelope":
        is_outside = ~np.isin(self.times_ms // HOUR_MS, hours)
        return _Envelope._make(each[is_outside] for each in self)


def _envelopes(reader: HistoryReader, tier: Tier) -> Iterator[_Envelope]:
    if tier is Tier.SCAN:
        return (_Envelope.of_series(series) for hour in reader.scans() for series in hour)
    return (_Envelope.of_rollup(rollup, tier) for period in reader.rollups(tier) for rollup in period)


def _extremes(envelopes: list[_Envelope], max_samples: int) -> list[Sample]:
    if not envelopes:
        return []
    order = np.argsort(np.concatenate([envelope.times_ms for envelope in envelopes]), kind="stable")
    times_ms, low, high, worst, uncertain, reasons = (
        np.concatenate(each)[order] for each in zip(*envelopes, strict=True)
    )
    if (~np.isnan(low)).sum() + (high > low).sum() + (worst != GOOD).sum() <= max_samples:
        buckets = np.arange(len(times_ms))
    else:
        buckets = (times_ms - times_ms[0]) // ((times_ms[-1] - times_ms[0]) // (max_samples // 3) + 1)
    low, high = np.where(np.isnan(low), np.inf, low), np.where(np.isnan(high), -np.inf, high)
    samples: list[Sample] = []
    for first, end in pairwise([*np.unique(buckets, return_index=True)[1].tolist(), len(times_ms)]):
        lowest, highest = first + int(low[first:end].argmin()), first + int(high[first:end].argmax())
        if low[lowest] <= high[highest]:
            samples.append(Sample(int(times_ms[lowest]), 0, round_float32(float(low[lowest])), GOOD, None))
        if low[lowest] < high[highest]:
            samples.append(Sample(int(times_ms[highest]), 1, round_float32(float(high[highest])), GOOD, None))
        if worst[worst_index := first + int(worst[first:end].argmax())] != GOOD:
            value = None if np.isnan(uncertain[worst_index]) else round_float32(float(uncertain[worst_index]))
            samples.append(Sample(int(times_ms[worst_index]), 2, value, int(worst[worst_index]), reasons[worst_index]))
    return sorted(samples, key=lambda sample: sample[:2])
