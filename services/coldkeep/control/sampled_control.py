"""Sampled control of a humidifier, for foggers and for rooms with an on/off compressor.

It combines three parts. `mean_humidity_integrator` corrects the rate of water once in each averaging window.
`time_proportioning` turns that rate into humidifier runs. `bump_test` checks that the humidifier has an effect.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

from coldkeep.control import time_proportioning
from coldkeep.control.bump_test import BumpTest
from coldkeep.control.control_inputs import ControlInputs
from coldkeep.control.humidifier_demand import FogTrimAndLockout, HumidifierDemand
from coldkeep.control.interlocks import Hold
from coldkeep.control.mean_humidity_integrator import MIN_WINDOW_S, AveragingWindow, MeanHumidityIntegrator
from coldkeep.control.settings_deadband import SettingsDeadband
from coldkeep.control.time_proportioning import DosingRequest, TimeProportioner
from coldkeep.estimate.cooling_cycle import CoolingCycle
from coldkeep.physics import saturation
from coldkeep.physics.output_curve import Limit, Settings
from coldkeep.plant.schema.humidifiers import FogHumidifier, Humidifier

# A run ends this far above the target. The first two limits apply while the compressor cycles. The third applies where
# the humidity should be steady.
_TOO_WET_FOR_VAPOUR_PCT, _TOO_WET_FOR_MIST_PCT, _TOO_WET_STEADY_PCT = 4.5, 3.0, 1.5
# While the coil is not cooling, it removes no water. Above the target, a fogger is then turned down to this share.
_TURNDOWN_SHARE = 0.4
_PROBE_LAG_S = 120.0
# An assumed value: the share of the air's temperature swing that the surface of the goods follows.
_SURFACE_SWING_SHARE = 0.2
# This far below the target, a second run may start in the same period.
_FAR_BELOW_TARGET_PCT = 3.0
_START_PCT, _MAX_RATE_OVER_CAPACITY = 0.5, 1.15
# The output is set this much above the rate. It stays unchanged while the length of the run can compensate.
_HEADROOM_SHARE = 0.12
_CONTINUOUS_BAND = 0.08
_MAX_TRIM_PCT, _TRIM_SHARE = 5.0, 0.3
# After this many invalid windows, the last mean is too old to use.
_MAX_INVALID_WINDOWS = 2
_INVALIDATING_HOLDS = (Hold.DEFROST, Hold.AFTER_DEFROST, Hold.EMPTY, Hold.LOW_WATER)
_FIRST_WINDOW = AveragingWindow(is_invalid=True)
_IDLE_INTEGRATOR = MeanHumidityIntegrator()
_IDLE_PROPORTIONER = TimeProportioner()
_IDLE_BUMP_TEST = BumpTest()


class SampledControlState(NamedTuple):
    """The averaging window, integrator, run timing and bump test with which the mean humidity is controlled."""

    window: AveragingWindow = _FIRST_WINDOW
    integrator: MeanHumidityIntegrator = _IDLE_INTEGRATOR
    proportioner: TimeProportioner = _IDLE_PROPORTIONER
    bump_test: BumpTest = _IDLE_BUMP_TEST
    completed_window: AveragingWindow | None = None
    """A window that has ended, and that the integrator has not used yet."""
    mean_pct: float | None = None
    coldest_c: float = float("inf")
    invalid_windows: int = 0
    was_cycling: bool = False
    trim_pct: float = 0.0
    """The offset of a fogger's built-in humidistat above the target, so that the room's probes show the target."""

    def with_reading(
        self, inputs: ControlInputs, cycle: CoolingCycle, delivered_kg_h: float, seconds: float
    ) -> "SampledControlState":
        """Adds a reading to the averaging window, and closes the window if it is complete.

        It runs in every control cycle, also during holds. `delivered_kg_h` is the humidifier's output since the last
        control cycle.
        """
        old, hold, air = self.window, inputs.humidifier_hold, inputs.air
        measured_s = 0.0 if hold is Hold.DOOR or not inputs.has_humidity else seconds
        window = AveragingWindow(
            old.seconds + seconds,
            old.measured_s + measured_s,
            old.humidity_pct_s + measured_s * air.humidity_pct,
            old.demand_s + seconds * self.proportioner.demand_share,
            old.water_kg + delivered_kg_h * seconds / 3600.0,
            min(old.coldest_c, air.temperature_c),
            old.is_disturbed or hold is Hold.DOOR,
            old.is_invalid or hold in _INVALIDATING_HOLDS or cycle.is_cycling != self.was_cycling,
            old.has_overshot,
        )
        updated = self._replace(window=window, was_cycling=cycle.is_cycling)
        if not window.is_complete(cycle):
            can_restart = window.is_invalid and not cycle.is_cycling and hold not in _INVALIDATING_HOLDS
            return updated._replace(window=AveragingWindow()) if can_restart else updated
        if window.is_invalid or window.measured_s < window.seconds / 4.0:
            mean_pct = self.mean_pct if self.invalid_windows < _MAX_INVALID_WINDOWS else None
            return updated._replace(
                window=AveragingWindow(), mean_pct=mean_pct, invalid_windows=self.invalid_windows + 1
            )
        updated = updated._replace(invalid_windows=0)
        return updated._replace(
            window=AveragingWindow(), completed_window=window, mean_pct=window.mean_pct, coldest_c=window.coldest_c
        )

    def tracking(self, rate_kg_h: float) -> "SampledControlState":
        """Follows a rate that an override or the PI controller sets, for a bumpless transfer to sampled control."""
        return self._replace(
            integrator=self.integrator._replace(rate_kg_h=rate_kg_h), bump_test=_IDLE_BUMP_TEST, completed_window=None
        )


class DosingResult(NamedTuple):
    """The humidifier command for one control cycle, with the updated states."""

    settings: Settings
    running: bool
    sampled_state: SampledControlState
    settings_deadband: SettingsDeadband
    trim_and_lockout: FogTrimAndLockout


@dataclass(frozen=True)
class SampledController:
    """The sampled control calculation for one control cycle. Call `integrate`, then `dose`."""

    demand: HumidifierDemand
    humidifier: Humidifier
    cycle: CoolingCycle
    target_pct: float
    air_c: float
    """The air temperature for which the output curve was calculated."""
    mean_c: float
    """The room's mean air temperature."""
    can_stop: bool
    elapsed_s: float

    def integrate(
        self, state: SampledControlState, mean_output_kg_h: float | None, *, is_applied: bool
    ) -> SampledControlState:
        """Updates the rate, trim and bump test from a completed window. Sets a first rate if water is needed."""
        inputs, integrator = self.demand.inputs, state.integrator
        bump_test, trim_pct = state.bump_test, state.trim_pct
        max_kg_h = self.max_kg_h
        if window := state.completed_window:
            if not bump_test.is_pausing and state.integrator.rate_kg_h:
                integrator = integrator.after_window(
                    window, self.humidifier, self.target_pct, max_kg_h, is_applied=is_applied
                )
            if is_applied and not bump_test.is_pausing:
                trim_pct += _TRIM_SHARE * (self.target_pct - window.mean_pct)
            if is_applied and self.can_pause:
                bump_test = bump_test.after_window(window, min(self.target_pct, 100.0 - inputs.humidity_error_pct))
        humidity_pct = state.mean_pct if self.cycle.is_cycling and state.mean_pct else inputs.air.humidity_pct
        if not integrator.rate_kg_h and (shortfall_pct := self.target_pct - humidity_pct) > _START_PCT:
            integrator = integrator.with_initial_rate(shortfall_pct, max_kg_h, mean_output_kg_h)
        integrator = integrator._replace(rate_kg_h=min(integrator.rate_kg_h, _MAX_RATE_OVER_CAPACITY * max_kg_h))
        trim_pct = min(max(trim_pct, -_MAX_TRIM_PCT), _MAX_TRIM_PCT)
        return state._replace(integrator=integrator, bump_test=bump_test, completed_window=None, trim_pct=trim_pct)

    def dose(
        self,
        state: SampledControlState,
        deadband: SettingsDeadband,
        trim_and_lockout: FogTrimAndLockout,
        *,
        is_override: bool = False,
    ) -> DosingResult:
        """Turns the rate into settings, and decides whether to run now. An override ignores prices and the target."""
        curve, inputs, cycle = self.demand.curve, self.demand.inputs, self.cycle
        rate_kg_h = state.integrator.rate_kg_h
        is_timed = self.can_stop and not time_proportioning.runs_continuously(cycle)
        output_kg_h = rate_kg_h * (1.0 + _HEADROOM_SHARE * is_timed)
        choose_settings = self.demand.for_override if is_override else self.demand.for_sampled_control
        result = choose_settings(output_kg_h, trim_and_lockout, self.elapsed_s)
        if not result.running:
            return DosingResult(
                result.settings,
                False,
                state._replace(proportioner=state.proportioner.interrupted()),
                deadband,
                result.state,
            )
        modulates = result.settings.limit is None and len({curve.lowest.water_kg_h, curve.most_kg_h}) > 1
        band = _HEADROOM_SHARE if is_timed else _CONTINUOUS_BAND
        deadband = deadband.updated(result.settings, self.air_c, curve.most_kg_h, max(band, deadband.band / 2.0))
        settings = deadband.settings or result.settings
        if not self.can_stop:
            return DosingResult(
                settings, True, state._replace(proportioner=TimeProportioner(demand_share=1.0)), deadband, result.state
            )
        over_pct = 0.0 if is_override else inputs.air.humidity_pct - self.target_pct
        fogger = self.humidifier if isinstance(self.humidifier, FogHumidifier) else None
        turned_down = curve.pick(_TURNDOWN_SHARE * settings.water_kg_h)
        was_turned_down = state.proportioner.demand_share == _TURNDOWN_SHARE
        may_turn_down = turned_down.limit is None and (deadband.has_writes_to_spare or was_turned_down)
        must_stop = self._would_cause_fallout(turned_down if was_turned_down and not cycle.is_cooling else settings)
        restarts_early = self._is_on_off_fogger and deadband.has_writes_to_spare
        restart_pct = _TOO_WET_STEADY_PCT if restarts_early else _FAR_BELOW_TARGET_PCT
        request = DosingRequest(
            rate_kg_h=min(rate_kg_h, settings.water_kg_h) if result.settings.limit is Limit.PRICE else rate_kg_h,
            output_kg_h=settings.water_kg_h,
            modulates=modulates,
            must_stop=must_stop,
            absorbable_share=1.0 if is_override else self._absorbable_share(over_pct, may_turn_down=may_turn_down),
            is_under_target=is_override or over_pct < -_START_PCT,
            is_far_under_target=over_pct < -restart_pct,
            is_on_off=self._is_on_off_fogger,
            min_on_s=fogger.min_on if fogger else 0.0,
            min_off_s=self.humidifier.min_off_time_s,
        )
        proportioner = state.proportioner.after_request(request, cycle)
        was_stopped = (
            state.proportioner.is_running and proportioner.run_s >= _PROBE_LAG_S and not proportioner.demand_share
        )
        if was_stopped and cycle.is_cycling and cycle.is_cooling and settings.water_kg_h > curve.lowest.water_kg_h:
            state = state._replace(window=state.window._replace(has_overshot=True))
        settings = (
            turned_down
            if proportioner.demand_share < 1.0 and (proportioner.demand_share or was_turned_down)
            else settings
        )
        settings = replace(settings, limit=Limit.SATURATION) if must_stop else settings
        return DosingResult(
            settings, proportioner.is_running, state._replace(proportioner=proportioner), deadband, result.state
        )

    @property
    def can_pause(self) -> bool:
        return self.can_stop or isinstance(self.humidifier, FogHumidifier)

    @property
    def max_kg_h(self) -> float:
        if isinstance(self.humidifier, FogHumidifier):
            return self.humidifier.capacity_kg_h
        return self.demand.curve.most_kg_h

    @property
    def _is_on_off_fogger(self) -> bool:
        return isinstance(self.humidifier, FogHumidifier) and not self.humidifier.demand

    def _absorbable_share(self, over_pct: float, *, may_turn_down: bool) -> float:
        """The share of the rate that the air can absorb now. `over_pct` is the humidity minus the target.

        While the coil is not cooling, the air becomes warmer than the goods. More water would then settle on them.
        """
        inputs, cycle = self.demand.inputs, self.cycle
        if not cycle.is_cycling:
            return float(over_pct < _TOO_WET_STEADY_PCT)
        if self._is_on_off_fogger:  # At full output, the plume saturates before the slow probe shows it.
            return float(over_pct < _START_PCT)
        is_fogger = isinstance(self.humidifier, FogHumidifier)
        is_too_wet = over_pct >= (_TOO_WET_FOR_MIST_PCT if is_fogger else _TOO_WET_FOR_VAPOUR_PCT)
        if cycle.is_cooling or cycle.period_s < MIN_WINDOW_S:
            # In short compressor cycles, a separate run in each cycle would need too many writes.
            return float(not is_too_wet)
        goods_c = self.mean_c if inputs.product_c is None else inputs.product_c
        goods_pa = float(
            saturation.over_ice_or_water_pa(goods_c + _SURFACE_SWING_SHARE * (inputs.air.temperature_c - goods_c))
        )
        if is_too_wet or inputs.air.vapour_pressure_pa >= goods_pa:
            return 0.0
        if not is_fogger:
            return 1.0
        if may_turn_down:
            return _TURNDOWN_SHARE if over_pct > _START_PCT else 1.0
        return float(over_pct < _TOO_WET_STEADY_PCT)

    def _would_cause_fallout(self, settings: Settings) -> bool:
        """Checks the settings against the present air, because they were chosen for the mean air."""
        if not isinstance(self.humidifier, FogHumidifier):
            return False
        share, air = settings.water_kg_h / self.humidifier.capacity_kg_h, self.demand.inputs.air
        return air.humidity_pct > self.humidifier.fogger.highest_humidity_pct(air, share)
