"""The keys of points and devices that are the same for every protocol."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

from coldkeep.plant import units
from coldkeep.plant.diagnostics import suggestion
from coldkeep.plant.scan import Layout
from coldkeep.plant.schema.section import Conflict, Conflicts, Section, ValidationContext
from coldkeep.plant.schema.values import (
    Duration,
    ExactNumber,
    Integer,
    Name,
    Number,
    OneOrMore,
    Positive,
    Text,
    number,
    one_of,
    reject_if,
    scalar,
)

CONDITION_KEYS = ("valid_when", "certain_when", "negative_when")


class Range(Section):
    """A range of values, from `min` to `max`."""

    min: Number = Field(description="The lowest value, after scale, offset and conversion to °C.")
    max: Number = Field(description="The highest value, in the same unit as min.")

    def rule_order(self, context: ValidationContext) -> Conflicts:
        if self.min > self.max:
            yield Conflict("min", f"{self.min:g} is above max, {self.max:g}. Swap them.")


def _parse_release(value: Any) -> float | Literal["keep"]:
    if scalar(value).casefold() == "keep":
        return "keep"
    try:
        return number(value)
    except ValueError:
        raise ValueError(f'"{value}" is neither a number nor "keep".') from None


class Write(Range):
    """The `write` section of a point: the limits and options for writing to it."""

    deadband: Annotated[Number, Field(ge=0)] = Field(0.0, description="The smallest change that Coldkeep writes.")
    per_day: Annotated[Integer, Field(ge=1)] | None = Field(
        None,
        description="The maximum number of writes in any 24 hours. Use it for a controller whose memory wears out.",
    )
    per_minute: Positive | None = Field(None, description="The maximum change of the value in one minute.")
    safe: Number | None = Field(
        None,
        description="The value to write when an input is bad. "
        "The default is 0 for a switch, a demand, steam and reheat.",
    )
    refresh: Duration | None = Field(
        None,
        description="The longest time between writes. Coldkeep repeats the value while the supervisor is in control.",
    )
    release: Annotated[float | Literal["keep"], PlainValidator(_parse_release)] | None = Field(
        None,
        description="The value to write when Coldkeep gives up control, or keep to leave the last value. "
        "See no-plc.md for the defaults.",
    )
    step: Positive | None = Field(
        None,
        description="The step size, if the device stores only multiples of a step. "
        "Coldkeep learns steps of up to 1 automatically.",
    )

    def rule_values_are_in_range(self, context: ValidationContext) -> Conflicts:
        for key in ("safe", "release"):
            if isinstance(value := getattr(self, key, None), float) and not self.min <= value <= self.max:
                yield Conflict(
                    key, f'{value:g} is outside {self.min:g} to {self.max:g}. Choose a value from "min" to "max".'
                )

    def rule_refresh_wears(self, context: ValidationContext) -> Conflicts:
        if self.refresh and self.per_day:
            yield Conflict("refresh", 'would wear out the memory that "per_day" protects. Keep one of them.')


class Point(Section):
    """One value in a device, such as a temperature or a setpoint. Each protocol has a subclass."""

    unit: Text | None = Field(
        None, description="The unit of the value, as any text. Coldkeep converts degF and K to degC."
    )
    scale: Annotated[
        Number, reject_if(lambda value: abs(value) < 1e-30, "cannot be 0. Leave it out if the value needs no scaling.")
    ] = Field(1.0, description="The factor for the raw value. The value is raw × scale + offset.")
    offset: Number = Field(0.0, description="The number that is added after scaling, in the point's own unit.")
    invalid: OneOrMore[ExactNumber] = Field((), description="The raw values with which the device reports a fault.")
    plausible: Range | None = Field(
        None, description="The range of plausible values. A value outside this range is bad."
    )
    rh_over: Annotated[Literal["water", "ice"], one_of("water", "ice")] = Field(
        "water", description="The reference of a humidity probe below 0 °C: humidity over water or over ice."
    )
    interval: Duration | None = Field(
        None, description="How often this point is read, if less often than the device's interval."
    )
    valid_when: dict[Name, Number] = Field(
        {}, description="Conditions on other points of this device. If a condition is not met, this point is bad."
    )
    certain_when: dict[Name, Number] = Field(
        {}, description="Conditions on other points of this device. If a condition is not met, this point is uncertain."
    )
    negative_when: dict[Name, Number] = Field(
        {},
        description="Conditions on other points of this device. If all are met, the value is negative. "
        "Use it for a device that sends the sign separately.",
    )
    write: Write | None = Field(
        None, description="The limits for writing. Coldkeep writes only to points that have this key."
    )
    readable: bool = Field(
        True, description="Whether the point can be read. Set false for a command that can only be written."
    )
    description: Text | None = Field(None, description="A note about the point, for the people who read the file.")

    @property
    def shown_unit(self) -> str | None:
        """The unit after conversion: degC for a point in degF, for example."""
        return units.conversion_from(self.unit).unit

    def to_raw(self, value: float) -> float:
        """Convert a value in the shown unit into the number that the device uses."""
        _, gain, shift = units.conversion_from(self.unit)
        return ((value - shift) / gain - self.offset) / self.scale

    def from_raw(self, raw: float) -> float:
        """Convert a number from the device into a value in the shown unit."""
        _, gain, shift = units.conversion_from(self.unit)
        return (raw * self.scale + self.offset) * gain + shift

    def rule_unreadable_is_written(self, context: ValidationContext) -> Conflicts:
        if not self.readable and self.write is None:
            yield Conflict("readable", 'is false, and the point has no "write". Add "write", or remove "readable".')

    def rule_sign_is_not_written(self, context: ValidationContext) -> Conflicts:
        if self.write and self.negative_when:
            yield Conflict(
                "write", 'cannot be used with "negative_when", because the sign would not be written. Keep one of them.'
            )


class Device(Section):
    """A probe, PLC, meter or other device that has points. Each protocol has a subclass."""

    interval: Duration = Field(1.0, description="How often the points are read.")
    timeout: Duration = Field(1.0, description="How long Coldkeep waits for one answer.")
    profile: Text | None = Field(None, description="The name of a built-in profile, or the path of your own profile.")
    points: Mapping[Name, Point]

    @property
    def path(self) -> tuple[str, ...]:
        """The parts of the connection that other devices may share, the widest first: network, host, port."""
        raise NotImplementedError

    @property
    def readable_points(self) -> list[str]:
        return [name for name, point in self.points.items() if point.readable]

    def layouts(self, name: str) -> list[Layout]:
        """One scan layout for each interval that the readable points use, fastest first."""
        groups: dict[float, list[str]] = {}
        for key in self.readable_points:
            groups.setdefault(self.points[key].interval or self.interval, []).append(key)
        return [
            Layout(name, tuple(keys), tuple(self.points[key].shown_unit for key in keys), interval)
            for interval, keys in sorted(groups.items())
        ]

    def own_points(self, context: ValidationContext) -> dict[str, Point]:
        """The points of this device during validation, including points that have errors."""
        return context.children(*context.as_written(self).location.keys, "points")

    def rule_point_intervals(self, context: ValidationContext) -> Conflicts:
        for name, point in self.own_points(context).items():
            if (getattr(point, "interval", None) or self.interval) < self.interval:
                message = f"is faster than the device's {self.interval:g}s. Shorten the device's interval."
                yield Conflict(("points", name, "interval"), message)

    def rule_conditions(self, context: ValidationContext) -> Conflicts:
        points = self.own_points(context)
        for name, point in points.items():
            for key in CONDITION_KEYS:
                for other in getattr(point, key, ()):
                    if message := self._condition_error(name, other, points):
                        yield Conflict(("points", name, key, other), message)

    def _condition_error(self, name: str, other: str, points: dict[str, Point]) -> str | None:
        if other not in points or other == name:
            return f"is not another point of this device. {suggestion(other, points.keys() - {name})}"
        if not getattr(points[other], "readable", True):
            return "is not readable. Use a readable point in the condition."
        if any(getattr(points[other], key, None) for key in CONDITION_KEYS):
            return "has conditions of its own. Move those conditions from that point to this point."
        if len({getattr(points[key], "interval", None) or self.interval for key in (name, other)}) > 1:
            return "must be read in the same scan. Give both points the same interval."
        return None
