"""Cold mist from a fogger, and whether its droplets evaporate before they settle or reach the goods.

The model uses the d-squared law and Stokes' law. Sizes here are physical diameters. They cannot be compared with the
index of a warm jet in `fog`.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from coldkeep.physics import moist_air, saturation, transport
from coldkeep.physics.moist_air import WATER_DENSITY_KG_M3, Air
from coldkeep.physics.output_curve import SAMPLES_A_RAMP, Curve, Knobs, Limit, Ramp, Settings


class Defaults(NamedTuple):
    """The typical droplet size and electricity use of one type of fogger."""

    droplet_um: float
    kwh_per_kg: float


# docs/models.md gives the source of each value.
DEFAULTS = {
    "ultrasonic": Defaults(3.0, 0.055),
    "high-pressure": Defaults(10.0, 0.006),
    "dry-fog": Defaults(7.0, 0.12),
    "centrifugal": Defaults(20.0, 0.035),
    "pad": Defaults(0.0, 0.03),
}
FREE_FALL_M = 1.5
# Produce rooms can be this cold. Down to this temperature, the heat of the feed water keeps a unit from freezing.
COLDEST_ROOM_C = -1.0
# Assumed: the ratio of the coarse droplets' diameter to the mean; the time in which the air reaches the goods or the
# cooler; and how much more humid than the room the plume is at full output.
_COARSE_OVER_MEAN, _FLIGHT_S, _PLUME_PCT = 2.0, 60.0, 1.5
_GRAVITY_M_S2 = 9.81


@dataclass(frozen=True)
class Fogger:
    """A humidifier that makes cold mist, or a wetted pad."""

    capacity_kg_h: float
    droplet_um: float
    """The mean droplet diameter. 0 for a pad."""
    kwh_per_kg: float
    free_fall_m: float = FREE_FALL_M
    own_limit_um: float | None = None
    """The droplet limit from a sheet test at the site. It replaces the model."""

    @classmethod
    def of_type(
        cls,
        kind: str,
        capacity_kg_h: float = 1.0,
        droplet_um: float | None = None,
        kwh_per_kg: float | None = None,
        free_fall_m: float = FREE_FALL_M,
        own_limit_um: float | None = None,
    ) -> "Fogger":
        """Creates a fogger. Values that are left out get the defaults for that type."""
        defaults = DEFAULTS[kind]
        droplet_um = defaults.droplet_um if droplet_um is None else droplet_um
        kwh_per_kg = defaults.kwh_per_kg if kwh_per_kg is None else kwh_per_kg
        return cls(capacity_kg_h, droplet_um, kwh_per_kg, free_fall_m, own_limit_um)

    def limit_um(self, air: Air, share: float = 1.0) -> float:
        """The largest mean droplet that evaporates in time, at that share of full output."""
        if self.own_limit_um:
            return self.own_limit_um
        shrinking, settling = _constants(round(air.temperature_c, 1), air.pressure_pa)
        m2_s = shrinking * max(100.0 - air.humidity_pct - _PLUME_PCT * share, 0.0)
        largest_m = min(math.sqrt(m2_s * _FLIGHT_S), math.pow(2.0 * m2_s * self.free_fall_m / settling, 0.25))
        return 1e6 * largest_m / _COARSE_OVER_MEAN

    def highest_humidity_pct(self, air: Air, share: float = 1.0) -> float:
        """The room humidity above which the mist causes fallout. It ignores the humidity of `air`."""
        if not self.droplet_um or self.own_limit_um:
            return math.inf if self.droplet_um <= (self.own_limit_um or 0.0) else 0.0
        shrinking, settling = _constants(round(air.temperature_c, 1), air.pressure_pa)
        squared_m2 = (_COARSE_OVER_MEAN * self.droplet_um * 1e-6) ** 2
        m2_s = max(squared_m2 / _FLIGHT_S, settling * squared_m2**2 / (2.0 * self.free_fall_m))
        return max(100.0 - m2_s / shrinking - _PLUME_PCT * share, 0.0)

    def largest_share(self, air: Air) -> float:
        """The largest share of full output that this air absorbs."""
        return min(max((self.highest_humidity_pct(air, 0.0) - air.humidity_pct) / _PLUME_PCT, 0.0), 1.0)

    def flight(self, air: Air, share: float = 1.0) -> tuple[float, float]:
        """The lifetime of a coarse droplet in seconds, and its fall in metres. Infinite in a saturated plume."""
        shrinking, settling = _constants(round(air.temperature_c, 1), air.pressure_pa)
        squared_m2 = (_COARSE_OVER_MEAN * self.droplet_um * 1e-6) ** 2
        if (deficit_pct := 100.0 - air.humidity_pct - _PLUME_PCT * share) <= 0.0 and squared_m2:
            return math.inf, math.inf
        life_s = squared_m2 and squared_m2 / (shrinking * deficit_pct)
        return life_s, settling * squared_m2 * life_s / 2.0


def curve(fogger: Fogger, air: Air, demand_pct: tuple[float, float] | None, motor_kw: float = 0.0) -> Curve:
    """Returns all safe settings in this air. `demand_pct` is the permitted range, or None for an on/off unit."""
    lowest_pct, highest_pct = demand_pct or (100.0, 100.0)
    safe_pct = math.floor(100.0 * fogger.largest_share(air))
    refused = Settings(Knobs(), 0.0, 0.0, fogger.droplet_um, Limit.SATURATION)
    if safe_pct < lowest_pct:
        return Curve([], refused)
    outputs_pct = np.linspace(lowest_pct, min(highest_pct, safe_pct), SAMPLES_A_RAMP)
    water_kg_h = fogger.capacity_kg_h * outputs_pct / 100.0
    power_kw, diameters_um = fogger.kwh_per_kg * water_kg_h + motor_kw, [fogger.droplet_um] * SAMPLES_A_RAMP
    figures = outputs_pct.tolist(), water_kg_h.tolist(), power_kw.tolist(), diameters_um
    ended_by = Limit.FOG if safe_pct < highest_pct else Limit.CAPACITY
    return Curve([Ramp(Knobs(), "demand_pct" if demand_pct else None, *figures, ended_by)], refused)


@lru_cache(maxsize=1024)
def _constants(temperature_c: float, pressure_pa: float) -> tuple[float, float]:
    """Returns how fast d² shrinks for each %RH below saturation, in m²/s, and the settling speed divided by d²."""
    kelvin, gas = temperature_c + saturation.ZERO_C_K, saturation.VAPOUR_GAS_CONSTANT_J_KG_K
    saturated_kg_m3 = float(saturation.vapour_density_kg_m3(temperature_c))
    diffusivity = float(transport.vapour_diffusivity_m2_s(temperature_c, pressure_pa))
    latent_j_kg = 1e3 * float(saturation.evaporation_heat_kj_kg(temperature_c))
    # The droplet cools to the wet-bulb temperature, which slows its evaporation.
    cooling = latent_j_kg**2 * diffusivity * saturated_kg_m3 / (gas * kelvin**2)
    slowing = 1.0 + cooling / float(transport.conductivity_w_m_k(temperature_c))
    density_kg_m3 = moist_air.dry_air_density_kg_m3(temperature_c, 0.0, pressure_pa)
    viscosity_pa_s = float(transport.kinematic_viscosity_m2_s(temperature_c, pressure_pa) * density_kg_m3)
    return (
        8.0 * diffusivity * saturated_kg_m3 / (100.0 * WATER_DENSITY_KG_M3 * slowing),
        WATER_DENSITY_KG_M3 * _GRAVITY_M_S2 / (18.0 * viscosity_pa_s),
    )
