"""The readings of a batch: downsampling, detection of a probe that has slipped out, and the freezing plateau."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from coldkeep.physics import plank
from coldkeep.physics.process import Process

_MAX_SAMPLES = 400
_MIN_DIFFERENCE_FROM_AIR_K, _RECENT_SAMPLES = 3.0, 10
_PLATEAU_C, _PLATEAU_BAND_K, _PLATEAU_SHARE, _PLATEAU_SAMPLES = (-16.0, 0.5), 0.3, 0.12, 5


class BatchReading(NamedTuple):
    """One reading of the air and of the core probe during a batch."""

    seconds: float
    """The time since the start of the batch."""
    air_c: float
    """The mean since the previous reading. `vapour_pa` is also such a mean."""
    vapour_pa: float
    core_c: float | None
    """None if there is no probe, or if its reading is not trusted."""


def downsample(samples: Sequence[BatchReading]) -> tuple[BatchReading, ...]:
    """Merges neighbouring readings if there are too many. The time-weighted mean of the air is preserved."""
    if len(samples) <= _MAX_SAMPLES:
        return tuple(samples)
    step_s, merged = 2.0 * samples[-1].seconds / _MAX_SAMPLES, [samples[0]]
    for _, same_step in groupby(samples[1:], lambda each: each.seconds // step_s):
        group = list(same_step)
        spans_s = np.diff([merged[-1].seconds, *(each.seconds for each in group)])
        air_c, vapour_pa = (spans_s @ np.array([each[1:3] for each in group]) / spans_s.sum()).tolist()
        merged.append(group[-1]._replace(air_c=air_c, vapour_pa=vapour_pa))
    return tuple(merged)


def has_probe_slipped(
    process: Process, earlier: Sequence[BatchReading], latest: BatchReading, had_slipped: bool
) -> bool:
    """Returns whether the core probe is outside the goods.

    A probe that slips out soon reads the air temperature, which would look like a finished batch. It is detected
    because its reading approaches the air faster than any core could.
    """
    sign, core_c = process.treatment.sign, latest.core_c
    if core_c is None:
        return had_slipped
    if had_slipped:
        return sign * (latest.air_c - core_c) < _MIN_DIFFERENCE_FROM_AIR_K or sign * (core_c - process.target_c) >= 0.0
    arguments = process.body, process.food, process.alpha_w_m2_k
    fastest_time_constant_s = (
        min(plank.unfrozen(*arguments).time_constant_s, plank.frozen(*arguments, -18.0).time_constant_s) / 3.0
    )
    recent = [*earlier[-_RECENT_SAMPLES:], latest]
    extreme_air = max(sign * each.air_c for each in recent)
    return any(
        (gap_k := extreme_air - sign * each.core_c) > _MIN_DIFFERENCE_FROM_AIR_K
        and extreme_air - sign * core_c
        < 0.5 * gap_k * math.exp((each.seconds - latest.seconds) / fastest_time_constant_s)
        for each in recent[:-1]
        if each.core_c is not None
    )


def plateau_c(samples: Sequence[BatchReading]) -> float | None:
    """Returns the temperature at which a freezing core has stayed longest, well above the air. None if there is none.

    A dip caused by supercooling is too short to count.
    """
    seconds, air_c, _, core_c = np.array(samples, dtype=np.float64).T
    is_candidate = (core_c >= _PLATEAU_C[0]) & (core_c <= _PLATEAU_C[1]) & (core_c - air_c > _MIN_DIFFERENCE_FROM_AIR_K)
    # The temperature is also constant before the cold has reached the core. That time is excluded.
    is_candidate &= core_c < np.fmax.accumulate(core_c) - 2.0 * _PLATEAU_BAND_K
    if not is_candidate.any():
        return None
    spans_s, levels_c = np.diff(seconds, prepend=0.0)[is_candidate], core_c[is_candidate]
    in_band = abs(levels_c[:, None] - levels_c) <= _PLATEAU_BAND_K / 2.0
    longest = in_band[(in_band @ spans_s).argmax()]
    is_long = longest.sum() >= _PLATEAU_SAMPLES and spans_s[longest].sum() >= _PLATEAU_SHARE * seconds[-1]
    return float(np.median(levels_c[longest])) if is_long else None
