"""The setpoint for a fogger that has a built-in humidistat."""

import math
from dataclasses import replace

from coldkeep.control.control_inputs import ControlInputs
from coldkeep.control.target import mist_ceiling_pct
from coldkeep.physics import saturation
from coldkeep.physics.output_curve import Settings
from coldkeep.plant.schema.chambers import Chamber
from coldkeep.plant.schema.plant import Plant

_STEP_PCT, _DEADBAND_PCT = 0.5, 0.75
# If Coldkeep sets the demand, the humidistat must not stop the fogger at the peak of a normal humidity swing.
_LIMIT_OVER_TARGET_PCT = 3.0


def with_setpoint(
    plant: Plant,
    chamber: Chamber,
    inputs: ControlInputs,
    settings: Settings,
    wanted_pct: float,
    commanded: Settings | None,
) -> Settings:
    """Adds the humidistat's setpoint to the settings. It is limited to the humidity at which the mist evaporates."""
    name = chamber.humidifier.point("humidity_setpoint") if chamber.humidifier else None
    if name is None or (point := plant.find_point(name)) is None:
        return settings
    error_pct = inputs.humidity_error_pct
    ceiling_pct = min(mist_ceiling_pct(chamber, inputs.air, error_pct), 100.0 - error_pct)
    over_ice = 1.0 if point.rh_over == "ice" else float(saturation.chamber_humidity_pct(inputs.air.temperature_c, 1.0))
    value, highest = min(wanted_pct, ceiling_pct) / over_ice, ceiling_pct / over_ice
    previous = commanded.knobs.humidity_pct if commanded else None
    if previous is None or abs(value - previous) >= _DEADBAND_PCT or previous > highest + _STEP_PCT:
        value = min(round(value / _STEP_PCT), math.floor(highest / _STEP_PCT)) * _STEP_PCT
    else:
        value = previous
    value = min(max(value, point.write.min), point.write.max) if point.write else value
    return replace(settings, knobs=settings.knobs._replace(humidity_pct=value))


def with_high_limit(
    plant: Plant,
    chamber: Chamber,
    inputs: ControlInputs,
    settings: Settings,
    target_pct: float,
    commanded: Settings | None,
) -> Settings:
    """Sets the humidistat as a high limit, for a fogger whose demand Coldkeep sets.

    The humidistat then stops the fogger if Coldkeep crashes.
    """
    return with_setpoint(plant, chamber, inputs, settings, target_pct + _LIMIT_OVER_TARGET_PCT, commanded)
