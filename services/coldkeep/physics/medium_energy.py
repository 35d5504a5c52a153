"""The energy cost of a humidifying medium, such as steam or moist air, per kg of water that the air absorbs."""

from dataclasses import dataclass

from coldkeep.physics import fog
from coldkeep.physics.fog import Medium
from coldkeep.physics.moist_air import WATER_HEAT_KJ_KG_K, Air
from coldkeep.runtime.errors import InputError

_KJ_PER_KWH = 3600.0
FEED_WATER_C = 10.0


@dataclass(frozen=True)
class EnergyCost:
    """The energy per kg of absorbed water: heat to make the medium, and compressor work to remove that heat."""

    heat_kwh_kg: float
    compressor_kwh_kg: float

    @property
    def total_kwh_kg(self) -> float:
        return self.heat_kwh_kg + self.compressor_kwh_kg


def water_brought_kg_kg(medium: Medium, chamber: Air) -> float:
    """The water in a kilogram of medium, minus the water in the chamber air that its dry air displaces."""
    water = float(medium.water_fraction)
    return water - (1.0 - water) * chamber.ratio_kg_kg


def energy_cost(
    medium: Medium, chamber: Air, *, diameter_um: float, limit_um: float, cop: float, outdoor: bool = False
) -> EnergyCost:
    """The heat to prepare the medium from chamber air and mains water, and the work to remove that heat again.

    Outdoor air needs no preparation, but the coolers still have to remove its heat.
    """
    brought = water_brought_kg_kg(medium, chamber)
    if brought <= 0.0:
        raise InputError("The medium is no wetter than the chamber's air, so it cannot humidify the chamber.")
    absorbed = brought * float(fog.absorbed_share(diameter_um, limit_um))
    displaced_kj_kg = (1.0 - float(medium.water_fraction)) * chamber.enthalpy_kj_kg
    load_kj = max(float(medium.enthalpy_kj_kg) - displaced_kj_kg, 0.0)
    heat_kj = 0.0 if outdoor else max(load_kj - brought * WATER_HEAT_KJ_KG_K * FEED_WATER_C, 0.0)
    return EnergyCost(heat_kj / absorbed / _KJ_PER_KWH, load_kj / cop / absorbed / _KJ_PER_KWH)
