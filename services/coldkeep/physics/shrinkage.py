"""Lang's surface balance: how fast stored goods lose water. Everything is per kg of product."""

from dataclasses import dataclass

import numpy as np

from coldkeep.physics import saturation
from coldkeep.physics.arrays import FloatArray, Floats, as_array, either, solve_temperature_c
from coldkeep.physics.moist_air import DRY_AIR_HEAT_KJ_KG_K, MOLAR_MASS_RATIO, STANDARD_PRESSURE_PA

# Heat and vapour diffuse through air at nearly the same rate.
_LEWIS_NUMBER = 0.86
# Respiration stops rising at about this temperature. Above it, the exponential would grow without limit.
_MAX_RESPIRATION_C = 35.0
# Burning a mole of glucose gives 2,816 kJ, and its 72 g of carbon leave as gas.
CARBON_KG_J = 0.072 / 2816e3


@dataclass(frozen=True)
class Surface:
    """The properties of a product's surface that determine its drying. Resistances are to vapour, per m2 exposed."""

    area_m2_kg: float
    frozen: bool = False
    water_activity: float = 1.0
    skin_resistance_pa_s_m2_kg: float = 0.0
    dried_layer_resistance_pa_s_m4_kg2: float = 0.0
    """Added resistance for each kg that a square metre has lost."""
    wrapping_resistance_pa_s_m2_kg: float = 0.0
    respiration_at_0c_w_kg: float = 0.0
    respiration_q10: float = 2.5

    def resistance_pa_s_m2_kg(self, lost_kg_kg: Floats) -> FloatArray:
        dried_layer = self.dried_layer_resistance_pa_s_m4_kg2 * lost_kg_kg / self.area_m2_kg
        return as_array(self.skin_resistance_pa_s_m2_kg + self.wrapping_resistance_pa_s_m2_kg + dried_layer)

    def respiration_w_kg(self, temperature_c: Floats) -> FloatArray:
        decades = np.minimum(temperature_c, _MAX_RESPIRATION_C) / 10.0
        return as_array(self.respiration_at_0c_w_kg * self.respiration_q10**decades)


@dataclass(frozen=True)
class Balance:
    """The solution of the surface balance: the loss rate, the surface temperature and the heat to the air."""

    loss_kg_kg_s: FloatArray
    """The loss rate. It is negative for dew or frost, which does not count as product."""
    surface_c: FloatArray
    sensible_w_kg: FloatArray
    """Heat given to the air."""


def heat_transfer_w_m2_k(air_speed_m_s: Floats) -> FloatArray:
    """Jürges's linear correlation for a smooth surface, up to 5 m/s. It includes free convection."""
    return as_array(5.6 + 4.0 * air_speed_m_s)


def air_side_conductance_kg_m2_s_pa(alpha_w_m2_k: Floats, pressure_pa: Floats) -> FloatArray:
    """The mass transfer coefficient of the air film, by the Lewis analogy in the Chilton-Colburn form."""
    per_humidity_ratio = alpha_w_m2_k / (1e3 * DRY_AIR_HEAT_KJ_KG_K * _LEWIS_NUMBER ** (2 / 3))
    return as_array(per_humidity_ratio * MOLAR_MASS_RATIO / pressure_pa)


def surface_balance(
    surface: Surface,
    air_c: Floats,
    vapour_pressure_pa: Floats,
    alpha_w_m2_k: Floats,
    *,
    lost_kg_kg: Floats = 0.0,
    pressure_pa: float = STANDARD_PRESSURE_PA,
) -> Balance:
    """Solve the loss and the heat balance together for the surface temperature, in steady storage."""
    air_resistance = 1.0 / air_side_conductance_kg_m2_s_pa(alpha_w_m2_k, pressure_pa)
    conductance = surface.area_m2_kg / (air_resistance + surface.resistance_pa_s_m2_kg(lost_kg_kg))
    cooling_w_kg_k = alpha_w_m2_k * surface.area_m2_kg
    icy = surface.frozen & (as_array(air_c) < 0.0)
    latent_kj_kg = either(
        icy, lambda: saturation.SUBLIMATION_HEAT_KJ_KG, lambda: saturation.evaporation_heat_kj_kg(air_c)
    )

    def surface_pa(surface_c: FloatArray) -> FloatArray:
        return surface.water_activity * saturation.over_surface_pa(surface_c, icy)

    def heat_balance(surface_c: FloatArray) -> tuple[FloatArray, FloatArray]:
        at_surface_pa = surface_pa(surface_c)
        drying_w_kg_pa = 1e3 * latent_kj_kg * conductance
        leaving = cooling_w_kg_k * (surface_c - air_c) + drying_w_kg_pa * (at_surface_pa - vapour_pressure_pa)
        pa_per_k = at_surface_pa * saturation.relative_slope_per_k(surface_c, latent_kj_kg)
        return leaving - surface.respiration_w_kg(surface_c), cooling_w_kg_k + drying_w_kg_pa * pa_per_k

    surface_c = solve_temperature_c(heat_balance, air_c)
    return Balance(
        loss_kg_kg_s=as_array(conductance * (surface_pa(surface_c) - vapour_pressure_pa)),
        surface_c=surface_c,
        sensible_w_kg=as_array(cooling_w_kg_k * (surface_c - air_c)),
    )
