"""A simulated room with stacked goods and a modulating forced-air cooler, which collects frost and is defrosted."""

import random
from dataclasses import dataclass

from coldkeep.simulation.plant import vapour
from coldkeep.simulation.plant.goods import SimulatedGoods
from coldkeep.simulation.plant.humidifiers import DeliveredOutput
from coldkeep.simulation.plant.instruments import Thermometer
from coldkeep.simulation.plant.room import SimulatedRoom

_RACKS_KJ_K, _RACKS_KG_H_PA = 4000.0, 0.1
# The airflow through the door's strip curtain. The corridor follows the outdoor temperature only within this range.
_DOOR_M3_S, _CORRIDOR_C, _CORRIDOR_HUMIDITY = 0.15, (2.0, 14.0), 0.75
_STILL_DRAUGHT = 0.6
_FROST_GUARD_K = 1.5


@dataclass
class ModulatingCooler:
    """An air cooler whose PI controller adjusts the coil temperature. Collected frost starts a defrost."""

    rng: random.Random
    contacted_kg_s: float
    """The airflow multiplied by the contact factor, without frost."""
    fan_kw: float
    setpoint_c: float
    duty_kw: float
    frost_kg: float = 0.0

    _GAIN_KW_K, _RESET_S, _COIL_LAG_S, _MAX_BELOW_AIR_K = 12.0, 900.0, 120.0, 9.0
    _DEFROST_AT_KG, _HALF_FLOW_FROST_KG = 30.0, 150.0
    _HEATING_S, _DRIPPING_S, _DEFROST_COIL_C = 1200.0, 300.0, 8.0
    _DEFROST_KWH, _DEFROST_KWH_KG, _DEFROST_HEAT_TO_ROOM, _DEFROST_STEAM_KG_H = 3.0, 0.13, 0.4, 0.2

    def __post_init__(self) -> None:
        self.coil_c = self.setpoint_c - self.duty_kw / self.contacted_kg_s
        self._stop_remaining_s = self._suction_k = self.defrost_kw = 0.0
        self.fans_run, self.is_defrosting, self.flow_kg_s = True, False, self.contacted_kg_s

    def run(self, seconds: float, air_c: float) -> tuple[float, float]:
        """Advances the cooler. Returns the heat in kW and the water in kg/h that a defrost gives to the room."""
        self._stop_remaining_s -= seconds
        if self.frost_kg >= self._DEFROST_AT_KG:
            self.defrost_kw = (self._DEFROST_KWH + self._DEFROST_KWH_KG * self.frost_kg) * 3600.0 / self._HEATING_S
            self._stop_remaining_s, self.frost_kg = self._HEATING_S + self._DRIPPING_S, 0.0
        self.fans_run, self.is_defrosting = self._stop_remaining_s <= 0.0, self._stop_remaining_s > self._DRIPPING_S
        self.flow_kg_s = self.fans_run * self.contacted_kg_s / (1.0 + self.frost_kg / self._HALF_FLOW_FROST_KG)
        # The suction pressure varies at random, because other rooms share the refrigeration plant.
        self._suction_k += -self._suction_k * seconds / 1800.0 + self.rng.gauss(0.0, 0.15 * (seconds / 900.0) ** 0.5)
        if self.is_defrosting:
            self.coil_c = vapour.first_order_lag(self.coil_c, self._DEFROST_COIL_C, seconds, self._COIL_LAG_S)
            return self._DEFROST_HEAT_TO_ROOM * self.defrost_kw, self._DEFROST_STEAM_KG_H
        self.defrost_kw, error_k = 0.0, air_c - self.setpoint_c
        if self.fans_run:
            self.duty_kw = max(self.duty_kw + self._GAIN_KW_K * error_k * seconds / self._RESET_S, 0.0)
        wanted_k = (self.duty_kw + self._GAIN_KW_K * error_k) / (self.flow_kg_s or self.contacted_kg_s)
        goal_c = air_c - min(max(wanted_k + self._suction_k, 0.0), self._MAX_BELOW_AIR_K)
        self.coil_c = vapour.first_order_lag(self.coil_c, goal_c, seconds, self._COIL_LAG_S if self.fans_run else 40.0)
        return 0.0, 0.0


@dataclass(kw_only=True)
class ColdRoom(SimulatedRoom):
    """A well-mixed room with a modulating cooler and an optional reheater. The beef and apple scenarios use it."""

    volume_m3: float
    walls_kw_k: float
    cooler: ModulatingCooler
    coil_probe: Thermometer
    goods: SimulatedGoods
    heater_kw: float = 0.0
    _reheat_kw: float = 0.0
    _humidifier_share: float = 0.0
    """The share of the vapour in the air that came from the humidifier."""

    @property
    def all_goods(self) -> list[SimulatedGoods]:
        return [self.goods]

    def _specific_signals(self) -> dict[str, float]:
        cooler = self.cooler
        return {
            "controller.coil": self.coil_probe.read(cooler.coil_c),
            "controller.product": self.product_probe.read(self.goods.temperature_c),
            "controller.compressor": not cooler.is_defrosting and cooler.duty_kw > 0.0,
            "controller.defrost": cooler.is_defrosting,
            "controller.fans": cooler.fans_run,
        }

    def _step(self, seconds: float) -> None:
        cooler, totals, hours = self.cooler, self.totals, seconds / 3600.0
        settings = self.plc.cycle(seconds, self.probe.read_over_ice_pct)
        door_share = self.door.open_share(self.age_s, self.age_s + seconds)
        defrost_kw, defrost_kg_h = cooler.run(seconds, self.air_c)
        may_run = cooler.fans_run and door_share < 0.5
        is_on = may_run and settings["enable"] != 0 and not self.is_short_of_water
        added = DeliveredOutput()
        if self.humidifier:
            added = self.humidifier.run(seconds, self.air_c, self.vapour_pa, settings, is_on)
        reheat = 1.0 if self.air_c < cooler.setpoint_c - _FROST_GUARD_K else may_run * settings["reheat"] / 100.0
        self._reheat_kw = vapour.first_order_lag(self._reheat_kw, self.heater_kw * reheat, seconds, 180.0)

        corridor_c = min(max(self.weather.air_c, _CORRIDOR_C[0]), _CORRIDOR_C[1])
        door_kg_s = door_share * _DOOR_M3_S * vapour.density_kg_m3(corridor_c)
        inflow_kg_h = defrost_kg_h
        if door_kg_s:
            corridor_pa = _CORRIDOR_HUMIDITY * vapour.over_water_pa(corridor_c)
            inflow_kg_h += 3600.0 * door_kg_s * vapour.RATIO_PER_PA * (corridor_pa - self.vapour_pa)
        gained_kw = self.walls_kw_k * (self.weather.air_c - self.air_c) + door_kg_s * (corridor_c - self.air_c)
        gained_kw += cooler.fans_run * cooler.fan_kw + defrost_kw + added.sensible_kw + self._reheat_kw
        draught = 1.0 if cooler.fans_run else _STILL_DRAUGHT
        from_goods_kw, cooled_kw = self._step_temperature(seconds, gained_kw, draught)
        dried_kg_h, dew_kg_h, coil_kg_h = self._step_humidity(hours, inflow_kg_h, added, draught)

        self.goods.advance(seconds, from_goods_kw, dried_kg_h, dew_kg_h)
        if self.plate:
            self.plate.dry(self.air_c, self.vapour_pa, seconds, fans_run=cooler.fans_run)
        cooler.frost_kg += coil_kg_h * hours if cooler.coil_c < 0.0 else 0.0
        removed_kw = max(cooled_kw, 0.0) + coil_kg_h * vapour.SUBLIMATION_KJ_KG / 3600.0
        drawn_kw = cooler.fans_run * cooler.fan_kw + cooler.defrost_kw + added.power_kw + self._reheat_kw
        totals.energy_kwh += (drawn_kw + removed_kw / self.cop) * hours
        totals.reheat_kwh += self._reheat_kw * hours
        totals.water_kg += added.water_kg_h * hours
        totals.both_on_s += seconds * (settings["enable"] != 0 and settings["reheat"] > 0)

    def _step_temperature(self, seconds: float, gained_kw: float, draught: float) -> tuple[float, float]:
        """An implicit Euler step of the air temperature. Returns the heat from the goods and to the coil, in kW."""
        capacity_kw_k = (self.volume_m3 * vapour.density_kg_m3(self.air_c) * vapour.AIR_KJ_KG_K + _RACKS_KJ_K) / seconds
        goods_kw_k, coil_kw_k = draught * self.goods.exchange_kw_k, self.cooler.flow_kg_s * vapour.AIR_KJ_KG_K
        weighted_sum = (
            capacity_kw_k * self.air_c + goods_kw_k * self.goods.temperature_c + coil_kw_k * self.cooler.coil_c
        )
        self.air_c = (weighted_sum + gained_kw) / (capacity_kw_k + goods_kw_k + coil_kw_k)
        return goods_kw_k * (self.goods.temperature_c - self.air_c), coil_kw_k * (self.air_c - self.cooler.coil_c)

    def _step_humidity(
        self, hours: float, inflow_kg_h: float, added: DeliveredOutput, draught: float
    ) -> tuple[float, float, float]:
        """An implicit Euler step of the vapour pressure.

        Returns three flows in kg/h: the loss of the goods, the dew or frost on them, and the water that the coil
        removes.
        """
        goods, previous_pa = self.goods, self.vapour_pa
        goods_pa, racks_pa = vapour.saturated_pa(goods.temperature_c), vapour.saturated_pa(self.air_c)
        coil_pa, skin_pa = vapour.saturated_pa(self.cooler.coil_c), goods.water_activity * goods_pa
        # Each flow has only one direction, so the air before the step switches it on or off.
        skin = goods.conductance_kg_h_pa(self.age_s, draught) * (previous_pa < skin_pa)
        dew = goods.dew_kg_h_pa(draught) * (previous_pa > goods_pa)
        racks = _RACKS_KG_H_PA * (previous_pa > racks_pa)
        coil = 3600.0 * self.cooler.flow_kg_s * vapour.RATIO_PER_PA * (previous_pa > coil_pa)
        capacity = self.volume_m3 / (461.5 * (273.15 + self.air_c)) / hours
        absorbed_kg_h = added.water_kg_h - added.fallout_kg_h
        weighted_sum = capacity * previous_pa + skin * skin_pa + dew * goods_pa + racks * racks_pa + coil * coil_pa
        new_pa = self.vapour_pa = (weighted_sum + inflow_kg_h + absorbed_kg_h) / (capacity + skin + dew + racks + coil)

        dried_kg_h, dew_kg_h = max(skin * (skin_pa - new_pa), 0.0), max(dew * (new_pa - goods_pa), 0.0)
        humidifier_kg_h, stored_kg_h = max(absorbed_kg_h, 0.0), capacity * previous_pa
        all_kg_h = stored_kg_h + humidifier_kg_h + dried_kg_h + max(inflow_kg_h, 0.0)
        self._humidifier_share = (self._humidifier_share * stored_kg_h + humidifier_kg_h) / all_kg_h
        settled_kg = (dew_kg_h + max(racks * (new_pa - racks_pa), 0.0)) * hours
        self.totals.fallout_kg += added.fallout_kg_h * hours + self._humidifier_share * settled_kg
        return dried_kg_h, dew_kg_h, max(coil * (new_pa - coil_pa), 0.0)
