"""The control decision for one chamber, as a pure function.

`decide` applies the holds, chooses between water and reheat, and runs the controller for that choice. The decision
includes the reason that operators read. Each reason has a `prefix` (the humidity and the target, or the override)
followed by the action.
"""

import math
from dataclasses import replace

from coldkeep.control import balance, built_in_humidistat, decision, interlocks, pi_controller
from coldkeep.control.balance import ProcessLine, RoomBalance
from coldkeep.control.control_inputs import ControlInputs, apply_hold_off_delays
from coldkeep.control.controller_state import ControllerState
from coldkeep.control.decision import ControlDecision
from coldkeep.control.humidifier_demand import HumidifierDemand
from coldkeep.control.interlocks import Hold
from coldkeep.control.output_curves import curve_for
from coldkeep.control.overrides import ManualOverride
from coldkeep.control.sampled_control import DosingResult, SampledController
from coldkeep.control.target import HumidityTarget, humidity_target
from coldkeep.estimate.humidifier_state import Basis, output_of
from coldkeep.physics.moist_air import Air
from coldkeep.physics.output_curve import Settings
from coldkeep.plant.schema.chambers import Chamber
from coldkeep.plant.schema.humidifiers import TIMED_WRITES_A_DAY, FogHumidifier
from coldkeep.plant.schema.plant import Plant

# Humidifier and heater must both be off for this long before a changeover between water and reheat.
_CHANGEOVER_S = 1800.0
_DUCT_FLUSH_S = 300.0
# Near saturation, excess water settles as frost and hardly raises the humidity. So the controller reduces the demand
# this many times faster.
_FROST_SPEEDUP = 6.0
# Gain scheduling: the demand changes by this share of the mean output for each 1 %RH. The mean output raises a room's
# humidity by about 10 %RH, so the loop gain is 0.5.
_GAIN_PER_MEAN_OUTPUT = 0.05
# A margin for the rounding of the target and of the output curve's bands.
_MIST_MARGIN_PCT = 0.3
# Air that is further below its mean temperature is not part of a normal compressor cycle.
_MAX_SWING_K = 3.0


def decide(
    plant: Plant,
    chamber: Chamber,
    inputs: ControlInputs,
    state: ControllerState,
    elapsed_s: float,
    override: ManualOverride | None = None,
) -> tuple[ControlDecision, ControllerState]:
    """Returns the decision for one control cycle and the next controller state. `state` itself is not changed."""
    inputs, hold_timers = apply_hold_off_delays(inputs, state.hold_timers, elapsed_s)
    builder = _DecisionBuilder(plant, chamber, inputs, replace(state, hold_timers=hold_timers), elapsed_s)
    return (builder.for_override(override) if override else builder.for_closed_loop()), builder.state


class _DecisionBuilder:
    """The calculation of one decision. It updates `state`, which is a copy of the caller's state."""

    def __init__(
        self, plant: Plant, chamber: Chamber, inputs: ControlInputs, state: ControllerState, elapsed_s: float
    ) -> None:
        self.plant, self.chamber, self.inputs, self.state, self.elapsed_s = plant, chamber, inputs, state, elapsed_s
        self.humidity_pct = inputs.air.humidity_pct
        humidifier, humidifier_state = chamber.humidifier, inputs.humidifier
        self.can_stop = bool(
            humidifier and humidifier_state and (humidifier.can_stop or humidifier_state.enabled is not None)
        )
        self.is_in_duct = bool(humidifier and humidifier.is_in_duct)
        self.is_humidifying = bool(humidifier_state and humidifier_state.enabled)
        self.reheat_kw = chamber.heater.power_kw * (inputs.reheat_pct or 0.0) / 100.0 if chamber.heater else 0.0
        self.process_line: ProcessLine | None = None
        self.fogger = humidifier if isinstance(humidifier, FogHumidifier) else None
        self.water_kg_h, self.power_kw = self._current_output()
        state.update_from_inputs(
            inputs, self.water_kg_h, elapsed_s, is_auto=chamber.mode == "auto", is_in_duct=self.is_in_duct
        )
        self.is_sampled = self.fogger is not None or (state.cooling_cycle.is_cycling and self._may_switch_each_cycle)
        mean_air = state.mean_air(inputs) if self.is_sampled else inputs.air
        target_args = (chamber, mean_air, inputs.humidity_error_pct, inputs.product_c)
        self.water_target = humidity_target(*target_args, for_heater=False)
        self.heat_target = humidity_target(*target_args, for_heater=True) if chamber.heater else self.water_target
        self.curve_air = self._curve_air(mean_air)
        curve_inputs = inputs if self.curve_air is inputs.air else replace(inputs, air=self.curve_air)
        self.curve = curve_for(plant, chamber, curve_inputs, state.trim_and_lockout.fog_trim_um) if humidifier else None

    @property
    def _may_switch_each_cycle(self) -> bool:
        """Whether the daily write budget of the humidifier's switch allows one run in each compressor cycle."""
        write = self.plant.write_of(self.chamber.humidifier.switch) if self.chamber.humidifier else None
        return write is None or (write.per_day or TIMED_WRITES_A_DAY) >= TIMED_WRITES_A_DAY

    def _curve_air(self, mean_air: Air) -> Air:
        """The air for which the humidifier's output curve is calculated.

        A setting must stay safe for a whole compressor cycle, and the fog from a warm jet is worst in the coldest air.
        """
        if self.fogger:
            humidity_pct = min(mean_air.humidity_pct, self.water_target.pct) + self.inputs.humidity_error_pct / 2.0
            air_c = min(mean_air.temperature_c, self.inputs.air.temperature_c + _MAX_SWING_K)
            return Air.from_humidity(air_c, humidity_pct - _MIST_MARGIN_PCT, mean_air.pressure_pa)
        if not self.is_sampled:
            return self.inputs.air
        coldest_c = min(self.state.sampled_state.coldest_c, self.inputs.air.temperature_c)
        return Air.from_humidity(coldest_c, mean_air.humidity_pct, mean_air.pressure_pa)

    def for_override(self, override: ManualOverride) -> ControlDecision:
        """Decides for an override, with the normal safety limits and holds. The controller takes over afterwards."""
        state = self.state = replace(
            self.state, integral=None, is_reheating=None, is_paused=False, filtered_humidity_pct=None
        )
        state.balance, state.settling_s, state.idle_s = None, 0.0, 0.0
        prefix = override.reason_prefix
        if override.reheat_kw and self.chamber.heater:
            return self._hold_decision(self.inputs.heater_hold) or self._heater_decision(prefix, override.reheat_kw)
        if not (override.water_kg_h and self.curve):
            return self._idle_decision(f"{prefix}. {self._describe_idle_equipment()}")
        if held := self._hold_decision(self.inputs.humidifier_hold):
            return held
        if self.is_sampled:
            return self._override_sampled(prefix, override.water_kg_h)
        demand = HumidifierDemand(self.plant, self.chamber, self.inputs, self.curve, None)
        settings, running, _, state.trim_and_lockout = demand.for_override(
            override.water_kg_h, state.trim_and_lockout, self.elapsed_s
        )
        return self._humidifier_decision(prefix, settings, running)

    def for_closed_loop(self) -> ControlDecision:
        """Decides from the measured humidity."""
        chamber, inputs, state = self.chamber, self.inputs, self.state
        if state.is_reheating is None:
            is_wet = not self.is_humidifying and self.humidity_pct > self.heat_target.pct
            state.is_reheating = not self.curve or (chamber.heater is not None and (self.reheat_kw > 0.0 or is_wet))
            # If control starts during a hold, assume that the hold is the reason why nothing runs.
            state.is_paused = self._hold is not None
        # These two holds stop only the humidifier or only the heater. They must not block a changeover to the other.
        if self._hold not in (Hold.LOW_WATER, Hold.TOO_WARM) and (held := self._hold_decision(self._hold)):
            return held
        state.filter_humidity(self.humidity_pct, self.elapsed_s, is_in_duct=self.is_in_duct)
        water_kg_h, power_kw = self.water_kg_h, self.power_kw
        previous_balance, target_pct = state.balance, self._reported_target_pct
        measured = balance.estimate_balance(chamber, inputs, target_pct, water_kg_h or 0.0, power_kw + self.reheat_kw)
        state.balance = balance.moving_average(previous_balance, measured, self.elapsed_s)
        self.process_line = balance.process_line(chamber, state.balance if measured else None, inputs.air, target_pct)
        self._choose_water_or_reheat(is_idle=not self.is_humidifying and not self.reheat_kw)
        if held := self._hold_decision(self._hold):
            return held
        need_kg_h = state.balance.need_kg_h if state.balance else 0.0
        change_kg_h = need_kg_h - previous_balance.need_kg_h if previous_balance else 0.0
        cycle_mean = f" (mean of the compressor cycle: {state.cycle_mean_pct:.1f} %)" if state.cycle_mean_pct else ""
        prefix = f"Humidity in this calculation: {self.humidity_pct:.1f} %{cycle_mean}. {self._target.description}"
        if state.is_reheating:
            return self._reheat(prefix, need_kg_h, change_kg_h)
        if self.is_sampled:
            return self._humidify_sampled(prefix)
        return self._humidify(prefix, water_kg_h, need_kg_h, change_kg_h)

    @property
    def _hold(self) -> Hold | None:
        return self.inputs.heater_hold if self.state.is_reheating else self.inputs.humidifier_hold

    @property
    def _target(self) -> HumidityTarget:
        return self.heat_target if self.state.is_reheating else self.water_target

    @property
    def _reported_target_pct(self) -> float:
        """The target including the heater's tolerance."""
        return round(self._target.pct + self._target.tolerance_pct, 1)

    @property
    def _shortfall_pct(self) -> float:
        return self._target.pct - (self.state.filtered_humidity_pct or self.humidity_pct)

    @property
    def _may_be_forming_frost(self) -> bool:
        is_near_saturation = self.humidity_pct > 100.0 - self.inputs.humidity_error_pct and not self.is_in_duct
        return is_near_saturation and self._shortfall_pct < -pi_controller.SWITCHING_BAND_PCT

    def _current_output(self) -> tuple[float | None, float]:
        """The humidifier's present water output in kg/h (None if unknown) and its power in kW."""
        humidifier, humidifier_state = self.chamber.humidifier, self.inputs.humidifier
        commanded = self.state.commanded_settings
        if humidifier is None or humidifier_state is None or humidifier_state.enabled is False:
            return 0.0, 0.0
        if commanded and self.state.is_applied and not (self.fogger and self.fogger.regulates_itself):
            return commanded.water_kg_h, commanded.power_kw
        for basis in (Basis.SETPOINTS, Basis.HEATERS):
            if output := output_of(humidifier, self.inputs.air, humidifier_state, basis):
                return output.water_kg_h, output.power_kw
        return None, 0.0

    def _choose_water_or_reheat(self, *, is_idle: bool) -> None:
        state, humidity_pct = self.state, self.state.filtered_humidity_pct or self.humidity_pct
        if not (self.chamber.humidifier and self.chamber.heater):
            return
        state.idle_s = state.idle_s + self.elapsed_s if is_idle or self.chamber.mode != "auto" else 0.0
        beyond_pct = self.water_target.pct - humidity_pct if state.is_reheating else humidity_pct - self.heat_target.pct
        line_agrees = self.process_line is None or self.process_line.needs_water == state.is_reheating
        if beyond_pct > pi_controller.SWITCHING_BAND_PCT and line_agrees and state.idle_s >= _CHANGEOVER_S:
            state.is_reheating = not state.is_reheating
            state.integral, state.is_paused, state.idle_s = None, False, 0.0

    def _next_integral(self, pi_inputs: pi_controller.PiInputs, output: float | None) -> float:
        is_auto = self.chamber.mode == "auto"
        return pi_controller.next_integral(
            self.state.integral, pi_inputs, output, is_auto=is_auto, is_applied=self.state.is_applied
        )

    def _humidify(self, prefix: str, water_kg_h: float | None, need_kg_h: float, change_kg_h: float) -> ControlDecision:
        """Continuous PI control of the humidifier."""
        humidifier, state = self.chamber.humidifier, self.state
        assert humidifier is not None
        assert self.curve is not None
        learned_gain = _GAIN_PER_MEAN_OUTPUT * max(state.mean_output_kg_h or 0.0, self.curve.most_kg_h / 4.0)
        gain = humidifier.configured_gain or (learned_gain if state.mean_output_kg_h else humidifier.gain_kg_h_per_pct)
        proportional = gain * self._shortfall_pct
        step = state.integration_step(humidifier.reset_time, self.elapsed_s)
        if self._may_be_forming_frost and state.is_applied:
            step = min(_FROST_SPEEDUP * self.elapsed_s / humidifier.reset_time, _FROST_SPEEDUP / 2)
        integral = self._next_integral(
            pi_controller.PiInputs(proportional, self.elapsed_s, step, need_kg_h, change_kg_h),
            water_kg_h,
        )
        # Just after a hold, a duct's inlet probe still measures the stagnant air, which would absorb no water.
        has_just_started = self.is_in_duct and state.since_hold_s < _DUCT_FLUSH_S
        demand = HumidifierDemand(
            self.plant, self.chamber, self.inputs, self.curve, state.balance, not has_just_started
        )
        was_running = state.is_paused or self.is_humidifying or not self.can_stop
        # No probe can show that a duct has reached saturation. So a target of 100 % there means "always run".
        shortfall_pct = math.inf if self.is_in_duct and self.water_target.pct >= 100.0 else self._shortfall_pct
        result = demand.for_continuous_control(
            integral + proportional, shortfall_pct, state.trim_and_lockout, self.elapsed_s, was_running
        )
        state.integral = pi_controller.apply_anti_windup(
            integral, proportional, self.curve.lowest.water_kg_h, result.limited_to_kg_h
        )
        state.trim_and_lockout, state.is_paused = result.state, False
        state.sampled_state = state.sampled_state.tracking(result.settings.water_kg_h if result.running else 0.0)
        if not result.running:
            return self._humidifier_decision(prefix, result.settings, False)
        air_c = self.inputs.air.temperature_c
        state.settings_deadband = state.settings_deadband.updated(
            result.settings, air_c, self.curve.most_kg_h, state.settings_deadband.band
        )
        return self._humidifier_decision(prefix, state.settings_deadband.settings or result.settings, True)

    def _sampled_controller(self, room_balance: RoomBalance | None) -> SampledController:
        assert self.chamber.humidifier is not None
        assert self.curve is not None
        demand = HumidifierDemand(self.plant, self.chamber, self.inputs, self.curve, room_balance)
        temperatures_c = self.curve_air.temperature_c, self.state.mean_air_c or 0.0
        aim = self.state.cooling_cycle, self.water_target.pct, *temperatures_c
        return SampledController(demand, self.chamber.humidifier, *aim, self.can_stop, self.elapsed_s)

    def _humidify_sampled(self, prefix: str) -> ControlDecision:
        """Sampled control of the humidifier, for a fogger or a room with an on/off compressor."""
        state, controller = self.state, self._sampled_controller(self.state.balance)
        is_applied = self.chamber.mode == "auto" and not state.has_write_failed
        state.sampled_state = controller.integrate(state.sampled_state, state.mean_output_kg_h, is_applied=is_applied)
        state.integral, state.is_paused = None, False
        if state.sampled_state.bump_test.is_pausing and (held := self._hold_decision(Hold.EFFECT_TEST)):
            return held
        if self.fogger and self.fogger.regulates_itself:
            return self._humidistat_decision(prefix, controller, self.water_target.pct + state.sampled_state.trim_pct)
        return self._dosing_decision(
            prefix, controller.dose(state.sampled_state, state.settings_deadband, state.trim_and_lockout)
        )

    def _override_sampled(self, prefix: str, override_kg_h: float) -> ControlDecision:
        state, controller = self.state, self._sampled_controller(None)
        state.sampled_state = state.sampled_state.tracking(min(override_kg_h, controller.max_kg_h))
        if self.fogger and self.fogger.regulates_itself:
            return self._humidistat_decision(prefix, controller, 100.0)
        return self._dosing_decision(
            prefix,
            controller.dose(state.sampled_state, state.settings_deadband, state.trim_and_lockout, is_override=True),
        )

    def _dosing_decision(self, prefix: str, dose: DosingResult) -> ControlDecision:
        state = self.state
        state.sampled_state = dose.sampled_state
        state.settings_deadband = dose.settings_deadband
        state.trim_and_lockout = dose.trim_and_lockout
        settings = built_in_humidistat.with_high_limit(
            self.plant, self.chamber, self.inputs, dose.settings, self.water_target.pct, state.commanded_settings
        )
        if not state.sampled_state.integrator.rate_kg_h or not state.sampled_state.proportioner.has_run:
            return self._humidifier_decision(prefix, settings, dose.running)
        return self._humidifier_decision(
            prefix, settings, dose.running, idle_reason="it has added the water for this cycle"
        )

    def _humidistat_decision(self, prefix: str, controller: SampledController, wanted_pct: float) -> ControlDecision:
        """The decision for a fogger that runs on its built-in humidistat."""
        state = self.state
        result = controller.demand.for_sampled_control(controller.max_kg_h, state.trim_and_lockout, self.elapsed_s)
        state.trim_and_lockout = result.state
        if not result.running:
            action = decision.describe_humidifier(result.settings, False)
            return self._make_decision(result.settings, False, 0.0, f"{prefix}. {action}")
        settings = built_in_humidistat.with_setpoint(
            self.plant, self.chamber, self.inputs, result.settings, wanted_pct, state.commanded_settings
        )
        if held := self._start_limit_decision():
            return held
        action = f"Setpoint of the fogger's humidistat: {settings.knobs.humidity_pct:g} %."
        return self._make_decision(settings, True, 0.0, f"{prefix}. {action}")

    def _reheat(self, prefix: str, need_kg_h: float, change_kg_h: float) -> ControlDecision:
        """PI control of the heater."""
        heater, state, room_balance = self.chamber.heater, self.state, self.state.balance
        assert heater is not None
        if not self.reheat_kw and not state.is_paused and self._shortfall_pct >= -pi_controller.SWITCHING_BAND_PCT:
            state.integral = None
            return self._heater_decision(prefix, 0.0)
        kw_per_kg_h = (
            -1.0 / room_balance.drying_kg_h_per_kw if room_balance and room_balance.drying_kg_h_per_kw else 0.0
        )
        proportional = heater.gain_kw_per_pct * (-self._shortfall_pct - self.heat_target.tolerance_pct)
        step = state.integration_step(heater.reset_time, self.elapsed_s)
        pi_inputs = pi_controller.PiInputs(
            proportional, self.elapsed_s, step, kw_per_kg_h * need_kg_h, kw_per_kg_h * change_kg_h
        )
        integral = self._next_integral(pi_inputs, None if self.inputs.reheat_pct is None else self.reheat_kw)
        state.integral = pi_controller.apply_anti_windup(
            integral, proportional, 0.0, heater.power_kw * self._max_reheat_pct() / 100.0
        )
        state.is_paused = False
        return self._heater_decision(prefix, integral + proportional)

    def _max_reheat_pct(self) -> float:
        heater = self.chamber.heater
        return write.max if heater and (write := self.plant.write_of(heater.setpoint)) else 100.0

    def _humidifier_decision(
        self, prefix: str, settings: Settings, running: bool, idle_reason: str = "no water is needed"
    ) -> ControlDecision:
        if running and (held := self._start_limit_decision()):
            return held
        running = running or self._must_run
        reason = f"{prefix}. {decision.describe_humidifier(settings, running, idle_reason)}{self._coil_advice(running)}"
        return self._make_decision(settings, running, 0.0, reason)

    @property
    def _must_run(self) -> bool:
        """Whether the humidifier cannot be stopped. A fogger without a switch is stopped by its lowest setpoint."""
        return self.curve is not None and not self.can_stop and not self.fogger

    def _start_limit_decision(self) -> ControlDecision | None:
        """The decision to stay off if the start limit forbids a start now, otherwise None."""
        if (
            self.inputs.may_start
            or self.is_humidifying
            or (self.state.commanded_settings and self.state.has_write_failed)
            or not self.can_stop
        ):
            return None
        self.state.is_paused = True
        return self._hold_decision(Hold.START_LIMIT)

    def _heater_decision(self, prefix: str, wanted_kw: float) -> ControlDecision:
        assert self.chamber.heater is not None
        full_kw, max_pct, state = self.chamber.heater.power_kw, self._max_reheat_pct(), self.state
        pct = min(max(round(100.0 * wanted_kw / full_kw, 1), 0.0), max_pct)
        if (
            (previous_pct := state.reheat_pct)
            and pct
            and abs(pct - previous_pct) < state.settings_deadband.band * max(previous_pct, max_pct / 4.0)
        ):
            pct = previous_pct
        down_to_pct = self._reported_target_pct if self._target.tolerance_pct else None
        action = decision.describe_heater(full_kw * pct / 100.0, pct == max_pct, down_to_pct)
        reason = f"{prefix}. {action}{self._coil_advice(pct > 0.0)}"
        return self._make_decision(self.curve.lowest if self.curve else None, False, pct, reason)

    def _coil_advice(self, is_acting: bool) -> str:
        is_chilled = self.inputs.air.temperature_c > -5.0
        return (
            decision.describe_coil_advice(self.process_line) if is_acting and is_chilled and self.process_line else ""
        )

    def _hold_decision(self, hold: Hold | None) -> ControlDecision | None:
        """The decision during a hold, or None without a hold. The controller is frozen until the hold ends."""
        if hold is None:
            return None
        self.state.is_paused = self.state.is_paused or self.is_humidifying or self.reheat_kw > 0.0
        self.state.filtered_humidity_pct = self.state.filtered_humidity_pct if self.is_in_duct else None
        self.state.sampled_state = self.state.sampled_state._replace(
            proportioner=self.state.sampled_state.proportioner.interrupted()
        )
        cause = interlocks.HOLD_REASONS[hold]
        reason = f"{cause[0].upper()}{cause[1:]}. {self._describe_idle_equipment()}"
        return replace(self._idle_decision(reason), hold=hold)

    def _idle_decision(self, reason: str) -> ControlDecision:
        return self._make_decision(self.curve.lowest if self.curve else None, self._must_run, 0.0, reason)

    def _describe_idle_equipment(self) -> str:
        humidifier = f"Humidifier {'off' if self.can_stop else 'at its lowest setting'}." if self.curve else ""
        return " ".join(filter(None, [humidifier, "Reheater off." if self.chamber.heater else ""]))

    def _make_decision(
        self, settings: Settings | None, running: bool, reheat_pct: float, reason: str
    ) -> ControlDecision:
        self.state.commanded_settings = settings if running else None
        heater_pct = reheat_pct if self.chamber.heater else None
        self.state.reheat_pct, sampled = heater_pct, self.state.sampled_state
        mean_pct = sampled.mean_pct if self.is_sampled else None
        has_no_effect = sampled.bump_test.has_failed if self.is_sampled and not self._must_run else None
        return ControlDecision(
            settings,
            running,
            heater_pct,
            self._reported_target_pct,
            reason,
            None,
            self.process_line,
            mean_pct,
            has_no_effect,
        )
