"""Moist air as an ideal mixture, with ASHRAE's constants. Ratios and enthalpies are per kg of dry air."""

from dataclasses import dataclass

import numpy as np

from coldkeep.physics import saturation
from coldkeep.physics.arrays import LAST_STEP_K, FloatArray, Floats, as_array, solve_temperature_c

STANDARD_PRESSURE_PA = 101_325.0
MOLAR_MASS_RATIO = 0.621945
DRY_AIR_GAS_CONSTANT_J_KG_K = 287.042
DRY_AIR_HEAT_KJ_KG_K = 1.006
VAPOUR_HEAT_KJ_KG_K = 1.86
WATER_HEAT_KJ_KG_K = 4.186
ICE_HEAT_KJ_KG_K = 2.1
VAPOUR_ENTHALPY_AT_0C_KJ_KG = 2501.0
ICE_ENTHALPY_AT_0C_KJ_KG = -333.4
WATER_DENSITY_KG_M3 = 1000.0


def humidity_ratio_kg_kg(vapour_pressure_pa: Floats, pressure_pa: Floats) -> FloatArray:
    return as_array(MOLAR_MASS_RATIO * vapour_pressure_pa / (pressure_pa - vapour_pressure_pa))


def vapour_pressure_pa(ratio_kg_kg: Floats, pressure_pa: Floats) -> FloatArray:
    return as_array(pressure_pa * ratio_kg_kg / (MOLAR_MASS_RATIO + ratio_kg_kg))


def vapour_enthalpy_kj_kg(temperature_c: Floats) -> FloatArray:
    """Enthalpy of water vapour, counted from liquid water at 0 C."""
    return as_array(VAPOUR_ENTHALPY_AT_0C_KJ_KG + VAPOUR_HEAT_KJ_KG_K * temperature_c)


def enthalpy_kj_kg(temperature_c: Floats, ratio_kg_kg: Floats) -> FloatArray:
    return as_array(DRY_AIR_HEAT_KJ_KG_K * temperature_c + ratio_kg_kg * vapour_enthalpy_kj_kg(temperature_c))


def temperature_at_c(enthalpy: Floats, ratio_kg_kg: Floats) -> FloatArray:
    """The temperature of air with this enthalpy in kJ/kg, if nothing condenses."""
    return as_array((enthalpy - VAPOUR_ENTHALPY_AT_0C_KJ_KG * ratio_kg_kg) / humid_heat_kj_kg_k(ratio_kg_kg))


def saturated_enthalpy_slope_kj_kg_k(temperature_c: Floats, pressure_pa: float) -> FloatArray:
    """The enthalpy rise per kelvin of air that is saturated over liquid water."""
    ratio = humidity_ratio_kg_kg(saturation.over_water_pa(temperature_c), pressure_pa)
    ratio_slope = ratio * (1.0 + ratio / MOLAR_MASS_RATIO) * saturation.relative_slope_per_k(temperature_c)
    return humid_heat_kj_kg_k(ratio) + ratio_slope * vapour_enthalpy_kj_kg(temperature_c)


def humid_heat_kj_kg_k(ratio_kg_kg: Floats) -> FloatArray:
    return as_array(DRY_AIR_HEAT_KJ_KG_K + VAPOUR_HEAT_KJ_KG_K * ratio_kg_kg)


def dry_air_density_kg_m3(temperature_c: Floats, ratio_kg_kg: Floats, pressure_pa: Floats) -> FloatArray:
    """Kilograms of dry air in a cubic metre of the mixture."""
    dry_pressure_pa = pressure_pa - vapour_pressure_pa(ratio_kg_kg, pressure_pa)
    return as_array(dry_pressure_pa / (DRY_AIR_GAS_CONSTANT_J_KG_K * (temperature_c + saturation.ZERO_C_K)))


def wet_bulb_c(
    temperature_c: Floats,
    ratio_kg_kg: Floats,
    pressure_pa: Floats,
    *,
    iced: bool = False,
    start_c: Floats | None = None,
    last_step_k: float = LAST_STEP_K,
) -> FloatArray:
    """Adiabatic saturation temperature over liquid water or, if `iced`, over ice."""
    enthalpy = enthalpy_kj_kg(temperature_c, ratio_kg_kg)

    def balance(bulb_c: FloatArray) -> tuple[FloatArray, FloatArray]:
        if iced:
            surface_pa = saturation.over_ice_pa(bulb_c)
            condensed = as_array(ICE_ENTHALPY_AT_0C_KJ_KG + ICE_HEAT_KJ_KG_K * bulb_c)
        else:
            surface_pa = saturation.over_water_pa(bulb_c)
            condensed = WATER_HEAT_KJ_KG_K * bulb_c
        # Stated in pressures, the balance stays finite where the surface would boil.
        latent = vapour_enthalpy_kj_kg(bulb_c) - condensed
        needed = (enthalpy - DRY_AIR_HEAT_KJ_KG_K * bulb_c - ratio_kg_kg * condensed) / latent
        needed_slope = humid_heat_kj_kg_k(needed) / latent
        slope = surface_pa * saturation.relative_slope_per_k(bulb_c, latent)
        slope = slope + needed_slope * pressure_pa * MOLAR_MASS_RATIO / (MOLAR_MASS_RATIO + needed) ** 2
        return surface_pa - vapour_pressure_pa(needed, pressure_pa), slope

    return solve_temperature_c(balance, temperature_c if start_c is None else start_c, last_step_k)


@dataclass(frozen=True)
class Air:
    """One state of moist air."""

    temperature_c: float
    vapour_pressure_pa: float
    pressure_pa: float = STANDARD_PRESSURE_PA

    @classmethod
    def from_humidity(
        cls, temperature_c: float, humidity_pct: float, pressure_pa: float = STANDARD_PRESSURE_PA
    ) -> "Air":
        """From a chamber's humidity: over ice below 0 C."""
        saturated_pa = float(saturation.over_ice_or_water_pa(temperature_c))
        return cls(temperature_c, humidity_pct / 100.0 * saturated_pa, pressure_pa)

    @classmethod
    def from_probe(cls, temperature_c: float, humidity_pct: float, pressure_pa: float = STANDARD_PRESSURE_PA) -> "Air":
        """From a probe's humidity: over liquid water at any temperature."""
        saturated_pa = float(saturation.over_water_pa(temperature_c))
        return cls(temperature_c, humidity_pct / 100.0 * saturated_pa, pressure_pa)

    @classmethod
    def from_ratio(cls, temperature_c: float, ratio_kg_kg: float, pressure_pa: float = STANDARD_PRESSURE_PA) -> "Air":
        return cls(temperature_c, float(vapour_pressure_pa(ratio_kg_kg, pressure_pa)), pressure_pa)

    @property
    def humidity_pct(self) -> float:
        """The relative humidity, over ice below 0 C."""
        return 100.0 * self.vapour_pressure_pa / float(saturation.over_ice_or_water_pa(self.temperature_c))

    @property
    def humidity_over_water_pct(self) -> float:
        return 100.0 * self.vapour_pressure_pa / float(saturation.over_water_pa(self.temperature_c))

    @property
    def ratio_kg_kg(self) -> float:
        return float(humidity_ratio_kg_kg(self.vapour_pressure_pa, self.pressure_pa))

    @property
    def enthalpy_kj_kg(self) -> float:
        return float(enthalpy_kj_kg(self.temperature_c, self.ratio_kg_kg))

    @property
    def dry_air_density_kg_m3(self) -> float:
        return float(dry_air_density_kg_m3(self.temperature_c, self.ratio_kg_kg, self.pressure_pa))

    @property
    def density_kg_m3(self) -> float:
        return self.dry_air_density_kg_m3 * (1.0 + self.ratio_kg_kg)

    @property
    def wet_bulb_c(self) -> float:
        """The wet-bulb temperature, or the ice-bulb temperature if a wet bulb would freeze."""
        state = (self.temperature_c, self.ratio_kg_kg, self.pressure_pa)
        liquid_c = wet_bulb_c(*state)
        return float(liquid_c if np.all(liquid_c >= 0.0) else wet_bulb_c(*state, iced=True))
