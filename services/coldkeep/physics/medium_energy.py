"""What a humidifying medium costs for each kilogram of water that the chamber's air absorbs."""

from dataclasses import dataclass

from coldkeep.physics import fog
from coldkeep.physics.fog import Medium
from coldkeep.physics.moist_air import WATER_HEAT_KJ_KG_K, Air
from coldkeep.runtime.errors import InputError

_KJ_PER_KWH = 3600.0
FEED_WATER_C = 10.0


@dataclass(frozen=True)
class EnergyCost:
    heat_kwh_kg: float
    compressor_kwh_kg: float

    @property
    def total_kwh_kg(self) -> float:
        return self.heat_kwh_kg + self.compressor_kwh_kg


def water_brought_kg_kg(medium: Medium, chamber: Air) -> float:
    """Water in a kilogram of medium, less that in the chamber air which its dry air displaces."""
    water = float(medium.water_fraction)
    return water - (1.0 - water) * chamber.ratio_kg_kg


def energy_cost(
    medium: Medium, chamber: Air, *, diameter_um: float, limit_um: float, cop: float, outdoor: bool = False
) -> EnergyCost:
    """Heat to prepare the medium from chamber air and mains water, and the work to take it out again.

    Outdoor air needs no preparing, but the coolers still have to remove its heat.
    """
    brought = water_brought_kg_kg(medium, chamber)
    if brought <= 0.0:
        raise InputError("The medium is no wetter than the chamber's air, so it cannot humidify it.")
    absorbed = brought * float(fog.absorbed_share(diameter_um, limit_um))
    displaced_kj_kg = (1.0 - float(medium.water_fraction)) * chamber.enthalpy_kj_kg
    load_kj = max(float(medium.enthalpy_kj_kg) - displaced_kj_kg, 0.0)
    heat_kj = 0.0 if outdoor else max(load_kj - brought * WATER_HEAT_KJ_KG_K * FEED_WATER_C, 0.0)
    return EnergyCost(heat_kj / absorbed / _KJ_PER_KWH, load_kj / cop / absorbed / _KJ_PER_KWH)
