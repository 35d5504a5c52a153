"""An adaptive, sampled integral controller for the mean humidity. It acts once in each compressor cycle.

Its output is a rate of water for the time in which the air can absorb water. So a longer cooling run automatically gets
more water. In a room without a compressor cycle, the mean is taken over 15 minutes.
"""

from typing import NamedTuple

from coldkeep.estimate.cooling_cycle import CoolingCycle
from coldkeep.plant.schema.humidifiers import Humidifier

STEADY_WINDOW_S = 900.0
# With two writes in each window, this gives 250 writes a day.
MIN_WINDOW_S = 690.0
# The share of the deviation that one correction aims to remove.
_STEP_SHARE = 0.4
# The initial value and the range of the process gain, `MeanHumidityIntegrator.lift_pct`.
_INITIAL_LIFT_PCT, _LIFT_RANGE_PCT = 8.0, (4.0, 30.0)
_MIN_CHANGE_TO_LEARN, _LEARNING_RATE = 0.15, 0.3
_MAX_DECREASE, _MAX_INCREASE, _MAX_RATE_OVER_DELIVERED = 0.6, 0.75, 1.5
_OVERSHOOT_DECREASE = 0.05
_MIN_SCALE, _MIN_INITIAL_SHARE = 0.02, 0.2


class AveragingWindow(NamedTuple):
    """The sums of humidity, water and time since the controller's last sample."""

    seconds: float = 0.0
    measured_s: float = 0.0
    """The time with a measured humidity and a closed door."""
    humidity_pct_s: float = 0.0
    demand_s: float = 0.0
    """The time in which the air could absorb water."""
    water_kg: float = 0.0
    coldest_c: float = float("inf")
    is_disturbed: bool = False
    """Whether the door was open during the window."""
    is_invalid: bool = False
    """Whether the window is unusable, for example because it has a defrost or began in the middle of a cycle."""
    has_overshot: bool = False
    """Whether the air became too humid even while the coil was cooling. More output would only shorten the run."""

    @property
    def mean_pct(self) -> float:
        return self.humidity_pct_s / self.measured_s

    @property
    def rate_kg_h(self) -> float:
        return 3600.0 * self.water_kg / self.demand_s if self.demand_s else 0.0

    def is_complete(self, cycle: CoolingCycle) -> bool:
        if cycle.is_cycling:
            return cycle.has_started and self.seconds >= MIN_WINDOW_S
        return self.seconds >= STEADY_WINDOW_S


class MeanHumidityIntegrator(NamedTuple):
    """The state of the integral controller: the rate of water, and the learned process gain."""

    rate_kg_h: float = 0.0
    lift_pct: float = _INITIAL_LIFT_PCT
    """The process gain: the rise in humidity that the whole present rate of water causes."""
    demand_share: float = 1.0
    """The share of the last window in which the air could absorb water."""
    last_window: AveragingWindow | None = None
    """The last window that the controller used."""

    def with_initial_rate(
        self, shortfall_pct: float, max_kg_h: float, mean_output_kg_h: float | None
    ) -> "MeanHumidityIntegrator":
        """Sets the first rate after a stop. It grows with the shortfall, and is scaled by the mean output if known."""
        share = min(max(shortfall_pct / _INITIAL_LIFT_PCT, _MIN_INITIAL_SHARE), 1.0)
        initial_kg_h = (
            share * max_kg_h if not mean_output_kg_h else mean_output_kg_h / self.demand_share * max(2.0 * share, 0.5)
        )
        return self._replace(rate_kg_h=min(initial_kg_h, max_kg_h))

    def after_window(
        self, window: AveragingWindow, humidifier: Humidifier, target_pct: float, max_kg_h: float, *, is_applied: bool
    ) -> "MeanHumidityIntegrator":
        """Corrects the rate from the mean humidity of a completed window.

        Anti-windup: if the humidifier delivered much less than the rate, the rate is first limited by what it
        delivered.
        """
        share = max(window.demand_s / window.seconds, 0.05)
        rate_kg_h = self.rate_kg_h
        if window.demand_s and (window.water_kg or not is_applied):
            rate_kg_h = min(rate_kg_h, _MAX_RATE_OVER_DELIVERED * window.rate_kg_h)
        lift_pct, shortfall_pct = self._learned_lift_pct(window), target_pct - window.mean_pct
        scale_kg_h = max(rate_kg_h, _MIN_SCALE * max_kg_h)
        resets = window.seconds / humidifier.reset_time
        if humidifier.configured_gain is not None:
            change_kg_h = humidifier.configured_gain * shortfall_pct * min(resets, 1.0) / share
        else:
            step = min(resets, _STEP_SHARE) if "reset_time" in humidifier.model_fields_set else _STEP_SHARE
            change_kg_h = scale_kg_h * min(max(step * shortfall_pct / lift_pct, -_MAX_DECREASE), _MAX_INCREASE)
        if window.has_overshot:
            change_kg_h = min(change_kg_h, -_OVERSHOOT_DECREASE * rate_kg_h)
        elif window.is_disturbed and not (self.last_window and self.last_window.is_disturbed):
            change_kg_h = min(change_kg_h, change_kg_h / 4.0)  # The effect of a single hold disappears by itself.
        if not window.water_kg and (shortfall_pct < 0.0 or not is_applied):  # Start again from an initial rate.
            rate_kg_h = change_kg_h = 0.0
        return MeanHumidityIntegrator(max(rate_kg_h + change_kg_h, 0.0), lift_pct, share, window)

    def _learned_lift_pct(self, window: AveragingWindow) -> float:
        """Updates the process gain from the secant through two windows, if the rate changed by more than noise."""
        if (last := self.last_window) is None or last.is_disturbed or window.is_disturbed:
            return self.lift_pct
        change_kg_h, larger_kg_h = window.rate_kg_h - last.rate_kg_h, max(window.rate_kg_h, last.rate_kg_h)
        if abs(change_kg_h) <= _MIN_CHANGE_TO_LEARN * larger_kg_h:
            return self.lift_pct
        measured_lift_pct = (window.mean_pct - last.mean_pct) / change_kg_h * larger_kg_h
        return self.lift_pct + _LEARNING_RATE * (
            min(max(measured_lift_pct, _LIFT_RANGE_PCT[0]), _LIFT_RANGE_PCT[1]) - self.lift_pct
        )
