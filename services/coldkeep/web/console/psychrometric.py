"""The psychrometric chart: the room's air, the humidifier's mixing line, and the fog limit."""

import numpy as np

from coldkeep.physics import fog, moist_air, saturation
from coldkeep.physics.arrays import FloatArray, as_array
from coldkeep.physics.moist_air import Air
from coldkeep.plant.schema.chambers import Chamber
from coldkeep.plant.schema.humidifiers import FogHumidifier
from coldkeep.web.console.charts import Axis, Chart, Dot
from coldkeep.web.console.display import DisplayFormatter

_LEAST_SPAN_K, _MARGIN_K = 6.0, 1.0
_CURVE_POINTS, _HALVINGS = 32, 11
# Steam lies infinitely far up, so the chart shows its line only as far as this share of it in the mixture.
_STEAM_SHOWN = 0.03


def chart(chamber: Chamber, room: Air, medium: fog.Medium | None, show: DisplayFormatter) -> Chart:
    """The fog limit is heavy numerics, so call it off the loop."""
    mixed_c, mixed_kg_kg = _mixing_line(room, medium or fog.Medium.of(room))
    middle_c = float(mixed_c.min() + mixed_c.max()) / 2
    half_k = max(float(np.ptp(mixed_c)) / 2 + _MARGIN_K, _LEAST_SPAN_K / 2)
    x = Axis.around([show.to_display_scale(middle_c - half_k), show.to_display_scale(middle_c + half_k)], 1.0)
    shown = np.linspace(x.start, x.end, _CURVE_POINTS)
    across_c = as_array((shown - 32.0) / 1.8 if show.is_fahrenheit else shown)
    saturated_kg_kg = moist_air.humidity_ratio_kg_kg(saturation.over_ice_or_water_pa(across_c), room.pressure_pa)
    top_kg_kg = max(1.3 * float(mixed_kg_kg.max()), 1.8 * room.ratio_kg_kg)
    y = Axis.around([0.0, 1e3 * top_kg_kg], 0.1, upwards=True)
    drawn = Chart(f"Water in the air, g/kg, against its temperature, {show.degrees}", x, y)

    def curve(label: str, style: str, temperatures_c: FloatArray, ratios_kg_kg: FloatArray) -> None:
        points = zip(map(show.to_display_scale, temperatures_c.tolist()), (1e3 * ratios_kg_kg).tolist(), strict=True)
        drawn.draw(label, style, [points])

    def dot(label: str, at: int) -> None:
        drawn.dots.append(
            Dot(label, x.at(show.to_display_scale(float(mixed_c[at]))), y.at(1e3 * float(mixed_kg_kg[at])))
        )

    curve("Saturation", "value second", across_c, saturated_kg_kg)
    if (humidifier := chamber.humidifier) and humidifier.type in ("pan", "film"):
        limit_kg_kg = max_safe_humidity_ratio_kg_kg(
            across_c, room, humidifier.nucleation, chamber.fog_limit_um, 2 * y.start / 1e3
        )
        curve(f"Fog limit, {chamber.fog_limit_um:g} µm", "limit", across_c, limit_kg_kg)
    elif isinstance(humidifier, FogHumidifier) and (fogger := humidifier.fogger).droplet_um:
        airs = (Air.from_humidity(celsius, 90.0, room.pressure_pa) for celsius in across_c.tolist())
        shares = as_array([min(fogger.highest_humidity_pct(air), 100.0) / 100.0 for air in airs])
        curve(f"Mist limit, {fogger.droplet_um:g} µm", "limit", across_c, shares * saturated_kg_kg)
    dot("Room", 0)
    if medium:
        curve("Mixing line", "value", mixed_c, mixed_kg_kg)
        if medium.water_fraction < 1.0:
            dot("Outlet", -1)
    return drawn


def max_safe_humidity_ratio_kg_kg(
    outlet_c: FloatArray, room: Air, nucleation: fog.Nucleation, limit_um: float, most_kg_kg: float
) -> FloatArray:
    """For each outlet temperature, the most water that its air may carry with no fallout, up to `most_kg_kg`."""
    safe, unsafe = np.zeros_like(outlet_c), np.full_like(outlet_c, most_kg_kg)
    for _ in range(_HALVINGS):
        tried = (safe + unsafe) / 2
        is_safe = fog.mix(fog.Medium.moist_air(outlet_c, tried), room, nucleation).diameter_um <= limit_um
        safe, unsafe = np.where(is_safe, tried, safe), np.where(is_safe, unsafe, tried)
    return as_array(safe)


def _mixing_line(room: Air, medium: fog.Medium) -> tuple[FloatArray, FloatArray]:
    """Temperatures and humidity ratios, from the room to the outlet, before anything condenses."""
    start, share = fog.Medium.of(room), np.linspace(0.0, 1.0 if medium.water_fraction < 1.0 else _STEAM_SHOWN, 16)
    water = start.water_fraction + share * (medium.water_fraction - start.water_fraction)
    enthalpy = start.enthalpy_kj_kg + share * (medium.enthalpy_kj_kg - start.enthalpy_kj_kg)
    ratio_kg_kg = as_array(water / (1.0 - water))
    return moist_air.temperature_at_c(enthalpy / (1.0 - water), ratio_kg_kg), ratio_kg_kg
