"""Lang's process line, and the cooler that has to match it.

A room's air takes up heat and water in the ratio e, in kJ/kg. A cooler moves it straight toward saturation at its
own surface temperature, over ice below 0 C. The air is steady where both lines are the same.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from coldkeep.physics import moist_air, saturation
from coldkeep.physics.arrays import FloatArray, Floats, as_array
from coldkeep.physics.moist_air import Air

# Crowded near the dew point, where the line runs off to infinity.
_BELOW_DEW_POINT_K = as_array(40.0 * np.linspace(0.0, 1.0, 801)[1:] ** 2)
_DESIGN_MARGIN_K = 2.0


@dataclass(frozen=True)
class Reach:
    """The lines that a cooler can give from one state of the air, from the dew point down to the tangent."""

    surfaces_c: FloatArray
    lines_kj_kg: FloatArray

    @property
    def limit_kj_kg(self) -> float:
        return float(self.lines_kj_kg[-1])

    @property
    def tangent_c(self) -> float:
        return float(self.surfaces_c[-1])

    def surface_for_c(self, line_kj_kg: float) -> float:
        """The warmest surface that gives this line; the tangent for a line below the limit."""
        return float(np.interp(1.0 / max(line_kj_kg, self.limit_kj_kg), 1.0 / self.lines_kj_kg, self.surfaces_c))


def process_line_kj_kg(heat_kw: float, moisture_kg_h: float) -> float:
    """Infinite where the air takes up no water."""
    return 3600.0 * heat_kw / moisture_kg_h if moisture_kg_h > 0.0 else math.inf


def contact_factor(alpha_w_m2_k: float, area_m2: float, dry_air_kg_s: float) -> float:
    """The share of the way to its surface's state that a cooler takes the air."""
    return -math.expm1(-1e-3 * alpha_w_m2_k * area_m2 / (dry_air_kg_s * moist_air.DRY_AIR_HEAT_KJ_KG_K))


def dry_air_needed_kg_s(heat_kw: float, moisture_kg_h: float, rise_kj_kg: float, rise_kg_kg: float) -> float:
    """So that neither enthalpy nor humidity rises by more than is allowed across the room."""
    return max(heat_kw / rise_kj_kg, moisture_kg_h / 3600.0 / rise_kg_kg)


def saturated(surface_c: Floats, pressure_pa: float) -> tuple[FloatArray, FloatArray]:
    """Enthalpy in kJ/kg, and humidity ratio."""
    ratio = moist_air.humidity_ratio_kg_kg(saturation.over_ice_or_water_pa(surface_c), pressure_pa)
    return moist_air.enthalpy_kj_kg(surface_c, ratio), ratio


def taken_out(air: Air, surface_c: float, contacted_kg_s: float) -> tuple[float, float]:
    """Heat in kW and water in kg/h. `contacted_kg_s` is the dry air's flow times the contact factor."""
    air_ratio = air.ratio_kg_kg
    ratio = min(float(saturated(surface_c, air.pressure_pa)[1]), air_ratio)
    heat_kj_kg = air.enthalpy_kj_kg - float(moist_air.enthalpy_kj_kg(surface_c, ratio))
    return contacted_kg_s * heat_kj_kg, 3600.0 * contacted_kg_s * (air_ratio - ratio)


@lru_cache(maxsize=1024)
def curve_slopes(surface_c: float, pressure_pa: float) -> tuple[float, float]:
    """Of the saturation curve, for each kelvin: enthalpy in kJ/kg, and humidity ratio."""
    enthalpy, ratio = saturated(surface_c + as_array([-0.05, 0.05]), pressure_pa)
    return 10.0 * float(enthalpy[1] - enthalpy[0]), 10.0 * float(ratio[1] - ratio[0])


@lru_cache(maxsize=256)
def reach(air: Air) -> Reach:
    """For air that is not supersaturated."""
    dew_point_c = float(saturation.dew_point_c(air.vapour_pressure_pa))
    wet_from_c = dew_point_c if dew_point_c >= 0.0 else float(saturation.frost_point_c(air.vapour_pressure_pa))
    surfaces_c = wet_from_c - _BELOW_DEW_POINT_K
    enthalpy, ratio = saturated(surfaces_c, air.pressure_pa)
    lines_kj_kg = (air.enthalpy_kj_kg - enthalpy) / np.maximum(air.ratio_kg_kg - ratio, 1e-15)
    end = int(lines_kj_kg.argmin()) + 1
    return Reach(surfaces_c[:end], np.minimum.accumulate(lines_kj_kg[:end]))


def design_surface_c(design_kj_kg: float, air: Air) -> float:
    """2 K under the point where the saturation curve runs parallel to the design line."""
    surfaces_c = air.temperature_c - as_array(np.linspace(0.0, 60.0, 1201))
    enthalpy, ratio = saturated(surfaces_c, air.pressure_pa)
    return float(surfaces_c[(enthalpy - design_kj_kg * ratio).argmax()]) - _DESIGN_MARGIN_K
