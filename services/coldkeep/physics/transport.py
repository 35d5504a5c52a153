"""Transport properties of air, -50 to 100 C. The little vapour in cold-store air is neglected."""

from coldkeep.physics.arrays import FloatArray, Floats, as_array
from coldkeep.physics.moist_air import STANDARD_PRESSURE_PA, dry_air_density_kg_m3
from coldkeep.physics.saturation import ZERO_C_K


def _sutherland(temperature_c: Floats, at_0c: float, constant_k: float) -> FloatArray:
    kelvin = temperature_c + ZERO_C_K
    return as_array(at_0c * (kelvin / ZERO_C_K) ** 1.5 * (ZERO_C_K + constant_k) / (kelvin + constant_k))


def kinematic_viscosity_m2_s(temperature_c: Floats, pressure_pa: Floats) -> FloatArray:
    """The viscosity by Sutherland's law, divided by the ideal-gas density."""
    return _sutherland(temperature_c, 1.716e-5, 110.4) / dry_air_density_kg_m3(temperature_c, 0.0, pressure_pa)


def conductivity_w_m_k(temperature_c: Floats) -> FloatArray:
    """Sutherland's law, with constants fitted to CoolProp's dry air."""
    return _sutherland(temperature_c, 0.02436, 160.0)


def vapour_diffusivity_m2_s(temperature_c: Floats, pressure_pa: Floats) -> FloatArray:
    """Water vapour in air: 21.78 mm2/s at 0 C and one atmosphere, rising as T^1.81."""
    return as_array(2.178e-5 * (1.0 + temperature_c / ZERO_C_K) ** 1.81 * STANDARD_PRESSURE_PA / pressure_pa)
