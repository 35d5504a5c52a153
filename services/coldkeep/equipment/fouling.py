"""Fouling of a heat exchanger: the ratio of measured to expected effectiveness, compared with the clean state."""

import math
from dataclasses import dataclass

from coldkeep.estimate.ventilation import HeatRecoveryState

# With a smaller temperature change, the errors of the thermometers are as large as the effect of fouling.
_MIN_CHANGE_K = 3.0
_CLEAN_PERIOD_S, _TIME_CONSTANT_S, _MIN_MEASURED_S = 48 * 3600.0, 6 * 3600.0, 1800.0
# The possible error of the model. An exchanger that starts below this range was not clean.
_CLEAN_RATIO_RANGE = (0.85, 1.05)


@dataclass(frozen=True)
class Fouling:
    """The stored fouling estimate of one heat exchanger."""

    judged_s: float = 0.0
    """The total time during which fouling could be measured."""
    clean_ratio: float = 1.0
    """The mean ratio during the first 48 hours of that time."""
    ratio: float = 1.0
    """The measured temperature change of the supply air divided by the expected change, smoothed."""

    @property
    def lost_pct(self) -> float | None:
        """The effectiveness lost since the clean state. None until enough has been measured."""
        clean = min(max(self.clean_ratio, _CLEAN_RATIO_RANGE[0]), _CLEAN_RATIO_RANGE[1])
        return max(100.0 * (1.0 - self.ratio / clean), 0.0) if self.judged_s >= _MIN_MEASURED_S else None

    def updated(self, ratio: float, step_s: float) -> "Fouling":
        """Returns the estimate after one more measured ratio, smoothed with an exponential moving average."""
        judged_s = self.judged_s + step_s
        clean = self.clean_ratio + (ratio - self.clean_ratio) * step_s / judged_s * (judged_s <= _CLEAN_PERIOD_S)
        share = max(-math.expm1(-step_s / _TIME_CONSTANT_S), step_s / judged_s)
        return Fouling(judged_s, clean, self.ratio + share * (ratio - self.ratio))


def measured_ratio(recovery: HeatRecoveryState) -> float | None:
    """Returns the supply air's measured temperature change divided by the expected change.

    None while the ratio cannot show fouling: the change is unmeasured or too small, or frost is blocking the tubes.
    """
    expected_k = recovery.rating.supply_out.temperature_c - recovery.outdoor.temperature_c
    if recovery.measured_c is None or abs(expected_k) < _MIN_CHANGE_K or recovery.rating.is_icing:
        return None
    return min(max((recovery.measured_c - recovery.outdoor.temperature_c) / expected_k, 0.0), 2.0)
