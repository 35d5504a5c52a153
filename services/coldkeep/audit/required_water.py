"""The water that would hold a humidity at all times in a room of which only the air is known."""

from coldkeep.physics import saturation
from coldkeep.physics.moist_air import Air
from coldkeep.runtime.errors import InputError

# Assumed: with no humidifier, the dew or frost point of the air is this far above the cooler's surface temperature.
ABOVE_COIL_K = 0.5


def required_water_kg_h(
    air: Air, target_pct: float, evaporation_kg_h: tuple[float, float], coil_c: float | None
) -> float:
    """The water that a humidifier must add to hold the target humidity.

    `evaporation_kg_h` is the water that the goods lose now, and at the target. At present, the cooler removes exactly
    what the goods lose. It removes water in proportion to the humidity difference between the air and its surface.
    """
    if coil_c is None:
        coil_pct = air.humidity_pct * _saturated_pa(air.temperature_c - ABOVE_COIL_K) / _saturated_pa(air.temperature_c)
    elif (coil_pct := 100.0 * _saturated_pa(coil_c) / _saturated_pa(air.temperature_c)) > air.humidity_pct - 0.5:
        raise InputError(
            f"--coil-temp: a coil at {coil_c:g} °C would take no water from the logged air. Check the value."
        )
    removed_kg_h = evaporation_kg_h[0] * (max(target_pct, air.humidity_pct) - coil_pct) / (air.humidity_pct - coil_pct)
    return max(removed_kg_h - evaporation_kg_h[1], 0.0)


def _saturated_pa(temperature_c: float) -> float:
    return float(saturation.over_ice_or_water_pa(temperature_c))
