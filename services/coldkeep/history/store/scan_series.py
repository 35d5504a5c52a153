"""The history's data types in memory: series of scans, their rollups, and the storage tiers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Self, TypeAlias

import numpy as np
import numpy.typing as npt

from coldkeep.physics.arrays import BoolArray, FloatArray
from coldkeep.plant.scan import GOOD, Layout, round_float32

IntArray: TypeAlias = npt.NDArray[np.int64]
QualityReason: TypeAlias = tuple[int, str | None]
"""A quality code and its reason."""
GOOD_QUALITY_REASON: QualityReason = (GOOD, None)
MINUTE_MS, HOUR_MS, DAY_MS = 60_000, 3_600_000, 86_400_000
ALL_TIME = (-(2**62), 2**62)


class Tier(StrEnum):
    """A time resolution of the history: single scans, minute rollups or hour rollups."""

    SCAN = "scan"
    MINUTE = "minute"
    HOUR = "hour"

    @property
    def step_ms(self) -> int:
        """The time resolution of this tier."""
        return {Tier.SCAN: 1, Tier.MINUTE: MINUTE_MS, Tier.HOUR: HOUR_MS}[self]

    @property
    def period_ms(self) -> int:
        """The longest time that one block covers. No block crosses a multiple of this period."""
        return 7 * DAY_MS if self is Tier.HOUR else HOUR_MS


@dataclass(frozen=True)
class ScanSeries:
    """Many scans of one layout as arrays, with a row for each time and a column for each point."""

    layout: Layout
    times_ms: IntArray
    values: FloatArray
    reason_indices: IntArray
    """For each value, its index in `quality_reasons`. Index 0 means good."""
    quality_reasons: Sequence[QualityReason]

    @property
    def qualities(self) -> IntArray:
        return np.array([quality for quality, _ in self.quality_reasons], np.int64)[self.reason_indices]

    @property
    def good_values(self) -> FloatArray:
        """The values, with NaN in place of each value that is not good."""
        return np.where(self.reason_indices == 0, self.values, np.nan)

    def where(self, rows: BoolArray) -> Self:
        """Returns the rows that a boolean mask selects."""
        return replace(
            self, times_ms=self.times_ms[rows], values=self.values[rows], reason_indices=self.reason_indices[rows]
        )

    def column(self, position: int) -> Self:
        return replace(self, values=self.values[:, [position]], reason_indices=self.reason_indices[:, [position]])

    def rollup(self, tier: Tier) -> "Rollup":
        good = self.good_values
        planes = np.stack([good, good, good, self.reason_indices == 0, self.qualities], dtype=np.float64)
        return merged([Rollup(self.layout, self.times_ms, planes)], tier)


@dataclass(frozen=True)
class Rollup:
    """A summary of one layout's scans for each minute or each hour."""

    layout: Layout
    times_ms: IntArray
    """The start of each minute or hour."""
    planes: FloatArray
    """Five planes, each by time and point: minimum, mean, maximum and weight of the good values; worst quality."""

    def where(self, rows: BoolArray) -> Self:
        """Returns the rows that a boolean mask selects."""
        return replace(self, times_ms=self.times_ms[rows], planes=self.planes[:, rows])

    def by_coverage(self, tier: Tier) -> Self:
        """Converts the weights from scan counts to fractions of the expected scans, so that layouts can be merged."""
        planes = self.planes.copy()
        planes[3] /= max(tier.step_ms // round(1e3 * self.layout.interval), 1)
        return replace(self, planes=planes)


def merged(rollups: Sequence[Rollup], tier: Tier) -> Rollup:
    """Combines rollups into one, with a row for each minute or hour of `tier`. They must have the same columns."""
    steps = np.concatenate([each.times_ms for each in rollups]) // tier.step_ms
    order = np.argsort(steps, kind="stable")
    low, mean, high, weight, worst = np.concatenate([each.planes for each in rollups], axis=1)[:, order]
    steps, starts = np.unique(steps[order], return_index=True)
    with np.errstate(all="ignore"):
        total = np.add.reduceat(np.where(weight > 0, mean * weight, 0.0), starts)
        low, high = np.fmin.reduceat(low, starts), np.fmax.reduceat(high, starts)
        weight = np.add.reduceat(weight, starts)
        planes = [low, clamp_mean(total / weight, low, high), high, weight, np.maximum.reduceat(worst, starts)]
    return Rollup(rollups[0].layout, steps * tier.step_ms, np.stack(planes))


def clamp_mean(mean: FloatArray, low: FloatArray, high: FloatArray) -> FloatArray:
    """Limits a mean to the range of its values, which rounding errors could otherwise exceed."""
    return np.fmin(np.fmax(mean, low), high)


def round_mean(mean: float) -> float:
    """Rounds a mean to seven significant digits, the precision with which it is stored."""
    return float(f"{mean:.7g}")


def round_rollup(low: float, mean: float, high: float) -> tuple[float, float, float]:
    """Rounds a minimum, mean and maximum for display, and keeps the mean between the other two."""
    low, high = round_float32(low), round_float32(high)
    return low, min(max(round_mean(mean), low), high), high
