"""The baseline of a refrigeration unit: its own healthy days. Drift is measured against similar days."""

from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from coldkeep.equipment.compressor_cycles import CycleTotals
from coldkeep.physics.saturation import ZERO_C_K

_MIN_CYCLES_S, _DUTY_RANGE = 8 * 3600.0, (0.05, 0.95)
_SIMILAR_AMBIENT_K, _SIMILAR_INSIDE_K, _MIN_SIMILAR_DAYS = 4.0, 3.0, 3
_SAME_AMBIENT_K, _MAX_DAYS_AT_SAME_AMBIENT, _MAX_DAYS = 1.0, 5, 500
# Assumed temperature difference between the air and the refrigerant, at both the evaporator and the condenser.
_APPROACH_K = 10.0


class PerformanceDrift(NamedTuple):
    """The relative change of COP and capacity from the baseline: -0.1 is 10 % lower. None where it is unknown."""

    cop: float | None
    capacity: float | None

    @property
    def worst(self) -> float | None:
        return min((each for each in self if each is not None), default=None)


def has_enough_data(day: CycleTotals) -> bool:
    return day.seconds >= _MIN_CYCLES_S and day.duty >= _DUTY_RANGE[0] and day.heat_kwh > 0.0


def drift(day: CycleTotals, baseline: Sequence[CycleTotals]) -> PerformanceDrift:
    """Compares a day with the median of the baseline days that had similar temperatures."""
    if not has_enough_data(day):
        return PerformanceDrift(None, None)
    similar = _similar_days(_SIMILAR_AMBIENT_K, day, baseline)
    return PerformanceDrift(
        *(
            _relative_change(metric(day), [metric(each) for each in similar])
            for metric in (_share_of_carnot, _cycling_capacity_kw)
        )
    )


def updated_baseline(day: CycleTotals, baseline: tuple[CycleTotals, ...]) -> tuple[CycleTotals, ...]:
    """Returns the baseline with this day added, if the day qualifies.

    Only the first days at each temperature are kept. Otherwise the baseline would follow a slow decline.
    """
    qualifies = has_enough_data(day) and len(_similar_days(_SAME_AMBIENT_K, day, baseline)) < _MAX_DAYS_AT_SAME_AMBIENT
    return (*baseline, day) if qualifies and len(baseline) < _MAX_DAYS else baseline


def _similar_days(ambient_k: float, day: CycleTotals, days: Sequence[CycleTotals]) -> list[CycleTotals]:
    return [
        each
        for each in days
        if abs(each.ambient_c - day.ambient_c) <= ambient_k and abs(each.inside_c - day.inside_c) <= _SIMILAR_INSIDE_K
    ]


def _share_of_carnot(day: CycleTotals) -> float | None:
    """The COP as a share of the Carnot COP. This corrects for the remaining temperature differences between days."""
    lift_k = max(day.ambient_c - day.inside_c, 0.0) + 2.0 * _APPROACH_K
    return day.cop and day.cop * lift_k / (day.inside_c - _APPROACH_K + ZERO_C_K)


def _cycling_capacity_kw(day: CycleTotals) -> float | None:
    """The cooling capacity. None if the compressor almost never stops, because the result would only be the load."""
    return day.capacity_kw if day.duty <= _DUTY_RANGE[1] else None


def _relative_change(current: float | None, baseline_values: list[float | None]) -> float | None:
    known = [each for each in baseline_values if each]
    return current / median(known) - 1.0 if current and len(known) >= _MIN_SIMILAR_DAYS else None
