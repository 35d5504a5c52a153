"""The fog from a warm jet, and whether chamber air absorbs it. The method is Amelin's, as applied by Krymsky.

Quantities along the mixing line are per kg of mixture. Steam, which has no dry air, is therefore not a special case.
"""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from coldkeep.physics import moist_air, saturation
from coldkeep.physics.arrays import FloatArray, Floats, any_of, as_array, solve_temperature_c
from coldkeep.physics.moist_air import (
    DRY_AIR_HEAT_KJ_KG_K,
    MOLAR_MASS_RATIO,
    VAPOUR_ENTHALPY_AT_0C_KJ_KG,
    VAPOUR_HEAT_KJ_KG_K,
    WATER_DENSITY_KG_M3,
    WATER_HEAT_KJ_KG_K,
    Air,
)

# The grid is densest at both ends: steam starts to condense near 0 and is most supersaturated near 1.
_CHAMBER_FRACTIONS = as_array(0.5 - 0.5 * np.cos(np.linspace(0.0, np.pi, 97)))
# This tolerance gives the diameter to four digits.
_LAST_STEP_K = 0.002


class Cooling(StrEnum):
    """The type of cooling in a chamber. It determines the largest droplet that still evaporates."""

    FORCED_AIR = "forced-air"
    FINNED_COIL = "finned-coil"
    PANEL = "panel"


# Published: the largest mean droplet that evaporates before it settles.
DROPLET_LIMIT_UM = {Cooling.FORCED_AIR: 17.0, Cooling.FINNED_COIL: 10.0, Cooling.PANEL: 2.8}


class Verdict(StrEnum):
    """The result of the fog check: no fog, fog that evaporates, or fog that settles (fallout)."""

    NO_FOG = "no-fog"
    ABSORBED = "absorbed"
    FALLOUT = "fallout"


@dataclass(frozen=True)
class Nucleation:
    """The constants for when droplets form, and how many. Both defaults are fitted to the published steam figures."""

    critical_supersaturation: float = 1.12
    nuclei_per_kg: float = 4.65e8


@dataclass(frozen=True)
class Medium:
    """A jet, or an array of jets: its temperature and the share of its mass that is water."""

    temperature_c: Floats
    water_fraction: Floats

    @classmethod
    def steam(cls, temperature_c: Floats) -> "Medium":
        return cls(temperature_c, 1.0)

    @classmethod
    def moist_air(cls, temperature_c: Floats, ratio_kg_kg: Floats) -> "Medium":
        return cls(temperature_c, ratio_kg_kg / (1.0 + ratio_kg_kg))

    @classmethod
    def of(cls, air: Air) -> "Medium":
        return cls.moist_air(air.temperature_c, air.ratio_kg_kg)

    @property
    def enthalpy_kj_kg(self) -> FloatArray:
        dry = (1.0 - self.water_fraction) * DRY_AIR_HEAT_KJ_KG_K * self.temperature_c
        return as_array(dry + self.water_fraction * moist_air.vapour_enthalpy_kj_kg(self.temperature_c))


@dataclass(frozen=True)
class Fog:
    """The fog that a jet makes: its peak supersaturation and its droplet diameter."""

    max_supersaturation: FloatArray
    diameter_um: FloatArray
    """An index on the scale of the limits, not a measured drop size; 0 with no fog."""


def specific_surface_m2_kg(diameter_um: Floats) -> FloatArray:
    """Surface of one kilogram of equal water spheres."""
    return as_array(6.0 / (WATER_DENSITY_KG_M3 * diameter_um * 1e-6))


def verdict(diameter_um: float, limit_um: float) -> Verdict:
    if diameter_um == 0.0:
        return Verdict.NO_FOG
    return Verdict.ABSORBED if diameter_um <= limit_um else Verdict.FALLOUT


def absorbed_share(diameter_um: Floats, limit_um: float) -> FloatArray:
    """Share of the water that evaporates. Assumed from the d-squared law of a droplet's lifetime."""
    return as_array((limit_um / np.maximum(diameter_um, limit_um)) ** 2)


def mix(medium: Medium, chamber: Air, nucleation: Nucleation) -> Fog:
    """The fog that a jet makes as it mixes, in every proportion, with chamber air."""
    room = Medium.of(chamber)

    def along_line(of_jet: Floats, of_room: Floats) -> FloatArray:
        return as_array(as_array(of_jet)[..., None] * (1.0 - _CHAMBER_FRACTIONS) + of_room * _CHAMBER_FRACTIONS)

    water, enthalpy = np.broadcast_arrays(
        along_line(medium.water_fraction, room.water_fraction),
        along_line(medium.enthalpy_kj_kg, room.enthalpy_kj_kg),
    )
    dry_air = 1.0 - water
    temperature_c = (enthalpy - VAPOUR_ENTHALPY_AT_0C_KJ_KG * water) / (
        DRY_AIR_HEAT_KJ_KG_K * dry_air + VAPOUR_HEAT_KJ_KG_K * water
    )
    vapour_pa = _partial_pressure_pa(water, dry_air, chamber.pressure_pa)
    supersaturation = vapour_pa / saturation.over_water_pa(temperature_c)
    peak = supersaturation.max(axis=-1)
    if not any_of(foggy := peak >= nucleation.critical_supersaturation):
        return Fog(as_array(peak), as_array(0.0 * peak))

    liquid = np.zeros_like(water)
    condensing = (supersaturation > 1.0) & foggy[..., None]
    liquid[condensing] = _liquid_kg_kg(water[condensing], enthalpy[condensing], chamber.pressure_pa)
    dry_air_at_onset = _at_first_crossing(dry_air, supersaturation, nucleation.critical_supersaturation)
    droplets_per_kg = nucleation.nuclei_per_kg * np.maximum(dry_air_at_onset, 1e-9)
    droplet_m3 = liquid.max(axis=-1) / (WATER_DENSITY_KG_M3 * droplets_per_kg)
    return Fog(as_array(peak), as_array(1e6 * np.cbrt(6.0 * droplet_m3 / np.pi)))


def _partial_pressure_pa(vapour: FloatArray, dry_air: FloatArray, pressure_pa: float) -> FloatArray:
    return as_array(pressure_pa * vapour / (vapour + MOLAR_MASS_RATIO * dry_air))


def _liquid_kg_kg(water: FloatArray, enthalpy_kj_kg: FloatArray, pressure_pa: float) -> FloatArray:
    """Liquid left when a supersaturated mixture condenses to saturation at constant enthalpy."""
    dry_air = as_array(1.0 - water)
    heat_kj_kg_k = DRY_AIR_HEAT_KJ_KG_K * dry_air + WATER_HEAT_KJ_KG_K * water
    dry_as_vapour = MOLAR_MASS_RATIO * dry_air

    def vapour(temperature_c: FloatArray) -> FloatArray:
        sensible = heat_kj_kg_k * temperature_c
        return as_array((enthalpy_kj_kg - sensible) / saturation.evaporation_heat_kj_kg(temperature_c))

    def balance(temperature_c: FloatArray) -> tuple[FloatArray, FloatArray]:
        latent_kj_kg = saturation.evaporation_heat_kj_kg(temperature_c)
        left = vapour(temperature_c)
        saturated_pa, pa_per_gas = saturation.over_water_pa(temperature_c), pressure_pa / (gas := left + dry_as_vapour)
        slope = saturated_pa * saturation.relative_slope_per_k(temperature_c, latent_kj_kg)
        slope = slope + pa_per_gas * dry_as_vapour / gas * heat_kj_kg_k / latent_kj_kg
        return saturated_pa - pa_per_gas * left, slope

    start_c = saturation.rough_dew_point_c(_partial_pressure_pa(water, dry_air, pressure_pa))
    return as_array(np.maximum(water - vapour(solve_temperature_c(balance, start_c, _LAST_STEP_K)), 0.0))


def _at_first_crossing(values: FloatArray, curve: FloatArray, level: float) -> FloatArray:
    """`values`, interpolated to where `curve` first reaches `level` along the last axis."""
    after = (curve >= level).argmax(axis=-1)[..., None]
    ends = np.concatenate([np.maximum(after - 1, 0), after], axis=-1)
    heights = np.take_along_axis(curve, ends, axis=-1)
    end_values = np.take_along_axis(values, ends, axis=-1)
    share = np.clip((level - heights[..., 0]) / np.maximum(heights[..., 1] - heights[..., 0], 1e-12), 0.0, 1.0)
    return as_array(end_values[..., 0] + share * (end_values[..., 1] - end_values[..., 0]))
