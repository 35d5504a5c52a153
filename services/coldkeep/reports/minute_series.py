"""The history of one point, resampled to one value per minute from all its tiers, layouts and scan intervals."""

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
# A sample counts as missing if it comes more than this many intervals after the previous sample.
_MAX_SAMPLE_SPACING = 1.5


class SeriesSummary(NamedTuple):
    """The lowest, mean and highest value in a part of a series, and its coverage as a share from 0 to 1."""

    low: float | None
    mean: float | None
    high: float | None
    coverage: float


class _RollupSpans(NamedTuple):
    """The rollups of one layout that have a good value, as time spans. Times and lengths are in minutes."""

    start: IntArray
    step: IntArray
    length: IntArray
    """Longer than the step where a value is held until the next sample."""
    low: FloatArray
    mean: FloatArray
    high: FloatArray
    share: FloatArray


class MinuteSeries:
    """The history of one point as arrays with one entry per minute. Values are NaN where there is no good value.

    A sample is held until the next sample is due (zero-order hold). `covered` is the share of each minute that has a
    good value. The `_sampled_*` arrays count a value only in the minutes when it was measured, not while it was held.
    """

    def __init__(self, start: float, end: float) -> None:
        self._first = math.floor(start / 60)
        count = max(math.ceil(end / 60) - self._first, 0)
        self.end = end
        self.times: FloatArray = 60 * np.arange(self._first, self._first + count, dtype=np.float64)
        self.share_in_period: FloatArray = (np.minimum(self.times + 60, end) - np.maximum(self.times, start)) / 60
        """The share of the minute that lies between start and end."""
        self.covered, self._total, self._sampled_weight, self._sampled_total = np.zeros((4, count))
        self.low, self.high, self._sampled_low, self._sampled_high = np.full((4, count), np.nan)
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
        """Read a point from the history. `name` is the source kind, the source and the point.

        `gain_of_unit` maps each accepted unit to a conversion factor. If it is given, values in other units are left
        out.
        """
        series = cls(start, end)
        kind, source, point = name
        columns = [
            Column(layout_id, layout, layout.points.index(point))
            for layout_id, layout in layouts.of_source(connection, kind, source).items()
            if point in layout.points
        ]
        for column in sorted(columns, key=lambda column: IMPORTED_TAG in column.layout.tags):
            gain = gain_of_unit.get(column.layout.units[column.position] or "") if gain_of_unit else 1.0
            if gain and (spans := _spans(connection, column, start, end)):
                series._add(spans, gain, is_imported=IMPORTED_TAG in column.layout.tags)
        return series

    @property
    def mean(self) -> FloatArray:
        return self._total / np.where(self.covered > 0, self.covered, np.nan)

    @property
    def is_gap(self) -> BoolArray:
        """Whether each minute has no good value.

        The current minute is not a gap, because its value may still arrive.
        """
        return np.asarray((self.covered == 0) & (self.times + 60 <= self.end))

    def minutes(self, start: float, end: float) -> slice:
        """Return the slice of the minutes that begin at or after `start` and before `end`."""
        first, after = np.searchsorted(self.times, [start, end]).tolist()
        return slice(first, after)

    def summary(self, part: slice) -> SeriesSummary:
        """Summarise the samples measured in these minutes. If there are none, use the earlier sample that is held."""
        covered = self.covered[part]
        if not covered.any():
            return SeriesSummary(None, None, None, 0.0)
        expected = self.share_in_period[part][(covered > 0) | (self.share_in_period[part] == 1)]
        coverage = min(float(covered.sum() / expected.sum()), 1.0)
        if weight := self._sampled_weight[part].sum():
            low, mean, high = (
                self._sampled_low[part],
                self._sampled_total[part].sum() / weight,
                self._sampled_high[part],
            )
        else:
            low, mean, high = self.low[part], self._total[part].sum() / covered.sum(), self.high[part]
        return SeriesSummary(
            *scan_series.round_rollup(float(np.nanmin(low)), float(mean), float(np.nanmax(high))), coverage
        )

    def _add(self, spans: _RollupSpans, gain: float, *, is_imported: bool) -> None:
        """Add one layout's values.

        The extremes include every layout. The mean includes a later layout only for time that earlier ones do not
        cover.
        """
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

        is_sampled = offset < spans.step[span]
        owner, at = span[is_sampled], at[is_sampled]
        weight = np.bincount(span, added)[owner] / np.bincount(owner)[owner]
        self._sampled_weight[at] += weight
        self._sampled_total[at] += weight * mean[is_sampled]
        self._sampled_low[at] = np.fmin(self._sampled_low[at], low[is_sampled])
        self._sampled_high[at] = np.fmax(self._sampled_high[at], high[is_sampled])


def true_runs(mask: BoolArray) -> list[slice]:
    """Return a slice for each run of consecutive true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return [slice(first, after) for first, after in zip(edges[::2], edges[1::2], strict=True)]


def _spans(connection: sqlite3.Connection, column: Column, start: float, end: float) -> _RollupSpans | None:
    """Read one layout's minute rollups, and its hourly rollups for the hours that have no minute rollups."""
    interval = column.layout.interval / 60
    margin_ms = round(_MAX_SAMPLE_SPACING * interval * MINUTE_MS) + HOUR_MS
    bounds_ms = ((round(1e3 * start) - margin_ms) // HOUR_MS * HOUR_MS, round(1e3 * end) + margin_ms)
    reader = HistoryReader(connection, [column], bounds_ms)
    minutes = [rollup for period in reader.rollups(Tier.MINUTE) for rollup in period]
    rollups_by_step = [(1, scan_series.merged(minutes, Tier.MINUTE))] if minutes else []
    if hours := [rollup for period in reader.rollups(Tier.HOUR) for rollup in period]:
        merged = scan_series.merged(hours, Tier.HOUR)
        detailed = rollups_by_step[0][1].times_ms // HOUR_MS if rollups_by_step else np.empty(0, np.int64)
        rollups_by_step.append((60, merged.where(~np.isin(merged.times_ms // HOUR_MS, detailed))))
    if not rollups_by_step:
        return None
    starts = np.concatenate([rollup.times_ms // MINUTE_MS for _, rollup in rollups_by_step])
    order = np.argsort(starts)
    step = np.concatenate([np.full(len(rollup.times_ms), step) for step, rollup in rollups_by_step])[order]
    low, mean, high, weight, worst_quality = np.concatenate(
        [rollup.planes[:, :, 0] for _, rollup in rollups_by_step], axis=1
    )[:, order]
    starts, is_slow = starts[order], 2 * interval > step

    to_next = np.diff(starts, append=2**40)
    held = np.maximum(step, math.ceil(interval))
    max_hold = np.maximum(step * np.ceil(interval / step), math.floor(_MAX_SAMPLE_SPACING * interval))
    # A sample that fell just inside the neighbouring step is not missing.
    max_hold += step * (is_slow & (interval >= step) & ((weight > 1) | (np.append(weight[1:], 0) > 1)))
    length = np.where(is_slow & (to_next <= max_hold), to_next, np.minimum(held, to_next))
    share = np.where(is_slow & (worst_quality != GOOD), 0.5, np.minimum(weight, 1.0))
    return _RollupSpans._make(each[weight > 0] for each in (starts, step, length, low, mean, high, share))
