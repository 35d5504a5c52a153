"""A batch's readings: thinned as they grow, watched for a probe that slips out, and searched for the plateau."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from coldkeep.physics import plank
from coldkeep.physics.process import Process

_MOST_SAMPLES = 400
_CLEAR_OF_AIR_K, _LOOKED_BACK = 3.0, 10
_PLATEAU_C, _PLATEAU_BAND_K, _PLATEAU_SHARE, _PLATEAU_SAMPLES = (-16.0, 0.5), 0.3, 0.12, 5


class BatchReading(NamedTuple):
    seconds: float
    """From the start."""
    air_c: float
    """Like the vapour pressure, the mean since the sample before."""
    vapour_pa: float
    core_c: float | None
    """None unless it is believed."""


def downsample(samples: Sequence[BatchReading]) -> tuple[BatchReading, ...]:
    if len(samples) <= _MOST_SAMPLES:
        return tuple(samples)
    step_s, kept = 2.0 * samples[-1].seconds / _MOST_SAMPLES, [samples[0]]
    for _, alike in groupby(samples[1:], lambda each: each.seconds // step_s):
        group = list(alike)
        spans_s = np.diff([kept[-1].seconds, *(each.seconds for each in group)])
        air_c, vapour_pa = (spans_s @ np.array([each[1:3] for each in group]) / spans_s.sum()).tolist()
        kept.append(group[-1]._replace(air_c=air_c, vapour_pa=vapour_pa))
    return tuple(kept)


def has_probe_slipped(process: Process, before: Sequence[BatchReading], now: BatchReading, had_slipped: bool) -> bool:
    """A probe that falls out soon reads the air, which would pass for a finished batch."""
    sign, core_c = process.treatment.sign, now.core_c
    if core_c is None:
        return had_slipped
    if had_slipped:
        return sign * (now.air_c - core_c) < _CLEAR_OF_AIR_K or sign * (core_c - process.target_c) >= 0.0
    given = process.body, process.food, process.alpha_w_m2_k
    quickest_s = min(plank.unfrozen(*given).time_constant_s, plank.frozen(*given, -18.0).time_constant_s) / 3.0
    recent = [*before[-_LOOKED_BACK:], now]
    furthest_air = max(sign * each.air_c for each in recent)
    return any(
        (gap_k := furthest_air - sign * each.core_c) > _CLEAR_OF_AIR_K
        and furthest_air - sign * core_c < 0.5 * gap_k * math.exp((each.seconds - now.seconds) / quickest_s)
        for each in recent[:-1]
        if each.core_c is not None
    )


def plateau_c(samples: Sequence[BatchReading]) -> float | None:
    """Where a freezing core has stayed longest, well above the air. A supercooling dip is too brief to count."""
    seconds, air_c, _, core_c = np.array(samples, dtype=np.float64).T
    is_near = (core_c >= _PLATEAU_C[0]) & (core_c <= _PLATEAU_C[1]) & (core_c - air_c > _CLEAR_OF_AIR_K)
    # A core that the cold has not yet reached is flat too.
    is_near &= core_c < np.fmax.accumulate(core_c) - 2.0 * _PLATEAU_BAND_K
    if not is_near.any():
        return None
    spans_s, levels_c = np.diff(seconds, prepend=0.0)[is_near], core_c[is_near]
    in_band = abs(levels_c[:, None] - levels_c) <= _PLATEAU_BAND_K / 2.0
    longest = in_band[(in_band @ spans_s).argmax()]
    is_long = longest.sum() >= _PLATEAU_SAMPLES and spans_s[longest].sum() >= _PLATEAU_SHARE * seconds[-1]
    return float(np.median(levels_c[longest])) if is_long else None
