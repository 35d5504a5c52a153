"""Which kinds of humidifier could hold a humidity in a room that is known only from its air, and at what energy."""

from typing import NamedTuple

import numpy as np

from coldkeep.physics import fog, medium_energy, mist, pan, saturation
from coldkeep.physics.fog import Medium
from coldkeep.physics.moist_air import Air
from coldkeep.physics.output_curve import FOG_MARGIN
from coldkeep.runtime.errors import InputError

# Assumed: with no humidifier, the air settles with its dew or frost point this far above the cooler's surface.
ABOVE_COIL_K = 0.5
_PAN_OUTLET_PCT = 70.0
# Unheated, a film's water cools to the wet bulb, which must stay clear of freezing.
_COLDEST_FILM_C = 0.5


class HumidifierOption(NamedTuple):
    type: str
    kwh_kg: float | None
    """With the compressor's work, and but for a fogger without fans and pumps. None if it is not feasible."""
    reason: str


def required_water_kg_h(air: Air, target_pct: float, dried_kg_h: tuple[float, float], coil_c: float | None) -> float:
    """`dried_kg_h` is what the goods give the air now, and at the target.

    The cooler now takes what the goods give. It takes more in step with the humidity above that of its surface.
    """
    if coil_c is None:
        coil_pct = air.humidity_pct * _saturated_pa(air.temperature_c - ABOVE_COIL_K) / _saturated_pa(air.temperature_c)
    elif (coil_pct := 100.0 * _saturated_pa(coil_c) / _saturated_pa(air.temperature_c)) > air.humidity_pct - 0.5:
        raise InputError(f"--coil-temp: a coil at {coil_c:g} °C would take no water from the logged air. Check it.")
    taken_kg_h = dried_kg_h[0] * (max(target_pct, air.humidity_pct) - coil_pct) / (air.humidity_pct - coil_pct)
    return max(taken_kg_h - dried_kg_h[1], 0.0)


def evaluate_options(air: Air, limit_um: float, cop: float) -> list[HumidifierOption]:
    """For air at the target."""
    foggers = (_fogger(kind, air, cop) for kind in mist.DEFAULTS)
    return [_pan(air, limit_um, cop), _film(air, cop), _steam(air, limit_um, cop), *foggers]


def _saturated_pa(temperature_c: float) -> float:
    return float(saturation.over_ice_or_water_pa(temperature_c))


def _pan(air: Air, limit_um: float, cop: float) -> HumidifierOption:
    """The warmest outlet whose fog is fine enough is the cheapest."""
    for outlet_c in np.arange(pan.AIR_OUT_C[1] // 1, pan.AIR_OUT_C[0], -1.0).tolist():
        medium = Medium.of(Air.from_humidity(outlet_c, _PAN_OUTLET_PCT, air.pressure_pa))
        if medium_energy.water_brought_kg_kg(medium, air) <= 0.0:
            return HumidifierOption("pan", None, "Its air would be no wetter than the room's.")
        if (diameter_um := _diameter_um(medium, air)) <= limit_um * (1.0 - FOG_MARGIN):
            cost = medium_energy.energy_cost(medium, air, diameter_um=diameter_um, limit_um=limit_um, cop=cop)
            droplets = f"droplets of {diameter_um:.1f} µm, under the limit of {limit_um:g}" if diameter_um else "no fog"
            return HumidifierOption(
                "pan", cost.total_kwh_kg, f"Air at {outlet_c:g} °C and {_PAN_OUTLET_PCT:g} % makes {droplets}."
            )
    return HumidifierOption(
        "pan", None, f"Even its coolest air makes droplets over {limit_um:g} µm, which would fall out."
    )


def _film(air: Air, cop: float) -> HumidifierOption:
    if air.wet_bulb_c < _COLDEST_FILM_C:
        return HumidifierOption("film", None, "Its water would freeze, or come too near it.")
    heat_kwh_kg = float(saturation.evaporation_heat_kj_kg(air.temperature_c)) / 3600.0
    return HumidifierOption(
        "film", heat_kwh_kg * (1.0 + 1.0 / cop), "It makes no droplets. Unheated, it needs less than this."
    )


def _steam(air: Air, limit_um: float, cop: float) -> HumidifierOption:
    medium = Medium.steam(100.0)
    if (diameter_um := _diameter_um(medium, air)) > limit_um:
        return HumidifierOption(
            "steam", None, f"Its droplets of {diameter_um:.0f} µm would fall out: the limit is {limit_um:g}."
        )
    cost = medium_energy.energy_cost(medium, air, diameter_um=diameter_um, limit_um=limit_um, cop=cop)
    return HumidifierOption("steam", cost.total_kwh_kg, "Its droplets evaporate in this air.")


def _fogger(kind: str, air: Air, cop: float) -> HumidifierOption:
    """Its evaporation cools the room by as much as the coil then has to take out, so only its own power counts."""
    fogger = mist.Fogger.of_type(kind)
    if air.temperature_c < mist.COLDEST_ROOM_C:
        return HumidifierOption(kind, None, "Its water would freeze, unless the unit is made for freezers.")
    if (highest_pct := fogger.highest_humidity_pct(air)) < air.humidity_pct:
        reason = (
            f"Its droplets of {fogger.droplet_um:g} µm evaporate only up to {highest_pct:.1f} %, and would fall out."
        )
        return HumidifierOption(kind, None, reason)
    evaporates = f"Its droplets of {fogger.droplet_um:g} µm evaporate up to {highest_pct:.1f} %."
    return HumidifierOption(
        kind, fogger.kwh_per_kg * (1.0 + 1.0 / cop), evaporates if fogger.droplet_um else "It makes no droplets."
    )


def _diameter_um(medium: Medium, air: Air) -> float:
    return float(fog.mix(medium, air, fog.Nucleation()).diameter_um)
