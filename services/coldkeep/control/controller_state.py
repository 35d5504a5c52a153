"""The state that a chamber's controller keeps from one control cycle to the next."""

import math
from dataclasses import dataclass, field

from coldkeep.control.balance import RoomBalance
from coldkeep.control.control_inputs import ControlInputs, HoldOffDelays
from coldkeep.control.humidifier_demand import FogTrimAndLockout
from coldkeep.control.interlocks import Hold
from coldkeep.control.learned_parameters import LearnedParameters
from coldkeep.control.sampled_control import SampledControlState
from coldkeep.control.settings_deadband import SettingsDeadband
from coldkeep.estimate.cooling_cycle import CoolingCycle
from coldkeep.physics.moist_air import Air
from coldkeep.physics.output_curve import Settings

# The humidity filter removes probe noise up to this size. Larger changes pass through at once.
_FILTER_S, _NOISE_PCT = 60.0, 0.5
# A duct has no volume of air that smooths the effect of switching, so the filter must do that.
_DUCT_FILTER_S = 3600.0
# The time constants of the humidifier's mean output and of the room's mean temperature.
_MEAN_OUTPUT_OVER_S, _MEAN_AIR_OVER_S = 6 * 3600.0, 3600.0


@dataclass
class ControllerState:
    """The integral term, filters and timers of one chamber's controller.

    `decide` does not change the state that it receives. It returns the next state.
    """

    integral: float | None = None
    """The integral term of the active PI controller, in kg/h or kW. None restarts it from the present output."""
    is_applied: bool = True
    """Whether the last decision reached the equipment."""
    has_write_failed: bool = False
    """Whether a write of the last decision failed. A write that is still in progress has not failed."""
    is_reheating: bool | None = None
    """Whether the heater is selected, and not the humidifier. None until the controller has chosen."""
    idle_s: float = 0.0
    """The time for which humidifier and heater have both been off. It delays a changeover."""
    commanded_settings: Settings | None = None
    """The humidifier settings of the last decision. None if that decision was "off"."""
    balance: RoomBalance | None = None
    filtered_humidity_pct: float | None = None
    trim_and_lockout: FogTrimAndLockout = field(default_factory=FogTrimAndLockout)
    is_paused: bool = False
    """Whether a hold has stopped equipment that must run again after the hold."""
    settling_s: float = 0.0
    """The remaining time for which the integral action waits after a hold."""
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
        integrator = (
            SampledControlState().integrator._replace(lift_pct=learned.lift_pct)
            if learned.lift_pct
            else SampledControlState().integrator
        )
        return cls(
            cooling_cycle=cycle,
            sampled_state=SampledControlState(integrator=integrator),
            mean_output_kg_h=learned.usual_kg_h,
        )

    @property
    def learned(self) -> LearnedParameters:
        """The parameters that survive a restart. They are rounded, so that they rarely change and need saving."""
        period_s = round(self.cooling_cycle.period_s, -1) if self.cooling_cycle.is_cycling else None
        mean_output_kg_h = float(f"{self.mean_output_kg_h:.2g}") if self.mean_output_kg_h else None
        return LearnedParameters(
            mean_output_kg_h,
            round(self.sampled_state.integrator.lift_pct, 1),
            period_s,
            round(self.cooling_cycle.mean_run_s, -1),
        )

    @property
    def cycle_mean_pct(self) -> float | None:
        """The mean humidity over the last compressor cycle. None if the compressor does not cycle."""
        return self.sampled_state.mean_pct if self.cooling_cycle.is_cycling else None

    def update_from_inputs(
        self, inputs: ControlInputs, water_kg_h: float | None, elapsed_s: float, *, is_auto: bool, is_in_duct: bool
    ) -> None:
        """Advances the cycle detection, timers and averages. It runs in every control cycle, before the decision.

        `water_kg_h` is the humidifier's present output, or None if that is unknown.
        """
        air_c = inputs.air.temperature_c
        commanded_kg_h = self.commanded_settings.water_kg_h if self.commanded_settings else 0.0
        previous = self.sampled_state
        if not is_in_duct:
            self.cooling_cycle = self.cooling_cycle.advanced(inputs.cooling, air_c, elapsed_s)
        proportioner = previous.proportioner.after_elapsed(elapsed_s, previous.integrator.rate_kg_h, commanded_kg_h)
        delivered_kg_h = commanded_kg_h if water_kg_h is None else water_kg_h
        self.sampled_state = previous._replace(proportioner=proportioner).with_reading(
            inputs, self.cooling_cycle, delivered_kg_h, elapsed_s
        )
        self.settings_deadband = self.settings_deadband.after_elapsed(elapsed_s)
        is_defrosting = inputs.humidifier_hold in (Hold.DEFROST, Hold.AFTER_DEFROST)
        self.mean_air_c = _moving_average(
            self.mean_air_c, air_c, 0.0 if is_defrosting else elapsed_s / _MEAN_AIR_OVER_S
        )
        if is_auto and (window := self.sampled_state.completed_window) and window is not previous.completed_window:
            mean_kg_h = 3600.0 * window.water_kg / window.seconds
            self.mean_output_kg_h = _moving_average(
                self.mean_output_kg_h, mean_kg_h, window.seconds / _MEAN_OUTPUT_OVER_S
            )

    def mean_air(self, inputs: ControlInputs) -> Air:
        """The air averaged over the compressor cycle, for calculations that must not oscillate with that cycle."""
        assert self.mean_air_c is not None
        humidity_pct = (self.cycle_mean_pct if inputs.has_humidity else None) or inputs.air.humidity_pct
        return Air.from_humidity(self.mean_air_c, humidity_pct, inputs.air.pressure_pa)

    def filter_humidity(self, measured_pct: float, elapsed_s: float, *, is_in_duct: bool) -> None:
        """Updates `filtered_humidity_pct` from the compressor cycle's mean, or else with a low-pass filter."""
        previous_pct = self.filtered_humidity_pct or measured_pct
        if self.cycle_mean_pct:
            self.filtered_humidity_pct = self.cycle_mean_pct
        elif is_in_duct:
            self.filtered_humidity_pct = _moving_average(previous_pct, measured_pct, elapsed_s / _DUCT_FILTER_S)
        else:
            lag_pct = (previous_pct - measured_pct) * max(1.0 - elapsed_s / _FILTER_S, 0.0)
            self.filtered_humidity_pct = measured_pct + min(max(lag_pct, -_NOISE_PCT), _NOISE_PCT)

    def integration_step(self, reset_s: float, elapsed_s: float) -> float:
        """Returns the PI controller's integration time as a share of its reset time, and advances the hold timers.

        The deviation that a hold leaves disappears by itself, and integrating it would cause an overshoot. So the
        integral action waits after a hold. But holds that come every few minutes are part of the room's load. The wait
        is then only a share of the time between holds.
        """
        if self.cycle_mean_pct:  # The mean is one compressor cycle old, so integrate more slowly.
            reset_s = max(reset_s, 3.0 * self.cooling_cycle.period_s)
        if self.is_paused:
            self.settling_s = self.since_hold_s / 4.0 if self.since_hold_s < 2.0 * reset_s else reset_s
            self.since_hold_s = 0.0
            return 0.0
        integrated_s, self.since_hold_s = elapsed_s - self.settling_s, self.since_hold_s + elapsed_s
        self.settling_s = max(-integrated_s, 0.0)
        return min(max(integrated_s / reset_s, 0.0), 1.0)


def _moving_average(previous: float | None, value: float, weight: float) -> float:
    """One step of an exponential moving average."""
    return value if previous is None else previous + (value - previous) * min(weight, 1.0)
