"""The steam humidifier. Its droplets do not depend on its output, so it is safe either at every output or at none."""

from dataclasses import dataclass

import numpy as np

from coldkeep.physics import fog, medium_energy
from coldkeep.physics.moist_air import WATER_HEAT_KJ_KG_K, Air
from coldkeep.physics.output_curve import SAMPLES_A_RAMP, Curve, Knobs, Limit, Ramp, Settings


@dataclass(frozen=True)
class Boiler:
    """A steam humidifier: its capacity and its steam temperature."""

    capacity_kg_h: float
    steam_c: float

    @property
    def medium(self) -> fog.Medium:
        return fog.Medium.steam(self.steam_c)

    @property
    def kwh_per_kg(self) -> float:
        return (float(self.medium.enthalpy_kj_kg) - WATER_HEAT_KJ_KG_K * medium_energy.FEED_WATER_C) / 3600.0


def curve(
    boiler: Boiler,
    chamber: Air,
    output_pct: tuple[float, float],
    droplet_um: float,
    nucleation: fog.Nucleation,
    motor_kw: float = 0.0,
) -> Curve:
    """Returns all safe settings in this air: the whole range `output_pct`, or none."""
    diameter_um = float(fog.mix(boiler.medium, chamber, nucleation).diameter_um)
    refused = Settings(Knobs(steam_pct=0.0), 0.0, 0.0, diameter_um, Limit.NO_SAFE_SETTING)
    if diameter_um > droplet_um:
        return Curve([], refused)
    outputs_pct = np.linspace(*output_pct, SAMPLES_A_RAMP)
    water_kg_h = boiler.capacity_kg_h * outputs_pct / 100.0
    power_kw, diameters_um = boiler.kwh_per_kg * water_kg_h + motor_kw, [diameter_um] * SAMPLES_A_RAMP
    figures = outputs_pct.tolist(), water_kg_h.tolist(), power_kw.tolist(), diameters_um
    return Curve([Ramp(Knobs(), "steam_pct", *figures, Limit.CAPACITY)], refused)
