"""The checks of a trial's order against the present state of its room and its setting."""

from coldkeep.control.guard import WriteGuard
from coldkeep.control.target import target_in_use_pct
from coldkeep.estimate.estimator import Estimator
from coldkeep.plant.schema.plant import Plant
from coldkeep.room_log import settings
from coldkeep.runtime.errors import InputError
from coldkeep.trials.order import TrialOrder


def restorable_value(point: str, plant: Plant, guard: WriteGuard) -> float:
    """Returns the present value of a setting. Raises InputError if it could not be restored after a trial."""
    write, value = plant.write_of(point), guard.current_value(point)
    assert write is not None
    if guard.release_values.records[point]:
        raise InputError(f'"{point}" has not been restored since its last use. Check its device first.')
    if value is None:
        raise InputError(f'"{point}" has no good value now, so Coldkeep would not know which value to restore.')
    if not write.min <= value <= write.max:
        raise InputError(
            f'"{point}" is now {value:g}, outside its "write" range of {write.min:g} to {write.max:g}. '
            "Coldkeep could not restore that value after the trial."
        )
    return value


def check_difference(order: TrialOrder, present: float, room: Estimator) -> None:
    """Raises InputError if the arms would be the same by mistake. Two equal values that are both given are a check."""
    if order.b is None or order.compare == "control" or order.a == order.b:
        return
    if order.a is None and settings.is_same(order.b, present):
        raise InputError(
            f"Arm B is the present value, {present:g}, so both arms would be the same. Give another value."
        )
    lower_pct = min(present if order.a is None else order.a, order.b)
    if order.compare == "target" and (limit_pct := target_in_use_pct(room, room.state(), lower_pct)) < lower_pct:
        raise InputError(
            f"Coldkeep limits the target of this room to {limit_pct:g} %, so both arms would be the same. "
            "Give one target below that limit."
        )
