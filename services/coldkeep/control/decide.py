"""One decision, as a pure function: find the target, choose between water and heat, and run that one's loop."""

from dataclasses import dataclass, replace

from coldkeep.control import balance, decision, interlocks, loop
from coldkeep.control.balance import Balance, ProcessLine
from coldkeep.control.curves import curve_for
from coldkeep.control.decision import Decision
from coldkeep.control.interlocks import Hold
from coldkeep.control.overrides import Override
from coldkeep.control.situation import Situation
from coldkeep.estimate import fog_check
from coldkeep.estimate.humidifier_state import Basis, output_of
from coldkeep.physics import saturation
from coldkeep.physics.output_curve import FOG_MARGIN, Curve, Limit, Settings
from coldkeep.plant.schema.chambers import Chamber
from coldkeep.plant.schema.plant import Plant

# Below its lowest output a humidifier can only be switched: off this far above the target, on this far below.
SWITCHING_BAND_PCT = 1.0
# A coil drips and cools down before its fans start again.
_AFTER_DEFROST_S = 300.0
# Both stand still for this long before water gives way to heat, or heat to water.
_CHANGEOVER_S = 1800.0
# A duct holds no air to smooth a switch, so its humidity is averaged.
_DUCT_AVERAGE_S = 3600.0
# Stopped for its cost, a humidifier starts again only with this much to spare.
_RESTART_MARGIN = 1.1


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
    fog_trim_um: float = 0.0
    """How far a measured outlet has shown the model to be too bold."""
    is_paused: bool = False
    """Whether a hold has stopped a humidifier that is to run again after it."""
    coil_warm_for_s: float = 0.0


def decide(
    plant: Plant, chamber: Chamber, seen: Situation, memory: Memory, elapsed_s: float, override: Override | None = None
) -> tuple[Decision, Memory]:
    is_defrosting = seen.humidifier_hold is Hold.DEFROST
    warm_for_s = _AFTER_DEFROST_S if is_defrosting else max(memory.coil_warm_for_s - elapsed_s, 0.0)
    if warm_for_s and not is_defrosting:
        seen = replace(seen, humidifier_hold=Hold.AFTER_DEFROST, heater_hold=Hold.AFTER_DEFROST)
    made = _Round(plant, chamber, seen, replace(memory, coil_warm_for_s=warm_for_s), elapsed_s)
    return (made.by_hand(override) if override else made.by_loop()), made.memory


def target_of(chamber: Chamber, seen: Situation) -> tuple[float, str]:
    """It stays under the humidity at which dew or rime forms, by as much as the probes may be off."""
    air, wanted_pct, error_pct = seen.air, chamber.target_humidity_pct, seen.humidity_error_pct
    if chamber.humidifier and chamber.humidifier.is_in_duct:  # Its settings are held clear of dew one by one.
        return wanted_pct, f"{wanted_pct:g} %"
    dew_pct, cause = 100.0, f"the probes may be {error_pct:.1f} % off"
    if seen.product_c is not None and seen.product_c < air.temperature_c:
        on_goods_pa, in_air_pa = (
            float(saturation.over_ice_or_water_pa(c)) for c in (seen.product_c, air.temperature_c)
        )
        dew_pct, cause = 100.0 * on_goods_pa / in_air_pa, f"dew would form on goods at {seen.product_c:.1f} °C"
    if (target_pct := round(max(dew_pct - error_pct, 1.0), 1)) >= wanted_pct:
        return wanted_pct, f"{wanted_pct:g} %"
    return target_pct, f"{target_pct:g} % (not {wanted_pct:g}, as {cause})"


class _Round:
    def __init__(self, plant: Plant, chamber: Chamber, seen: Situation, memory: Memory, elapsed_s: float) -> None:
        self.plant, self.chamber, self.seen, self.memory, self.elapsed_s = plant, chamber, seen, memory, elapsed_s
        self.target_pct, self.target_words = target_of(chamber, seen)
        self.humidity_pct = seen.air.humidity_pct
        self.curve: Curve | None = curve_for(plant, chamber, seen, memory.fog_trim_um) if chamber.humidifier else None
        self.can_stop = seen.humidifier is not None and seen.humidifier.enabled is not None
        self.reheat_kw = chamber.heater.power_kw * (seen.reheat_pct or 0.0) / 100.0 if chamber.heater else 0.0
        self.line: ProcessLine | None = None

    def by_hand(self, override: Override) -> Decision:
        """Inside the same limits and holds as the loop, which afterwards takes over from it."""
        self.memory.base, self.memory.given, self.memory.is_reheating, self.memory.is_paused = None, None, None, False
        lead = f"By order of {override.who}"
        if override.reheat_kw and self.chamber.heater:
            return self._held(self.seen.heater_hold) or self._heating(lead, override.reheat_kw)
        if not (override.water_kg_h and self.curve and self.seen.humidifier):
            return self._resting(f"{lead}: {self._rest_words()}.")
        settings = self.curve.pick(override.water_kg_h, self.seen.humidifier.setpoints)
        return self._held(self.seen.humidifier_hold) or self._watering(lead, settings, settings.is_safe)

    def by_loop(self) -> Decision:
        seen = self.seen
        if self.memory.is_reheating is None:
            is_idle_and_wet = not (seen.humidifier and seen.humidifier.enabled) and self._shortfall_pct < 0.0
            has_heater = self.chamber.heater is not None
            self.memory.is_reheating = not self.curve or (has_heater and (self.reheat_kw > 0.0 or is_idle_and_wet))
        hold = seen.heater_hold if self.memory.is_reheating else seen.humidifier_hold
        # These two hold only one of the pair, and must not keep the other from taking its turn.
        if hold not in (None, Hold.LOW_WATER, Hold.TOO_WARM) and (held := self._held(hold)):
            return held
        water_kg_h, power_kw = self._given_now()
        self._average_duct()
        before = self.memory.balance
        measured = balance.measure(self.chamber, seen, self.target_pct, water_kg_h or 0.0, power_kw + self.reheat_kw)
        now = self.memory.balance = balance.averaged(before, measured, self.elapsed_s)
        self.line = balance.process_line(self.chamber, now, seen.air, self.target_pct)
        self._choose_side(is_idle=not water_kg_h and not self.reheat_kw)
        need_kg_h = now.need_kg_h if now else 0.0
        change_kg_h = need_kg_h - before.need_kg_h if before else 0.0
        lead = f"Humidity is {self.humidity_pct:.1f} % against a target of {self.target_words}"
        if self.memory.is_reheating:
            return self._held(seen.heater_hold) or self._reheat(lead, need_kg_h, change_kg_h)
        return self._held(seen.humidifier_hold) or self._humidify(lead, water_kg_h, need_kg_h, change_kg_h)

    @property
    def _shortfall_pct(self) -> float:
        return self.target_pct - (self.memory.averaged_pct or self.humidity_pct)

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

    def _average_duct(self) -> None:
        if self.chamber.humidifier and self.chamber.humidifier.is_in_duct:
            before = self.memory.averaged_pct or self.humidity_pct
            self.memory.averaged_pct = before + (self.humidity_pct - before) * min(self.elapsed_s / _DUCT_AVERAGE_S, 1)

    def _choose_side(self, *, is_idle: bool) -> None:
        if not (self.chamber.humidifier and self.chamber.heater):
            return
        idle_s = self.memory.idle_s + self.elapsed_s if is_idle or self.chamber.mode != "auto" else 0.0
        is_wet = self._shortfall_pct < 0.0
        is_clear = abs(self._shortfall_pct) > SWITCHING_BAND_PCT and not (self.line and self.line.needs_water == is_wet)
        if is_clear and is_wet != self.memory.is_reheating and idle_s >= _CHANGEOVER_S:
            self.memory.is_reheating, self.memory.base, self.memory.is_paused, self.memory.idle_s = (
                is_wet,
                None,
                False,
                0.0,
            )
        else:
            self.memory.idle_s = idle_s

    def _base(self, now: loop.Round, output: float | None) -> float:
        is_auto = self.chamber.mode == "auto"
        return loop.advanced(self.memory.base, now, output, is_auto=is_auto, is_applied=self.memory.is_applied)

    def _humidify(self, lead: str, water_kg_h: float | None, need_kg_h: float, change_kg_h: float) -> Decision:
        humidifier, state, curve = self.chamber.humidifier, self.seen.humidifier, self.curve
        assert humidifier is not None
        assert state is not None
        assert curve is not None
        step = min(self.elapsed_s / humidifier.reset_time, 1.0)
        proportional = humidifier.gain_kg_h_per_pct * self._shortfall_pct
        base = self._base(loop.Round(proportional, step, need_kg_h, change_kg_h), water_kg_h)
        settings = curve.pick(base + proportional, state.setpoints)

        was_running = self.memory.is_paused or state.enabled is not False
        if was_running:
            running = settings.limit is not Limit.LOWEST_OUTPUT or self._shortfall_pct > -SWITCHING_BAND_PCT
        else:
            running = self._shortfall_pct > SWITCHING_BAND_PCT
        is_at_most = settings.limit not in (None, Limit.LOWEST_OUTPUT)
        if settings.is_safe and (
            prices := balance.prices(self.plant, self.chamber, self.memory.balance, self.seen.air)
        ):
            settings = curve.best_paying(settings, prices.per_kg_of_water, prices.per_kwh)
            cost = prices.per_kwh * settings.power_kw * (1.0 if was_running else _RESTART_MARGIN)
            if running and cost > prices.per_kg_of_water * settings.water_kg_h:
                settings, running = replace(settings if self.can_stop else curve.lowest, limit=Limit.PRICE), False
            else:
                is_at_most = is_at_most or settings.limit is Limit.PRICE
        most_kg_h = settings.water_kg_h if is_at_most else None
        base = loop.unwound(base, proportional, curve.lowest.water_kg_h, most_kg_h)
        self.memory.base, self.memory.is_paused, self.memory.fog_trim_um = base, False, self._fog_trim_um(step)
        return self._watering(lead, settings, running and settings.is_safe)

    def _reheat(self, lead: str, need_kg_h: float, change_kg_h: float) -> Decision:
        heater, known = self.chamber.heater, self.memory.balance
        assert heater is not None
        kw_per_kg_h = -1.0 / known.drying_kg_h_per_kw if known and known.drying_kg_h_per_kw else 0.0
        proportional, step = -heater.gain_kw_per_pct * self._shortfall_pct, min(self.elapsed_s / heater.reset_time, 1.0)
        now = loop.Round(proportional, step, kw_per_kg_h * need_kg_h, kw_per_kg_h * change_kg_h)
        base = self._base(now, None if self.seen.reheat_pct is None else self.reheat_kw)
        # Standing, it starts only when the air is clearly too wet.
        if not self.reheat_kw and not self.memory.is_paused and self._shortfall_pct >= -SWITCHING_BAND_PCT:
            self.memory.base = None
            return self._heating(lead, 0.0)
        self.memory.base, self.memory.is_paused = loop.unwound(base, proportional, 0.0, self._most_reheat_kw()), False
        return self._heating(lead, base + proportional)

    def _most_reheat_kw(self) -> float:
        heater = self.chamber.heater
        assert heater is not None
        point = self.plant.find_point(heater.setpoint) if heater.setpoint else None
        return heater.power_kw * (point.write.max if point and point.write else 100.0) / 100.0

    def _fog_trim_um(self, step: float) -> float:
        state, limit_um = self.seen.humidifier, self.chamber.fog_limit_um
        check = fog_check.check_fog(self.chamber, self.seen.air, state) if state and state.outlet else None
        if check is None or check.basis is not Basis.OUTLET:
            return self.memory.fog_trim_um
        excess_um = check.diameter_um - limit_um * (1.0 - FOG_MARGIN)
        return min(max(self.memory.fog_trim_um + excess_um * step, 0.0), limit_um / 2)

    def _watering(self, lead: str, settings: Settings, running: bool) -> Decision:
        running = running or not self.can_stop
        self.memory.given = settings if running else None
        reason = f"{lead}: {decision.humidifier_words(settings, running)}{self._coil_words(running)}."
        return Decision(
            settings, running, 0.0 if self.chamber.heater else None, self.target_pct, reason, None, self.line
        )

    def _heating(self, lead: str, wanted_kw: float) -> Decision:
        assert self.chamber.heater is not None
        kw = min(max(wanted_kw, 0.0), most_kw := self._most_reheat_kw())
        words = decision.heater_words(kw, wanted_kw >= most_kw) + self._coil_words(kw > 0.0)
        reheat_pct = min(
            round(100.0 * kw / self.chamber.heater.power_kw, 1), 100.0 * most_kw / self.chamber.heater.power_kw
        )
        return replace(self._resting(f"{lead}: {words}."), running=False, reheat_pct=reheat_pct)

    def _coil_words(self, is_acting: bool) -> str:
        return decision.coil_words(self.line) if is_acting and self.line and self.seen.air.temperature_c > -5.0 else ""

    def _held(self, hold: Hold | None) -> Decision | None:
        """The loop stands still, and goes on afterwards from where it was."""
        if hold is None:
            return None
        was_acting = self.reheat_kw > 0.0 or bool(self.seen.humidifier and self.seen.humidifier.enabled)
        self.memory.is_paused = self.memory.is_paused or was_acting
        words = interlocks.WORDS[hold]
        return replace(self._resting(f"{words[0].upper()}{words[1:]}: {self._rest_words()}."), hold=hold)

    def _resting(self, reason: str) -> Decision:
        self.memory.given = None
        settings, reheat_pct = self.curve.lowest if self.curve else None, 0.0 if self.chamber.heater else None
        return Decision(
            settings, bool(settings) and not self.can_stop, reheat_pct, self.target_pct, reason, None, self.line
        )

    def _rest_words(self) -> str:
        humidifier = f"humidifier {'off' if self.can_stop else 'at its lowest setting'}" if self.curve else ""
        return " and ".join(filter(None, [humidifier, "heater off" if self.chamber.heater else ""]))
