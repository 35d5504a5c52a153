"""Moist air properties for the simulated rooms, from Buck's equations.

The simulation does not use the service's equations here, so that an error in them cannot cancel itself out.
"""

from math import exp

RATIO_PER_PA = 0.622 / 100_900.0
AIR_KJ_KG_K, WATER_KJ_KG_K = 1.008, 4.19
EVAPORATION_KJ_KG, SUBLIMATION_KJ_KG = 2500.0, 2836.0
# The mass transfer coefficient of a surface, in kg/(h Pa), for each kW/K of heat transfer.
KG_H_PA_PER_KW_K = 3600.0 * RATIO_PER_PA / (0.9 * AIR_KJ_KG_K)


def over_water_pa(celsius: float) -> float:
    return 611.21 * exp((18.678 - celsius / 234.5) * celsius / (257.14 + celsius))


def saturated_pa(celsius: float) -> float:
    """The saturation vapour pressure: over ice below 0 °C, otherwise over water."""
    if celsius >= 0.0:
        return over_water_pa(celsius)
    return 611.15 * exp((23.036 - celsius / 333.7) * celsius / (279.82 + celsius))


def density_kg_m3(celsius: float) -> float:
    return 352.5 / (273.15 + celsius)


def first_order_lag(value: float, goal: float, seconds: float, lag_s: float) -> float:
    """Returns `value` after it has approached `goal` for `seconds`, with the time constant `lag_s`."""
    return goal + (value - goal) * exp(-seconds / lag_s)
