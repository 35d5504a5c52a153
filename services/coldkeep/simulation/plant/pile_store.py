"""A simulated bulk store, in which air is blown up through a pile of goods."""

from dataclasses import dataclass
from math import exp

from coldkeep.simulation.plant import vapour
from coldkeep.simulation.plant.goods import SimulatedGoods
from coldkeep.simulation.plant.humidifiers import DeliveredOutput
from coldkeep.simulation.plant.instruments import SimulatedProbe
from coldkeep.simulation.plant.room import SimulatedRoom
from coldkeep.simulation.plant.surroundings import DAY_S

_FANS_OFF_HOURS = (17.0, 19.0)
_MIN_FRESH_AIR, _DOOR_FRESH_AIR = 0.03, 0.2
_COIL_CONTACT = 0.5
# The supply air is at most this much colder than the pile.
_MAX_BELOW_PILE_K = 1.5
# This limit takes precedence. Otherwise the air would follow a self-heating pile, and the temperature would run away.
_MAX_ABOVE_SETPOINT_K = 3.0


@dataclass(kw_only=True)
class PileStore(SimulatedRoom):
    """A bulk store. A fan blows mixed outdoor and return air through a humidifier and up through the pile's layers.

    The room's `air_c` and `vapour_pa` describe the supply air under the pile. The probe is there too.
    """

    layers: list[SimulatedGoods]
    inlet_probe: SimulatedProbe
    air_kg_s: float
    fan_kw: float
    roof_kw_k: float
    setpoint_c: float
    _humidifier_cooling_k: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._leaving_air = self.air_c, self.vapour_pa

    @property
    def all_goods(self) -> list[SimulatedGoods]:
        return self.layers

    @property
    def _fans_run(self) -> bool:
        return not _FANS_OFF_HOURS[0] <= self.age_s % DAY_S / 3600.0 < _FANS_OFF_HOURS[1]

    def _specific_signals(self) -> dict[str, float]:
        inlet_c, inlet_pct = self.inlet_probe.read()
        return {
            "controller.product": self.product_probe.read(self.layers[0].temperature_c),
            "controller.fans": self._fans_run,
            "plc.inlet": inlet_c,
            "plc.inlet_humidity": inlet_pct,
        }

    def _step(self, seconds: float) -> None:
        settings, hours = self.plc.cycle(seconds, self.probe.read_over_ice_pct), seconds / 3600.0
        door_share = self.door.open_share(self.age_s, self.age_s + seconds)
        if not self._fans_run:
            self._step_with_fans_off(seconds)
            return
        inlet_c, inlet_pa, conditioning_kw = self._inlet_air(door_share)
        self.inlet_probe.advance(inlet_c, inlet_pa, seconds)
        is_on, added = settings["enable"] != 0 and not self.is_short_of_water, DeliveredOutput()
        if self.humidifier:
            added = self.humidifier.run(seconds, inlet_c, inlet_pa, settings, is_on)
        self.air_c = inlet_c + added.sensible_kw / (self.air_kg_s * vapour.AIR_KJ_KG_K)
        self.vapour_pa = inlet_pa + added.water_kg_h / (3600.0 * self.air_kg_s * vapour.RATIO_PER_PA)
        self._humidifier_cooling_k = vapour.first_order_lag(
            self._humidifier_cooling_k, inlet_c - self.air_c, seconds, 600.0
        )
        dew_kg = self._blow_through(seconds) * hours
        self.totals.fallout_kg += min(dew_kg, max(added.water_kg_h, 0.0) * hours)
        self.totals.water_kg += added.water_kg_h * hours
        self.totals.energy_kwh += (self.fan_kw + conditioning_kw + added.power_kw) * hours

    def _step_with_fans_off(self, seconds: float) -> None:
        bottom = self.layers[0]
        self.air_c = vapour.first_order_lag(self.air_c, bottom.temperature_c, seconds, 1800.0)
        still_pa = bottom.water_activity * vapour.saturated_pa(self.air_c)
        self.vapour_pa = vapour.first_order_lag(self.vapour_pa, still_pa, seconds, 1800.0)
        self.inlet_probe.advance(self.air_c, self.vapour_pa, seconds)
        for layer in self.layers:
            layer.advance(seconds, 0.0, 0.0, 0.0)

    def _inlet_air(self, door_share: float) -> tuple[float, float, float]:
        """Returns the temperature and vapour pressure before the humidifier, and the power to cool or heat that air."""
        weather, kw_k = self.weather, self.air_kg_s * vapour.AIR_KJ_KG_K
        return_c = self._leaving_air[0] + self.roof_kw_k * (weather.air_c - self._leaving_air[0]) / kw_k
        return_pa = min(self._leaving_air[1], vapour.saturated_pa(return_c))
        limited_c = max(self.setpoint_c, self.layers[-1].temperature_c - _MAX_BELOW_PILE_K)
        supply_c = min(limited_c, self.setpoint_c + _MAX_ABOVE_SETPOINT_K)
        wanted_c = supply_c + self._humidifier_cooling_k - self.fan_kw / kw_k
        fresh_share = (
            (return_c - wanted_c) / (return_c - weather.air_c) if weather.air_c < min(wanted_c, return_c) else 0.0
        )
        fresh_share = min(max(fresh_share, _MIN_FRESH_AIR + door_share * _DOOR_FRESH_AIR), 1.0)
        mixed_c, mixed_pa = (
            return_c + fresh_share * (weather.air_c - return_c),
            return_pa + fresh_share * (weather.vapour_pa - return_pa),
        )
        power_kw = kw_k * (wanted_c - mixed_c)
        if mixed_c > wanted_c + 1e-6:
            coil_pa = vapour.saturated_pa(mixed_c - (mixed_c - wanted_c) / _COIL_CONTACT)
            dried_pa = _COIL_CONTACT * max(mixed_pa - coil_pa, 0.0)
            mixed_pa -= dried_pa
            power_kw = (self.air_kg_s * dried_pa * vapour.RATIO_PER_PA * vapour.EVAPORATION_KJ_KG - power_kw) / self.cop
        return wanted_c + self.fan_kw / kw_k, min(mixed_pa, vapour.saturated_pa(wanted_c)), power_kw

    def _blow_through(self, seconds: float) -> float:
        """Passes the air up through the layers and advances each layer. Returns the dew on the goods, in kg/h."""
        air_c, vapour_pa, all_dew_kg_h = self.air_c, self.vapour_pa, 0.0
        kw_k, kg_h_pa = self.air_kg_s * vapour.AIR_KJ_KG_K, 3600.0 * self.air_kg_s * vapour.RATIO_PER_PA
        first_layer = self.layers[0]
        heat_effectiveness = 1.0 - exp(-first_layer.exchange_kw_k / kw_k)
        vapour_effectiveness = 1.0 - exp(-first_layer.conductance_kg_h_pa(self.age_s) / kg_h_pa)
        for layer in self.layers:
            rise_k, surface_pa = (
                heat_effectiveness * (layer.temperature_c - air_c),
                vapour.saturated_pa(layer.temperature_c),
            )
            dried_pa = vapour_effectiveness * max(layer.water_activity * surface_pa - vapour_pa, 0.0)
            dew_pa = heat_effectiveness * max(vapour_pa - surface_pa, 0.0)
            layer.advance(seconds, kw_k * rise_k, kg_h_pa * dried_pa, kg_h_pa * dew_pa)
            air_c, vapour_pa = air_c + rise_k, vapour_pa + dried_pa - dew_pa
            all_dew_kg_h += kg_h_pa * dew_pa
        self._leaving_air = air_c, vapour_pa
        return all_dew_kg_h
