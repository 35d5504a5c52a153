"""One decision, as a pure function: heed the holds, choose between water and heat, and run that one's loop."""

from dataclasses import dataclass, field, replace

from coldkeep.control import balance, decision, interlocks, loop
from coldkeep.control.balance import Balance, ProcessLine
from coldkeep.control.curves import curve_for
from coldkeep.control.decision import Decision
from coldkeep.control.interlocks import Hold
from coldkeep.control.overrides import Override
from coldkeep.control.situation import Lingering, Situation, with_lingering_holds
from coldkeep.control.target import Target, target_of
from coldkeep.control.watering import Watering, WateringMemory
from coldkeep.estimate.humidifier_state import Basis, output_of
from coldkeep.physics.output_curve import Settings
from coldkeep.plant.schema.chambers import Chamber
from coldkeep.plant.schema.plant import Plant

# Both stand still for this long before water gives way to heat, or heat to water.
_CHANGEOVER_S = 1800.0
# The average takes out a probe's noise, and lets anything larger through.
_AVERAGE_S, _NOISE_PCT = 60.0, 0.5
# A duct holds no air to smooth a switch, so there the average has to.
_DUCT_AVERAGE_S = 3600.0
# Spare water settles as rime and hardly shows in the humidity, so the loop backs off this many times faster.
_RIME_HASTE = 6.0


@dataclass
class Memory:
    """`decide` leaves the one that it is given as it is, and returns the next."""

    base: float | None = None
    """Of the loop in use, in kg/h or kW. None makes it take over from what the equipment gives now."""
    is_applied: bool = True
    """Whether the last decision reached the equipment."""
    is_reheating: bool | None = None
    idle_s: float = 0.0
    given: Settings | None = None
    """What the last decision had the humidifier give."""
    balance: Balance | None = None
    averaged_pct: float | None = None
    watering: WateringMemory = field(default_factory=WateringMemory)
    is_paused: bool = False
    """Whether a hold has stopped equipment that is to run again after it."""
    settling_s: float = 0.0
    lingering: Lingering = field(default_factory=Lingering)


def decide(
    plant: Plant, chamber: Chamber, seen: Situation, memory: Memory, elapsed_s: float, override: Override | None = None
) -> tuple[Decision, Memory]:
    seen, lingering = with_lingering_holds(seen, memory.lingering, elapsed_s)
    made = _Round(plant, chamber, seen, replace(memory, lingering=lingering), elapsed_s)
    return (made.by_hand(override) if override else made.by_loop()), made.memory


class _Round:
    def __init__(self, plant: Plant, chamber: Chamber, seen: Situation, memory: Memory, elapsed_s: float) -> None:
        self.plant, self.chamber, self.seen, self.memory, self.elapsed_s = plant, chamber, seen, memory, elapsed_s
        self.humidity_pct = seen.air.humidity_pct
        self.for_water = target_of(chamber, seen, for_heater=False)
        self.for_heat = target_of(chamber, seen, for_heater=True) if chamber.heater else self.for_water
        self.curve = curve_for(plant, chamber, seen, memory.watering.fog_trim_um) if chamber.humidifier else None
        self.can_stop = seen.humidifier is not None and seen.humidifier.enabled is not None
        self.is_in_duct = bool(chamber.humidifier and chamber.humidifier.is_in_duct)
        self.is_watering = bool(seen.humidifier and seen.humidifier.enabled)
        self.reheat_kw = chamber.heater.power_kw * (seen.reheat_pct or 0.0) / 100.0 if chamber.heater else 0.0
        self.line: ProcessLine | None = None

    def by_hand(self, override: Override) -> Decision:
        """Inside the same limits and holds as the loop, which afterwards takes over from it."""
        memory = self.memory = Memory(watering=self.memory.watering, lingering=self.memory.lingering)
        lead = f"By order of {override.who}"
        if override.reheat_kw and self.chamber.heater:
            return self._held(self.seen.heater_hold) or self._heating(lead, override.reheat_kw)
        if not (override.water_kg_h and self.curve):
            return self._resting(f"{lead}: {self._rest_words()}.")
        if held := self._held(self.seen.humidifier_hold):
            return held
        watering = Watering(self.plant, self.chamber, self.seen, self.curve, None)
        settings, running, _, memory.watering = watering.obey(override.water_kg_h, memory.watering, self.elapsed_s)
        return self._watering(lead, settings, running)

    def by_loop(self) -> Decision:
        chamber, seen, memory = self.chamber, self.seen, self.memory
        if memory.is_reheating is None:
            is_wet = not self.is_watering and self.humidity_pct > self.for_heat.pct
            memory.is_reheating = not self.curve or (chamber.heater is not None and (self.reheat_kw > 0.0 or is_wet))
            memory.is_paused = self._hold is not None  # Started in a hold, it takes that to be why nothing runs.
        # These two hold only one of the pair, and must not keep the other from taking its turn.
        if self._hold not in (Hold.LOW_WATER, Hold.TOO_WARM) and (held := self._held(self._hold)):
            return held
        self._average_humidity()
        water_kg_h, power_kw = self._given_now()
        before, target_pct = memory.balance, self._target.pct
        measured = balance.measure(chamber, seen, target_pct, water_kg_h or 0.0, power_kw + self.reheat_kw)
        memory.balance = balance.averaged(before, measured, self.elapsed_s)
        self.line = balance.process_line(chamber, memory.balance if measured else None, seen.air, target_pct)
        self._choose_side(is_idle=not self.is_watering and not self.reheat_kw)
        if held := self._held(self._hold):
            return held
        need_kg_h = memory.balance.need_kg_h if memory.balance else 0.0
        change_kg_h = need_kg_h - before.need_kg_h if before else 0.0
        lead = f"Humidity is {self.humidity_pct:.1f} % against {self._target.words}"
        if memory.is_reheating:
            return self._reheat(lead, need_kg_h, change_kg_h)
        return self._humidify(lead, water_kg_h, need_kg_h, change_kg_h)

    @property
    def _hold(self) -> Hold | None:
        return self.seen.heater_hold if self.memory.is_reheating else self.seen.humidifier_hold

    @property
    def _target(self) -> Target:
        return self.for_heat if self.memory.is_reheating else self.for_water

    @property
    def _shortfall_pct(self) -> float:
        return self._target.pct - (self.memory.averaged_pct or self.humidity_pct)

    @property
    def _may_be_making_rime(self) -> bool:
        is_near_saturation = self.humidity_pct > 100.0 - self.seen.humidity_error_pct and not self.is_in_duct
        return is_near_saturation and self._shortfall_pct < -loop.SWITCHING_BAND_PCT

    def _average_humidity(self) -> None:
        now_pct, before_pct = self.humidity_pct, self.memory.averaged_pct or self.humidity_pct
        if self.is_in_duct:
            self.memory.averaged_pct = before_pct + (now_pct - before_pct) * min(self.elapsed_s / _DUCT_AVERAGE_S, 1.0)
        else:
            behind_pct = (before_pct - now_pct) * max(1.0 - self.elapsed_s / _AVERAGE_S, 0.0)
            self.memory.averaged_pct = now_pct + min(max(behind_pct, -_NOISE_PCT), _NOISE_PCT)

    def _given_now(self) -> tuple[float | None, float]:
        """Water, or None where that cannot be told, and power."""
        humidifier, state, given = self.chamber.humidifier, self.seen.humidifier, self.memory.given
        if humidifier is None or state is None or state.enabled is False:
            return 0.0, 0.0
        if given and self.memory.is_applied:
            return given.water_kg_h, given.power_kw
        for basis in (Basis.SETPOINTS, Basis.HEATERS):
            if output := output_of(humidifier, self.seen.air, state, basis):
                return output.water_kg_h, output.power_kw
        return None, 0.0

    def _choose_side(self, *, is_idle: bool) -> None:
        memory, humidity_pct = self.memory, self.memory.averaged_pct or self.humidity_pct
        if not (self.chamber.humidifier and self.chamber.heater):
            return
        memory.idle_s = memory.idle_s + self.elapsed_s if is_idle or self.chamber.mode != "auto" else 0.0
        beyond_pct = self.for_water.pct - humidity_pct if memory.is_reheating else humidity_pct - self.for_heat.pct
        line_agrees = self.line is None or self.line.needs_water == memory.is_reheating
        if beyond_pct > loop.SWITCHING_BAND_PCT and line_agrees and memory.idle_s >= _CHANGEOVER_S:
            memory.is_reheating, memory.base, memory.is_paused, memory.idle_s = (
                not memory.is_reheating,
                None,
                False,
                0.0,
            )

    def _step(self, reset_s: float) -> float:
        """What a hold has left behind passes by itself. Integrated, it would end in an overshoot."""
        if self.memory.is_paused:
            self.memory.settling_s = reset_s
            return 0.0
        integrated_s = self.elapsed_s - self.memory.settling_s
        self.memory.settling_s = max(-integrated_s, 0.0)
        return min(max(integrated_s / reset_s, 0.0), 1.0)

    def _base(self, now: loop.Round, output: float | None) -> float:
        is_auto = self.chamber.mode == "auto"
        return loop.advanced(self.memory.base, now, output, is_auto=is_auto, is_applied=self.memory.is_applied)

    def _humidify(self, lead: str, water_kg_h: float | None, need_kg_h: float, change_kg_h: float) -> Decision:
        humidifier, memory = self.chamber.humidifier, self.memory
        assert humidifier is not None
        assert self.curve is not None
        proportional = humidifier.gain_kg_h_per_pct * self._shortfall_pct
        step = self._step(humidifier.reset_time)
        if self._may_be_making_rime and memory.is_applied:
            step = min(_RIME_HASTE * self.elapsed_s / humidifier.reset_time, _RIME_HASTE / 2)
        base = self._base(
            loop.Round(proportional, self.elapsed_s, step, need_kg_h, change_kg_h),
            water_kg_h,
        )
        watering = Watering(self.plant, self.chamber, self.seen, self.curve, memory.balance)
        was_running = memory.is_paused or self.is_watering or not self.can_stop
        found = watering.meet(base + proportional, self._shortfall_pct, memory.watering, self.elapsed_s, was_running)
        memory.base = loop.unwound(base, proportional, self.curve.lowest.water_kg_h, found.most_kg_h)
        memory.watering, memory.is_paused = found.memory, False
        return self._watering(lead, found.settings, found.running)

    def _reheat(self, lead: str, need_kg_h: float, change_kg_h: float) -> Decision:
        heater, memory, known = self.chamber.heater, self.memory, self.memory.balance
        assert heater is not None
        if not self.reheat_kw and not memory.is_paused and self._shortfall_pct >= -loop.SWITCHING_BAND_PCT:
            memory.base = None
            return self._heating(lead, 0.0)
        kw_per_kg_h = -1.0 / known.drying_kg_h_per_kw if known and known.drying_kg_h_per_kw else 0.0
        proportional, step = -heater.gain_kw_per_pct * self._shortfall_pct, self._step(heater.reset_time)
        now = loop.Round(proportional, self.elapsed_s, step, kw_per_kg_h * need_kg_h, kw_per_kg_h * change_kg_h)
        base = self._base(now, None if self.seen.reheat_pct is None else self.reheat_kw)
        memory.base = loop.unwound(base, proportional, 0.0, heater.power_kw * self._most_reheat_pct() / 100.0)
        memory.is_paused = False
        return self._heating(lead, base + proportional)

    def _most_reheat_pct(self) -> float:
        heater = self.chamber.heater
        return write.max if heater and (write := self.plant.write_of(heater.setpoint)) else 100.0

    def _watering(self, lead: str, settings: Settings, running: bool) -> Decision:
        running = running or not self.can_stop
        reason = f"{lead}: {decision.humidifier_words(settings, running)}{self._coil_words(running)}."
        return self._made(settings, running, 0.0, reason)

    def _heating(self, lead: str, wanted_kw: float) -> Decision:
        assert self.chamber.heater is not None
        full_kw, most_pct = self.chamber.heater.power_kw, self._most_reheat_pct()
        pct = min(max(round(100.0 * wanted_kw / full_kw, 1), 0.0), most_pct)
        words = decision.heater_words(full_kw * pct / 100.0, pct == most_pct) + self._coil_words(pct > 0.0)
        return self._made(self.curve.lowest if self.curve else None, False, pct, f"{lead}: {words}.")

    def _coil_words(self, is_acting: bool) -> str:
        is_chilled = self.seen.air.temperature_c > -5.0
        return decision.coil_words(self.line) if is_acting and is_chilled and self.line else ""

    def _held(self, hold: Hold | None) -> Decision | None:
        """The loop stands still, and goes on afterwards from where it was."""
        if hold is None:
            return None
        self.memory.is_paused = self.memory.is_paused or self.is_watering or self.reheat_kw > 0.0
        self.memory.averaged_pct = self.memory.averaged_pct if self.is_in_duct else None
        words = interlocks.WORDS[hold]
        return replace(self._resting(f"{words[0].upper()}{words[1:]}: {self._rest_words()}."), hold=hold)

    def _resting(self, reason: str) -> Decision:
        return self._made(
            self.curve.lowest if self.curve else None, bool(self.curve) and not self.can_stop, 0.0, reason
        )

    def _rest_words(self) -> str:
        humidifier = f"humidifier {'off' if self.can_stop else 'at its lowest setting'}" if self.curve else ""
        return " and ".join(filter(None, [humidifier, "heater off" if self.chamber.heater else ""]))

    def _made(self, settings: Settings | None, running: bool, reheat_pct: float, reason: str) -> Decision:
        self.memory.given = settings if running else None
        heater_pct = reheat_pct if self.chamber.heater else None
        return Decision(settings, running, heater_pct, self._target.pct, reason, line=self.line)
