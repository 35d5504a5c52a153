"""The types of humidifier that could hold a humidity in a room, and their energy. Only the room's air is known."""

from typing import NamedTuple

import numpy as np

from coldkeep.physics import fog, medium_energy, mist, pan, saturation
from coldkeep.physics.fog import Medium
from coldkeep.physics.moist_air import Air
from coldkeep.physics.output_curve import FOG_MARGIN

_PAN_OUTLET_PCT = 70.0
# The water of an unheated film humidifier cools to the wet-bulb temperature, which must stay above freezing.
_MIN_FILM_WET_BULB_C = 0.5


class HumidifierOption(NamedTuple):
    """One type of humidifier for a room: its energy use, and the reason why it is feasible or not."""

    type: str
    kwh_kg: float | None
    """The energy per kg of water, including the compressor's work. None if the type is not feasible.

    Fans and pumps are included only for a fogger.
    """
    reason: str


def evaluate_options(air: Air, limit_um: float, cop: float) -> list[HumidifierOption]:
    """Evaluates each type of humidifier in `air`, which is at the target humidity."""
    foggers = (_fogger(kind, air, cop) for kind in mist.DEFAULTS)
    return [_pan(air, limit_um, cop), _film(air, cop), _steam(air, limit_um, cop), *foggers]


def _pan(air: Air, limit_um: float, cop: float) -> HumidifierOption:
    """Finds the warmest outlet air whose fog is within the droplet limit, because that setting is the cheapest."""
    for outlet_c in np.arange(pan.AIR_OUT_C[1] // 1, pan.AIR_OUT_C[0], -1.0).tolist():
        medium = Medium.of(Air.from_humidity(outlet_c, _PAN_OUTLET_PCT, air.pressure_pa))
        if medium_energy.water_brought_kg_kg(medium, air) <= 0.0:
            return HumidifierOption("pan", None, "Its outlet air would contain no more water than the room air.")
        if (diameter_um := _diameter_um(medium, air)) <= limit_um * (1.0 - FOG_MARGIN):
            cost = medium_energy.energy_cost(medium, air, diameter_um=diameter_um, limit_um=limit_um, cop=cop)
            droplets = (
                f"droplets of {diameter_um:.1f} µm, under the limit of {limit_um:g} µm" if diameter_um else "no fog"
            )
            return HumidifierOption(
                "pan", cost.total_kwh_kg, f"Air at {outlet_c:g} °C and {_PAN_OUTLET_PCT:g} % makes {droplets}."
            )
    return HumidifierOption(
        "pan",
        None,
        f"Even its coolest outlet air makes droplets over {limit_um:g} µm, which would settle as snow or water.",
    )


def _film(air: Air, cop: float) -> HumidifierOption:
    if air.wet_bulb_c < _MIN_FILM_WET_BULB_C:
        return HumidifierOption("film", None, "Its water would freeze, or be too close to freezing.")
    heat_kwh_kg = float(saturation.evaporation_heat_kj_kg(air.temperature_c)) / 3600.0
    return HumidifierOption(
        "film",
        heat_kwh_kg * (1.0 + 1.0 / cop),
        "It makes no droplets. Without heating, it needs less energy than shown.",
    )


def _steam(air: Air, limit_um: float, cop: float) -> HumidifierOption:
    medium = Medium.steam(100.0)
    if (diameter_um := _diameter_um(medium, air)) > limit_um:
        return HumidifierOption(
            "steam",
            None,
            f"Its droplets of {diameter_um:.0f} µm would settle as snow or water: the limit is {limit_um:g} µm.",
        )
    cost = medium_energy.energy_cost(medium, air, diameter_um=diameter_um, limit_um=limit_um, cop=cop)
    return HumidifierOption("steam", cost.total_kwh_kg, "Its droplets evaporate in this air.")


def _fogger(kind: str, air: Air, cop: float) -> HumidifierOption:
    """Evaluates a fogger. Only its own power counts.

    The evaporation cools the room by as much heat as the coil later removes when the water condenses.
    """
    fogger = mist.Fogger.of_type(kind)
    if air.temperature_c < mist.COLDEST_ROOM_C:
        return HumidifierOption(kind, None, "Its water would freeze, unless the unit is made for freezers.")
    if (highest_pct := fogger.highest_humidity_pct(air)) < air.humidity_pct:
        reason = (
            f"Its droplets of {fogger.droplet_um:g} µm evaporate only up to {highest_pct:.1f} %, "
            "and would settle as snow or water."
        )
        return HumidifierOption(kind, None, reason)
    evaporation_reason = f"Its droplets of {fogger.droplet_um:g} µm evaporate up to {highest_pct:.1f} %."
    return HumidifierOption(
        kind,
        fogger.kwh_per_kg * (1.0 + 1.0 / cop),
        evaporation_reason if fogger.droplet_um else "It makes no droplets.",
    )


def _diameter_um(medium: Medium, air: Air) -> float:
    return float(fog.mix(medium, air, fog.Nucleation()).diameter_um)
