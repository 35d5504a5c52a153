"""The calculators' results, as the JSON objects that they print. The keys are public."""

import math
from dataclasses import dataclass
from typing import Any

from coldkeep.errors import InputError
from coldkeep.physics import cooler, film, fog, medium_energy, pan, saturation
from coldkeep.physics.fog import Medium
from coldkeep.physics.moist_air import Air
from coldkeep.physics.output_curve import FOG_MARGIN, Limit
from coldkeep.physics.pan_settings import Envelope

_NUCLEATION = fog.Nucleation()


@dataclass(frozen=True)
class Room:
    air: Air
    limit_um: float

    @classmethod
    def of(cls, temp_c: float, rh_pct: float, pressure_kpa: float, cooling: str, limit_um: float | None) -> "Room":
        air = Air.from_humidity(temp_c, rh_pct, 1e3 * pressure_kpa)
        return cls(air, limit_um or fog.DROPLET_LIMIT_UM[fog.Cooling(cooling)])

    @property
    def envelope(self) -> Envelope:
        return Envelope(self.limit_um * (1.0 - FOG_MARGIN), _NUCLEATION)


def _possible(air: Air) -> Air:
    if air.vapour_pressure_pa >= 0.99 * air.pressure_pa:
        raise InputError(f"At {air.temperature_c:g} °C that humidity leaves no air: it would be steam.")
    return air


def air(state: Air) -> dict[str, Any]:
    vapour_pa = _possible(state).vapour_pressure_pa
    dew_point_c = float(saturation.dew_point_c(vapour_pa))
    return {
        "temperature_c": state.temperature_c,
        "humidity_pct": state.humidity_pct,
        "probe_humidity_pct": state.humidity_over_water_pct,
        "vapour_pressure_pa": vapour_pa,
        "humidity_ratio_g_kg": 1e3 * state.ratio_kg_kg,
        "enthalpy_kj_kg": state.enthalpy_kj_kg,
        "density_kg_m3": state.density_kg_m3,
        "wet_bulb_c": state.wet_bulb_c,
        "dew_point_c": dew_point_c,
        "frost_point_c": float(saturation.frost_point_c(vapour_pa)) if dew_point_c < 0.0 else None,
    }


def steam(temperature_c: float, room: Room) -> Medium:
    boiling_c = float(saturation.dew_point_c(room.air.pressure_pa))
    if temperature_c < round(boiling_c, 1) - 0.1:
        raise InputError(f"Steam at this pressure is at least {boiling_c:.1f} °C. For cooler mist, use --medium air.")
    return Medium.steam(temperature_c)


def moist_air(temperature_c: float, humidity_pct: float, room: Room) -> Medium:
    return Medium.of(_possible(Air.from_humidity(temperature_c, humidity_pct, room.air.pressure_pa)))


def _droplets(medium: Medium, room: Room) -> dict[str, Any]:
    mixed = fog.mix(medium, room.air, _NUCLEATION)
    diameter_um = float(mixed.diameter_um)
    return {
        "diameter_um": diameter_um,
        "limit_um": room.limit_um,
        "max_supersaturation": float(mixed.max_supersaturation),
        "verdict": fog.verdict(diameter_um, room.limit_um).value,
    }


def fog_of(medium: Medium, room: Room, *, cop: float, outdoor: bool) -> dict[str, Any]:
    droplets = _droplets(medium, room)
    diameter_um, cost, warnings = droplets["diameter_um"], None, []
    try:
        cost = medium_energy.energy_cost(
            medium, room.air, diameter_um=diameter_um, limit_um=room.limit_um, cop=cop, outdoor=outdoor
        )
    except InputError as too_dry:
        warnings.append(str(too_dry))
    if diameter_um > room.limit_um:
        warnings.append("Past the limit the absorbed share is an assumption, and so is the energy for each kg.")
    return droplets | {
        "specific_surface_m2_kg": float(fog.specific_surface_m2_kg(diameter_um)) if diameter_um else None,
        "absorbed_share": float(fog.absorbed_share(diameter_um, room.limit_um)),
        "heat_kwh_kg": cost.heat_kwh_kg if cost else None,
        "compressor_kwh_kg": cost.compressor_kwh_kg if cost else None,
        "total_kwh_kg": cost.total_kwh_kg if cost else None,
        "warnings": warnings,
    }


def pan_at(channel: pan.Channel, room: Room, air_c: float, water_c: float, limit: Limit | None) -> dict[str, Any]:
    rating = pan.rate(channel, room.air, air_c, water_c)
    warnings = pan.range_warnings(channel, room.air, air_c, water_c, rating)
    if rating.pan_supersaturation >= _NUCLEATION.critical_supersaturation:
        warnings.append("Fog forms over the water. Heat the air more, or the water less.")
    return {
        "width_m": channel.width_m,
        "height_m": channel.height_m,
        "length_m": float(channel.length_m),
        "air_speed_m_s": float(channel.air_speed_m_s),
        "air_c": air_c,
        "water_c": water_c,
        "water_kg_h": float(rating.water_kg_h),
        "limited_by": limit.value if limit else None,
        "reynolds": float(rating.reynolds),
        "outlet_c": float(rating.outlet_c),
        "outlet_humidity_pct": float(rating.outlet_humidity_pct),
        "air_heater_kw": float(rating.air_heater_kw),
        "water_heater_kw": float(rating.water_heater_kw),
        **_droplets(rating.outlet, room),
        "warnings": warnings,
    }


def film_at(packing: film.Packing, inlet: Air, water_c: float | None) -> dict[str, Any]:
    rating = film.rate(packing, inlet, water_c)
    return {
        "flow": packing.flow.value,
        "outlet_c": rating.outlet.temperature_c,
        "outlet_humidity_pct": rating.outlet.humidity_pct,
        "water_kg_h": rating.water_kg_h,
        "water_in_c": rating.water_in_c,
        "water_out_c": rating.water_out_c,
        "heater_kw": rating.heater_kw,
        "wet_bulb_c": film.unheated_c(inlet),
        "air_speed_m_s": packing.air_speed_m_s,
        "wetted_m2": packing.wetted_m2,
        "film_mm": 1e3 * packing.film_m,
        "reynolds": rating.reynolds,
        "alpha_w_m2_k": rating.alpha_w_m2_k,
        "transfer_units": rating.transfer_units,
        "warnings": film.range_warnings(packing, rating),
    }


def room_of(
    state: Air, heat_kw: float, moisture_kg_h: float, design_kj_kg: float | None, rises: tuple[float, float]
) -> dict[str, Any]:
    """With no design line, the coil is taken to be set to whatever suits."""
    reach, line_kj_kg = cooler.reach(state), cooler.process_line_kj_kg(heat_kw, moisture_kg_h)
    if design_kj_kg is not None and design_kj_kg < reach.limit_kj_kg:
        raise InputError(f"No cooler gives this air a line below {reach.limit_kj_kg:.0f} kJ/kg. Raise the design line.")
    held_kj_kg = design_kj_kg or max(line_kj_kg, reach.limit_kj_kg)
    suffices = heat_kw >= 0.0 and moisture_kg_h >= 0.0 and line_kj_kg >= reach.limit_kj_kg
    is_matched = suffices and design_kj_kg is None
    water_kg_h = 0.0 if is_matched else max(3600.0 * max(heat_kw, 0.0) / held_kj_kg - moisture_kg_h, 0.0)
    balanced_kw = held_kj_kg * moisture_kg_h / 3600.0 if moisture_kg_h > 0.0 else 0.0
    reheat_kw = 0.0 if is_matched else max(balanced_kw - heat_kw, 0.0)
    needed_kg_s = cooler.dry_air_needed_kg_s(heat_kw + reheat_kw, moisture_kg_h + water_kg_h, *rises)
    warnings = ["The room loses heat, so it needs heating whatever its humidity."] if heat_kw < 0.0 else []
    if not math.isfinite(line_kj_kg):
        warnings.append("The air takes up no water, so its line is vertical, and the coil must stay dry.")
    return {
        "process_line_kj_kg": line_kj_kg if math.isfinite(line_kj_kg) else None,
        "cooler_limit_kj_kg": reach.limit_kj_kg,
        "tangent_c": reach.tangent_c,
        "cooler_alone_suffices": suffices,
        "action": "humidify" if water_kg_h else "reheat" if reheat_kw else "none",
        "water_kg_h": water_kg_h,
        "reheat_kw": reheat_kw,
        "coil_temperature_c": reach.surface_for_c(held_kj_kg),
        "design_coil_c": cooler.design_surface_c(design_kj_kg, state) if design_kj_kg else None,
        "airflow_m3_h": 3600.0 * needed_kg_s / state.dry_air_density_kg_m3,
        "warnings": warnings,
    }
