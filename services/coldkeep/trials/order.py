"""The order for a trial, and the checks that it can be run. The fields are the API's request body, and are stored."""

from typing import Annotated, Literal, TypeAlias

from pydantic import BaseModel, ConfigDict, Field

from coldkeep.ledger.orders import Name, Remark
from coldkeep.plant.diagnostics import suggestion
from coldkeep.plant.schema.plant import Plant
from coldkeep.room_log import settings
from coldkeep.runtime.errors import InputError

Comparison: TypeAlias = Literal["control", "target", "setting"]
MIN_BLOCKS = 4
_TARGET_RANGE_PCT = (30.0, 100.0)
_Celsius = Annotated[float, Field(ge=-80, le=60, strict=True)]
_Percent = Annotated[float, Field(ge=0, le=130, strict=True)]
_Value = Annotated[float, Field(ge=-1e12, le=1e12, strict=True)]


class TrialOrder(BaseModel):
    """A request for a trial. Arm A is the room as it has been run so far, and arm B is the change."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)

    chamber: Name
    compare: Comparison = Field(
        description="control: the room's own control (A) and auto (B). target: two humidity targets. "
        "setting: two values of a writable point."
    )
    point: Remark | None = Field(None, description="The point of the setting, as device.point.")
    a: _Value | None = Field(None, description="The value of arm A. The default is the present value.")
    b: _Value | None = Field(None, description="The value of arm B.")
    days: Annotated[float, Field(gt=0, le=120, strict=True)] = Field(14.0, description="The length of the trial.")
    period_hours: Annotated[int, Field(ge=2, le=168, strict=True)] = Field(
        24, description="How long each arm runs before the next change. A block has one period of each arm."
    )
    settling_hours: Annotated[int, Field(ge=0, le=84, strict=True)] = Field(
        4, description="The time at the start of each period that is left out of the result."
    )
    low_c: _Celsius | None = Field(None, description="The trial ends if the air stays colder than this.")
    high_c: _Celsius | None = Field(None, description="The trial ends if the air stays warmer than this.")
    low_pct: _Percent | None = Field(None, description="The trial ends if the air stays drier than this.")
    high_pct: _Percent | None = Field(None, description="The trial ends if the air stays more humid than this.")
    note: Remark | None = Field(None, description="What the trial is for. It appears in the report.")

    @property
    def blocks(self) -> int:
        return int(24.0 * self.days / (2 * self.period_hours) + 1e-6)

    @property
    def setting(self) -> str:
        """The name under which the room log records the setting."""
        return self.point or {"control": settings.CONTROL, "target": settings.TARGET}[self.compare]


def check(order: TrialOrder, plant: Plant) -> None:
    """Raises InputError if the order contradicts itself or the plant file."""
    if (chamber := plant.chambers.get(order.chamber)) is None:
        raise InputError(f'"{order.chamber}" is not a chamber. {suggestion(order.chamber, plant.chambers)}')
    if not chamber.humidity:
        raise InputError(f'"{order.chamber}" has no humidity probe, so its weight loss cannot be compared.')
    if chamber.mode == "off":
        raise InputError(f'"{order.chamber}" is in off mode. A trial needs advise or auto.')
    if order.blocks < MIN_BLOCKS:
        raise InputError(
            f"With periods of {order.period_hours} h, a trial needs at least "
            f"{2 * MIN_BLOCKS * order.period_hours / 24:.4g} days. Add days, or shorten the period."
        )
    if 2 * order.settling_hours > order.period_hours:
        raise InputError(f"The period is {order.period_hours} h. The settling time must not exceed half of it.")
    for low, high, name in ((order.low_c, order.high_c, "temperature"), (order.low_pct, order.high_pct, "humidity")):
        if low is not None and high is not None and low >= high:
            raise InputError(f"The lowest {name}, {low:g}, must be below the highest {name}, {high:g}.")
    if (order.compare == "setting") != (order.point is not None):
        raise InputError("A trial of a setting needs a point, and the other kinds of trial have none.")
    if order.compare != "control" and order.b is None:
        raise InputError("Give the value of arm B.")
    {"control": _check_control, "target": _check_target, "setting": _check_setting}[order.compare](order, plant)


def settable_points(plant: Plant) -> list[str]:
    """Returns the points that a trial may set: writable and readable, and not an output of any supervisor."""
    outputs = {point for chamber in plant.chambers.values() for point in chamber.outputs().values()}
    points = (
        (f"{device}.{key}", point) for device, each in plant.devices.items() for key, point in each.points.items()
    )
    return [name for name, point in points if point.write and point.readable and name not in outputs]


def _check_control(order: TrialOrder, plant: Plant) -> None:
    if obstacles := plant.chambers[order.chamber].obstacles_to_auto:
        raise InputError(f"Auto is not possible: in the plant file, {' '.join(obstacles)}")
    if order.a not in (None, settings.OWN_CONTROL) or order.b not in (None, settings.AUTO):
        raise InputError("This trial has no values. Arm A is the room's own control, and arm B is auto.")


def _check_target(order: TrialOrder, plant: Plant) -> None:
    chamber = plant.chambers[order.chamber]
    if not (chamber.humidifier or chamber.heater):
        raise InputError(f'"{order.chamber}" has no humidifier and no reheater, so it has no target to compare.')
    if chamber.mode != "auto":
        raise InputError(f'A trial of two targets needs auto, and "{order.chamber}" is in {chamber.mode} mode.')
    highest_pct = (chamber.heater.max_humidity_pct if chamber.heater else None) or _TARGET_RANGE_PCT[1]
    for value in (order.a, order.b):
        if value is not None and not _TARGET_RANGE_PCT[0] <= value <= highest_pct:
            raise InputError(f"A target of {value:g} % is outside {_TARGET_RANGE_PCT[0]:g} to {highest_pct:g} %.")


def _check_setting(order: TrialOrder, plant: Plant) -> None:
    assert order.point is not None
    if (point := plant.find_point(order.point)) is None:
        hint = suggestion(order.point, points) if (points := settable_points(plant)) else ""
        raise InputError(f'"{order.point}" is not a point. {hint}'.strip())
    if point.write is None:
        raise InputError(f'"{order.point}" is not writable. Give it "write: {{min: ..., max: ...}}" in the plant file.')
    if not point.readable:
        raise InputError(f'"{order.point}" cannot be read, so Coldkeep could not restore its value after the trial.')
    if order.point not in settable_points(plant):
        raise InputError(f'"{order.point}" is an output of the humidity control. Choose another point.')
    for value in (order.a, order.b):
        if value is not None and not point.write.min <= value <= point.write.max:
            raise InputError(
                f'{value:g} is outside the "write" range of "{order.point}", '
                f"which is {point.write.min:g} to {point.write.max:g}."
            )
