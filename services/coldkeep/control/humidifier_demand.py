"""From a demand for water to a setting: whether to run at all, what pays, and what a measured outlet has shown."""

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

# Once refused, a humidifier rests for this long, so that noise at the edge of a limit cannot make it chatter.
_REST_S = 900.0
_FADING_UM = 1.0


class DemandState(NamedTuple):
    fog_trim_um: float = 0.0
    """How far a measured outlet has shown the model to be too bold."""
    refused: Settings | None = None
    lockout_s: float = 0.0


class DemandResult(NamedTuple):
    settings: Settings
    running: bool
    limited_to_kg_h: float | None
    """Set where more was asked for than is given."""
    state: DemandState


@dataclass(frozen=True)
class HumidifierDemand:
    plant: Plant
    chamber: Chamber
    inputs: ControlInputs
    curve: Curve
    balance: RoomBalance | None
    considers_prices: bool = True

    def for_continuous_control(
        self, demand_kg_h: float, shortfall_pct: float, memory: DemandState, elapsed_s: float, was_running: bool
    ) -> DemandResult:
        state = self.inputs.humidifier
        assert state is not None
        settings = self.curve.pick(demand_kg_h, state.setpoints)
        if was_running:
            running = settings.limit is not Limit.LOWEST_OUTPUT or shortfall_pct > -pi_controller.SWITCHING_BAND_PCT
        else:
            running = shortfall_pct > pi_controller.SWITCHING_BAND_PCT
        return self._if_it_pays(settings, running, memory, elapsed_s)

    def for_sampled_control(self, demand_kg_h: float, memory: DemandState, elapsed_s: float) -> DemandResult:
        """For a caller that decides when to run. `running` then says that it may."""
        assert self.inputs.humidifier is not None
        return self._if_it_pays(self.curve.pick(demand_kg_h, self.inputs.humidifier.setpoints), True, memory, elapsed_s)

    def _if_it_pays(self, settings: Settings, running: bool, memory: DemandState, elapsed_s: float) -> DemandResult:
        refused = None if settings.is_safe else settings
        if (
            self.considers_prices
            and not refused
            and (prices := balance.marginal_prices(self.plant, self.chamber, self.balance, self.inputs))
        ):
            paying = self.curve.best_paying(settings, prices.per_kg_of_water, prices.per_kwh)
            if running and self._is_waste(paying, prices, memory.fog_trim_um):
                refused = replace(self.curve.lowest, limit=Limit.PRICE)
            else:
                settings = paying
        return self._unless_refused(settings, running, refused, memory, elapsed_s)

    def for_override(self, ordered_kg_h: float, memory: DemandState, elapsed_s: float) -> DemandResult:
        """Whatever the humidity and the price."""
        assert self.inputs.humidifier is not None
        settings = self.curve.pick(ordered_kg_h, self.inputs.humidifier.setpoints)
        if memory.refused and memory.refused.is_safe:
            memory = DemandState(memory.fog_trim_um)
        return self._unless_refused(settings, True, None if settings.is_safe else settings, memory, elapsed_s)

    def _unless_refused(
        self, settings: Settings, running: bool, refused: Settings | None, memory: DemandState, elapsed_s: float
    ) -> DemandResult:
        state, trim_um = self.inputs.humidifier, self._fog_trim_um(memory, elapsed_s)
        most_kg_h = None if settings.limit in (None, Limit.LOWEST_OUTPUT) else settings.water_kg_h
        if refused and refused.limit is Limit.SATURATION:  # It passes as soon as the air has dried.
            return DemandResult(refused, False, 0.0, DemandState(trim_um))
        if refused:
            return DemandResult(refused, False, settings.water_kg_h, DemandState(trim_um, refused, _REST_S))
        if memory.refused and state and state.enabled is not None and (rest_s := memory.lockout_s - elapsed_s) > 0.0:
            return DemandResult(
                memory.refused, False, settings.water_kg_h, DemandState(trim_um, memory.refused, rest_s)
            )
        return DemandResult(settings, running, most_kg_h, DemandState(trim_um))

    def _is_waste(self, settings: Settings, prices: MarginalPrices, trim_um: float) -> bool:
        """A film's output hangs on the humidity, so it is given the benefit of half the probes' error.

        In a duct, where a few percent are all that it has to work with, it is given the whole.
        """
        loss_per_h = prices.per_kwh * settings.power_kw - prices.per_kg_of_water * settings.water_kg_h
        if loss_per_h <= 0.0 or isinstance(self.chamber.humidifier, FogHumidifier):
            return loss_per_h > 0.0

        is_in_duct = self.chamber.humidifier is not None and self.chamber.humidifier.is_in_duct
        doubt_pct = self.inputs.humidity_error_pct * (1.0 if is_in_duct else 0.5)

        def drier(air: Air) -> Air:
            humidity_pct = max(air.humidity_pct - doubt_pct, 1.0)
            return Air.from_humidity(air.temperature_c, humidity_pct, air.pressure_pa)

        state = self.inputs.humidifier
        assert state is not None
        seen = replace(
            self.inputs, air=drier(self.inputs.air), humidifier=replace(state, inlet=state.inlet and drier(state.inlet))
        )
        more_kg_h = curve_for(self.plant, self.chamber, seen, trim_um).lowest.water_kg_h - self.curve.lowest.water_kg_h
        return loss_per_h > prices.per_kg_of_water * max(more_kg_h, 0.0)

    def _fog_trim_um(self, memory: DemandState, elapsed_s: float) -> float:
        state, humidifier = self.inputs.humidifier, self.chamber.humidifier
        if self.chamber.mode != "auto" or not (humidifier and state and state.outlet):
            return 0.0
        limit_um = self.chamber.fog_limit_um
        check, step = (
            fog_check.check_fog(self.chamber, self.inputs.air, state),
            min(elapsed_s / humidifier.reset_time, 1.0),
        )
        if check and check.basis is Basis.OUTLET:
            excess_um = check.diameter_um - limit_um * (1.0 - FOG_MARGIN)
        else:  # A trim that has stopped the humidifier fades, or its outlet could never be measured again.
            excess_um = -_FADING_UM if memory.refused else 0.0
        return min(max(memory.fog_trim_um + excess_um * step, 0.0), limit_um / 2)
