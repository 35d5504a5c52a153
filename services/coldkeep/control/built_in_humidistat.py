"""The setpoint for a fogger that has a humidistat of its own."""

import math
from dataclasses import replace

from coldkeep.control.control_inputs import ControlInputs
from coldkeep.control.target import mist_ceiling_pct
from coldkeep.physics import saturation
from coldkeep.physics.output_curve import Settings
from coldkeep.plant.schema.chambers import Chamber
from coldkeep.plant.schema.plant import Plant

_STEP_PCT, _DEADBAND_PCT = 0.5, 0.75
# Beside a demand it must not cut in at the top of an ordinary swing.
_LIMIT_OVER_TARGET_PCT = 3.0


def with_setpoint(
    plant: Plant, chamber: Chamber, seen: ControlInputs, settings: Settings, wanted_pct: float, given: Settings | None
) -> Settings:
    """Never above the humidity at which its mist still evaporates."""
    name = chamber.humidifier.point("humidity_setpoint") if chamber.humidifier else None
    if name is None or (point := plant.find_point(name)) is None:
        return settings
    error_pct = seen.humidity_error_pct
    ceiling_pct = min(mist_ceiling_pct(chamber, seen.air, error_pct), 100.0 - error_pct)
    over_ice = 1.0 if point.rh_over == "ice" else float(saturation.chamber_humidity_pct(seen.air.temperature_c, 1.0))
    value, highest = min(wanted_pct, ceiling_pct) / over_ice, ceiling_pct / over_ice
    before = given.knobs.humidity_pct if given else None
    if before is None or abs(value - before) >= _DEADBAND_PCT or before > highest + _STEP_PCT:
        value = min(round(value / _STEP_PCT), math.floor(highest / _STEP_PCT)) * _STEP_PCT
    else:
        value = before
    value = min(max(value, point.write.min), point.write.max) if point.write else value
    return replace(settings, knobs=settings.knobs._replace(humidity_pct=value))


def with_high_limit(
    plant: Plant, chamber: Chamber, seen: ControlInputs, settings: Settings, target_pct: float, given: Settings | None
) -> Settings:
    """Where Coldkeep sets the demand, the humidistat is what stops the unit after a crash."""
    return with_setpoint(plant, chamber, seen, settings, target_pct + _LIMIT_OVER_TARGET_PCT, given)
