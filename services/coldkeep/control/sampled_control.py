"""Sampled control of a humidifier, for foggers and for every room whose compressor cycles."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from coldkeep.control import time_proportioning
from coldkeep.control.bump_test import BumpTest
from coldkeep.control.control_inputs import ControlInputs
from coldkeep.control.humidifier_demand import DemandState, HumidifierDemand
from coldkeep.control.interlocks import Hold
from coldkeep.control.mean_humidity_integrator import SHORTEST_WINDOW_S, AveragingWindow, MeanHumidityIntegrator
from coldkeep.control.settings_deadband import SettingsDeadband
from coldkeep.control.time_proportioning import DosingRequest, TimeProportioner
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
_FIRST_WINDOW, _AT_REST, _NO_RUN, _NO_TEST = (
    AveragingWindow(is_invalid=True),
    MeanHumidityIntegrator(),
    TimeProportioner(),
    BumpTest(),
)


class SampledControlState(NamedTuple):
    window: AveragingWindow = _FIRST_WINDOW
    integrator: MeanHumidityIntegrator = _AT_REST
    proportioner: TimeProportioner = _NO_RUN
    bump_test: BumpTest = _NO_TEST
    completed_window: AveragingWindow | None = None
    """A window that has ended, and that the loop has yet to act on."""
    mean_pct: float | None = None
    coldest_c: float = float("inf")
    invalid_windows: int = 0
    was_cycling: bool = False
    trim_pct: float = 0.0
    """What a unit's own humidistat is set above the target, for the room's probes to show the target."""

    def with_reading(
        self, seen: ControlInputs, cycle: CoolingCycle, given_kg_h: float, seconds: float
    ) -> "SampledControlState":
        """In every round, also during holds. `given_kg_h` is what the humidifier has given since the last."""
        old, hold, air = self.window, seen.humidifier_hold, seen.air
        read_s = 0.0 if hold is Hold.DOOR or not seen.has_humidity else seconds
        window = AveragingWindow(
            old.seconds + seconds,
            old.measured_s + read_s,
            old.humidity_pct_s + read_s * air.humidity_pct,
            old.demand_s + seconds * self.proportioner.demand_share,
            old.water_kg + given_kg_h * seconds / 3600.0,
            min(old.coldest_c, air.temperature_c),
            old.is_disturbed or hold is Hold.DOOR,
            old.is_invalid or hold in _SPOILING or cycle.is_cycling != self.was_cycling,
            old.has_overshot,
        )
        now = self._replace(window=window, was_cycling=cycle.is_cycling)
        if not window.is_complete(cycle):
            is_whole = window.is_invalid and not cycle.is_cycling and hold not in _SPOILING
            return now._replace(window=AveragingWindow()) if is_whole else now
        if window.is_invalid or window.measured_s < window.seconds / 4.0:
            mean_pct = self.mean_pct if self.invalid_windows < _MOST_SPOILT else None
            return now._replace(window=AveragingWindow(), mean_pct=mean_pct, invalid_windows=self.invalid_windows + 1)
        now = now._replace(invalid_windows=0)
        return now._replace(
            window=AveragingWindow(), completed_window=window, mean_pct=window.mean_pct, coldest_c=window.coldest_c
        )

    def tracking(self, rate_kg_h: float) -> "SampledControlState":
        """While something else sets the output, so that it can take over without a bump."""
        return self._replace(
            integrator=self.integrator._replace(rate_kg_h=rate_kg_h), bump_test=_NO_TEST, completed_window=None
        )


class DosingResult(NamedTuple):
    settings: Settings
    running: bool
    sampled_state: SampledControlState
    settings_deadband: SettingsDeadband
    demand_state: DemandState


@dataclass(frozen=True)
class SampledController:
    demand: HumidifierDemand
    humidifier: Humidifier
    cycle: CoolingCycle
    target_pct: float
    air_c: float
    """That the curve is for."""
    mean_c: float
    can_stop: bool
    elapsed_s: float

    def integrate(
        self, before: SampledControlState, usual_kg_h: float | None, *, is_applied: bool
    ) -> SampledControlState:
        seen, loop, bump, trim_pct = self.demand.inputs, before.integrator, before.bump_test, before.trim_pct
        most_kg_h = self.most_kg_h
        if window := before.completed_window:
            if not bump.is_pausing and before.integrator.rate_kg_h:
                loop = loop.after_window(window, self.humidifier, self.target_pct, most_kg_h, is_applied=is_applied)
            if is_applied and not bump.is_pausing:
                trim_pct += _TRIM_SHARE * (self.target_pct - window.mean_pct)
            if is_applied and self.can_pause:
                bump = bump.after_window(window, min(self.target_pct, 100.0 - seen.humidity_error_pct))
        shown_pct = before.mean_pct if self.cycle.is_cycling and before.mean_pct else seen.air.humidity_pct
        if not loop.rate_kg_h and (shortfall_pct := self.target_pct - shown_pct) > _START_PCT:
            loop = loop.with_initial_rate(shortfall_pct, most_kg_h, usual_kg_h)
        loop = loop._replace(rate_kg_h=min(loop.rate_kg_h, _MOST_OVER_CAPACITY * most_kg_h))
        trim_pct = min(max(trim_pct, -_MOST_TRIM_PCT), _MOST_TRIM_PCT)
        return before._replace(integrator=loop, bump_test=bump, completed_window=None, trim_pct=trim_pct)

    def dose(
        self, before: SampledControlState, steady: SettingsDeadband, memory: DemandState, *, is_override: bool = False
    ) -> DosingResult:
        """An order takes no heed of prices or the target."""
        curve, seen, cycle = self.demand.curve, self.demand.inputs, self.cycle
        rate_kg_h = before.integrator.rate_kg_h
        is_timed = self.can_stop and not time_proportioning.runs_continuously(cycle)
        level_kg_h = rate_kg_h * (1.0 + _SPARE_SHARE * is_timed)
        met = (self.demand.for_override if is_override else self.demand.for_sampled_control)(
            level_kg_h, memory, self.elapsed_s
        )
        if not met.running:
            return DosingResult(
                met.settings, False, before._replace(proportioner=before.proportioner.interrupted()), steady, met.state
            )
        modulates = met.settings.limit is None and len({curve.lowest.water_kg_h, curve.most_kg_h}) > 1
        band = _SPARE_SHARE if is_timed else _CONTINUOUS_BAND
        steady = steady.updated(met.settings, self.air_c, curve.most_kg_h, max(band, steady.band / 2.0))
        settings = steady.settings or met.settings
        if not self.can_stop:
            return DosingResult(
                settings, True, before._replace(proportioner=TimeProportioner(demand_share=1.0)), steady, met.state
            )
        over_pct = 0.0 if is_override else seen.air.humidity_pct - self.target_pct
        fogger = self.humidifier if isinstance(self.humidifier, FogHumidifier) else None
        turned_down = curve.pick(_TURNED_DOWN * settings.water_kg_h)
        was_turned_down = before.proportioner.demand_share == _TURNED_DOWN
        may_turn_down = turned_down.limit is None and (steady.has_writes_to_spare or was_turned_down)
        is_cut = self._would_fall_out(turned_down if was_turned_down and not cycle.is_cooling else settings)
        call = DosingRequest(
            rate_kg_h=min(rate_kg_h, settings.water_kg_h) if met.settings.limit is Limit.PRICE else rate_kg_h,
            output_kg_h=settings.water_kg_h,
            modulates=modulates,
            must_stop=is_cut,
            absorbable_share=1.0 if is_override else self._air_takes(over_pct, may_turn_down=may_turn_down),
            is_under_target=is_override or over_pct < -_START_PCT,
            is_far_under_target=over_pct
            < -(_WET_PCT if self._is_switched_mist and steady.has_writes_to_spare else _DRY_PCT),
            is_on_off=self._is_switched_mist,
            min_on_s=fogger.min_on if fogger else 0.0,
            min_off_s=self.humidifier.min_off_time_s,
        )
        run = before.proportioner.after_request(call, cycle)
        was_stopped = before.proportioner.is_running and run.run_s >= _PROBE_LAG_S and not run.demand_share
        if was_stopped and cycle.is_cycling and cycle.is_cooling and settings.water_kg_h > curve.lowest.water_kg_h:
            before = before._replace(window=before.window._replace(has_overshot=True))
        settings = turned_down if run.demand_share < 1.0 and (run.demand_share or was_turned_down) else settings
        settings = replace(settings, limit=Limit.SATURATION) if is_cut else settings
        return DosingResult(settings, run.is_running, before._replace(proportioner=run), steady, met.state)

    @property
    def can_pause(self) -> bool:
        return self.can_stop or isinstance(self.humidifier, FogHumidifier)

    @property
    def most_kg_h(self) -> float:
        if isinstance(self.humidifier, FogHumidifier):
            return self.humidifier.capacity_kg_h
        return self.demand.curve.most_kg_h

    @property
    def _is_switched_mist(self) -> bool:
        return isinstance(self.humidifier, FogHumidifier) and not self.humidifier.demand

    def _air_takes(self, over_pct: float, *, may_turn_down: bool) -> float:
        """While the coil rests the air grows warmer than the goods, and more water would then settle on them."""
        seen, cycle = self.demand.inputs, self.cycle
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
        share, air = settings.water_kg_h / self.humidifier.capacity_kg_h, self.demand.inputs.air
        return air.humidity_pct > self.humidifier.fogger.highest_humidity_pct(air, share)
