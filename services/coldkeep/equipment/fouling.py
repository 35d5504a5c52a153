"""An exchanger's measured effectiveness against the expected one, now and when it was clean."""

import math
from dataclasses import dataclass

from coldkeep.estimate.ventilation import HeatRecoveryState

# With less, the thermometers' errors are as large as the fouling.
_LEAST_CHANGE_K = 3.0
_CLEAN_FOR_S, _AVERAGED_OVER_S, _FIRST_SAID_AFTER_S = 48 * 3600.0, 6 * 3600.0, 1800.0
# What the model may be off by. An exchanger that starts lower was not clean.
_CLEAN_RATIO = (0.85, 1.05)


@dataclass(frozen=True)
class Fouling:
    judged_s: float = 0.0
    clean_ratio: float = 1.0
    ratio: float = 1.0
    """Of the supply's measured change in temperature to the expected one."""

    @property
    def lost_pct(self) -> float | None:
        clean = min(max(self.clean_ratio, _CLEAN_RATIO[0]), _CLEAN_RATIO[1])
        return max(100.0 * (1.0 - self.ratio / clean), 0.0) if self.judged_s >= _FIRST_SAID_AFTER_S else None

    def updated(self, ratio: float, step_s: float) -> "Fouling":
        judged_s = self.judged_s + step_s
        clean = self.clean_ratio + (ratio - self.clean_ratio) * step_s / judged_s * (judged_s <= _CLEAN_FOR_S)
        share = max(-math.expm1(-step_s / _AVERAGED_OVER_S), step_s / judged_s)
        return Fouling(judged_s, clean, self.ratio + share * (ratio - self.ratio))


def measured_ratio(now: HeatRecoveryState) -> float | None:
    """None while it says nothing of dirt: frost blocks the tubes too."""
    expected_k = now.rating.supply_out.temperature_c - now.outdoor.temperature_c
    if now.measured_c is None or abs(expected_k) < _LEAST_CHANGE_K or now.rating.is_icing:
        return None
    return min(max((now.measured_c - now.outdoor.temperature_c) / expected_k, 0.0), 2.0)
