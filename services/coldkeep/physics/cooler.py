"""Lang's process line, and the cooler that has to match it.

A room's air absorbs heat and water in the ratio e, in kJ/kg. A cooler moves the state of the air in a straight line
towards saturation at the cooler's surface temperature, over ice below 0 °C. The air is steady when both lines are the
same.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from coldkeep.physics import moist_air, saturation
from coldkeep.physics.arrays import FloatArray, Floats, as_array
from coldkeep.physics.moist_air import Air

# The grid is densest near the dew point, where the process line tends to infinity.
_BELOW_DEW_POINT_K = as_array(40.0 * np.linspace(0.0, 1.0, 801)[1:] ** 2)
_DESIGN_MARGIN_K = 2.0


@dataclass(frozen=True)
class Reach:
    """The process lines that a cooler can produce from one state of the air.

    The surface temperatures run from the dew point down to the tangent to the saturation curve.
    """

    surfaces_c: FloatArray
    lines_kj_kg: FloatArray

    @property
    def limit_kj_kg(self) -> float:
        return float(self.lines_kj_kg[-1])

    @property
    def tangent_c(self) -> float:
        return float(self.surfaces_c[-1])

    def surface_for_c(self, line_kj_kg: float) -> float:
        """The warmest surface that gives this line. For a line below the limit, the surface at the tangent."""
        return float(np.interp(1.0 / max(line_kj_kg, self.limit_kj_kg), 1.0 / self.lines_kj_kg, self.surfaces_c))


def process_line_kj_kg(heat_kw: float, moisture_kg_h: float) -> float:
    """The ratio of heat to water that the air gains. Infinite if the air absorbs no water."""
    return 3600.0 * heat_kw / moisture_kg_h if moisture_kg_h > 0.0 else math.inf


def contact_factor(alpha_w_m2_k: float, area_m2: float, dry_air_kg_s: float) -> float:
    """The share of the air that a cooler brings to the state at its surface."""
    return -math.expm1(-1e-3 * alpha_w_m2_k * area_m2 / (dry_air_kg_s * moist_air.DRY_AIR_HEAT_KJ_KG_K))


def dry_air_needed_kg_s(heat_kw: float, moisture_kg_h: float, rise_kj_kg: float, rise_kg_kg: float) -> float:
    """The airflow at which neither enthalpy nor humidity rises by more than is allowed across the room."""
    return max(heat_kw / rise_kj_kg, moisture_kg_h / 3600.0 / rise_kg_kg)


def saturated(surface_c: Floats, pressure_pa: float) -> tuple[FloatArray, FloatArray]:
    """The enthalpy in kJ/kg and the humidity ratio of air that is saturated at this temperature."""
    ratio = moist_air.humidity_ratio_kg_kg(saturation.over_ice_or_water_pa(surface_c), pressure_pa)
    return moist_air.enthalpy_kj_kg(surface_c, ratio), ratio


def taken_out(air: Air, surface_c: float, contacted_kg_s: float) -> tuple[float, float]:
    """The heat in kW and the water in kg/h that a cooler removes.

    `contacted_kg_s` is the flow of dry air multiplied by the contact factor.
    """
    air_ratio = air.ratio_kg_kg
    ratio = min(float(saturated(surface_c, air.pressure_pa)[1]), air_ratio)
    heat_kj_kg = air.enthalpy_kj_kg - float(moist_air.enthalpy_kj_kg(surface_c, ratio))
    return contacted_kg_s * heat_kj_kg, 3600.0 * contacted_kg_s * (air_ratio - ratio)


@lru_cache(maxsize=1024)
def curve_slopes(surface_c: float, pressure_pa: float) -> tuple[float, float]:
    """The slopes of the saturation curve per kelvin: enthalpy in kJ/kg, and humidity ratio."""
    enthalpy, ratio = saturated(surface_c + as_array([-0.05, 0.05]), pressure_pa)
    return 10.0 * float(enthalpy[1] - enthalpy[0]), 10.0 * float(ratio[1] - ratio[0])


@lru_cache(maxsize=256)
def reach(air: Air) -> Reach:
    """The process lines that a cooler can produce from this air, which must not be supersaturated."""
    dew_point_c = float(saturation.dew_point_c(air.vapour_pressure_pa))
    wet_from_c = dew_point_c if dew_point_c >= 0.0 else float(saturation.frost_point_c(air.vapour_pressure_pa))
    surfaces_c = wet_from_c - _BELOW_DEW_POINT_K
    enthalpy, ratio = saturated(surfaces_c, air.pressure_pa)
    lines_kj_kg = (air.enthalpy_kj_kg - enthalpy) / np.maximum(air.ratio_kg_kg - ratio, 1e-15)
    end = int(lines_kj_kg.argmin()) + 1
    return Reach(surfaces_c[:end], np.minimum.accumulate(lines_kj_kg[:end]))


def design_surface_c(design_kj_kg: float, air: Air) -> float:
    """The design surface temperature: 2 K below the point where the saturation curve is parallel to the design line."""
    surfaces_c = air.temperature_c - as_array(np.linspace(0.0, 60.0, 1201))
    enthalpy, ratio = saturated(surfaces_c, air.pressure_pa)
    return float(surfaces_c[(enthalpy - design_kj_kg * ratio).argmax()]) - _DESIGN_MARGIN_K
