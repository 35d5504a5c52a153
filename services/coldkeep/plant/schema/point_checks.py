"""Checks on the keys that name a point: that it exists, is in the right unit, and can be written as needed."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from coldkeep.plant import units
from coldkeep.plant.diagnostics import suggestion
from coldkeep.plant.schema.section import Conflict, Conflicts, Section, ValidationContext

Units: TypeAlias = tuple[str | None, ...]
ANY_UNIT: Units = ()
TEMPERATURE: Units = (None, units.CELSIUS)
HUMIDITY: Units = (None, units.HUMIDITY, "%")
PERCENT: Units = (None, "%")
_OTHER_OUTPUTS = ("enable", "demand", "heartbeat")


def point_of(review: ValidationContext, name: str) -> Any:
    device, _, point = name.partition(".")
    return review.sections.get(("devices", device, "points", point))


def write_of(review: ValidationContext, name: str | None) -> Any:
    return getattr(point_of(review, name), "write", None) if name else None


def point_error(
    review: ValidationContext, name: str, allowed_units: Units = ANY_UNIT, *, is_output: bool = False
) -> str | None:
    device, _, point = name.partition(".")
    devices = review.children("devices")
    own = review.children("devices", device, "points")
    # A device whose points are missing has been reported already.
    if point not in own and (own or device not in devices or hasattr(devices[device], "points")):
        known = [f"{each}.{key}" for each in devices for key in review.children("devices", each, "points")]
        whole = [each for each in known if each.partition(".")[2] == name]
        return f'"{name}" is not a point. {suggestion(whole[0] if whole else name, known)}'
    if not is_output and not getattr(point_of(review, name), "readable", True):
        return f'"{name}" has "readable: false", and this needs its value.'
    unit = getattr(point_of(review, name), "shown_unit", None)
    if allowed_units and unit not in allowed_units:
        needed = next(each for each in allowed_units if each)
        return f'"{name}" is in {unit}, and this needs {needed}. Check the point and its unit.'
    return None


def check_points(section: Section, review: ValidationContext, units_by_key: Mapping[str, Units]) -> Conflicts:
    for key, allowed_units in units_by_key.items():
        name, is_output = getattr(section, key, None), key.endswith("setpoint") or key in _OTHER_OUTPUTS
        if name and (message := point_error(review, name, allowed_units, is_output=is_output)):
            yield Conflict(key, message)


def check_explicit_unit(
    section: Section, review: ValidationContext, key: str, allowed_units: tuple[str, ...]
) -> Conflicts:
    """For a point that may be in several units, and so must name its own."""
    if (name := getattr(section, key)) and getattr(point_of(review, name), "unit", "") is None:
        yield Conflict(key, f'"{name}" needs "unit: {allowed_units[0]}" or "unit: {allowed_units[1]}".')
    else:
        yield from check_points(section, review, {key: allowed_units})


def check_write_range(
    review: ValidationContext, key: str, name: str | None, useful: tuple[float, float], unit: str
) -> Conflicts:
    if (write := write_of(review, name)) and (write.min > useful[1] or write.max < useful[0]):
        yield Conflict(key, f'"{name}" allows nothing in the model\'s range of {useful[0]:g} to {useful[1]:g} {unit}.')


def check_percentage(review: ValidationContext, key: str, name: str | None, *, is_off_at_0: bool) -> Conflicts:
    if not (write := write_of(review, name)):
        return
    if not 0 <= write.min <= write.max <= 100 or write.max == 0:
        yield Conflict(key, f'"{name}" is a percentage: keep its "write" within 0 to 100, and use "scale" if need be.')
    elif is_off_at_0 and write.min > 0:
        yield Conflict(key, f'"{name}" needs "min: 0" in its "write", or it could never be turned off.')
