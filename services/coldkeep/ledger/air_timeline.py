"""A chamber's air for all of time: as it was read, and bridged where it was not."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from coldkeep.ledger.air_log import AirSpan
from coldkeep.ledger.drying_rate import DEFAULT_AIR_SPEED_M_S
from coldkeep.physics.arrays import FloatArray

AirSpans: TypeAlias = Sequence[AirSpan] | FloatArray
"""In order of time. An array has a row for each."""

DAY_S = 86400.0
# A long gap, and the future, are filled with the mean of up to this many hours beside them.
GAP_FILL_HOURS = 7 * 24
# For air that was never read; the error is two standard deviations.
ASSUMED_HUMIDITY_PCT, ASSUMED_ERROR_PCT = 90.0, 14.0
# Assumed, as standard deviations: how much drier the air may be in a short gap, and in a long one.
_SHORT_GAP_PCT, _LONG_GAP_PCT = 1.0, 4.0
_LONG_GAP_S = 2 * DAY_S
_FOR_EVER_S = 1e12
# So little of an assumed span counts as read that it is a gap, and any real reading in its hour outweighs it.
_ASSUMED_SHARE = 1e-7


def assumed_span(
    start: float, end: float, temperature_c: float, air_speed_m_s: float, fans_share: float = 1.0
) -> AirSpan:
    """For a gap that is known to be unlike the hours beside it."""
    means = temperature_c, ASSUMED_HUMIDITY_PCT, ASSUMED_ERROR_PCT, air_speed_m_s, fans_share
    return AirSpan(start, end, _ASSUMED_SHARE * (end - start), *means)


@dataclass(frozen=True)
class AirTimeline:
    """Stretch n lies between edges n and n + 1."""

    edges: FloatArray
    temperature_c: FloatArray
    """NaN in a chamber that has never been read."""
    humidity_pct: FloatArray
    humidity_error_pct: FloatArray
    air_speed_m_s: FloatArray
    fans_share: FloatArray
    gap_share: FloatArray
    gap_error_pct: FloatArray

    @classmethod
    def of(cls, spans: AirSpans, grace_s: float = 0.0) -> "AirTimeline":
        """Readings hold for `grace_s` before the first and after the last."""
        if len(spans) == 0:
            unknown = (np.nan, ASSUMED_HUMIDITY_PCT, ASSUMED_ERROR_PCT, DEFAULT_AIR_SPEED_M_S, 1.0, 1.0, _LONG_GAP_PCT)
            return cls(np.array([-_FOR_EVER_S, _FOR_EVER_S]), *np.array(unknown)[:, None])
        table = np.asarray(spans)
        starts, ends, seconds, means = table[:, 0].copy(), table[:, 1].copy(), table[:, 2], table[:, 3:]
        unread = (1.0 - seconds / (ends - starts)).round(6)
        starts[0], ends[-1] = starts[0] - grace_s, ends[-1] + grace_s
        read = np.column_stack([starts, means, unread, np.full(len(starts), _SHORT_GAP_PCT)])
        gap_starts, gap_ends = np.append(-_FOR_EVER_S, ends), np.append(starts, _FOR_EVER_S)
        gaps = [
            (gap_starts[at], *_bridge(means, seconds, at, gap_ends[at] - gap_starts[at]))
            for at in np.flatnonzero(gap_ends > gap_starts).tolist()
        ]
        rows = np.concatenate([read, gaps])
        edges, *columns = rows[np.argsort(rows[:, 0], kind="stable")].T
        return cls(np.append(edges, _FOR_EVER_S), *columns)

    def segments_between(self, start: float, end: float) -> tuple[slice, FloatArray]:
        """Those between two times, and their edges cut to fit."""
        first, last = int(self.edges.searchsorted(start, "right")) - 1, int(self.edges.searchsorted(end, "left"))
        last = max(last, first + 1)
        return slice(first, last), self.edges[first : last + 1].clip(start, end)


def _bridge(means: FloatArray, seconds: FloatArray, at: int, length_s: float) -> tuple[float, ...]:
    """From about as much time on each side as the gap is long."""
    count = min(int(length_s // 3600.0) + 1, GAP_FILL_HOURS)
    beside = slice(max(at - count, 0), at + count)
    error_pct = _SHORT_GAP_PCT + (_LONG_GAP_PCT - _SHORT_GAP_PCT) * min(length_s / _LONG_GAP_S, 1.0)
    return (*(seconds[beside] @ means[beside] / seconds[beside].sum()), 1.0, error_pct)
