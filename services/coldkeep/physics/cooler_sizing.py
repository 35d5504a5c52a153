"""Sizing a cooler: the airflow, surface temperature and area that keep a room's air steady without a humidifier."""

import math
from dataclasses import dataclass

from coldkeep.physics import cooler
from coldkeep.physics.moist_air import DRY_AIR_HEAT_KJ_KG_K, Air

# Assumed: above this value, more airflow is cheaper than more rows of tubes.
LARGEST_CONTACT_FACTOR = 0.85


@dataclass(frozen=True)
class Design:
    """The result of sizing a cooler."""

    line_kj_kg: float
    reheat_kw: float
    duty_kw: float
    surface_c: float
    dry_air_kg_s: float
    contact_factor: float
    outlet_c: float
    area_m2: float


def size(air: Air, heat_kw: float, moisture_kg_h: float, rises: tuple[float, float], alpha_w_m2_k: float) -> Design:
    """Sizes a cooler for unsaturated air and a positive heat load.

    `rises` are the permitted rises across the room: enthalpy in kJ/kg, and humidity ratio in kg/kg.
    """
    reach = cooler.reach(air)
    duty_kw = max(heat_kw, reach.limit_kj_kg * moisture_kg_h / 3600.0)
    line_kj_kg = cooler.process_line_kj_kg(duty_kw, moisture_kg_h)
    surface_c = reach.surface_for_c(line_kj_kg)
    contacted_kg_s = duty_kw / (air.enthalpy_kj_kg - float(cooler.saturated(surface_c, air.pressure_pa)[0]))
    dry_air_kg_s = max(
        cooler.dry_air_needed_kg_s(duty_kw, moisture_kg_h, *rises), contacted_kg_s / LARGEST_CONTACT_FACTOR
    )
    contact = contacted_kg_s / dry_air_kg_s
    return Design(
        line_kj_kg=line_kj_kg,
        reheat_kw=duty_kw - heat_kw,
        duty_kw=duty_kw,
        surface_c=surface_c,
        dry_air_kg_s=dry_air_kg_s,
        contact_factor=contact,
        outlet_c=air.temperature_c - contact * (air.temperature_c - surface_c),
        area_m2=-math.log1p(-contact) * 1e3 * dry_air_kg_s * DRY_AIR_HEAT_KJ_KG_K / alpha_w_m2_k,
    )
