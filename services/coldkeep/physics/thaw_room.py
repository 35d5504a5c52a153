"""A thawing room with hanging rails and blown air, sized by the textbook's rules of thumb."""

import math
from dataclasses import dataclass

from coldkeep.physics.moist_air import Air, humid_heat_kj_kg_k

_FLOOR_T_M2, _RAIL_T_M = 0.25, 0.28
_NOZZLES_A_METRE, _NOZZLE_M = 6, 0.05
_FANS_SHARE = 0.15
_HEATER_W_M2_K, _STEAM_C = 12.0, 108.0


@dataclass(frozen=True)
class ThawRoom:
    """The result of sizing a thawing room."""

    load_kw: float
    capacity_t: float
    floor_m2: float
    rails: int
    rail_m: float
    """The length of each rail."""
    ducts: int
    nozzles: int
    nozzle_speed_m_s: float
    airflow_m3_h: float
    fans_kw: float
    heater_kw: float
    heated_air_c: float
    heater_m2: float | None
    """The area of the steam heater. None if steam cannot heat the air to `heated_air_c`."""


def nozzle_speed_m_s(air_speed_m_s: float, distance_m: float) -> float:
    """The air speed at the nozzle that gives `air_speed_m_s` at the goods, after the free jet has slowed down."""
    return air_speed_m_s * (0.076 * distance_m / _NOZZLE_M + 0.145) / 0.336


def size(
    tonnes_a_day: float, rise_kj_kg: float, hours: float, air: Air, air_speed_m_s: float, distance_m: float, rails: int
) -> ThawRoom:
    load_kw, capacity_t = tonnes_a_day * rise_kj_kg / 86.4, tonnes_a_day * hours / 24.0
    rail_m, speed_m_s = capacity_t / _RAIL_T_M / rails, nozzle_speed_m_s(air_speed_m_s, distance_m)
    nozzles = (rails + 1) * math.ceil(_NOZZLES_A_METRE * rail_m)
    flow_m3_s, heater_kw = nozzles * math.pi / 4.0 * _NOZZLE_M**2 * speed_m_s, (1.0 - _FANS_SHARE) * load_kw
    rise_k = heater_kw / (flow_m3_s * air.dry_air_density_kg_m3 * float(humid_heat_kj_kg_k(air.ratio_kg_kg)))
    heated_c, under_steam_k = air.temperature_c + rise_k, _STEAM_C - air.temperature_c - rise_k / 2.0
    return ThawRoom(
        load_kw=load_kw,
        capacity_t=capacity_t,
        floor_m2=capacity_t / _FLOOR_T_M2,
        rails=rails,
        rail_m=rail_m,
        ducts=rails + 1,
        nozzles=nozzles,
        nozzle_speed_m_s=speed_m_s,
        airflow_m3_h=3600.0 * flow_m3_s,
        fans_kw=_FANS_SHARE * load_kw,
        heater_kw=heater_kw,
        heated_air_c=heated_c,
        heater_m2=1e3 * heater_kw / (_HEATER_W_M2_K * under_steam_k) if heated_c < _STEAM_C else None,
    )
