"""The slow loop: an integrator on the mean humidity, sampled once a compressor cycle, that learns the room's gain.

Its output is a rate of water for the time in which the air can take it, so a longer cooling run gets more by itself.
In a room that does not cycle, the mean is taken over a quarter of an hour.
"""

from typing import NamedTuple

from coldkeep.estimate.cooling_cycle import CoolingCycle
from coldkeep.plant.schema.humidifiers import Humidifier

STEADY_WINDOW_S = 900.0
# With two writes in each, that is 250 a day.
SHORTEST_WINDOW_S = 690.0
# The share of an error that one step sets out to remove.
_STEP_SHARE = 0.4
# The rise in humidity that the whole present rate gives: at first, and its bounds.
_FIRST_LIFT_PCT, _LIFT_PCT = 8.0, (4.0, 30.0)
_LEARNS_FROM_SHARE, _LEARNING_SHARE = 0.15, 0.3
_MOST_CUT, _MOST_RISE, _MOST_OVER_GIVEN = 0.6, 0.75, 1.5
_OVERSHOOT_CUT = 0.05
_LEAST_SCALE, _LEAST_FIRST_SHARE = 0.02, 0.2


class AveragingWindow(NamedTuple):
    """Sums since the last sample."""

    seconds: float = 0.0
    measured_s: float = 0.0
    """Without the time at an open door."""
    humidity_pct_s: float = 0.0
    demand_s: float = 0.0
    """The time in which the air could take water."""
    water_kg: float = 0.0
    coldest_c: float = float("inf")
    is_disturbed: bool = False
    is_invalid: bool = False
    """By a defrost, or by starting in the middle of a cycle."""
    has_overshot: bool = False
    """The output wetted the air even while the coil was cold. More would only shorten the run."""

    @property
    def mean_pct(self) -> float:
        return self.humidity_pct_s / self.measured_s

    @property
    def rate_kg_h(self) -> float:
        return 3600.0 * self.water_kg / self.demand_s if self.demand_s else 0.0

    def is_complete(self, cycle: CoolingCycle) -> bool:
        if cycle.is_cycling:
            return cycle.has_started and self.seconds >= SHORTEST_WINDOW_S
        return self.seconds >= STEADY_WINDOW_S


class MeanHumidityIntegrator(NamedTuple):
    rate_kg_h: float = 0.0
    lift_pct: float = _FIRST_LIFT_PCT
    demand_share: float = 1.0
    """Of the time, in the last window."""
    last_window: AveragingWindow | None = None
    """The last one that told of the room."""

    def with_initial_rate(
        self, shortfall_pct: float, most_kg_h: float, usual_kg_h: float | None
    ) -> "MeanHumidityIntegrator":
        """From rest. With nothing known, the further the room is from its target, the more it gets."""
        share = min(max(shortfall_pct / _FIRST_LIFT_PCT, _LEAST_FIRST_SHARE), 1.0)
        first_kg_h = share * most_kg_h if not usual_kg_h else usual_kg_h / self.demand_share * max(2.0 * share, 0.5)
        return self._replace(rate_kg_h=min(first_kg_h, most_kg_h))

    def after_window(
        self, window: AveragingWindow, humidifier: Humidifier, target_pct: float, most_kg_h: float, *, is_applied: bool
    ) -> "MeanHumidityIntegrator":
        """It starts from what the humidifier really gave where that is much less, so that it cannot wind up."""
        share = max(window.demand_s / window.seconds, 0.05)
        rate_kg_h = self.rate_kg_h
        if window.demand_s and (window.water_kg or not is_applied):
            rate_kg_h = min(rate_kg_h, _MOST_OVER_GIVEN * window.rate_kg_h)
        lift_pct, shortfall_pct = self._learned_lift_pct(window), target_pct - window.mean_pct
        scale_kg_h = max(rate_kg_h, _LEAST_SCALE * most_kg_h)
        resets = window.seconds / humidifier.reset_time
        if humidifier.configured_gain is not None:
            change_kg_h = humidifier.configured_gain * shortfall_pct * min(resets, 1.0) / share
        else:
            step = min(resets, _STEP_SHARE) if "reset_time" in humidifier.model_fields_set else _STEP_SHARE
            change_kg_h = scale_kg_h * min(max(step * shortfall_pct / lift_pct, -_MOST_CUT), _MOST_RISE)
        if window.has_overshot:
            change_kg_h = min(change_kg_h, -_OVERSHOOT_CUT * rate_kg_h)
        elif window.is_disturbed and not (self.last_window and self.last_window.is_disturbed):
            change_kg_h = min(change_kg_h, change_kg_h / 4.0)  # A single hold passes by itself.
        if not window.water_kg and (shortfall_pct < 0.0 or not is_applied):  # It will start afresh.
            rate_kg_h = change_kg_h = 0.0
        return MeanHumidityIntegrator(max(rate_kg_h + change_kg_h, 0.0), lift_pct, share, window)

    def _learned_lift_pct(self, window: AveragingWindow) -> float:
        """From the secant through two windows, where the water has changed enough to stand out from the noise."""
        if (last := self.last_window) is None or last.is_disturbed or window.is_disturbed:
            return self.lift_pct
        change_kg_h, larger_kg_h = window.rate_kg_h - last.rate_kg_h, max(window.rate_kg_h, last.rate_kg_h)
        if abs(change_kg_h) <= _LEARNS_FROM_SHARE * larger_kg_h:
            return self.lift_pct
        seen_pct = (window.mean_pct - last.mean_pct) / change_kg_h * larger_kg_h
        return self.lift_pct + _LEARNING_SHARE * (min(max(seen_pct, _LIFT_PCT[0]), _LIFT_PCT[1]) - self.lift_pct)
