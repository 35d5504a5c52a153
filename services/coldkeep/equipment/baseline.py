"""A refrigeration unit against its own healthy days, at like temperatures."""

from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from coldkeep.equipment.compressor_cycles import CycleTotals
from coldkeep.physics.saturation import ZERO_C_K

_LEAST_CYCLES_S, _DUTY = 8 * 3600.0, (0.05, 0.95)
_LIKE_AMBIENT_K, _LIKE_INSIDE_K, _FEWEST_DAYS = 4.0, 3.0, 3
_SAME_AMBIENT_K, _MOST_SAME_DAYS, _MOST_DAYS = 1.0, 5, 500
# Assumed: between the air and the refrigerant, at each end.
_APPROACH_K = 10.0


class PerformanceDrift(NamedTuple):
    """As shares of the baseline, less 1. Each is None where it cannot be told."""

    cop: float | None
    capacity: float | None

    @property
    def worst(self) -> float | None:
        return min((each for each in self if each is not None), default=None)


def has_enough_data(day: CycleTotals) -> bool:
    return day.seconds >= _LEAST_CYCLES_S and day.duty >= _DUTY[0] and day.heat_kwh > 0.0


def drift(day: CycleTotals, baseline: Sequence[CycleTotals]) -> PerformanceDrift:
    if not has_enough_data(day):
        return PerformanceDrift(None, None)
    alike = _within(_LIKE_AMBIENT_K, day, baseline)
    return PerformanceDrift(
        *(_change(of(day), [of(each) for each in alike]) for of in (_share_of_carnot, _cycling_capacity_kw))
    )


def updated_baseline(day: CycleTotals, baseline: tuple[CycleTotals, ...]) -> tuple[CycleTotals, ...]:
    """Only the first days at each temperature are kept, or the baseline would follow a slow decline."""
    is_new = has_enough_data(day) and len(_within(_SAME_AMBIENT_K, day, baseline)) < _MOST_SAME_DAYS
    return (*baseline, day) if is_new and len(baseline) < _MOST_DAYS else baseline


def _within(ambient_k: float, day: CycleTotals, days: Sequence[CycleTotals]) -> list[CycleTotals]:
    return [
        each
        for each in days
        if abs(each.ambient_c - day.ambient_c) <= ambient_k and abs(each.inside_c - day.inside_c) <= _LIKE_INSIDE_K
    ]


def _share_of_carnot(day: CycleTotals) -> float | None:
    """It takes out what is left of the difference in temperatures."""
    lift_k = max(day.ambient_c - day.inside_c, 0.0) + 2.0 * _APPROACH_K
    return day.cop and day.cop * lift_k / (day.inside_c - _APPROACH_K + ZERO_C_K)


def _cycling_capacity_kw(day: CycleTotals) -> float | None:
    """Of a compressor that never stops, it would only be the load."""
    return day.capacity_kw if day.duty <= _DUTY[1] else None


def _change(now: float | None, before: list[float | None]) -> float | None:
    known = [each for each in before if each]
    return now / median(known) - 1.0 if now and len(known) >= _FEWEST_DAYS else None
