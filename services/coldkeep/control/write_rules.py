"""What the guard lets pass. Each rule raises Refused, with the cause."""

from collections.abc import Callable

from coldkeep.control import interlocks
from coldkeep.control.write_sequence import HUMIDIFIER_STOP_KEYS, STOP_KEYS
from coldkeep.estimate.chamber_state import PointReader, UnusableInputError
from coldkeep.plant.schema.chambers import Chamber
from coldkeep.plant.schema.plant import Plant
from coldkeep.plant.schema.points import Write

LOCAL_CONTROL_REASON = "the PLC is in local control"
# A device that has lost power may have lost a command that cannot be read back.
_UNREADABLE_REFRESH_S = 7200.0


class WriteRefusedError(Exception):
    pass


def check_limits(plant: Plant, chamber_name: str, point_name: str, value: float) -> tuple[Chamber, str, Write]:
    """Mode, ownership and range. Returns the point's key in `Chamber.outputs` too."""
    chamber, point = plant.chambers.get(chamber_name), plant.find_point(point_name)
    if chamber is None or chamber.mode != "auto":
        raise WriteRefusedError(f'"{chamber_name}" is not in auto')
    if (key := next((key for key, name in chamber.outputs().items() if name == point_name), None)) is None:
        raise WriteRefusedError(f'it is no setpoint of "{chamber_name}"')
    if point is None or point.write is None:
        raise WriteRefusedError('the point has no "write"')
    if not point.write.min <= value <= point.write.max:
        raise WriteRefusedError(f"{value:g} is outside {point.write.min:g} to {point.write.max:g}")
    return chamber, key, point.write


def refresh_interval_s(plant: Plant, chamber: Chamber, name: str) -> float | None:
    """The time within which the point must be written again, changed or not."""
    if (write := plant.write_of(name)) is None or name == chamber.heartbeat:
        return None
    humidifier = chamber.humidifier
    own_s = humidifier.bus_timeout if humidifier and humidifier.refreshed_point == name else None
    unseen_s = None if plant.is_readable(name) or write.per_day else _UNREADABLE_REFRESH_S
    return min(filter(None, (write.refresh, own_s, unseen_s)), default=None)


def demands_output(key: str, value: float, present: float) -> bool:
    """Whether a write asks more of the equipment, or keeps it running."""
    return key != "heartbeat" and (value > present or (key in STOP_KEYS and value > 0.0))


def check_interlocks(
    chamber: Chamber,
    key: str,
    read: PointReader,
    present: Callable[[str], float | None],
    *,
    is_demanding: bool,
    is_empty: bool,
) -> None:
    """Local control stops every write, and a hold those for more. One that cannot be read counts as set.

    But with no PLC to take over, a stop does not wait for a point that cannot be read.
    """
    is_last_resort = key in STOP_KEYS and not is_demanding and not chamber.heartbeat
    if is_last_resort and chamber.local and read(chamber.local).good_value is None:
        return
    try:
        if interlocks.is_in_local_control(chamber, read):
            raise WriteRefusedError(LOCAL_CONTROL_REASON)
        if not is_demanding:
            return
        hold = (interlocks.heater_hold if key == "reheat" else interlocks.humidifier_hold)(
            chamber, read, is_empty=is_empty
        )
    except UnusableInputError as fault:
        raise WriteRefusedError(f"an interlock cannot be read: {fault}") from None
    if hold:
        raise WriteRefusedError(interlocks.HOLD_REASONS[hold])
    outputs = chamber.outputs()
    others = HUMIDIFIER_STOP_KEYS if key == "reheat" else ("reheat",)
    if (stops := [outputs[other] for other in others if other in outputs]) and all(
        present(each) != 0 for each in stops
    ):
        raise WriteRefusedError("humidifier and heater must never run together")
