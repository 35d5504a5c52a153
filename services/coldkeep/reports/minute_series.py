"""One point's history laid out minute by minute, whichever tiers, layouts and intervals it was kept in."""

import math
import sqlite3
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from coldkeep.history.store import layouts, scan_series
from coldkeep.history.store.reader import Column, HistoryReader
from coldkeep.history.store.scan_series import HOUR_MS, MINUTE_MS, IntArray, Tier
from coldkeep.physics.arrays import BoolArray, FloatArray
from coldkeep.plant.scan import GOOD, SourceKind

IMPORTED_TAG = ("origin", "logger")
# A sample may be this many intervals after the last before one counts as missing.
_LATEST = 1.5


class SeriesSummary(NamedTuple):
    low: float | None
    mean: float | None
    high: float | None
    coverage: float


class _RollupSpans(NamedTuple):
    """One layout's rollups that have a good value. Times and lengths are in minutes."""

    start: IntArray
    step: IntArray
    length: IntArray
    """Longer than the step where a value stands until the next sample."""
    low: FloatArray
    mean: FloatArray
    high: FloatArray
    share: FloatArray


class MinuteSeries:
    """Each array has an entry a minute. Values are NaN where no good one stands."""

    def __init__(self, start: float, end: float) -> None:
        self._first = math.floor(start / 60)
        count = max(math.ceil(end / 60) - self._first, 0)
        self.end = end
        self.times: FloatArray = 60 * np.arange(self._first, self._first + count, dtype=np.float64)
        self.share_in_period: FloatArray = (np.minimum(self.times + 60, end) - np.maximum(self.times, start)) / 60
        """The share of the minute that lies between start and end."""
        self.covered, self._total, self._taken_weight, self._taken_total = np.zeros((4, count))
        self.low, self.high, self._taken_low, self._taken_high = np.full((4, count), np.nan)
        self.is_imported, self.is_hourly = np.zeros((2, count), bool)

    @classmethod
    def read(
        cls,
        connection: sqlite3.Connection,
        name: tuple[SourceKind, str, str],
        start: float,
        end: float,
        gain_of_unit: Mapping[str, float] | None = None,
    ) -> "MinuteSeries":
        """The name is a kind, a source and a point. With gains, values kept in any other unit are left out."""
        trace, (kind, source, point) = cls(start, end), name
        columns = [
            Column(layout_id, layout, layout.points.index(point))
            for layout_id, layout in layouts.of_source(connection, kind, source).items()
            if point in layout.points
        ]
        for column in sorted(columns, key=lambda column: IMPORTED_TAG in column.layout.tags):
            gain = gain_of_unit.get(column.layout.units[column.position] or "") if gain_of_unit else 1.0
            if gain and (spans := _spans(connection, column, start, end)):
                trace._add(spans, gain, is_imported=IMPORTED_TAG in column.layout.tags)
        return trace

    @property
    def mean(self) -> FloatArray:
        return self._total / np.where(self.covered > 0, self.covered, np.nan)

    @property
    def is_gap(self) -> BoolArray:
        """The running minute may yet get its value."""
        return np.asarray((self.covered == 0) & (self.times + 60 <= self.end))

    def minutes(self, start: float, end: float) -> slice:
        first, after = np.searchsorted(self.times, [start, end]).tolist()
        return slice(first, after)

    def summary(self, part: slice) -> SeriesSummary:
        """Of the samples taken in that time or, with none, of the earlier one that still stands."""
        covered = self.covered[part]
        if not covered.any():
            return SeriesSummary(None, None, None, 0.0)
        coverage = min(
            float(covered.sum() / self.share_in_period[part][(covered > 0) | (self.share_in_period[part] == 1)].sum()),
            1.0,
        )
        if weight := self._taken_weight[part].sum():
            low, mean, high = self._taken_low[part], self._taken_total[part].sum() / weight, self._taken_high[part]
        else:
            low, mean, high = self.low[part], self._total[part].sum() / covered.sum(), self.high[part]
        return SeriesSummary(
            *scan_series.round_rollup(float(np.nanmin(low)), float(mean), float(np.nanmax(high))), coverage
        )

    def _add(self, spans: _RollupSpans, gain: float, *, is_imported: bool) -> None:
        """Extremes take in every layout. The mean takes a later one only where those before leave room."""
        span = np.repeat(np.arange(len(spans.start)), spans.length)
        offset = np.arange(len(span)) - (np.cumsum(spans.length) - spans.length)[span]
        at = spans.start[span] + offset - self._first
        inside = (at >= 0) & (at < len(self.times))
        span, offset, at = span[inside], offset[inside], at[inside]
        low, mean, high = (gain * each[span] for each in (spans.low, spans.mean, spans.high))
        added = np.clip(self.share_in_period[at] - self.covered[at], 0, spans.share[span])
        self.covered[at] += added
        self._total[at] += added * mean
        self.low[at], self.high[at] = np.fmin(self.low[at], low), np.fmax(self.high[at], high)
        self.is_imported[at] |= is_imported
        self.is_hourly[at] |= spans.step[span] > 1

        is_taken = offset < spans.step[span]
        owner, at = span[is_taken], at[is_taken]
        weight = np.bincount(span, added)[owner] / np.bincount(owner)[owner]
        self._taken_weight[at] += weight
        self._taken_total[at] += weight * mean[is_taken]
        self._taken_low[at] = np.fmin(self._taken_low[at], low[is_taken])
        self._taken_high[at] = np.fmax(self._taken_high[at], high[is_taken])


def true_runs(holds: BoolArray) -> list[slice]:
    """Each unbroken run of minutes in which it holds."""
    edges = np.flatnonzero(np.diff(holds, prepend=False, append=False)).tolist()
    return [slice(first, after) for first, after in zip(edges[::2], edges[1::2], strict=True)]


def _spans(connection: sqlite3.Connection, column: Column, start: float, end: float) -> _RollupSpans | None:
    interval = column.layout.interval / 60
    margin_ms = round(_LATEST * interval * MINUTE_MS) + HOUR_MS
    bounds_ms = ((round(1e3 * start) - margin_ms) // HOUR_MS * HOUR_MS, round(1e3 * end) + margin_ms)
    reader = HistoryReader(connection, [column], bounds_ms)
    minutes = [rollup for period in reader.rollups(Tier.MINUTE) for rollup in period]
    found = [(1, scan_series.merged(minutes, Tier.MINUTE))] if minutes else []
    if hours := [rollup for period in reader.rollups(Tier.HOUR) for rollup in period]:
        merged = scan_series.merged(hours, Tier.HOUR)
        detailed = found[0][1].times_ms // HOUR_MS if found else np.empty(0, np.int64)
        found.append((60, merged.where(~np.isin(merged.times_ms // HOUR_MS, detailed))))
    if not found:
        return None
    starts = np.concatenate([rollup.times_ms // MINUTE_MS for _, rollup in found])
    order = np.argsort(starts)
    step = np.concatenate([np.full(len(rollup.times_ms), step) for step, rollup in found])[order]
    low, mean, high, weight, worst = np.concatenate([rollup.planes[:, :, 0] for _, rollup in found], axis=1)[:, order]
    starts, is_slow = starts[order], 2 * interval > step

    to_next = np.diff(starts, append=2**40)
    held = np.maximum(step, math.ceil(interval))
    reach = np.maximum(step * np.ceil(interval / step), math.floor(_LATEST * interval))
    # A sample that fell just into the step beside its own is not missing.
    reach += step * (is_slow & (interval >= step) & ((weight > 1) | (np.append(weight[1:], 0) > 1)))
    length = np.where(is_slow & (to_next <= reach), to_next, np.minimum(held, to_next))
    share = np.where(is_slow & (worst != GOOD), 0.5, np.minimum(weight, 1.0))
    return _RollupSpans._make(each[weight > 0] for each in (starts, step, length, low, mean, high, share))
