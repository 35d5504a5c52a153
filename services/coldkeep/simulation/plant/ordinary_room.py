"""A simulated room whose compressor is switched on and off by a thermostat."""

from dataclasses import dataclass

from coldkeep.simulation.plant import vapour
from coldkeep.simulation.plant.evaporator import Evaporator
from coldkeep.simulation.plant.goods import SimulatedGoods
from coldkeep.simulation.plant.humidifiers import DeliveredOutput
from coldkeep.simulation.plant.instruments import Thermometer
from coldkeep.simulation.plant.room import SimulatedRoom

_WET_SHARE = 0.35
"""The share of the air, and of the goods, that is in the wet zone."""
_MIXED_PER_CONTACTED = 3.0
_STILL_MIXING, _STILL_DRAUGHT = 0.15, 0.6
_CORRIDOR_C, _CORRIDOR_HUMIDITY = (2.0, 14.0), 0.75
_DEFROST_HEAT_TO_ROOM = 0.4
# Vapour above saturation settles on racks and walls with this time constant.
_SETTLING_S = 120.0


@dataclass
class Zone:
    """A well-mixed part of the room, with its share of the air and of the goods."""

    share: float
    goods: SimulatedGoods
    vapour_pa: float


@dataclass(kw_only=True)
class OrdinaryRoom(SimulatedRoom):
    """A room with an on/off evaporator and two zones.

    The humidifier blows into the wet zone, and the evaporator blows into the dry zone.
    """

    longest_step_s = 10.0

    volume_m3: float
    racks_kj_k: float
    walls_kw_k: float
    internal_kw: float
    door_m3_s: float
    evaporator: Evaporator
    coil_probe: Thermometer
    goods: SimulatedGoods
    """All the goods. They are divided between the zones."""
    leak_m3_s: float = 0.0
    """The corridor air that enters while the door is shut."""
    wood_deficit_kg: float = 0.0
    """The water that wooden bins would still absorb in saturated air."""
    wood_lag_s: float = 20 * 86400.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self.zones = [Zone(share, self.goods.part(share), self.vapour_pa) for share in (_WET_SHARE, 1.0 - _WET_SHARE)]
        self._humidifier_share = 0.0

    @property
    def all_goods(self) -> list[SimulatedGoods]:
        return [zone.goods for zone in self.zones]

    def scale_stock(self, factor: float) -> None:
        """Multiplies the amount of goods, as when a part leaves or more of the same goods arrive."""
        self.goods = self.goods.part(factor)
        for zone in self.zones:
            zone.goods = zone.goods.part(factor)

    def _specific_signals(self) -> dict[str, float]:
        evaporator = self.evaporator
        return {
            "controller.coil": self.coil_probe.read(evaporator.coil_c),
            "controller.compressor": evaporator.is_cooling,
            "controller.defrost": evaporator.is_defrosting,
            "controller.fans": evaporator.fans_run,
        }

    def _step(self, seconds: float) -> None:
        evaporator, totals, hours = self.evaporator, self.totals, seconds / 3600.0
        settings = self.plc.cycle(seconds, self.probe.read_over_ice_pct)
        door_share = self.door.open_share(self.age_s, self.age_s + seconds)
        evaporator.run(seconds, self.age_s, self.air_c, self.zones[1].vapour_pa)
        is_on = settings["enable"] != 0 and evaporator.fans_run and door_share < 0.5 and not self.is_short_of_water
        added = DeliveredOutput()
        if self.humidifier:
            added = self.humidifier.run(seconds, self.air_c, self.zones[0].vapour_pa, settings, is_on)
        self.probe.collect_fallout(added.fallout_kg_h / self.volume_m3, seconds)

        corridor_c = min(max(self.weather.air_c, _CORRIDOR_C[0]), _CORRIDOR_C[1])
        door_kg_s = (door_share * self.door_m3_s + self.leak_m3_s) * vapour.density_kg_m3(corridor_c)
        corridor_pa = _CORRIDOR_HUMIDITY * vapour.over_water_pa(corridor_c)
        inflow_kg_h = 3600.0 * door_kg_s * vapour.RATIO_PER_PA * (corridor_pa - self.vapour_pa)
        inflow_kg_h -= self._step_wood(seconds)
        drawn_kw = evaporator.fans_run * evaporator.fan_kw + added.power_kw
        gained_kw = self.walls_kw_k * (self.weather.air_c - self.air_c) + door_kg_s * (corridor_c - self.air_c)
        gained_kw += evaporator.fans_run * evaporator.fan_kw + self.internal_kw + added.sensible_kw
        gained_kw += evaporator.is_defrosting * evaporator.defrost_kw * _DEFROST_HEAT_TO_ROOM
        draught = 1.0 if evaporator.fans_run else _STILL_DRAUGHT
        cooled_kw = self._step_temperature(seconds, gained_kw, draught)
        coil_kg_h = self._step_humidity(seconds, inflow_kg_h, added, draught)

        evaporator.take(coil_kg_h * hours)
        removed_kw = cooled_kw + coil_kg_h * vapour.SUBLIMATION_KJ_KG / 3600.0
        drawn_kw += evaporator.is_defrosting * evaporator.defrost_kw
        totals.energy_kwh += (drawn_kw + removed_kw / self.cop) * hours
        totals.humidifier_kwh += added.power_kw * hours
        totals.water_kg += added.water_kg_h * hours

    def _step_wood(self, seconds: float) -> float:
        """Returns the water that the bins absorb, in kg/h. They absorb nothing below 70 %RH."""
        if not self.wood_deficit_kg:
            return 0.0
        kg_s = self.wood_deficit_kg / self.wood_lag_s * max(self.humidity_pct - 70.0, 0.0) / 30.0
        self.wood_deficit_kg -= kg_s * seconds
        return 3600.0 * kg_s

    def _step_temperature(self, seconds: float, gained_kw: float, draught: float) -> float:
        """An implicit step of the air temperature. Returns the heat that the coil removes, in kW."""
        capacity_kw_k = (
            self.volume_m3 * vapour.density_kg_m3(self.air_c) * vapour.AIR_KJ_KG_K + self.racks_kj_k
        ) / seconds
        cooled_kw = self.evaporator.flow_kg_s * vapour.AIR_KJ_KG_K * (self.air_c - self.evaporator.coil_c)
        weighted_sum = sum(draught * goods.exchange_kw_k * goods.temperature_c for goods in self.all_goods)
        weighted_sum += capacity_kw_k * self.air_c + gained_kw - cooled_kw
        self.air_c = weighted_sum / (capacity_kw_k + draught * self.goods.exchange_kw_k)
        return cooled_kw

    def _step_humidity(self, seconds: float, inflow_kg_h: float, added: DeliveredOutput, draught: float) -> float:
        """An implicit step of the vapour pressure in both zones. Returns the water that the coil removes, in kg/h."""
        evaporator, hours, air_pa = self.evaporator, seconds / 3600.0, vapour.saturated_pa(self.air_c)
        capacity_kg_pa = self.volume_m3 / (461.5 * (273.15 + self.air_c))
        absorbed_kg_h = added.water_kg_h - added.fallout_kg_h
        coil, coil_pa = evaporator.conductance_kg_h_pa(self.zones[1].vapour_pa), vapour.saturated_pa(evaporator.coil_c)
        mixing = 3600.0 * _MIXED_PER_CONTACTED * evaporator.contacted_kg_s * vapour.RATIO_PER_PA
        mixing *= 1.0 if evaporator.fans_run else _STILL_MIXING
        surfaces = [self._surfaces(zone, air_pa, capacity_kg_pa, draught) for zone in self.zones]
        conductances, weighted_sums = [mixing, mixing + coil], [absorbed_kg_h, inflow_kg_h + coil * coil_pa]
        for index, zone in enumerate(self.zones):
            for conductance, pa in (*surfaces[index], (zone.share * capacity_kg_pa / hours, zone.vapour_pa)):
                conductances[index] += conductance
                weighted_sums[index] += conductance * pa
        wet, dry = self.zones
        wet.vapour_pa = (weighted_sums[0] * conductances[1] + mixing * weighted_sums[1]) / (
            conductances[0] * conductances[1] - mixing**2
        )
        dry.vapour_pa = (weighted_sums[1] + mixing * wet.vapour_pa) / conductances[1]

        settled_kg_h = from_goods_kg_h = 0.0
        for zone, (skin, dew, racks) in zip(self.zones, surfaces, strict=True):
            dried_kg_h, goods = max(skin[0] * (skin[1] - zone.vapour_pa), 0.0), zone.goods
            dew_kg_h, frost_kg_h = (max(conductance * (zone.vapour_pa - pa), 0.0) for conductance, pa in (dew, racks))
            from_goods_kw = draught * goods.exchange_kw_k * (goods.temperature_c - self.air_c)
            goods.advance(seconds, from_goods_kw, dried_kg_h, dew_kg_h)
            settled_kg_h, from_goods_kg_h = settled_kg_h + dew_kg_h + frost_kg_h, from_goods_kg_h + dried_kg_h
        # Water from the coil has the same humidifier share as when it was collected, so it counts as stored vapour.
        stored_kg_h, humidifier_kg_h = capacity_kg_pa * self.vapour_pa / hours, max(absorbed_kg_h, 0.0)
        all_kg_h = stored_kg_h + humidifier_kg_h + from_goods_kg_h + max(inflow_kg_h, 0.0)
        self._humidifier_share = (self._humidifier_share * stored_kg_h + humidifier_kg_h) / all_kg_h
        self.totals.fallout_kg += (added.fallout_kg_h + self._humidifier_share * settled_kg_h) * hours
        self.vapour_pa = wet.share * wet.vapour_pa + dry.share * dry.vapour_pa
        return coil * (dry.vapour_pa - coil_pa)

    def _surfaces(self, zone: Zone, air_pa: float, capacity_kg_pa: float, draught: float) -> list[tuple[float, float]]:
        """Returns the conductance and the vapour pressure for drying, for dew on the goods, and for the racks.

        Each flow has only one direction, so the air before the step switches it on or off.
        """
        goods, previous_pa = zone.goods, zone.vapour_pa
        goods_pa = vapour.saturated_pa(goods.temperature_c)
        skin_pa = goods.water_activity * goods_pa
        return [
            (goods.conductance_kg_h_pa(self.age_s, draught) * (previous_pa < skin_pa), skin_pa),
            (goods.dew_kg_h_pa(draught) * (previous_pa > goods_pa), goods_pa),
            (zone.share * capacity_kg_pa * 3600.0 / _SETTLING_S * (previous_pa > air_pa), air_pa),
        ]
