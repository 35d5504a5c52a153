"""A chamber's air as a continuous timeline: measured values, with estimated values in the gaps and the future."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from coldkeep.ledger.air_log import AirSpan
from coldkeep.ledger.drying_rate import DEFAULT_AIR_SPEED_M_S
from coldkeep.physics.arrays import FloatArray

AirSpans: TypeAlias = Sequence[AirSpan] | FloatArray
"""Spans in time order. An array has one row for each span."""

DAY_S = 86400.0
# A long gap, and the future, are filled with the mean of up to this many neighbouring hours.
GAP_FILL_HOURS = 7 * 24
# For air that was never measured. The error is two standard deviations.
ASSUMED_HUMIDITY_PCT, ASSUMED_ERROR_PCT = 90.0, 14.0
# Assumed standard deviations: how much drier the air may be in a short gap, and in a long one.
_SHORT_GAP_ERROR_PCT, _LONG_GAP_ERROR_PCT = 1.0, 4.0
_LONG_GAP_S = 2 * DAY_S
_FOREVER_S = 1e12
# Almost zero, so an assumed span counts as a gap, and any real reading in the same hour outweighs it.
_ASSUMED_COVERAGE = 1e-7


def assumed_span(
    start: float, end: float, temperature_c: float, air_speed_m_s: float, fans_share: float = 1.0
) -> AirSpan:
    """Returns a span with the assumed humidity, for a gap that is known to differ from the hours next to it."""
    means = temperature_c, ASSUMED_HUMIDITY_PCT, ASSUMED_ERROR_PCT, air_speed_m_s, fans_share
    return AirSpan(start, end, _ASSUMED_COVERAGE * (end - start), *means)


@dataclass(frozen=True)
class AirTimeline:
    """A chamber's air for all past and future time, as segments with constant values.

    Segment n lies between `edges[n]` and `edges[n + 1]`.
    """

    edges: FloatArray
    temperature_c: FloatArray
    """NaN for a chamber that has never had a reading."""
    humidity_pct: FloatArray
    humidity_error_pct: FloatArray
    air_speed_m_s: FloatArray
    fans_share: FloatArray
    gap_share: FloatArray
    """The share of each segment that has no readings."""
    gap_error_pct: FloatArray
    """The standard deviation of the humidity in that share."""

    @classmethod
    def of(cls, spans: AirSpans, grace_s: float = 0.0) -> "AirTimeline":
        """Builds the timeline from measured spans, and fills the gaps.

        The readings also count as valid for `grace_s` before the first span and after the last span.
        """
        if len(spans) == 0:
            unknown = (
                np.nan,
                ASSUMED_HUMIDITY_PCT,
                ASSUMED_ERROR_PCT,
                DEFAULT_AIR_SPEED_M_S,
                1.0,
                1.0,
                _LONG_GAP_ERROR_PCT,
            )
            return cls(np.array([-_FOREVER_S, _FOREVER_S]), *np.array(unknown)[:, None])
        table = np.asarray(spans)
        starts, ends, seconds, means = table[:, 0].copy(), table[:, 1].copy(), table[:, 2], table[:, 3:]
        gap_shares = (1.0 - seconds / (ends - starts)).round(6)
        starts[0], ends[-1] = starts[0] - grace_s, ends[-1] + grace_s
        measured = np.column_stack([starts, means, gap_shares, np.full(len(starts), _SHORT_GAP_ERROR_PCT)])
        gap_starts, gap_ends = np.append(-_FOREVER_S, ends), np.append(starts, _FOREVER_S)
        gaps = [
            (gap_starts[index], *_fill_gap(means, seconds, index, gap_ends[index] - gap_starts[index]))
            for index in np.flatnonzero(gap_ends > gap_starts).tolist()
        ]
        rows = np.concatenate([measured, gaps])
        edges, *columns = rows[np.argsort(rows[:, 0], kind="stable")].T
        return cls(np.append(edges, _FOREVER_S), *columns)

    def segments_between(self, start: float, end: float) -> tuple[slice, FloatArray]:
        """Returns the slice of the segments between two times, and their edges clipped to these times."""
        first, last = int(self.edges.searchsorted(start, "right")) - 1, int(self.edges.searchsorted(end, "left"))
        last = max(last, first + 1)
        return slice(first, last), self.edges[first : last + 1].clip(start, end)


def _fill_gap(means: FloatArray, seconds: FloatArray, index: int, length_s: float) -> tuple[float, ...]:
    """Returns the estimated air, the gap share and the humidity error for the gap before span `index`.

    The air is the mean of about as much time on each side as the gap is long.
    """
    count = min(int(length_s // 3600.0) + 1, GAP_FILL_HOURS)
    neighbours = slice(max(index - count, 0), index + count)
    error_pct = _SHORT_GAP_ERROR_PCT + (_LONG_GAP_ERROR_PCT - _SHORT_GAP_ERROR_PCT) * min(length_s / _LONG_GAP_S, 1.0)
    return (*(seconds[neighbours] @ means[neighbours] / seconds[neighbours].sum()), 1.0, error_pct)
