"""The psychrometric chart: the room air, the humidifier's mixing line and the fog limit."""

import numpy as np

from coldkeep.physics import fog, moist_air, saturation
from coldkeep.physics.arrays import FloatArray, as_array
from coldkeep.physics.moist_air import Air
from coldkeep.plant.schema.chambers import Chamber
from coldkeep.plant.schema.humidifiers import FogHumidifier
from coldkeep.web.console.charts import Axis, Chart, Dot
from coldkeep.web.console.display import DisplayFormatter

_MIN_SPAN_K, _MARGIN_K = 6.0, 1.0
_CURVE_POINTS, _BISECTION_STEPS = 32, 11
# Pure steam has an infinite humidity ratio, so its mixing line ends at this share of steam in the mixture.
_MAX_STEAM_SHARE = 0.03


def chart(chamber: Chamber, room: Air, medium: fog.Medium | None, formatter: DisplayFormatter) -> Chart:
    """Builds a chamber's psychrometric chart. `medium` is what leaves the humidifier, if that is known.

    The fog limit takes long to calculate, so call this in a thread.
    """
    mixed_c, mixed_kg_kg = _mixing_line(room, medium or fog.Medium.of(room))
    middle_c = float(mixed_c.min() + mixed_c.max()) / 2
    half_k = max(float(np.ptp(mixed_c)) / 2 + _MARGIN_K, _MIN_SPAN_K / 2)
    x = Axis.around([formatter.to_display_scale(middle_c - half_k), formatter.to_display_scale(middle_c + half_k)], 1.0)
    x_values = np.linspace(x.start, x.end, _CURVE_POINTS)
    axis_c = as_array((x_values - 32.0) / 1.8 if formatter.is_fahrenheit else x_values)
    saturated_kg_kg = moist_air.humidity_ratio_kg_kg(saturation.over_ice_or_water_pa(axis_c), room.pressure_pa)
    top_kg_kg = max(1.3 * float(mixed_kg_kg.max()), 1.8 * room.ratio_kg_kg)
    y = Axis.around([0.0, 1e3 * top_kg_kg], 0.1, upwards=True)
    result = Chart(f"Humidity ratio (g/kg) against air temperature ({formatter.degrees})", x, y)

    def add_curve(label: str, style: str, temperatures_c: FloatArray, ratios_kg_kg: FloatArray) -> None:
        points = zip(
            map(formatter.to_display_scale, temperatures_c.tolist()), (1e3 * ratios_kg_kg).tolist(), strict=True
        )
        result.draw(label, style, [points])

    def add_dot(label: str, index: int) -> None:
        result.dots.append(
            Dot(label, x.at(formatter.to_display_scale(float(mixed_c[index]))), y.at(1e3 * float(mixed_kg_kg[index])))
        )

    add_curve("Saturation", "value second", axis_c, saturated_kg_kg)
    if (humidifier := chamber.humidifier) and humidifier.type in ("pan", "film"):
        limit_kg_kg = max_safe_humidity_ratio_kg_kg(
            axis_c, room, humidifier.nucleation, chamber.fog_limit_um, 2 * y.start / 1e3
        )
        add_curve(f"Fog limit, {chamber.fog_limit_um:g} µm", "limit", axis_c, limit_kg_kg)
    elif isinstance(humidifier, FogHumidifier) and (fogger := humidifier.fogger).droplet_um:
        airs = (Air.from_humidity(celsius, 90.0, room.pressure_pa) for celsius in axis_c.tolist())
        shares = as_array([min(fogger.highest_humidity_pct(air), 100.0) / 100.0 for air in airs])
        add_curve(f"Mist limit, {fogger.droplet_um:g} µm", "limit", axis_c, shares * saturated_kg_kg)
    add_dot("Room", 0)
    if medium:
        add_curve("Mixing line", "value", mixed_c, mixed_kg_kg)
        if medium.water_fraction < 1.0:
            add_dot("Outlet", -1)
    return result


def max_safe_humidity_ratio_kg_kg(
    outlet_c: FloatArray, room: Air, nucleation: fog.Nucleation, limit_um: float, max_kg_kg: float
) -> FloatArray:
    """Finds, by bisection, the highest humidity ratio that causes no fallout at each outlet temperature.

    The result is at most `max_kg_kg`.
    """
    safe, unsafe = np.zeros_like(outlet_c), np.full_like(outlet_c, max_kg_kg)
    for _ in range(_BISECTION_STEPS):
        middle = (safe + unsafe) / 2
        is_safe = fog.mix(fog.Medium.moist_air(outlet_c, middle), room, nucleation).diameter_um <= limit_um
        safe, unsafe = np.where(is_safe, middle, safe), np.where(is_safe, unsafe, middle)
    return as_array(safe)


def _mixing_line(room: Air, medium: fog.Medium) -> tuple[FloatArray, FloatArray]:
    """Returns the temperatures and humidity ratios from the room to the outlet, before any condensation."""
    start, share = fog.Medium.of(room), np.linspace(0.0, 1.0 if medium.water_fraction < 1.0 else _MAX_STEAM_SHARE, 16)
    water = start.water_fraction + share * (medium.water_fraction - start.water_fraction)
    enthalpy = start.enthalpy_kj_kg + share * (medium.enthalpy_kj_kg - start.enthalpy_kj_kg)
    ratio_kg_kg = as_array(water / (1.0 - water))
    return moist_air.temperature_at_c(enthalpy / (1.0 - water), ratio_kg_kg), ratio_kg_kg
