"""The pan humidifier's safe settings, from which the cheapest one for a required output is chosen."""

from dataclasses import dataclass, replace

import numpy as np

from coldkeep.physics import fog, pan, transport
from coldkeep.physics.arrays import BoolArray, FloatArray, as_array
from coldkeep.physics.moist_air import Air
from coldkeep.physics.output_curve import KNOB_STEP, SAMPLES_A_RAMP, Curve, Knobs, Limit, Ramp, Settings, steps_inside

_FAN_STEP_PCT = 5.0


@dataclass(frozen=True)
class Envelope:
    """The limits that a setting of a pan humidifier must stay within."""

    droplet_um: float
    nucleation: fog.Nucleation
    air_c: tuple[float, float] = pan.AIR_IN_C
    water_c: tuple[float, float] = pan.WATER_C
    fan_pct: tuple[float, float] | None = None
    """The range of the fan setpoint, in per cent of the channel's air speed. None for a single-speed fan."""


@dataclass(frozen=True)
class _Trial:
    water_kg_h: FloatArray
    power_kw: FloatArray
    diameter_um: FloatArray
    clear_pan: BoolArray
    safe: BoolArray


def motor_kw(full_speed_kw: float, fan_pct: FloatArray) -> FloatArray:
    """The fan's power at part speed, by the fan laws."""
    return full_speed_kw * (fan_pct / 100.0) ** 3


def heated_air_c(chamber_c: float, allowed_c: tuple[float, float]) -> tuple[float, float]:
    """The range of air setpoints: 40 to 60 K above the chamber, or as near to that as the heater's range allows."""
    low, high = (min(max(chamber_c + rise, allowed_c[0]), allowed_c[1]) for rise in pan.AIR_HEATING_K)
    return low, high


def curve(channel: pan.Channel, chamber: Air, envelope: Envelope, full_speed_kw: float = 0.0) -> Curve:
    """Returns all safe settings in this air.

    There is one ramp of water temperatures, in steps of 0.1 K, for each whole degree of heated air and each fan step.
    """
    airs_c = steps_inside(heated_air_c(chamber.temperature_c, envelope.air_c), 1.0)
    fans_pct = _fan_choices_pct(channel, chamber.pressure_pa, float(airs_c[0]), envelope.fan_pct)
    air_c, fan_pct = (grid.reshape(-1, 1) for grid in np.meshgrid(airs_c, fans_pct))
    water_c = steps_inside(envelope.water_c, KNOB_STEP)
    blown = replace(channel, air_speed_m_s=channel.air_speed_m_s * fan_pct / 100.0)

    def attempt(steps: FloatArray) -> _Trial:
        rating = pan.rate(blown, chamber, air_c, water_c[steps.astype(int)])
        diameter_um = fog.mix(rating.outlet, chamber, envelope.nucleation).diameter_um
        clear_pan = rating.pan_supersaturation < envelope.nucleation.critical_supersaturation
        power_kw = rating.heaters_kw + motor_kw(full_speed_kw, fan_pct)
        safe = clear_pan & (diameter_um <= envelope.droplet_um)
        return _Trial(rating.water_kg_h, power_kw, diameter_um, clear_pan, safe)

    # In every row at once, bisect for the last safe water step.
    last_safe, first_unsafe = np.full(air_c.shape, -1.0), np.full(air_c.shape, float(len(water_c)))
    while (is_unresolved := first_unsafe - last_safe > 1).any():
        middle = np.clip((last_safe + first_unsafe) // 2, 0, len(water_c) - 1)
        safe = attempt(middle).safe
        last_safe = np.where(is_unresolved & safe, middle, last_safe)
        first_unsafe = np.where(is_unresolved & ~safe, middle, first_unsafe)

    steps = np.round(np.maximum(last_safe, 0) * np.linspace(0.0, 1.0, SAMPLES_A_RAMP))
    trial = attempt(np.hstack([steps, np.minimum(first_unsafe, len(water_c) - 1)]))
    figures = trial.water_kg_h, trial.power_kw, trial.diameter_um

    def knobs(row: int) -> Knobs:
        return Knobs(float(air_c[row, 0]), float(water_c[0]), float(fan_pct[row, 0]) if envelope.fan_pct else None)

    def ramp(row: int) -> Ramp:
        limit = Limit.HEATERS if trial.safe[row, -1] else Limit.FOG if trial.clear_pan[row, -1] else Limit.FOG_IN_PAN
        output, power, diameter = (each[row, :-1].tolist() for each in figures)
        return Ramp(knobs(row), "water_c", water_c[steps[row].astype(int)].tolist(), output, power, diameter, limit)

    least_fog_row = int(trial.diameter_um[:, 0].argmin())
    output, power, diameter = (float(each[least_fog_row, 0]) for each in figures)
    return Curve(
        [ramp(row) for row in np.flatnonzero(trial.safe[:, :-1].all(axis=1)).tolist()],
        Settings(knobs(least_fog_row), output, power, diameter, Limit.NO_SAFE_SETTING),
    )


def _fan_choices_pct(
    channel: pan.Channel, pressure_pa: float, coolest_c: float, allowed_pct: tuple[float, float] | None
) -> FloatArray:
    """The fan settings: never so fast that drops are carried over, and in the correlations' range if possible."""
    if allowed_pct is None:
        return as_array([100.0])
    per_reynolds = float(transport.kinematic_viscosity_m2_s(coolest_c, pressure_pa)) / channel.hydraulic_diameter_m
    slowest = max(pan.AIR_SPEED_M_S[0], pan.REYNOLDS[0] * per_reynolds)
    fastest = min(pan.AIR_SPEED_M_S[1], pan.REYNOLDS[1] * per_reynolds)
    low, high = (float(np.clip(100.0 * speed / channel.air_speed_m_s, *allowed_pct)) for speed in (slowest, fastest))
    return steps_inside((min(low, high), high), _FAN_STEP_PCT)
