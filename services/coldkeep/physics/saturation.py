"""Vapour pressure over water and ice, and the two ways to state relative humidity."""

import numpy as np

from coldkeep.physics.arrays import BoolArray, FloatArray, Floats, any_of, as_array, either, solve_temperature_c

ZERO_C_K = 273.15
VAPOUR_GAS_CONSTANT_J_KG_K = 461.52
SUBLIMATION_HEAT_KJ_KG = 2835.0


def evaporation_heat_kj_kg(temperature_c: Floats) -> FloatArray:
    """Latent heat of liquid water; within 0.6 % from -40 to 100 C."""
    return as_array(2501.0 - 2.326 * temperature_c)


def _hyland_wexler_water(kelvin: FloatArray) -> FloatArray:
    polynomial = 1.3914993 + kelvin * (-4.8640239e-2 + kelvin * (4.1764768e-5 - 1.4452093e-8 * kelvin))
    return as_array(-5.8002206e3 / kelvin + polynomial + 6.5459673 * np.log(kelvin))


def _murphy_koop_water(kelvin: FloatArray) -> FloatArray:
    log_k = np.log(kelvin)
    base = 54.842763 - 6763.22 / kelvin - 4.210 * log_k + 0.000367 * kelvin
    transition = 53.878 - 1331.22 / kelvin - 9.44523 * log_k + 0.014025 * kelvin
    return as_array(base + np.tanh(0.0415 * (kelvin - 218.8)) * transition)


def over_water_pa(temperature_c: Floats) -> FloatArray:
    """Saturation over liquid water: Hyland-Wexler from 0 to 200 C, Murphy-Koop when supercooled."""
    kelvin = as_array(temperature_c + ZERO_C_K)
    supercooled = kelvin < ZERO_C_K
    if not any_of(supercooled):
        return np.exp(_hyland_wexler_water(kelvin))
    if not any_of(kelvin >= ZERO_C_K):
        return np.exp(_murphy_koop_water(kelvin))
    return np.exp(np.where(supercooled, _murphy_koop_water(kelvin), _hyland_wexler_water(kelvin)))


def over_ice_pa(temperature_c: Floats) -> FloatArray:
    """Saturation over ice: Hyland-Wexler, -100 to 0 C."""
    kelvin = as_array(temperature_c + ZERO_C_K)
    polynomial = 6.3925247 + kelvin * (
        -9.677843e-3 + kelvin * (6.2215701e-7 + kelvin * (2.0747825e-9 - 9.484024e-13 * kelvin))
    )
    return as_array(np.exp(-5.6745359e3 / kelvin + polynomial + 4.1635019 * np.log(kelvin)))


def over_surface_pa(temperature_c: Floats, is_ice: BoolArray) -> FloatArray:
    return either(is_ice, lambda: over_ice_pa(temperature_c), lambda: over_water_pa(temperature_c))


def over_ice_or_water_pa(temperature_c: Floats) -> FloatArray:
    """Saturation over ice below 0 C and over water above. The drying of stored goods depends on this pressure."""
    return over_surface_pa(temperature_c, as_array(temperature_c) < 0.0)


def vapour_density_kg_m3(temperature_c: Floats) -> FloatArray:
    """The water in saturated air, over ice below 0 C and over water above."""
    return as_array(over_ice_or_water_pa(temperature_c) / (VAPOUR_GAS_CONSTANT_J_KG_K * (temperature_c + ZERO_C_K)))


def relative_slope_per_k(temperature_c: Floats, latent_heat_kj_kg: Floats | None = None) -> FloatArray:
    """d(ln p_sat)/dt by Clausius-Clapeyron, for liquid water unless a latent heat is given."""
    if latent_heat_kj_kg is None:
        latent_heat_kj_kg = evaporation_heat_kj_kg(temperature_c)
    return as_array(1e3 * latent_heat_kj_kg / (VAPOUR_GAS_CONSTANT_J_KG_K * (temperature_c + ZERO_C_K) ** 2))


def chamber_humidity_pct(temperature_c: Floats, probe_humidity_pct: Floats) -> FloatArray:
    """A probe's reading, which is over liquid water, restated over ice below 0 C. Not capped at 100."""
    return as_array(probe_humidity_pct * over_water_pa(temperature_c) / over_ice_or_water_pa(temperature_c))


def dew_point_c(vapour_pressure_pa: Floats) -> FloatArray:
    """The temperature at which the vapour saturates over liquid or supercooled water. The pressure must be above 0."""

    def balance(guess_c: FloatArray) -> tuple[FloatArray, FloatArray]:
        return np.log(over_water_pa(guess_c) / vapour_pressure_pa), relative_slope_per_k(guess_c)

    return solve_temperature_c(balance, rough_dew_point_c(vapour_pressure_pa))


def frost_point_c(vapour_pressure_pa: Floats) -> FloatArray:
    """The temperature at which the vapour saturates over ice. The pressure must be above 0 and at most 611 Pa."""

    def balance(guess_c: FloatArray) -> tuple[FloatArray, FloatArray]:
        slope = relative_slope_per_k(guess_c, SUBLIMATION_HEAT_KJ_KG)
        return np.log(over_ice_pa(guess_c) / vapour_pressure_pa), slope

    return solve_temperature_c(balance, rough_dew_point_c(vapour_pressure_pa))


def rough_dew_point_c(vapour_pressure_pa: Floats) -> FloatArray:
    """Magnus's closed form, good to about 1 K: a start for the exact solvers."""
    logarithm = np.log(np.maximum(vapour_pressure_pa, 1e-9) / 611.2)
    return as_array(243.12 * logarithm / (17.62 - logarithm))
