"""All that a chamber's control carries from one round to the next."""

import math
from dataclasses import dataclass, field

from coldkeep.control.balance import RoomBalance
from coldkeep.control.control_inputs import ControlInputs, HoldOffDelays
from coldkeep.control.humidifier_demand import DemandState
from coldkeep.control.interlocks import Hold
from coldkeep.control.learned_parameters import LearnedParameters
from coldkeep.control.sampled_control import SampledControlState
from coldkeep.control.settings_deadband import SettingsDeadband
from coldkeep.estimate.cooling_cycle import CoolingCycle
from coldkeep.physics.moist_air import Air
from coldkeep.physics.output_curve import Settings

# The average takes out a probe's noise, and lets anything larger through.
_AVERAGE_S, _NOISE_PCT = 60.0, 0.5
# A duct holds no air to smooth a switch, so there the average has to.
_DUCT_AVERAGE_S = 3600.0
# Over these the humidifier's usual output, and the room's mean temperature, are taken.
_USUAL_OVER_S, _MEAN_AIR_OVER_S = 6 * 3600.0, 3600.0


@dataclass
class ControllerState:
    """`decide` leaves the one that it is given as it is, and returns the next."""

    integral: float | None = None
    """Of the loop in use, in kg/h or kW. None makes it take over from what the equipment gives now."""
    is_applied: bool = True
    """Whether the last decision reached the equipment."""
    has_write_failed: bool = False
    """Whether a write of it failed. One that is only on its way has not."""
    is_reheating: bool | None = None
    idle_s: float = 0.0
    commanded_settings: Settings | None = None
    """What the last decision had the humidifier give."""
    balance: RoomBalance | None = None
    filtered_humidity_pct: float | None = None
    demand_state: DemandState = field(default_factory=DemandState)
    is_paused: bool = False
    """Whether a hold has stopped equipment that is to run again after it."""
    settling_s: float = 0.0
    hold_timers: HoldOffDelays = field(default_factory=HoldOffDelays)
    since_hold_s: float = math.inf
    """The time since the last hold."""
    cooling_cycle: CoolingCycle = field(default_factory=CoolingCycle)
    sampled_state: SampledControlState = field(default_factory=SampledControlState)
    settings_deadband: SettingsDeadband = field(default_factory=SettingsDeadband)
    reheat_pct: float | None = None
    mean_output_kg_h: float | None = None
    mean_air_c: float | None = None

    @classmethod
    def from_learned(cls, learned: LearnedParameters) -> "ControllerState":
        cycle = CoolingCycle.from_learned(learned.period_s, learned.run_s) if learned.period_s else CoolingCycle()
        loop = (
            SampledControlState().integrator._replace(lift_pct=learned.lift_pct)
            if learned.lift_pct
            else SampledControlState().integrator
        )
        return cls(
            cooling_cycle=cycle, sampled_state=SampledControlState(integrator=loop), mean_output_kg_h=learned.usual_kg_h
        )

    @property
    def learned(self) -> LearnedParameters:
        """Rounded, so that it seldom has to be saved."""
        period_s = round(self.cooling_cycle.period_s, -1) if self.cooling_cycle.is_cycling else None
        usual_kg_h = float(f"{self.mean_output_kg_h:.2g}") if self.mean_output_kg_h else None
        return LearnedParameters(
            usual_kg_h,
            round(self.sampled_state.integrator.lift_pct, 1),
            period_s,
            round(self.cooling_cycle.mean_run_s, -1),
        )

    @property
    def cycle_mean_pct(self) -> float | None:
        return self.sampled_state.mean_pct if self.cooling_cycle.is_cycling else None

    def update_from_inputs(
        self, seen: ControlInputs, water_kg_h: float | None, elapsed_s: float, *, is_auto: bool, is_in_duct: bool
    ) -> None:
        """In every round, whatever is decided. `water_kg_h` is what the humidifier gives, if that can be told."""
        air_c, asked_kg_h, before = (
            seen.air.temperature_c,
            self.commanded_settings.water_kg_h if self.commanded_settings else 0.0,
            self.sampled_state,
        )
        if not is_in_duct:
            self.cooling_cycle = self.cooling_cycle.advanced(seen.cooling, air_c, elapsed_s)
        dosing = before.proportioner.after_elapsed(elapsed_s, before.integrator.rate_kg_h, asked_kg_h)
        given_kg_h = asked_kg_h if water_kg_h is None else water_kg_h
        self.sampled_state = before._replace(proportioner=dosing).with_reading(
            seen, self.cooling_cycle, given_kg_h, elapsed_s
        )
        self.settings_deadband = self.settings_deadband.after_elapsed(elapsed_s)
        is_defrosting = seen.humidifier_hold in (Hold.DEFROST, Hold.AFTER_DEFROST)
        self.mean_air_c = _lagged(self.mean_air_c, air_c, 0.0 if is_defrosting else elapsed_s / _MEAN_AIR_OVER_S)
        if is_auto and (window := self.sampled_state.completed_window) and window is not before.completed_window:
            mean_kg_h = 3600.0 * window.water_kg / window.seconds
            self.mean_output_kg_h = _lagged(self.mean_output_kg_h, mean_kg_h, window.seconds / _USUAL_OVER_S)

    def mean_air(self, seen: ControlInputs) -> Air:
        """Over the swing of a cycle, for what must not swing with it."""
        assert self.mean_air_c is not None
        humidity_pct = (self.cycle_mean_pct if seen.has_humidity else None) or seen.air.humidity_pct
        return Air.from_humidity(self.mean_air_c, humidity_pct, seen.air.pressure_pa)

    def filter_humidity(self, now_pct: float, elapsed_s: float, *, is_in_duct: bool) -> None:
        before_pct = self.filtered_humidity_pct or now_pct
        if self.cycle_mean_pct:
            self.filtered_humidity_pct = self.cycle_mean_pct
        elif is_in_duct:
            self.filtered_humidity_pct = _lagged(before_pct, now_pct, elapsed_s / _DUCT_AVERAGE_S)
        else:
            behind_pct = (before_pct - now_pct) * max(1.0 - elapsed_s / _AVERAGE_S, 0.0)
            self.filtered_humidity_pct = now_pct + min(max(behind_pct, -_NOISE_PCT), _NOISE_PCT)

    def integration_step(self, reset_s: float, elapsed_s: float) -> float:
        """The time that the continuous loop integrates over, as a share of its reset time.

        What a hold has left behind passes by itself, and would end in an overshoot. But holds that come every few
        minutes are part of the room's load, so the wait after them is only a share of the time between them.
        """
        if self.cycle_mean_pct:  # The mean is a cycle old.
            reset_s = max(reset_s, 3.0 * self.cooling_cycle.period_s)
        if self.is_paused:
            self.settling_s, self.since_hold_s = (
                self.since_hold_s / 4.0 if self.since_hold_s < 2.0 * reset_s else reset_s,
                0.0,
            )
            return 0.0
        integrated_s, self.since_hold_s = elapsed_s - self.settling_s, self.since_hold_s + elapsed_s
        self.settling_s = max(-integrated_s, 0.0)
        return min(max(integrated_s / reset_s, 0.0), 1.0)


def _lagged(before: float | None, now: float, share: float) -> float:
    return now if before is None else before + (now - before) * min(share, 1.0)
