"""Holds and local control: the conditions under which the humidifier or the heater must not be driven.

The supervisor obeys these conditions, and the write guard checks them again independently. Except for
`is_held_or_unknown`, the functions raise `UnusableInputError` if a point that they need is not good.
"""

from enum import StrEnum
from statistics import median

from coldkeep.estimate.chamber_state import PointReader, UnusableInputError, is_on
from coldkeep.plant.schema.chambers import Chamber


class Hold(StrEnum):
    """A condition that keeps the humidifier, the heater or both off."""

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


# Each clause is used as a sentence in a decision, and as the cause of a refused write.
HOLD_REASONS = {
    Hold.DEFROST: "the cooler is defrosting and removes no water from the air",
    Hold.AFTER_DEFROST: "the coil is cooling down after a defrost",
    Hold.DOOR: "the door is open and lets outside air in",
    Hold.FANS: "the room's fans have stopped",
    Hold.EMPTY: "the room is empty (it has no lots)",
    Hold.LOW_WATER: "the humidifier's water is low",
    Hold.TOO_WARM: "the room is too warm to be heated",
    Hold.START_LIMIT: "the humidifier must wait before it starts again",
    Hold.PROBE_TEST: "a humidity probe may be stuck and is being tested for one cooling run",
    Hold.EFFECT_TEST: "the humidity stays below the target, so the humidifier's effect is being tested",
}


def is_in_local_control(chamber: Chamber, read: PointReader) -> bool:
    """Whether the chamber's `local` point says that the PLC is in local control."""
    return chamber.local is not None and is_on(read, chamber.local)


def humidifier_hold(chamber: Chamber, read: PointReader, *, is_empty: bool) -> Hold | None:
    """The hold that keeps the humidifier off, if any.

    An open door does not stop a humidifier in a duct, because its control uses the air that enters the humidifier.
    """
    low_water = chamber.humidifier.low_water if chamber.humidifier else None
    door = None if chamber.humidifier and chamber.humidifier.is_in_duct else chamber.door
    return _room_hold(chamber, read, door, is_empty) or (
        Hold.LOW_WATER if low_water and is_on(read, low_water) else None
    )


def heater_hold(chamber: Chamber, read: PointReader, *, is_empty: bool) -> Hold | None:
    """The hold that keeps the heater off, if any."""
    if chamber.heater is None:
        return None
    if hold := _room_hold(chamber, read, chamber.door, is_empty):
        return hold
    if not (temperatures_c := [c for point in chamber.temperature if (c := read(point).good_value) is not None]):
        raise UnusableInputError("the room's temperature is not known")
    return Hold.TOO_WARM if median(temperatures_c) > chamber.heater.stop_above_c else None


def is_held_or_unknown(chamber: Chamber, read: PointReader, *, is_empty: bool) -> bool:
    """Whether the humidifier or the heater has a hold, or a point that is needed to check this is not good."""
    try:
        return bool(humidifier_hold(chamber, read, is_empty=is_empty) or heater_hold(chamber, read, is_empty=is_empty))
    except UnusableInputError:
        return True


def _room_hold(chamber: Chamber, read: PointReader, door: str | None, is_empty: bool) -> Hold | None:
    if chamber.defrost and is_on(read, chamber.defrost):
        return Hold.DEFROST
    if door and is_on(read, door):
        return Hold.DOOR
    if chamber.fans and not is_on(read, chamber.fans):
        return Hold.FANS
    return Hold.EMPTY if is_empty else None
