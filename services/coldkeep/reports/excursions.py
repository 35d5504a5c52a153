"""The times that a chamber's air was beyond its limits."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from coldkeep.physics.arrays import BoolArray
from coldkeep.plant.schema.chambers import TemperatureLimits
from coldkeep.reports.minute_series import MinuteSeries, true_runs

# Finer differences are the noise of 32-bit floats.
_TOLERANCE_C = 1e-5


class ExcursionVerdict(Enum):
    CERTAIN = auto()
    POSSIBLE = auto()
    """A gap, or hourly values, hide whether it outlasted the delay."""
    SHORT = auto()


@dataclass(frozen=True)
class Excursion:
    minutes: slice
    """Of the trace."""
    start: float
    end: float
    is_warm: bool
    peak_c: float
    verdict: ExcursionVerdict


def find(trace: MinuteSeries, limits: TemperatureLimits) -> list[Excursion]:
    """The earliest first. A minute counts if any value in it was beyond a limit."""
    found: list[Excursion] = []
    if limits.high_c is not None:
        found += _beyond(trace, limits.high_c, limits.delay, is_warm=True)
    if limits.low_c is not None:
        found += _beyond(trace, limits.low_c, limits.delay, is_warm=False)
    return sorted(found, key=lambda excursion: excursion.start)


def _beyond(trace: MinuteSeries, limit_c: float, delay_s: float, *, is_warm: bool) -> Iterator[Excursion]:
    worst, best, limit_c = (trace.high, trace.low, limit_c) if is_warm else (-trace.low, -trace.high, -limit_c)
    is_beyond = worst > limit_c + _TOLERANCE_C
    # An hour's extreme may have lasted a moment, so such an hour is certain only if all of it was beyond.
    certain = np.where(
        trace.is_hourly, (best > limit_c + _TOLERANCE_C) * trace.covered, is_beyond * trace.share_in_period
    )
    gaps = true_runs(trace.is_gap)
    gap_minutes_at = {edge: gap.stop - gap.start for gap in gaps for edge in (gap.start, gap.stop)}
    for part in true_runs(_bridged(is_beyond, gaps, delay_s)):
        start, end = float(trace.times[part.start]), min(float(trace.times[part.stop - 1]) + 60, trace.end)
        longest_s = end - start + 60 * (gap_minutes_at.get(part.start, 0) + gap_minutes_at.get(part.stop, 0))
        if 60 * certain[part].sum() > delay_s:
            verdict = ExcursionVerdict.CERTAIN
        else:
            verdict = ExcursionVerdict.POSSIBLE if longest_s > delay_s else ExcursionVerdict.SHORT
        peak_c = float(np.nanmax(worst[part]))
        yield Excursion(part, start, end, is_warm, peak_c if is_warm else -peak_c, verdict)


def _bridged(is_beyond: BoolArray, gaps: list[slice], delay_s: float) -> BoolArray:
    """A short gap must not cut one long excursion into two harmless ones."""
    bridged = is_beyond.copy()
    for gap in gaps:
        if gap.start > 0 and gap.stop < len(is_beyond) and 60 * (gap.stop - gap.start) <= delay_s:
            bridged[gap] = is_beyond[gap.start - 1] and is_beyond[gap.stop]
    return bridged
