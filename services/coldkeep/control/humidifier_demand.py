"""The conversion of a demand for water into humidifier settings.

It decides whether the humidifier runs, limits the output by cost, and corrects the fog limit from the measured outlet
air.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

from coldkeep.control import balance, pi_controller
from coldkeep.control.balance import MarginalPrices, RoomBalance
from coldkeep.control.control_inputs import ControlInputs
from coldkeep.control.output_curves import curve_for
from coldkeep.estimate import fog_check
from coldkeep.estimate.humidifier_state import Basis
from coldkeep.physics.moist_air import Air
from coldkeep.physics.output_curve import FOG_MARGIN, Curve, Limit, Settings
from coldkeep.plant.schema.chambers import Chamber
from coldkeep.plant.schema.humidifiers import FogHumidifier
from coldkeep.plant.schema.plant import Plant

# If running is unsafe or too expensive, the humidifier stays off for this long. Otherwise, noise near a limit would
# switch it on and off rapidly.
_LOCKOUT_S = 900.0
_TRIM_DECAY_UM = 1.0


class FogTrimAndLockout(NamedTuple):
    """The reduction of the fog limit, and the timer that keeps the humidifier off after its settings were refused."""

    fog_trim_um: float = 0.0
    """The amount by which the fog limit is lowered, because the measured outlet makes more fog than predicted."""
    refused: Settings | None = None
    """The settings that were unsafe or too expensive, and so started the lockout."""
    lockout_s: float = 0.0


class DemandResult(NamedTuple):
    """The humidifier settings for a demand, and whether the humidifier runs."""

    settings: Settings
    running: bool
    limited_to_kg_h: float | None
    """The output that is possible, if a limit keeps it below the demand. It is used for anti-windup."""
    state: FogTrimAndLockout


@dataclass(frozen=True)
class HumidifierDemand:
    """The calculation that chooses safe and economical humidifier settings for a demand, in one control cycle."""

    plant: Plant
    chamber: Chamber
    inputs: ControlInputs
    curve: Curve
    balance: RoomBalance | None
    considers_prices: bool = True

    def for_continuous_control(
        self, demand_kg_h: float, shortfall_pct: float, state: FogTrimAndLockout, elapsed_s: float, was_running: bool
    ) -> DemandResult:
        """The settings for the PI controller's demand. Below the lowest output, it switches with hysteresis."""
        humidifier_state = self.inputs.humidifier
        assert humidifier_state is not None
        settings = self.curve.pick(demand_kg_h, humidifier_state.setpoints)
        if was_running:
            running = settings.limit is not Limit.LOWEST_OUTPUT or shortfall_pct > -pi_controller.SWITCHING_BAND_PCT
        else:
            running = shortfall_pct > pi_controller.SWITCHING_BAND_PCT
        return self._apply_prices(settings, running, state, elapsed_s)

    def for_sampled_control(self, demand_kg_h: float, state: FogTrimAndLockout, elapsed_s: float) -> DemandResult:
        """The settings for a caller that decides when to run. `running` then means that running is allowed."""
        assert self.inputs.humidifier is not None
        return self._apply_prices(
            self.curve.pick(demand_kg_h, self.inputs.humidifier.setpoints), True, state, elapsed_s
        )

    def _apply_prices(
        self, settings: Settings, running: bool, state: FogTrimAndLockout, elapsed_s: float
    ) -> DemandResult:
        refused = None if settings.is_safe else settings
        if (
            self.considers_prices
            and not refused
            and (prices := balance.marginal_prices(self.plant, self.chamber, self.balance, self.inputs))
        ):
            most_profitable = self.curve.best_paying(settings, prices.per_kg_of_water, prices.per_kwh)
            if running and self._is_waste(most_profitable, prices, state.fog_trim_um):
                refused = replace(self.curve.lowest, limit=Limit.PRICE)
            else:
                settings = most_profitable
        return self._apply_lockout(settings, running, refused, state, elapsed_s)

    def for_override(self, override_kg_h: float, state: FogTrimAndLockout, elapsed_s: float) -> DemandResult:
        """The settings for an override. Only the safety limits apply, and not the target or the prices."""
        assert self.inputs.humidifier is not None
        settings = self.curve.pick(override_kg_h, self.inputs.humidifier.setpoints)
        if state.refused and state.refused.is_safe:
            state = FogTrimAndLockout(state.fog_trim_um)
        return self._apply_lockout(settings, True, None if settings.is_safe else settings, state, elapsed_s)

    def _apply_lockout(
        self, settings: Settings, running: bool, refused: Settings | None, state: FogTrimAndLockout, elapsed_s: float
    ) -> DemandResult:
        humidifier_state, trim_um = self.inputs.humidifier, self._fog_trim_um(state, elapsed_s)
        limited_to_kg_h = None if settings.limit in (None, Limit.LOWEST_OUTPUT) else settings.water_kg_h
        if refused and refused.limit is Limit.SATURATION:  # No lockout: it may run as soon as the air is drier.
            return DemandResult(refused, False, 0.0, FogTrimAndLockout(trim_um))
        if refused:
            return DemandResult(refused, False, settings.water_kg_h, FogTrimAndLockout(trim_um, refused, _LOCKOUT_S))
        if (
            state.refused
            and humidifier_state
            and humidifier_state.enabled is not None
            and (lockout_s := state.lockout_s - elapsed_s) > 0.0
        ):
            return DemandResult(
                state.refused, False, settings.water_kg_h, FogTrimAndLockout(trim_um, state.refused, lockout_s)
            )
        return DemandResult(settings, running, limited_to_kg_h, FogTrimAndLockout(trim_um))

    def _is_waste(self, settings: Settings, prices: MarginalPrices, trim_um: float) -> bool:
        """Whether running costs more than it saves.

        A film humidifier's output depends on the humidity. So the check assumes that the air is drier by half the probe
        error. In a duct it uses the whole error, because the air there is only a few %RH below saturation.
        """
        loss_per_h = prices.per_kwh * settings.power_kw - prices.per_kg_of_water * settings.water_kg_h
        if loss_per_h <= 0.0 or isinstance(self.chamber.humidifier, FogHumidifier):
            return loss_per_h > 0.0

        is_in_duct = self.chamber.humidifier is not None and self.chamber.humidifier.is_in_duct
        margin_pct = self.inputs.humidity_error_pct * (1.0 if is_in_duct else 0.5)

        def drier(air: Air) -> Air:
            humidity_pct = max(air.humidity_pct - margin_pct, 1.0)
            return Air.from_humidity(air.temperature_c, humidity_pct, air.pressure_pa)

        humidifier_state = self.inputs.humidifier
        assert humidifier_state is not None
        drier_inputs = replace(
            self.inputs,
            air=drier(self.inputs.air),
            humidifier=replace(humidifier_state, inlet=humidifier_state.inlet and drier(humidifier_state.inlet)),
        )
        extra_kg_h = (
            curve_for(self.plant, self.chamber, drier_inputs, trim_um).lowest.water_kg_h - self.curve.lowest.water_kg_h
        )
        return loss_per_h > prices.per_kg_of_water * max(extra_kg_h, 0.0)

    def _fog_trim_um(self, state: FogTrimAndLockout, elapsed_s: float) -> float:
        """The next fog trim: the integral of the measured droplet size above its limit."""
        humidifier_state, humidifier = self.inputs.humidifier, self.chamber.humidifier
        if self.chamber.mode != "auto" or not (humidifier and humidifier_state and humidifier_state.outlet):
            return 0.0
        limit_um = self.chamber.fog_limit_um
        check = fog_check.check_fog(self.chamber, self.inputs.air, humidifier_state)
        step = min(elapsed_s / humidifier.reset_time, 1.0)
        if check and check.basis is Basis.OUTLET:
            excess_um = check.diameter_um - limit_um * (1.0 - FOG_MARGIN)
        else:  # A trim that has stopped the humidifier must decay, or the outlet could never be measured again.
            excess_um = -_TRIM_DECAY_UM if state.refused else 0.0
        return min(max(state.fog_trim_um + excess_um * step, 0.0), limit_um / 2)
