"""When equipment must be held off. The supervisor heeds these, and the guard checks them again for itself."""

from enum import StrEnum
from statistics import median

from coldkeep.estimate.chamber_state import PointReader, UnusableInputError, is_on
from coldkeep.plant.schema.chambers import Chamber


class Hold(StrEnum):
    DEFROST = "defrost"
    AFTER_DEFROST = "after-defrost"
    DOOR = "door"
    FANS = "fans"
    EMPTY = "empty"
    LOW_WATER = "low-water"
    TOO_WARM = "too-warm"
    START_LIMIT = "start-limit"
    PROBE_TEST = "probe-test"
    EFFECT_TEST = "effect-test"


HOLD_REASONS = {
    Hold.DEFROST: "the cooler is defrosting, and takes no water out of the air",
    Hold.AFTER_DEFROST: "the coil is cooling down after a defrost",
    Hold.DOOR: "the door is open, and lets outside air in",
    Hold.FANS: "the room's fans have stopped",
    Hold.EMPTY: "the room is empty, as it has no lots",
    Hold.LOW_WATER: "the humidifier is short of water",
    Hold.TOO_WARM: "the room is too warm to be heated",
    Hold.START_LIMIT: "the humidifier must rest before it starts again",
    Hold.PROBE_TEST: "a humidity probe has not moved, and is being checked for one cooling run",
    Hold.EFFECT_TEST: "the humidity stays under the target, so the humidifier's effect is being measured",
}


def is_in_local_control(chamber: Chamber, read: PointReader) -> bool:
    """Like the others here, it raises Unusable if a point that it needs is not good."""
    return chamber.local is not None and is_on(read, chamber.local)


def humidifier_hold(chamber: Chamber, read: PointReader, *, is_empty: bool) -> Hold | None:
    """A unit in a duct goes by the air that it is really given, so a door does not hold it."""
    low_water = chamber.humidifier.low_water if chamber.humidifier else None
    door = None if chamber.humidifier and chamber.humidifier.is_in_duct else chamber.door
    return _on_room(chamber, read, door, is_empty) or (Hold.LOW_WATER if low_water and is_on(read, low_water) else None)


def heater_hold(chamber: Chamber, read: PointReader, *, is_empty: bool) -> Hold | None:
    if chamber.heater is None:
        return None
    if hold := _on_room(chamber, read, chamber.door, is_empty):
        return hold
    if not (temperatures_c := [c for point in chamber.temperature if (c := read(point).good_value) is not None]):
        raise UnusableInputError("the room's temperature is not known")
    return Hold.TOO_WARM if median(temperatures_c) > chamber.heater.stop_above_c else None


def is_held_or_unknown(chamber: Chamber, read: PointReader, *, is_empty: bool) -> bool:
    """Also where it cannot be told."""
    try:
        return bool(humidifier_hold(chamber, read, is_empty=is_empty) or heater_hold(chamber, read, is_empty=is_empty))
    except UnusableInputError:
        return True


def _on_room(chamber: Chamber, read: PointReader, door: str | None, is_empty: bool) -> Hold | None:
    if chamber.defrost and is_on(read, chamber.defrost):
        return Hold.DEFROST
    if door and is_on(read, door):
        return Hold.DOOR
    if chamber.fans and not is_on(read, chamber.fans):
        return Hold.FANS
    return Hold.EMPTY if is_empty else None
