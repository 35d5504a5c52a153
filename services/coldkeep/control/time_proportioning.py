"""Time-proportioning: a rate of water becomes one run in each cooling cycle, placed where the air can take it.

The length of the run does the fine control, so the humidifier's settings seldom have to be written.
"""

import math
from typing import NamedTuple

from coldkeep.control.mean_humidity_integrator import SHORTEST_WINDOW_S, STEADY_WINDOW_S
from coldkeep.estimate.cooling_cycle import CoolingCycle

# A longer cycle is cut into periods, and a unit that modulates just runs for as long as the air takes its water.
_LONG_CYCLE_S = 2700.0
_CARRIED_S, _SHORTEST_RUN_S = 120.0, 60.0


class DosingRequest(NamedTuple):
    """What one round asks of the dosing."""

    rate_kg_h: float
    output_kg_h: float
    """What the humidifier gives while it runs."""
    modulates: bool
    """Whether its output can be set to the rate."""
    absorbable_share: float
    """The share of the rate that the air can take now."""
    is_on_off: bool
    """Whether it is a fogger that has only "on" and "off"."""
    must_stop: bool
    """It must stop at once, even inside its shortest run."""
    is_under_target: bool
    is_far_under_target: bool
    min_on_s: float
    min_off_s: float


class TimeProportioner(NamedTuple):
    is_running: bool = False
    deficit_kg: float = 0.0
    period_s: float = math.inf
    """Since this period began. Each has one run, unless a hold breaks it."""
    absorbing_s: float = 0.0
    """The part of it in which the air could take water."""
    mean_absorbing_s: float = STEADY_WINDOW_S
    run_s: float = 0.0
    has_run: bool = False
    demand_share: float = 0.0
    """The share of the rate that is called for now."""
    max_demand_share: float = 1.0
    """While the coil rests the share only falls, or the humidifier would hunt."""

    def after_elapsed(self, seconds: float, rate_kg_h: float, given_kg_h: float) -> "TimeProportioner":
        return self._replace(
            deficit_kg=self.deficit_kg + (self.demand_share * rate_kg_h - given_kg_h) * seconds / 3600.0,
            period_s=self.period_s + seconds,
            absorbing_s=self.absorbing_s + self.demand_share * seconds,
            run_s=self.run_s + seconds,
        )

    def interrupted(self) -> "TimeProportioner":
        """What is left of the run is given after the hold."""
        return self._replace(is_running=False, demand_share=0.0, has_run=self.has_run and not self.is_running)

    def after_request(self, call: DosingRequest, cycle: CoolingCycle) -> "TimeProportioner":
        period_s = _period_s(call, cycle)
        now = self._in_next_period(call, cycle) if self._period_is_over(cycle, period_s) else self
        left_s = now._taking_left_s(period_s)
        due_s = (3600.0 * now.deficit_kg + call.rate_kg_h * left_s) / call.output_kg_h
        is_continuous = call.modulates and runs_continuously(cycle)
        is_resting = cycle.is_cycling and not cycle.is_cooling and not call.is_on_off
        taken = min(call.absorbable_share, now.max_demand_share) if is_resting else call.absorbable_share
        is_wanted = taken > 0.0 and call.rate_kg_h > 0.0
        if now.is_running:
            is_gap_too_short = period_s is not None and left_s < call.min_off_s
            is_running = now.run_s < call.min_on_s or (is_wanted and (is_continuous or due_s > 0.0 or is_gap_too_short))
        else:
            is_time = is_continuous or call.is_under_target or due_s >= 0.8 * left_s
            is_worth_it = is_continuous or due_s >= max(call.min_on_s, _SHORTEST_RUN_S)
            is_running = is_wanted and is_time and is_worth_it and (call.is_far_under_target or not now.has_run)
        is_running = is_running and not call.must_stop
        return now._replace(
            is_running=is_running,
            deficit_kg=0.0 if is_continuous else now.deficit_kg,
            run_s=now.run_s if now.is_running else 0.0,
            has_run=now.has_run or is_running,
            demand_share=0.0 if call.must_stop else taken,
            max_demand_share=taken if is_resting else 1.0,
        )

    def _period_is_over(self, cycle: CoolingCycle, period_s: float | None) -> bool:
        if cycle.is_cycling and cycle.has_started and self.period_s >= SHORTEST_WINDOW_S / (2.0 if period_s else 1.0):
            return True
        is_overdue = cycle.since_start_s > 1.5 * cycle.period_s or self.period_s == math.inf
        return self.period_s >= (period_s or (STEADY_WINDOW_S if is_overdue else math.inf))

    def _in_next_period(self, call: DosingRequest, cycle: CoolingCycle) -> "TimeProportioner":
        carried_kg = call.output_kg_h * max(_CARRIED_S, 2.0 * call.min_on_s) / 3600.0
        usual_s = self.mean_absorbing_s
        usual_s += (
            0.5 * (self.absorbing_s - usual_s) if self.period_s < 2.0 * cycle.period_s + SHORTEST_WINDOW_S else 0.0
        )
        owed_kg = min(max(self.deficit_kg, -carried_kg), carried_kg)
        return TimeProportioner(self.is_running, owed_kg, 0.0, 0.0, usual_s, self.run_s, self.is_running)

    def _taking_left_s(self, period_s: float | None) -> float:
        """For how much longer, in this period, the air is expected to take water."""
        if period_s:
            return max(period_s - self.period_s, 0.0)
        return max(self.mean_absorbing_s - self.absorbing_s, _SHORTEST_RUN_S)


def _period_s(call: DosingRequest, cycle: CoolingCycle) -> float | None:
    """None where a period is a whole cycle. A unit that cannot be turned down wets less in several short runs."""
    if not cycle.is_cycling:
        return STEADY_WINDOW_S
    parts = cycle.period_s // SHORTEST_WINDOW_S
    is_cut_up = runs_continuously(cycle) or (parts > 1 and call.output_kg_h > 1.5 * call.rate_kg_h)
    return 1.05 * cycle.period_s / parts if is_cut_up else None


def runs_continuously(cycle: CoolingCycle) -> bool:
    return not cycle.is_cycling or cycle.period_s > _LONG_CYCLE_S
