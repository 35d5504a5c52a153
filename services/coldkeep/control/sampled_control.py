"""Sampled control of a humidifier, for foggers and for every room whose compressor cycles."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from coldkeep.control import time_proportioning
from coldkeep.control.bump_test import BumpTest
from coldkeep.control.control_inputs import Situation
from coldkeep.control.humidifier_demand import Watering, WateringMemory
from coldkeep.control.interlocks import Hold
from coldkeep.control.mean_humidity_integrator import SHORTEST_WINDOW_S, CycleLoop, Window
from coldkeep.control.settings_deadband import Steady
from coldkeep.control.time_proportioning import Call, Dosing
from coldkeep.estimate.cooling_cycle import CoolingCycle
from coldkeep.physics import saturation
from coldkeep.physics.output_curve import Limit, Settings
from coldkeep.plant.schema.humidifiers import FogHumidifier, Humidifier

# This far over the target a run ends: in a cycle, for vapour and for mist; and where the air should be steady.
_TOO_WET_FOR_VAPOUR_PCT, _TOO_WET_FOR_MIST_PCT, _WET_PCT = 4.5, 3.0, 1.5
# A resting coil makes no room for mist, so over the target a fogger is turned down to this share.
_TURNED_DOWN = 0.4
_PROBE_LAG_S = 120.0
# Assumed: the share of the air's swing that the surface of the goods follows.
_SKIN_FOLLOWS = 0.2
# This far under it, one run may follow another at once.
_DRY_PCT = 3.0
_START_PCT, _MOST_OVER_CAPACITY = 0.5, 1.15
# The output is set this much above the rate, and stays while the length of the run can make up for a change.
_SPARE_SHARE = 0.12
_CONTINUOUS_BAND = 0.08
_MOST_TRIM_PCT, _TRIM_SHARE = 5.0, 0.3
# After so many windows that told nothing, the last mean is too old.
_MOST_SPOILT = 2
_SPOILING = (Hold.DEFROST, Hold.AFTER_DEFROST, Hold.EMPTY, Hold.LOW_WATER)
_FIRST_WINDOW, _AT_REST, _NO_RUN, _NO_TEST = Window(is_spoilt=True), CycleLoop(), Dosing(), BumpTest()


class Sampled(NamedTuple):
    window: Window = _FIRST_WINDOW
    loop: CycleLoop = _AT_REST
    dosing: Dosing = _NO_RUN
    bump: BumpTest = _NO_TEST
    complete: Window | None = None
    """A window that has ended, and that the loop has yet to act on."""
    mean_pct: float | None = None
    coldest_c: float = float("inf")
    spoilt_windows: int = 0
    was_cycling: bool = False
    trim_pct: float = 0.0
    """What a unit's own humidistat is set above the target, for the room's probes to show the target."""

    def observed(self, seen: Situation, cycle: CoolingCycle, given_kg_h: float, seconds: float) -> "Sampled":
        """In every round, also during holds. `given_kg_h` is what the humidifier has given since the last."""
        old, hold, air = self.window, seen.humidifier_hold, seen.air
        read_s = 0.0 if hold is Hold.DOOR or not seen.has_humidity else seconds
        window = Window(
            old.seconds + seconds,
            old.read_s + read_s,
            old.humidity_pct_s + read_s * air.humidity_pct,
            old.demand_s + seconds * self.dosing.taken,
            old.water_kg + given_kg_h * seconds / 3600.0,
            min(old.coldest_c, air.temperature_c),
            old.is_disturbed or hold is Hold.DOOR,
            old.is_spoilt or hold in _SPOILING or cycle.is_cycling != self.was_cycling,
            old.has_overshot,
        )
        now = self._replace(window=window, was_cycling=cycle.is_cycling)
        if not window.is_complete(cycle):
            is_whole = window.is_spoilt and not cycle.is_cycling and hold not in _SPOILING
            return now._replace(window=Window()) if is_whole else now
        if window.is_spoilt or window.read_s < window.seconds / 4.0:
            mean_pct = self.mean_pct if self.spoilt_windows < _MOST_SPOILT else None
            return now._replace(window=Window(), mean_pct=mean_pct, spoilt_windows=self.spoilt_windows + 1)
        now = now._replace(spoilt_windows=0)
        return now._replace(window=Window(), complete=window, mean_pct=window.mean_pct, coldest_c=window.coldest_c)

    def following(self, rate_kg_h: float) -> "Sampled":
        """While something else sets the output, so that it can take over without a bump."""
        return self._replace(loop=self.loop._replace(rate_kg_h=rate_kg_h), bump=_NO_TEST, complete=None)


class Dose(NamedTuple):
    settings: Settings
    running: bool
    sampled: Sampled
    steady: Steady
    watering: WateringMemory


@dataclass(frozen=True)
class SampledRound:
    watering: Watering
    humidifier: Humidifier
    cycle: CoolingCycle
    target_pct: float
    air_c: float
    """That the curve is for."""
    mean_c: float
    can_stop: bool
    elapsed_s: float

    def integrated(self, before: Sampled, usual_kg_h: float | None, *, is_applied: bool) -> Sampled:
        seen, loop, bump, trim_pct = self.watering.seen, before.loop, before.bump, before.trim_pct
        most_kg_h = self.most_kg_h
        if window := before.complete:
            if not bump.is_pausing and before.loop.rate_kg_h:
                loop = loop.sampled(window, self.humidifier, self.target_pct, most_kg_h, is_applied=is_applied)
            if is_applied and not bump.is_pausing:
                trim_pct += _TRIM_SHARE * (self.target_pct - window.mean_pct)
            if is_applied and self.can_pause:
                bump = bump.sampled(window, min(self.target_pct, 100.0 - seen.humidity_error_pct))
        shown_pct = before.mean_pct if self.cycle.is_cycling and before.mean_pct else seen.air.humidity_pct
        if not loop.rate_kg_h and (shortfall_pct := self.target_pct - shown_pct) > _START_PCT:
            loop = loop.started(shortfall_pct, most_kg_h, usual_kg_h)
        loop = loop._replace(rate_kg_h=min(loop.rate_kg_h, _MOST_OVER_CAPACITY * most_kg_h))
        trim_pct = min(max(trim_pct, -_MOST_TRIM_PCT), _MOST_TRIM_PCT)
        return before._replace(loop=loop, bump=bump, complete=None, trim_pct=trim_pct)

    def dosed(self, before: Sampled, steady: Steady, memory: WateringMemory, *, is_ordered: bool = False) -> Dose:
        """An order takes no heed of prices or the target."""
        curve, seen, cycle = self.watering.curve, self.watering.seen, self.cycle
        rate_kg_h = before.loop.rate_kg_h
        is_timed = self.can_stop and not time_proportioning.runs_throughout(cycle)
        level_kg_h = rate_kg_h * (1.0 + _SPARE_SHARE * is_timed)
        met = (self.watering.obey if is_ordered else self.watering.afford)(level_kg_h, memory, self.elapsed_s)
        if not met.running:
            return Dose(met.settings, False, before._replace(dosing=before.dosing.held()), steady, met.memory)
        modulates = met.settings.limit is None and len({curve.lowest.water_kg_h, curve.most_kg_h}) > 1
        band = _SPARE_SHARE if is_timed else _CONTINUOUS_BAND
        steady = steady.toward(met.settings, self.air_c, curve.most_kg_h, max(band, steady.band / 2.0))
        settings = steady.settings or met.settings
        if not self.can_stop:
            return Dose(settings, True, before._replace(dosing=Dosing(taken=1.0)), steady, met.memory)
        over_pct = 0.0 if is_ordered else seen.air.humidity_pct - self.target_pct
        fogger = self.humidifier if isinstance(self.humidifier, FogHumidifier) else None
        turned_down = curve.pick(_TURNED_DOWN * settings.water_kg_h)
        was_turned_down = before.dosing.taken == _TURNED_DOWN
        may_turn_down = turned_down.limit is None and (steady.has_writes_to_spare or was_turned_down)
        is_cut = self._would_fall_out(turned_down if was_turned_down and not cycle.is_cooling else settings)
        call = Call(
            rate_kg_h=min(rate_kg_h, settings.water_kg_h) if met.settings.limit is Limit.PRICE else rate_kg_h,
            output_kg_h=settings.water_kg_h,
            modulates=modulates,
            is_cut=is_cut,
            air_takes=1.0 if is_ordered else self._air_takes(over_pct, may_turn_down=may_turn_down),
            is_under_target=is_ordered or over_pct < -_START_PCT,
            is_far_under=over_pct < -(_WET_PCT if self._is_switched_mist and steady.has_writes_to_spare else _DRY_PCT),
            is_switched=self._is_switched_mist,
            min_on_s=fogger.min_on if fogger else 0.0,
            min_off_s=self.humidifier.shortest_rest_s,
        )
        run = before.dosing.decided(call, cycle)
        was_stopped = before.dosing.is_running and run.run_s >= _PROBE_LAG_S and not run.taken
        if was_stopped and cycle.is_cycling and cycle.is_cooling and settings.water_kg_h > curve.lowest.water_kg_h:
            before = before._replace(window=before.window._replace(has_overshot=True))
        settings = turned_down if run.taken < 1.0 and (run.taken or was_turned_down) else settings
        settings = replace(settings, limit=Limit.SATURATION) if is_cut else settings
        return Dose(settings, run.is_running, before._replace(dosing=run), steady, met.memory)

    @property
    def can_pause(self) -> bool:
        return self.can_stop or isinstance(self.humidifier, FogHumidifier)

    @property
    def most_kg_h(self) -> float:
        if isinstance(self.humidifier, FogHumidifier):
            return self.humidifier.capacity_kg_h
        return self.watering.curve.most_kg_h

    @property
    def _is_switched_mist(self) -> bool:
        return isinstance(self.humidifier, FogHumidifier) and not self.humidifier.demand

    def _air_takes(self, over_pct: float, *, may_turn_down: bool) -> float:
        """While the coil rests the air grows warmer than the goods, and more water would then settle on them."""
        seen, cycle = self.watering.seen, self.cycle
        if not cycle.is_cycling:
            return float(over_pct < _WET_PCT)
        if self._is_switched_mist:  # At full output the plume is saturated before a lagging probe shows it.
            return float(over_pct < _START_PCT)
        is_mist = isinstance(self.humidifier, FogHumidifier)
        is_too_wet = over_pct >= (_TOO_WET_FOR_MIST_PCT if is_mist else _TOO_WET_FOR_VAPOUR_PCT)
        if cycle.is_cooling or cycle.period_s < SHORTEST_WINDOW_S:  # A run in each would take too many writes.
            return float(not is_too_wet)
        goods_c = self.mean_c if seen.product_c is None else seen.product_c
        goods_pa = float(saturation.over_ice_or_water_pa(goods_c + _SKIN_FOLLOWS * (seen.air.temperature_c - goods_c)))
        if is_too_wet or seen.air.vapour_pressure_pa >= goods_pa:
            return 0.0
        if not is_mist:
            return 1.0
        if may_turn_down:
            return _TURNED_DOWN if over_pct > _START_PCT else 1.0
        return float(over_pct < _WET_PCT)

    def _would_fall_out(self, settings: Settings) -> bool:
        """The output was chosen for the mean air. This is the check for the air of the moment."""
        if not isinstance(self.humidifier, FogHumidifier):
            return False
        share, air = settings.water_kg_h / self.humidifier.capacity_kg_h, self.watering.seen.air
        return air.humidity_pct > self.humidifier.fogger.highest_humidity_pct(air, share)
