"""Detection of temperature excursions: the times when a chamber's air was beyond its limits."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from coldkeep.physics.arrays import BoolArray
from coldkeep.plant.schema.chambers import TemperatureLimits
from coldkeep.reports.minute_series import MinuteSeries, true_runs

# Smaller differences are rounding errors of 32-bit floats.
_TOLERANCE_C = 1e-5


class ExcursionVerdict(Enum):
    """The classification of an excursion by whether it lasted longer than the permitted delay."""

    CERTAIN = auto()
    POSSIBLE = auto()
    """It is unknown whether the excursion was longer than the delay, because of a gap or hourly values."""
    SHORT = auto()


@dataclass(frozen=True)
class Excursion:
    """One continuous time for which the temperature was above the high limit or below the low limit."""

    minutes: slice
    """The position of the excursion in the MinuteSeries."""
    start: float
    end: float
    is_warm: bool
    peak_c: float
    verdict: ExcursionVerdict


def find(series: MinuteSeries, limits: TemperatureLimits) -> list[Excursion]:
    """Return all excursions, the earliest first. A minute counts if any value in it was beyond a limit."""
    excursions: list[Excursion] = []
    if limits.high_c is not None:
        excursions += _find_for_limit(series, limits.high_c, limits.delay, is_warm=True)
    if limits.low_c is not None:
        excursions += _find_for_limit(series, limits.low_c, limits.delay, is_warm=False)
    return sorted(excursions, key=lambda excursion: excursion.start)


def _find_for_limit(series: MinuteSeries, limit_c: float, delay_s: float, *, is_warm: bool) -> Iterator[Excursion]:
    worst, best, limit_c = (series.high, series.low, limit_c) if is_warm else (-series.low, -series.high, -limit_c)
    is_beyond = worst > limit_c + _TOLERANCE_C
    # An hourly extreme may have been brief, so an hour is certain only if all its values were beyond the limit.
    certain = np.where(
        series.is_hourly, (best > limit_c + _TOLERANCE_C) * series.covered, is_beyond * series.share_in_period
    )
    gaps = true_runs(series.is_gap)
    gap_minutes_at = {edge: gap.stop - gap.start for gap in gaps for edge in (gap.start, gap.stop)}
    for part in true_runs(_fill_short_gaps(is_beyond, gaps, delay_s)):
        start, end = float(series.times[part.start]), min(float(series.times[part.stop - 1]) + 60, series.end)
        longest_s = end - start + 60 * (gap_minutes_at.get(part.start, 0) + gap_minutes_at.get(part.stop, 0))
        if 60 * certain[part].sum() > delay_s:
            verdict = ExcursionVerdict.CERTAIN
        else:
            verdict = ExcursionVerdict.POSSIBLE if longest_s > delay_s else ExcursionVerdict.SHORT
        peak_c = float(np.nanmax(worst[part]))
        yield Excursion(part, start, end, is_warm, peak_c if is_warm else -peak_c, verdict)


def _fill_short_gaps(is_beyond: BoolArray, gaps: list[slice], delay_s: float) -> BoolArray:
    """Mark a short gap between two minutes beyond the limit as also beyond it.

    Otherwise the gap would split one long excursion into two that look harmless.
    """
    filled = is_beyond.copy()
    for gap in gaps:
        if gap.start > 0 and gap.stop < len(is_beyond) and 60 * (gap.stop - gap.start) <= delay_s:
            filled[gap] = is_beyond[gap.start - 1] and is_beyond[gap.stop]
    return filled
