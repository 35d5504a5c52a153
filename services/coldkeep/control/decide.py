"""One decision, as a pure function: heed the holds, choose between water and heat, and run that one's loop."""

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

# Both stand still for this long before water gives way to heat, or heat to water.
_CHANGEOVER_S = 1800.0
_DUCT_FLUSHES_S = 300.0
# Spare water settles as rime and hardly shows in the humidity, so the loop backs off this many times faster.
_RIME_HASTE = 6.0
# A humidifier's usual output lifts a room by about 10 %, so this share of it for each percent is a gain of a half.
_GAIN_PER_USUAL = 0.05
# For the rounding of the target and of the curve's bands.
_MIST_MARGIN_PCT = 0.3
# Air that is further under its mean is no part of a cycle.
_WIDEST_SWING_K = 3.0


def decide(
    plant: Plant,
    chamber: Chamber,
    seen: ControlInputs,
    memory: ControllerState,
    elapsed_s: float,
    override: ManualOverride | None = None,
) -> tuple[ControlDecision, ControllerState]:
    seen, lingering = apply_hold_off_delays(seen, memory.hold_timers, elapsed_s)
    made = _DecisionBuilder(plant, chamber, seen, replace(memory, hold_timers=lingering), elapsed_s)
    return (made.by_hand(override) if override else made.by_loop()), made.memory


class _DecisionBuilder:
    def __init__(
        self, plant: Plant, chamber: Chamber, seen: ControlInputs, memory: ControllerState, elapsed_s: float
    ) -> None:
        self.plant, self.chamber, self.seen, self.memory, self.elapsed_s = plant, chamber, seen, memory, elapsed_s
        self.humidity_pct, humidifier, state = seen.air.humidity_pct, chamber.humidifier, seen.humidifier
        self.can_stop = bool(humidifier and state and (humidifier.can_stop or state.enabled is not None))
        self.is_in_duct = bool(humidifier and humidifier.is_in_duct)
        self.is_watering = bool(state and state.enabled)
        self.reheat_kw = chamber.heater.power_kw * (seen.reheat_pct or 0.0) / 100.0 if chamber.heater else 0.0
        self.line: ProcessLine | None = None
        self.fogger = humidifier if isinstance(humidifier, FogHumidifier) else None
        self.water_kg_h, self.power_kw = self._given_now()
        memory.update_from_inputs(
            seen, self.water_kg_h, elapsed_s, is_auto=chamber.mode == "auto", is_in_duct=self.is_in_duct
        )
        self.is_sampled = self.fogger is not None or (memory.cooling_cycle.is_cycling and self._may_switch_each_cycle)
        mean = memory.mean_air(seen) if self.is_sampled else seen.air
        aims = (chamber, mean, seen.humidity_error_pct, seen.product_c)
        self.for_water = humidity_target(*aims, for_heater=False)
        self.for_heat = humidity_target(*aims, for_heater=True) if chamber.heater else self.for_water
        self.curve_air = self._curve_air(mean)
        for_curve = seen if self.curve_air is seen.air else replace(seen, air=self.curve_air)
        self.curve = curve_for(plant, chamber, for_curve, memory.demand_state.fog_trim_um) if humidifier else None

    @property
    def _may_switch_each_cycle(self) -> bool:
        write = self.plant.write_of(self.chamber.humidifier.switch) if self.chamber.humidifier else None
        return write is None or (write.per_day or TIMED_WRITES_A_DAY) >= TIMED_WRITES_A_DAY

    def _curve_air(self, mean: Air) -> Air:
        """A setting has to last for a whole cycle, and a warm jet's fog is worst in the coldest air."""
        if self.fogger:
            humidity_pct = min(mean.humidity_pct, self.for_water.pct) + self.seen.humidity_error_pct / 2.0
            air_c = min(mean.temperature_c, self.seen.air.temperature_c + _WIDEST_SWING_K)
            return Air.from_humidity(air_c, humidity_pct - _MIST_MARGIN_PCT, mean.pressure_pa)
        if not self.is_sampled:
            return self.seen.air
        coldest_c = min(self.memory.sampled_state.coldest_c, self.seen.air.temperature_c)
        return Air.from_humidity(coldest_c, mean.humidity_pct, mean.pressure_pa)

    def by_hand(self, override: ManualOverride) -> ControlDecision:
        """Inside the same limits and holds as the loop, which afterwards takes over from it."""
        memory = self.memory = replace(
            self.memory, integral=None, is_reheating=None, is_paused=False, filtered_humidity_pct=None
        )
        memory.balance, memory.settling_s, memory.idle_s = None, 0.0, 0.0
        lead = override.reason_prefix
        if override.reheat_kw and self.chamber.heater:
            return self._held(self.seen.heater_hold) or self._heating(lead, override.reheat_kw)
        if not (override.water_kg_h and self.curve):
            return self._resting(f"{lead}: {self._rest_words()}.")
        if held := self._held(self.seen.humidifier_hold):
            return held
        if self.is_sampled:
            return self._by_order(lead, override.water_kg_h)
        watering = HumidifierDemand(self.plant, self.chamber, self.seen, self.curve, None)
        settings, running, _, memory.demand_state = watering.for_override(
            override.water_kg_h, memory.demand_state, self.elapsed_s
        )
        return self._watering(lead, settings, running)

    def by_loop(self) -> ControlDecision:
        chamber, seen, memory = self.chamber, self.seen, self.memory
        if memory.is_reheating is None:
            is_wet = not self.is_watering and self.humidity_pct > self.for_heat.pct
            memory.is_reheating = not self.curve or (chamber.heater is not None and (self.reheat_kw > 0.0 or is_wet))
            memory.is_paused = self._hold is not None  # Started in a hold, it takes that to be why nothing runs.
        # These two hold only one of the pair, and must not keep the other from taking its turn.
        if self._hold not in (Hold.LOW_WATER, Hold.TOO_WARM) and (held := self._held(self._hold)):
            return held
        memory.filter_humidity(self.humidity_pct, self.elapsed_s, is_in_duct=self.is_in_duct)
        water_kg_h, power_kw = self.water_kg_h, self.power_kw
        before, target_pct = memory.balance, self._aim_pct
        measured = balance.estimate_balance(chamber, seen, target_pct, water_kg_h or 0.0, power_kw + self.reheat_kw)
        memory.balance = balance.moving_average(before, measured, self.elapsed_s)
        self.line = balance.process_line(chamber, memory.balance if measured else None, seen.air, target_pct)
        self._choose_side(is_idle=not self.is_watering and not self.reheat_kw)
        if held := self._held(self._hold):
            return held
        need_kg_h = memory.balance.need_kg_h if memory.balance else 0.0
        change_kg_h = need_kg_h - before.need_kg_h if before else 0.0
        mean = f", and {memory.cycle_mean_pct:.1f} % over the last cycle," if memory.cycle_mean_pct else ""
        lead = f"Humidity is {self.humidity_pct:.1f} %{mean} against {self._target.description}"
        if memory.is_reheating:
            return self._reheat(lead, need_kg_h, change_kg_h)
        if self.is_sampled:
            return self._dose(lead)
        return self._humidify(lead, water_kg_h, need_kg_h, change_kg_h)

    @property
    def _hold(self) -> Hold | None:
        return self.seen.heater_hold if self.memory.is_reheating else self.seen.humidifier_hold

    @property
    def _target(self) -> HumidityTarget:
        return self.for_heat if self.memory.is_reheating else self.for_water

    @property
    def _aim_pct(self) -> float:
        return round(self._target.pct + self._target.tolerance_pct, 1)

    @property
    def _shortfall_pct(self) -> float:
        return self._target.pct - (self.memory.filtered_humidity_pct or self.humidity_pct)

    @property
    def _may_be_making_rime(self) -> bool:
        is_near_saturation = self.humidity_pct > 100.0 - self.seen.humidity_error_pct and not self.is_in_duct
        return is_near_saturation and self._shortfall_pct < -pi_controller.SWITCHING_BAND_PCT

    def _given_now(self) -> tuple[float | None, float]:
        """Water, or None where that cannot be told, and power."""
        humidifier, state, given = self.chamber.humidifier, self.seen.humidifier, self.memory.commanded_settings
        if humidifier is None or state is None or state.enabled is False:
            return 0.0, 0.0
        if given and self.memory.is_applied and not (self.fogger and self.fogger.regulates_itself):
            return given.water_kg_h, given.power_kw
        for basis in (Basis.SETPOINTS, Basis.HEATERS):
            if output := output_of(humidifier, self.seen.air, state, basis):
                return output.water_kg_h, output.power_kw
        return None, 0.0

    def _choose_side(self, *, is_idle: bool) -> None:
        memory, humidity_pct = self.memory, self.memory.filtered_humidity_pct or self.humidity_pct
        if not (self.chamber.humidifier and self.chamber.heater):
            return
        memory.idle_s = memory.idle_s + self.elapsed_s if is_idle or self.chamber.mode != "auto" else 0.0
        beyond_pct = self.for_water.pct - humidity_pct if memory.is_reheating else humidity_pct - self.for_heat.pct
        line_agrees = self.line is None or self.line.needs_water == memory.is_reheating
        if beyond_pct > pi_controller.SWITCHING_BAND_PCT and line_agrees and memory.idle_s >= _CHANGEOVER_S:
            memory.is_reheating, memory.integral, memory.is_paused, memory.idle_s = (
                not memory.is_reheating,
                None,
                False,
                0.0,
            )

    def _base(self, now: pi_controller.PiInputs, output: float | None) -> float:
        is_auto = self.chamber.mode == "auto"
        return pi_controller.next_integral(
            self.memory.integral, now, output, is_auto=is_auto, is_applied=self.memory.is_applied
        )

    def _humidify(self, lead: str, water_kg_h: float | None, need_kg_h: float, change_kg_h: float) -> ControlDecision:
        humidifier, memory = self.chamber.humidifier, self.memory
        assert humidifier is not None
        assert self.curve is not None
        learned_gain = _GAIN_PER_USUAL * max(memory.mean_output_kg_h or 0.0, self.curve.most_kg_h / 4.0)
        gain = humidifier.configured_gain or (learned_gain if memory.mean_output_kg_h else humidifier.gain_kg_h_per_pct)
        proportional = gain * self._shortfall_pct
        step = memory.integration_step(humidifier.reset_time, self.elapsed_s)
        if self._may_be_making_rime and memory.is_applied:
            step = min(_RIME_HASTE * self.elapsed_s / humidifier.reset_time, _RIME_HASTE / 2)
        base = self._base(
            pi_controller.PiInputs(proportional, self.elapsed_s, step, need_kg_h, change_kg_h),
            water_kg_h,
        )
        # A duct's inlet probe still shows the standing air, which would take no water.
        has_just_started = self.is_in_duct and memory.since_hold_s < _DUCT_FLUSHES_S
        watering = HumidifierDemand(
            self.plant, self.chamber, self.seen, self.curve, memory.balance, not has_just_started
        )
        was_running = memory.is_paused or self.is_watering or not self.can_stop
        # No probe can show that a duct has reached saturation, so a target of 100 % there means "always".
        shortfall_pct = math.inf if self.is_in_duct and self.for_water.pct >= 100.0 else self._shortfall_pct
        found = watering.for_continuous_control(
            base + proportional, shortfall_pct, memory.demand_state, self.elapsed_s, was_running
        )
        memory.integral = pi_controller.apply_anti_windup(
            base, proportional, self.curve.lowest.water_kg_h, found.limited_to_kg_h
        )
        memory.demand_state, memory.is_paused = found.state, False
        memory.sampled_state = memory.sampled_state.tracking(found.settings.water_kg_h if found.running else 0.0)
        if not found.running:
            return self._watering(lead, found.settings, False)
        air_c = self.seen.air.temperature_c
        memory.settings_deadband = memory.settings_deadband.updated(
            found.settings, air_c, self.curve.most_kg_h, memory.settings_deadband.band
        )
        return self._watering(lead, memory.settings_deadband.settings or found.settings, True)

    def _sampled_round(self, known: RoomBalance | None) -> SampledController:
        assert self.chamber.humidifier is not None
        assert self.curve is not None
        watering = HumidifierDemand(self.plant, self.chamber, self.seen, self.curve, known)
        temperatures_c = self.curve_air.temperature_c, self.memory.mean_air_c or 0.0
        aim = self.memory.cooling_cycle, self.for_water.pct, *temperatures_c
        return SampledController(watering, self.chamber.humidifier, *aim, self.can_stop, self.elapsed_s)

    def _dose(self, lead: str) -> ControlDecision:
        memory, now = self.memory, self._sampled_round(self.memory.balance)
        is_applied = self.chamber.mode == "auto" and not memory.has_write_failed
        memory.sampled_state = now.integrate(memory.sampled_state, memory.mean_output_kg_h, is_applied=is_applied)
        memory.integral, memory.is_paused = None, False
        if memory.sampled_state.bump_test.is_pausing and (held := self._held(Hold.EFFECT_TEST)):
            return held
        if self.fogger and self.fogger.regulates_itself:
            return self._by_its_own_humidistat(lead, now, self.for_water.pct + memory.sampled_state.trim_pct)
        return self._dosing(lead, now.dose(memory.sampled_state, memory.settings_deadband, memory.demand_state))

    def _by_order(self, lead: str, ordered_kg_h: float) -> ControlDecision:
        memory, now = self.memory, self._sampled_round(None)
        memory.sampled_state = memory.sampled_state.tracking(min(ordered_kg_h, now.most_kg_h))
        if self.fogger and self.fogger.regulates_itself:
            return self._by_its_own_humidistat(lead, now, 100.0)
        return self._dosing(
            lead, now.dose(memory.sampled_state, memory.settings_deadband, memory.demand_state, is_override=True)
        )

    def _dosing(self, lead: str, dose: DosingResult) -> ControlDecision:
        memory = self.memory
        memory.sampled_state, memory.settings_deadband, memory.demand_state = (
            dose.sampled_state,
            dose.settings_deadband,
            dose.demand_state,
        )
        settings = built_in_humidistat.with_high_limit(
            self.plant, self.chamber, self.seen, dose.settings, self.for_water.pct, memory.commanded_settings
        )
        if not memory.sampled_state.integrator.rate_kg_h or not memory.sampled_state.proportioner.has_run:
            return self._watering(lead, settings, dose.running)
        return self._watering(lead, settings, dose.running, idle="it has given the water for this cycle")

    def _by_its_own_humidistat(self, lead: str, now: SampledController, wanted_pct: float) -> ControlDecision:
        memory = self.memory
        met = now.demand.for_sampled_control(now.most_kg_h, memory.demand_state, self.elapsed_s)
        memory.demand_state = met.state
        if not met.running:
            return self._made(met.settings, False, 0.0, f"{lead}: {decision.describe_humidifier(met.settings, False)}.")
        settings = built_in_humidistat.with_setpoint(
            self.plant, self.chamber, self.seen, met.settings, wanted_pct, memory.commanded_settings
        )
        if held := self._unless_it_may_start():
            return held
        return self._made(settings, True, 0.0, f"{lead}: set its own humidistat to {settings.knobs.humidity_pct:g} %.")

    def _reheat(self, lead: str, need_kg_h: float, change_kg_h: float) -> ControlDecision:
        heater, memory, known = self.chamber.heater, self.memory, self.memory.balance
        assert heater is not None
        if not self.reheat_kw and not memory.is_paused and self._shortfall_pct >= -pi_controller.SWITCHING_BAND_PCT:
            memory.integral = None
            return self._heating(lead, 0.0)
        kw_per_kg_h = -1.0 / known.drying_kg_h_per_kw if known and known.drying_kg_h_per_kw else 0.0
        proportional = heater.gain_kw_per_pct * (-self._shortfall_pct - self.for_heat.tolerance_pct)
        step = memory.integration_step(heater.reset_time, self.elapsed_s)
        now = pi_controller.PiInputs(
            proportional, self.elapsed_s, step, kw_per_kg_h * need_kg_h, kw_per_kg_h * change_kg_h
        )
        base = self._base(now, None if self.seen.reheat_pct is None else self.reheat_kw)
        memory.integral = pi_controller.apply_anti_windup(
            base, proportional, 0.0, heater.power_kw * self._most_reheat_pct() / 100.0
        )
        memory.is_paused = False
        return self._heating(lead, base + proportional)

    def _most_reheat_pct(self) -> float:
        heater = self.chamber.heater
        return write.max if heater and (write := self.plant.write_of(heater.setpoint)) else 100.0

    def _watering(
        self, lead: str, settings: Settings, running: bool, idle: str = "no water is needed"
    ) -> ControlDecision:
        if running and (held := self._unless_it_may_start()):
            return held
        running = running or self._must_run
        reason = f"{lead}: {decision.describe_humidifier(settings, running, idle)}{self._coil_words(running)}."
        return self._made(settings, running, 0.0, reason)

    @property
    def _must_run(self) -> bool:
        """A fogger with no switch is stopped by its lowest setpoint."""
        return self.curve is not None and not self.can_stop and not self.fogger

    def _unless_it_may_start(self) -> ControlDecision | None:
        if (
            self.seen.may_start
            or self.is_watering
            or (self.memory.commanded_settings and self.memory.has_write_failed)
            or not self.can_stop
        ):
            return None
        self.memory.is_paused = True
        return self._held(Hold.START_LIMIT)

    def _heating(self, lead: str, wanted_kw: float) -> ControlDecision:
        assert self.chamber.heater is not None
        full_kw, most_pct, memory = self.chamber.heater.power_kw, self._most_reheat_pct(), self.memory
        pct = min(max(round(100.0 * wanted_kw / full_kw, 1), 0.0), most_pct)
        if (
            (kept := memory.reheat_pct)
            and pct
            and abs(pct - kept) < memory.settings_deadband.band * max(kept, most_pct / 4.0)
        ):
            pct = kept
        down_to_pct = self._aim_pct if self._target.tolerance_pct else None
        words = decision.describe_heater(full_kw * pct / 100.0, pct == most_pct, down_to_pct) + self._coil_words(
            pct > 0.0
        )
        return self._made(self.curve.lowest if self.curve else None, False, pct, f"{lead}: {words}.")

    def _coil_words(self, is_acting: bool) -> str:
        is_chilled = self.seen.air.temperature_c > -5.0
        return decision.describe_coil_advice(self.line) if is_acting and is_chilled and self.line else ""

    def _held(self, hold: Hold | None) -> ControlDecision | None:
        """The loop stands still, and goes on afterwards from where it was."""
        if hold is None:
            return None
        self.memory.is_paused = self.memory.is_paused or self.is_watering or self.reheat_kw > 0.0
        self.memory.filtered_humidity_pct = self.memory.filtered_humidity_pct if self.is_in_duct else None
        self.memory.sampled_state = self.memory.sampled_state._replace(
            proportioner=self.memory.sampled_state.proportioner.interrupted()
        )
        words = interlocks.HOLD_REASONS[hold]
        return replace(self._resting(f"{words[0].upper()}{words[1:]}: {self._rest_words()}."), hold=hold)

    def _resting(self, reason: str) -> ControlDecision:
        return self._made(self.curve.lowest if self.curve else None, self._must_run, 0.0, reason)

    def _rest_words(self) -> str:
        humidifier = f"humidifier {'off' if self.can_stop else 'at its lowest setting'}" if self.curve else ""
        return " and ".join(filter(None, [humidifier, "heater off" if self.chamber.heater else ""]))

    def _made(self, settings: Settings | None, running: bool, reheat_pct: float, reason: str) -> ControlDecision:
        self.memory.commanded_settings = settings if running else None
        heater_pct = reheat_pct if self.chamber.heater else None
        self.memory.reheat_pct, sampled = heater_pct, self.memory.sampled_state
        mean_pct = sampled.mean_pct if self.is_sampled else None
        has_no_effect = sampled.bump_test.has_failed if self.is_sampled and not self._must_run else None
        return ControlDecision(
            settings, running, heater_pct, self._aim_pct, reason, None, self.line, mean_pct, has_no_effect
        )
