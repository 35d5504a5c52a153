"""Time-proportioning: it turns a rate of water into one run in each cooling cycle, when the air can absorb water.

The length of the run does the fine control, so the humidifier's settings rarely need a write.
"""

import math
from typing import NamedTuple

from coldkeep.control.mean_humidity_integrator import MIN_WINDOW_S, STEADY_WINDOW_S
from coldkeep.estimate.cooling_cycle import CoolingCycle

# A longer compressor cycle is divided into periods. A modulating humidifier then runs for as long as the air absorbs
# its water.
_LONG_CYCLE_S = 2700.0
_MAX_CARRY_OVER_S, _MIN_RUN_S = 120.0, 60.0


class DosingRequest(NamedTuple):
    """The inputs of the time-proportioner in one control cycle."""

    rate_kg_h: float
    output_kg_h: float
    """The humidifier's output while it runs."""
    modulates: bool
    """Whether the humidifier's output can be set to the rate."""
    absorbable_share: float
    """The share of the rate that the air can absorb now."""
    is_on_off: bool
    """Whether the humidifier is a fogger that has only "on" and "off"."""
    must_stop: bool
    """Whether the humidifier must stop at once, even within its minimum run time."""
    is_under_target: bool
    is_far_under_target: bool
    min_on_s: float
    min_off_s: float


class TimeProportioner(NamedTuple):
    """The state of time-proportioning: the present period, the present run, and the water still to deliver."""

    is_running: bool = False
    deficit_kg: float = 0.0
    period_s: float = math.inf
    """The time since this period began. Each period has one run, unless a hold interrupts it."""
    absorbing_s: float = 0.0
    """The part of this period in which the air could absorb water."""
    mean_absorbing_s: float = STEADY_WINDOW_S
    run_s: float = 0.0
    has_run: bool = False
    demand_share: float = 0.0
    """The share of the rate that is demanded now."""
    max_demand_share: float = 1.0
    """While the coil is not cooling, the share may only fall. Otherwise, the humidifier would oscillate."""

    def after_elapsed(self, seconds: float, rate_kg_h: float, delivered_kg_h: float) -> "TimeProportioner":
        """Advances the timers, and adds the demanded minus the delivered water to the deficit."""
        return self._replace(
            deficit_kg=self.deficit_kg + (self.demand_share * rate_kg_h - delivered_kg_h) * seconds / 3600.0,
            period_s=self.period_s + seconds,
            absorbing_s=self.absorbing_s + self.demand_share * seconds,
            run_s=self.run_s + seconds,
        )

    def interrupted(self) -> "TimeProportioner":
        """Stops the run for a hold. The rest of the run follows after the hold."""
        return self._replace(is_running=False, demand_share=0.0, has_run=self.has_run and not self.is_running)

    def after_request(self, request: DosingRequest, cycle: CoolingCycle) -> "TimeProportioner":
        """Decides whether the humidifier runs in this control cycle."""
        period_s = _period_s(request, cycle)
        state = self._in_next_period(request, cycle) if self._period_is_over(cycle, period_s) else self
        left_s = state._absorbing_left_s(period_s)
        needed_run_s = (3600.0 * state.deficit_kg + request.rate_kg_h * left_s) / request.output_kg_h
        is_continuous = request.modulates and runs_continuously(cycle)
        is_coil_idle = cycle.is_cycling and not cycle.is_cooling and not request.is_on_off
        share = min(request.absorbable_share, state.max_demand_share) if is_coil_idle else request.absorbable_share
        is_wanted = share > 0.0 and request.rate_kg_h > 0.0
        if state.is_running:
            is_gap_too_short = period_s is not None and left_s < request.min_off_s
            is_running = state.run_s < request.min_on_s or (
                is_wanted and (is_continuous or needed_run_s > 0.0 or is_gap_too_short)
            )
        else:
            is_start_due = is_continuous or request.is_under_target or needed_run_s >= 0.8 * left_s
            is_long_enough = is_continuous or needed_run_s >= max(request.min_on_s, _MIN_RUN_S)
            is_running = (
                is_wanted and is_start_due and is_long_enough and (request.is_far_under_target or not state.has_run)
            )
        is_running = is_running and not request.must_stop
        return state._replace(
            is_running=is_running,
            deficit_kg=0.0 if is_continuous else state.deficit_kg,
            run_s=state.run_s if state.is_running else 0.0,
            has_run=state.has_run or is_running,
            demand_share=0.0 if request.must_stop else share,
            max_demand_share=share if is_coil_idle else 1.0,
        )

    def _period_is_over(self, cycle: CoolingCycle, period_s: float | None) -> bool:
        if cycle.is_cycling and cycle.has_started and self.period_s >= MIN_WINDOW_S / (2.0 if period_s else 1.0):
            return True
        is_overdue = cycle.since_start_s > 1.5 * cycle.period_s or self.period_s == math.inf
        return self.period_s >= (period_s or (STEADY_WINDOW_S if is_overdue else math.inf))

    def _in_next_period(self, request: DosingRequest, cycle: CoolingCycle) -> "TimeProportioner":
        max_carry_over_kg = request.output_kg_h * max(_MAX_CARRY_OVER_S, 2.0 * request.min_on_s) / 3600.0
        mean_absorbing_s = self.mean_absorbing_s
        mean_absorbing_s += (
            0.5 * (self.absorbing_s - mean_absorbing_s) if self.period_s < 2.0 * cycle.period_s + MIN_WINDOW_S else 0.0
        )
        deficit_kg = min(max(self.deficit_kg, -max_carry_over_kg), max_carry_over_kg)
        return TimeProportioner(self.is_running, deficit_kg, 0.0, 0.0, mean_absorbing_s, self.run_s, self.is_running)

    def _absorbing_left_s(self, period_s: float | None) -> float:
        """The remaining time in this period in which the air is expected to absorb water."""
        if period_s:
            return max(period_s - self.period_s, 0.0)
        return max(self.mean_absorbing_s - self.absorbing_s, _MIN_RUN_S)


def _period_s(request: DosingRequest, cycle: CoolingCycle) -> float | None:
    """The length of a period, or None if a period is a whole compressor cycle.

    A humidifier that cannot be turned down causes less wetting in several short runs.
    """
    if not cycle.is_cycling:
        return STEADY_WINDOW_S
    parts = cycle.period_s // MIN_WINDOW_S
    is_divided = runs_continuously(cycle) or (parts > 1 and request.output_kg_h > 1.5 * request.rate_kg_h)
    return 1.05 * cycle.period_s / parts if is_divided else None


def runs_continuously(cycle: CoolingCycle) -> bool:
    """Whether a modulating humidifier runs without timed pauses: the compressor cycle is long, or there is none."""
    return not cycle.is_cycling or cycle.period_s > _LONG_CYCLE_S
