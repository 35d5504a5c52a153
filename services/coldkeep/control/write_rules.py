"""The rules that the write guard applies. Each check raises `WriteRefusedError` with the cause."""

from collections.abc import Callable

from coldkeep.control import interlocks
from coldkeep.control.write_sequence import HUMIDIFIER_STOP_KEYS, SETTING_KEY, STOP_KEYS
from coldkeep.estimate.chamber_state import PointReader, UnusableInputError
from coldkeep.plant.schema.chambers import Chamber
from coldkeep.plant.schema.plant import Plant
from coldkeep.plant.schema.points import Write

LOCAL_CONTROL_REASON = "the PLC is in local control"
# After a power failure, a device may have lost a command that cannot be read back. So repeat such commands.
_UNREADABLE_REFRESH_S = 7200.0


class WriteRefusedError(Exception):
    """A write is not allowed. The message gives the cause, as a clause that follows the point's name."""


def check_limits(
    plant: Plant, chamber_name: str, point_name: str, value: float, *, is_trial_setting: bool = False
) -> tuple[Chamber, str, Write]:
    """Checks that the chamber is in auto, that it owns the point, and that the value is in range.

    The setting of a running trial is also written in advise mode. Returns the chamber, the point's key in
    `Chamber.outputs` or `SETTING_KEY`, and the point's write limits.
    """
    chamber, point = plant.chambers.get(chamber_name), plant.find_point(point_name)
    if chamber is None or chamber.mode not in (("auto", "advise") if is_trial_setting else ("auto",)):
        raise WriteRefusedError(f'"{chamber_name}" is not in auto')
    keys = [SETTING_KEY] if is_trial_setting else [key for key, name in chamber.outputs().items() if name == point_name]
    if not keys:
        raise WriteRefusedError(f'it is not a setpoint of "{chamber_name}"')
    if point is None or point.write is None:
        raise WriteRefusedError('the point has no "write"')
    if not point.write.min <= value <= point.write.max:
        raise WriteRefusedError(f"{value:g} is outside {point.write.min:g} to {point.write.max:g}")
    # A trial needs the exact value of its arm.
    return chamber, keys[0], point.write.model_copy(update={"deadband": 0.0}) if is_trial_setting else point.write


def refresh_interval_s(plant: Plant, chamber: Chamber, name: str) -> float | None:
    """The time within which the point must be written again, even if unchanged. None if it needs no refresh."""
    if (write := plant.write_of(name)) is None or name == chamber.heartbeat:
        return None
    humidifier = chamber.humidifier
    bus_timeout_s = humidifier.bus_timeout if humidifier and humidifier.refreshed_point == name else None
    unreadable_s = None if plant.is_readable(name) or write.per_day else _UNREADABLE_REFRESH_S
    return min(filter(None, (write.refresh, bus_timeout_s, unreadable_s)), default=None)


def demands_output(key: str, value: float, present: float) -> bool:
    """Whether a write raises the output of the equipment, or keeps it running."""
    return key not in ("heartbeat", SETTING_KEY) and (value > present or (key in STOP_KEYS and value > 0.0))


def check_interlocks(
    chamber: Chamber,
    key: str,
    read: PointReader,
    present: Callable[[str], float | None],
    *,
    is_demanding: bool,
    is_empty: bool,
) -> None:
    """Checks local control, the holds, and that humidifier and heater do not run together.

    Local control blocks every write. The other checks block only a write that demands output. An interlock that cannot
    be read counts as active. The exception is a stop in a chamber without a heartbeat, because no PLC can take over
    there.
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
        raise WriteRefusedError("humidifier and reheater must never run together")
