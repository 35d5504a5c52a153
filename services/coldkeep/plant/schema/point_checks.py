"""Checks for keys that refer to a point: the point must exist, have the right unit and allow the needed writes."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from coldkeep.plant import units
from coldkeep.plant.diagnostics import suggestion
from coldkeep.plant.schema.section import Conflict, Conflicts, Section, ValidationContext

# The allowed units of a point. None allows a point that has no unit.
Units: TypeAlias = tuple[str | None, ...]
ANY_UNIT: Units = ()
TEMPERATURE: Units = (None, units.CELSIUS)
HUMIDITY: Units = (None, units.HUMIDITY, "%")
PERCENT: Units = (None, "%")
_OTHER_OUTPUTS = ("enable", "demand", "heartbeat")


def point_of(context: ValidationContext, name: str) -> Any:
    """The section of the point `device.point`, or None. A point with errors lacks its invalid attributes."""
    device, _, point = name.partition(".")
    return context.sections.get(("devices", device, "points", point))


def write_of(context: ValidationContext, name: str | None) -> Any:
    """The `write` section of a point, or None."""
    return getattr(point_of(context, name), "write", None) if name else None


def point_error(
    context: ValidationContext, name: str, allowed_units: Units = ANY_UNIT, *, is_output: bool = False
) -> str | None:
    """The error message if the point is unknown, has the wrong unit, or is an unreadable input. Otherwise None."""
    device, _, point = name.partition(".")
    devices = context.children("devices")
    device_points = context.children("devices", device, "points")
    # If the device's points are missing, that error has already been reported.
    if point not in device_points and (device_points or device not in devices or hasattr(devices[device], "points")):
        all_points = [f"{each}.{key}" for each in devices for key in context.children("devices", each, "points")]
        full_names = [each for each in all_points if each.partition(".")[2] == name]
        return f'"{name}" is not a point. {suggestion(full_names[0] if full_names else name, all_points)}'
    if not is_output and not getattr(point_of(context, name), "readable", True):
        return f'"{name}" has "readable: false", but this key needs its value. Choose a readable point.'
    unit = getattr(point_of(context, name), "shown_unit", None)
    if allowed_units and unit not in allowed_units:
        needed_unit = next(each for each in allowed_units if each)
        return f'"{name}" is in {unit}, but this key needs {needed_unit}. Check the point and its unit.'
    return None


def check_points(section: Section, context: ValidationContext, units_by_key: Mapping[str, Units]) -> Conflicts:
    """Check the point that each of these keys refers to. Keys that are not set are skipped."""
    for key, allowed_units in units_by_key.items():
        name, is_output = getattr(section, key, None), key.endswith("setpoint") or key in _OTHER_OUTPUTS
        if name and (message := point_error(context, name, allowed_units, is_output=is_output)):
            yield Conflict(key, message)


def check_explicit_unit(
    section: Section, context: ValidationContext, key: str, allowed_units: tuple[str, ...]
) -> Conflicts:
    """Check a point that can be in one of several units, and must therefore state its unit."""
    if (name := getattr(section, key)) and getattr(point_of(context, name), "unit", "") is None:
        yield Conflict(key, f'"{name}" needs "unit: {allowed_units[0]}" or "unit: {allowed_units[1]}".')
    else:
        yield from check_points(section, context, {key: allowed_units})


def check_water_meter(section: Section, context: ValidationContext, key: str) -> Conflicts:
    """Check the point of a water meter. It must be a counter that states its unit."""
    if not (name := getattr(section, key)):
        return
    if message := point_error(context, name):
        yield Conflict(key, message)
    elif (unit := getattr(point_of(context, name), "unit", "L")) not in units.WATER_KG_IN:
        problem = f"is in {unit}" if unit else "has no unit"
        yield Conflict(key, f'"{name}" {problem}. This key needs a counter with "unit: L", "unit: kg" or "unit: m3".')


def check_write_range(
    context: ValidationContext, key: str, name: str | None, model_range: tuple[float, float], unit: str
) -> Conflicts:
    """Check that the point's `write` range overlaps the range that the model can use."""
    if (write := write_of(context, name)) and (write.min > model_range[1] or write.max < model_range[0]):
        yield Conflict(
            key,
            f'"{name}" allows nothing in the model\'s range of {model_range[0]:g} to {model_range[1]:g} {unit}. '
            'Change the "min" or "max" of its "write".',
        )


def check_percentage(context: ValidationContext, key: str, name: str | None, *, is_off_at_0: bool) -> Conflicts:
    """Check that the point's `write` range is within 0 to 100. With `is_off_at_0`, the range must include 0."""
    if not (write := write_of(context, name)):
        return
    if not 0 <= write.min <= write.max <= 100 or write.max == 0:
        yield Conflict(
            key, f'"{name}" is a percentage. Keep its "write" within 0 to 100, and use "scale" if necessary.'
        )
    elif is_off_at_0 and write.min > 0:
        yield Conflict(key, f'"{name}" needs "min: 0" in its "write", or it could never be turned off.')
