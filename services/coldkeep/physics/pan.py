"""Krymsky's heated-pan humidifier: warmed chamber air follows a zigzag channel over warm water."""

from dataclasses import dataclass

import numpy as np

from coldkeep.physics import moist_air, saturation, transport
from coldkeep.physics.arrays import FloatArray, Floats, as_array, larger
from coldkeep.physics.fog import Medium
from coldkeep.physics.moist_air import Air

AIR_HEATING_K = (40.0, 60.0)
AIR_SPEED_M_S = (1.0, 4.0)
REYNOLDS = (8_000.0, 22_000.0)
AIR_IN_C = (1.1, 50.1)
AIR_OUT_C = (5.9, 48.7)
AIR_OUT_PCT = (62.0, 85.0)
WATER_C = (16.1, 52.3)
CHANNEL_HEIGHT_M = (0.176, 0.244)

# Ten midpoint steps are within 0.3 % of a converged march.
_STEPS = 10
# This tolerance gives the wet bulb within 0.001 K, in half the time of an exact solution.
_BULB_STEP_K = 0.05
_SURFACE_LAYER_FRACTIONS = as_array(np.linspace(0.0, 1.0, 9)[:-1])


@dataclass(frozen=True)
class Channel:
    """The air channel above the water of a pan humidifier."""

    width_m: float
    height_m: float
    length_m: Floats
    air_speed_m_s: Floats
    """The air speed at the inlet, after the air heater."""

    @property
    def hydraulic_diameter_m(self) -> float:
        return 2.0 * self.width_m * self.height_m / (self.width_m + self.height_m)


@dataclass(frozen=True)
class Rating:
    """The performance of a pan humidifier at one setting, or at an array of settings."""

    reynolds: FloatArray
    dry_air_kg_s: FloatArray
    outlet_c: FloatArray
    outlet_ratio_kg_kg: FloatArray
    outlet_humidity_pct: FloatArray
    water_kg_h: FloatArray
    air_heater_kw: FloatArray
    water_heater_kw: FloatArray
    pan_supersaturation: FloatArray
    """The highest supersaturation between the water's surface and the air stream."""

    @property
    def heaters_kw(self) -> FloatArray:
        return as_array(self.air_heater_kw + np.maximum(self.water_heater_kw, 0.0))

    @property
    def outlet(self) -> Medium:
        return Medium.moist_air(self.outlet_c, self.outlet_ratio_kg_kg)


def nusselt(reynolds: Floats) -> FloatArray:
    return as_array(0.302 * reynolds**0.67)


def sherwood(reynolds: Floats) -> FloatArray:
    return as_array(0.0587 * reynolds**0.82)


def surface_c(air_c: Floats, wet_bulb_c: Floats, water_c: Floats) -> FloatArray:
    """The temperature of the water's surface, by Krymsky's relation.

    (t_water - t_surface) / (t_air - t_wetbulb) = 0.446 K^-0.1, K = (t_air - t_wetbulb) / (t_water - t_wetbulb).

    A heater cannot cool, so the surface is never below the wet bulb, at any water setpoint.
    """
    air_excess, water_excess = larger(air_c - wet_bulb_c, 0.0), larger(water_c - wet_bulb_c, 0.0)
    return larger(water_c - 0.446 * air_excess**0.9 * water_excess**0.1, wet_bulb_c)


def rate(channel: Channel, chamber: Air, air_c: Floats, water_c: Floats) -> Rating:
    """Integrates the air temperature and the humidity ratio along the channel, with the midpoint method.

    The water must be below its boiling point.
    """
    pressure_pa, inlet_ratio = chamber.pressure_pa, chamber.ratio_kg_kg
    inputs = np.broadcast_arrays(as_array(air_c), as_array(water_c), channel.length_m, channel.air_speed_m_s)
    inlet_c, water_c, length_m, speed_m_s = (each[()] for each in inputs)  # Single numbers stay scalars.
    diameter_m = channel.hydraulic_diameter_m
    reynolds = speed_m_s * diameter_m / transport.kinematic_viscosity_m2_s(inlet_c, pressure_pa)
    volume_m3_s = speed_m_s * channel.width_m * channel.height_m
    dry_air_kg_s = volume_m3_s * moist_air.dry_air_density_kg_m3(inlet_c, inlet_ratio, pressure_pa)

    step_m2 = channel.width_m * length_m / _STEPS
    alpha_kw_m2_k = 1e-3 * nusselt(reynolds) * transport.conductivity_w_m_k(inlet_c) / diameter_m
    beta_m_s = sherwood(reynolds) * transport.vapour_diffusivity_m2_s(inlet_c, pressure_pa) / diameter_m
    heat_units = alpha_kw_m2_k * step_m2 / (dry_air_kg_s * moist_air.humid_heat_kj_kg_k(inlet_ratio))
    mass_units = beta_m_s * step_m2 / volume_m3_s
    # An exponential approach cannot overshoot, however long the channel.
    left_after_strides = [(np.exp(-stride * heat_units), np.exp(-stride * mass_units)) for stride in (0.5, 1.0)]

    temperature_c, ratio = inlet_c, 0.0 * inlet_c + inlet_ratio
    bulb_c = inlet_c
    surfaces: list[tuple[FloatArray, ...]] = []
    for _ in range(_STEPS):
        reached_c, reached_ratio = temperature_c, ratio
        for heat_left, mass_left in left_after_strides:
            bulb_c = moist_air.wet_bulb_c(
                reached_c, reached_ratio, pressure_pa, start_c=bulb_c, last_step_k=_BULB_STEP_K
            )
            skin_c = surface_c(reached_c, bulb_c, water_c)
            skin_ratio = moist_air.humidity_ratio_kg_kg(saturation.over_water_pa(skin_c), pressure_pa)
            reached_c = skin_c + (temperature_c - skin_c) * heat_left
            reached_ratio = skin_ratio + (ratio - skin_ratio) * mass_left
        surfaces.append((temperature_c, ratio, skin_c, skin_ratio))
        temperature_c, ratio = reached_c, reached_ratio

    heated_kj_kg = moist_air.enthalpy_kj_kg(inlet_c, inlet_ratio)
    outlet_pa = moist_air.vapour_pressure_pa(ratio, pressure_pa)
    return Rating(
        reynolds=reynolds,
        dry_air_kg_s=dry_air_kg_s,
        outlet_c=temperature_c,
        outlet_ratio_kg_kg=ratio,
        outlet_humidity_pct=100.0 * outlet_pa / saturation.over_water_pa(temperature_c),
        water_kg_h=3600.0 * dry_air_kg_s * (ratio - inlet_ratio),
        air_heater_kw=dry_air_kg_s * (heated_kj_kg - chamber.enthalpy_kj_kg),
        water_heater_kw=dry_air_kg_s * (moist_air.enthalpy_kj_kg(temperature_c, ratio) - heated_kj_kg),
        pan_supersaturation=_peak_supersaturation(as_array(surfaces), pressure_pa),
    )


def _peak_supersaturation(surfaces: FloatArray, pressure_pa: float) -> FloatArray:
    stream_c, stream_ratio, skin_c, skin_ratio = np.moveaxis(surfaces, 1, 0)[..., None]
    layer_c = stream_c + (skin_c - stream_c) * _SURFACE_LAYER_FRACTIONS
    layer_ratio = stream_ratio + (skin_ratio - stream_ratio) * _SURFACE_LAYER_FRACTIONS
    layer_pa = moist_air.vapour_pressure_pa(layer_ratio, pressure_pa)
    return as_array((layer_pa / saturation.over_water_pa(layer_c)).max(axis=(0, -1)))


def range_warnings(channel: Channel, chamber: Air, air_c: float, water_c: float, rating: Rating) -> list[str]:
    """One sentence for each quantity outside the range of the published trials."""
    quantities = [
        ("the air speed in the humidifier", float(channel.air_speed_m_s), AIR_SPEED_M_S, " m/s"),
        ("the channel height", channel.height_m, CHANNEL_HEIGHT_M, " m"),
        ("the Reynolds number", round(float(rating.reynolds)), REYNOLDS, ""),
        ("the heating of the air", round(air_c - chamber.temperature_c, 1), AIR_HEATING_K, " K"),
        ("the air after the heater", round(air_c, 1), AIR_IN_C, " °C"),
        ("the water in the pan", round(water_c, 1), WATER_C, " °C"),
        ("the air that leaves the humidifier", round(float(rating.outlet_c), 1), AIR_OUT_C, " °C"),
        ("the humidity after the humidifier", round(float(rating.outlet_humidity_pct)), AIR_OUT_PCT, " %"),
    ]
    warnings = [
        f"The calculated output in kg/h may be less exact, because {name} is {value:g}{unit} "
        f"(tested range: {low:g} to {high:g}{unit}). This is not a fault."
        for name, value, (low, high), unit in quantities
        if not low <= value <= high
    ]
    if channel.air_speed_m_s > AIR_SPEED_M_S[1]:
        warnings.append("Air this fast carries drops out of the pan.")
    return warnings
