"""The check of the fog that a humidifier makes now, based on the best inputs that are configured."""

from dataclasses import dataclass, replace

from coldkeep.estimate.humidifier_state import Basis, HumidifierState, output_of
from coldkeep.physics import fog, mist
from coldkeep.physics.moist_air import Air
from coldkeep.plant.schema.chambers import Chamber
from coldkeep.plant.schema.humidifiers import FogHumidifier


@dataclass(frozen=True)
class FogCheck:
    """The result of a fog check: the droplet diameter, the verdict on fallout, and the inputs that were used."""

    diameter_um: float
    verdict: fog.Verdict
    basis: Basis
    warnings: tuple[str, ...] = ()
    medium: fog.Medium | None = None
    """The air or steam that leaves the humidifier. None while the humidifier is off, and for a cold mist."""
    limit_um: float | None = None
    """For a cold mist: the largest droplet diameter that evaporates in this air."""
    water_kg_h: float | None = None
    """The calculated output of the humidifier. This and `power_kw` are None if only its outlet air is measured."""
    power_kw: float | None = None


_SWITCHED_OFF = FogCheck(0.0, fog.Verdict.NO_FOG, Basis.SWITCHED_OFF, water_kg_h=0.0, power_kw=0.0)


def check_fog(chamber: Chamber, air: Air, state: HumidifierState) -> FogCheck | None:
    """Checks the fog, or returns None if no configured point shows what the humidifier does.

    The order of preference is: the measured outlet air, the measured heater temperatures, the setpoints.
    """
    humidifier = chamber.humidifier
    assert humidifier is not None
    if isinstance(humidifier, FogHumidifier):
        return _check_mist(humidifier, air, state)

    def check_medium(medium: fog.Medium, basis: Basis, warnings: tuple[str, ...] = ()) -> FogCheck:
        diameter_um = float(fog.mix(medium, air, humidifier.nucleation).diameter_um)
        return FogCheck(diameter_um, fog.verdict(diameter_um, chamber.fog_limit_um), basis, warnings, medium)

    if state.enabled is False:
        return _SWITCHED_OFF
    check = check_medium(fog.Medium.of(state.outlet), Basis.OUTLET) if state.outlet else None
    for basis in (Basis.HEATERS, Basis.SETPOINTS):
        if (output := output_of(humidifier, air, state, basis)) and output.medium:
            check = check or check_medium(output.medium, basis, output.warnings)
            return replace(check, water_kg_h=output.water_kg_h, power_kw=output.power_kw)
    return check


def _check_mist(humidifier: FogHumidifier, air: Air, state: HumidifierState) -> FogCheck | None:
    fogger = humidifier.fogger
    if state.enabled is False:
        return replace(_SWITCHED_OFF, limit_um=fogger.limit_um(air))
    if (output := output_of(humidifier, air, state, Basis.SETPOINTS)) is None:
        return None
    limit_um = fogger.limit_um(air, output.water_kg_h / fogger.capacity_kg_h or 1.0)
    diameter_um = fogger.droplet_um if output.water_kg_h else 0.0
    is_icy = mist.COLDEST_ROOM_C <= air.temperature_c < 0.0 and not humidifier.below_freezing
    warnings = ("The air is below 0 °C. Look for ice on the unit and in front of it.",) if is_icy else ()
    verdict = fog.verdict(diameter_um, limit_um)
    return FogCheck(diameter_um, verdict, Basis.SETPOINTS, warnings, None, limit_um, output.water_kg_h, output.power_kw)
