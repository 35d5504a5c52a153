"""What points and devices have in common, whatever their protocol."""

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
    min: Number = Field(description="The lowest value, after scale, offset and conversion to °C.")
    max: Number = Field(description="The highest value.")

    def rule_order(self, review: ValidationContext) -> Conflicts:
        if self.min > self.max:
            yield Conflict("min", f"{self.min:g} is above max, {self.max:g}. Swap them.")


def _release(value: Any) -> float | Literal["keep"]:
    if scalar(value).casefold() == "keep":
        return "keep"
    try:
        return number(value)
    except ValueError:
        raise ValueError(f'"{value}" is neither a number nor "keep".') from None


class Write(Range):
    deadband: Annotated[Number, Field(ge=0)] = Field(0.0, description="A smaller change is not written.")
    per_day: Annotated[Integer, Field(ge=1)] | None = Field(
        None, description="The most writes in any 24 hours, for a controller whose memory wears."
    )
    per_minute: Positive | None = Field(None, description="The most that the value may move in a minute.")
    safe: Number | None = Field(
        None, description="What to write when an input goes bad. Without it a switch or an output in % goes to 0."
    )
    refresh: Duration | None = Field(
        None, description="Write the value again at least this often while the supervisor acts."
    )
    release: Annotated[float | Literal["keep"], PlainValidator(_release)] | None = Field(
        None, description="What to leave in it when Coldkeep gives up control, or keep. See no-plc.md for the default."
    )
    step: Positive | None = Field(None, description="The device keeps only multiples of this. Up to 1 it is learned.")

    def rule_values_are_in_range(self, review: ValidationContext) -> Conflicts:
        for key in ("safe", "release"):
            if isinstance(value := getattr(self, key, None), float) and not self.min <= value <= self.max:
                yield Conflict(key, f"{value:g} is outside {self.min:g} to {self.max:g}.")

    def rule_refresh_wears(self, review: ValidationContext) -> Conflicts:
        if self.refresh and self.per_day:
            yield Conflict("refresh", 'would wear out the memory that "per_day" protects. Keep one of them.')


class Point(Section):
    unit: Text | None = Field(None, description="Any text. degF and K are converted to degC.")
    scale: Annotated[Number, reject_if(lambda value: abs(value) < 1e-30, "cannot be 0.")] = Field(
        1.0, description="The value is raw × scale + offset."
    )
    offset: Number = Field(0.0, description="Added after scaling, in the point's own unit.")
    invalid: OneOrMore[ExactNumber] = Field((), description="Raw values by which the device reports a fault.")
    plausible: Range | None = Field(None, description="A value outside this range is bad.")
    rh_over: Annotated[Literal["water", "ice"], one_of("water", "ice")] = Field(
        "water", description="What a humidity probe refers to below 0 °C: water or ice."
    )
    interval: Duration | None = Field(None, description="A slower interval than the device's.")
    valid_when: dict[Name, Number] = Field(
        {}, description="Other points of this device and the values they must have, or this one is bad."
    )
    certain_when: dict[Name, Number] = Field({}, description="Likewise, or this point is uncertain.")
    negative_when: dict[Name, Number] = Field(
        {}, description="Likewise, for a device that sends a magnitude and its sign apart."
    )
    write: Write | None = Field(None, description="Allows writing, within these limits.")
    readable: bool = Field(True, description="false, for a command that can be written and not read.")
    description: Text | None = Field(None, description="A note for people.")

    @property
    def shown_unit(self) -> str | None:
        return units.conversion_from(self.unit).unit

    def to_raw(self, value: float) -> float:
        _, gain, shift = units.conversion_from(self.unit)
        return ((value - shift) / gain - self.offset) / self.scale

    def from_raw(self, raw: float) -> float:
        _, gain, shift = units.conversion_from(self.unit)
        return (raw * self.scale + self.offset) * gain + shift

    def rule_unreadable_is_written(self, review: ValidationContext) -> Conflicts:
        if not self.readable and self.write is None:
            yield Conflict("readable", 'is false, and the point has no "write". It could do nothing.')

    def rule_sign_is_not_written(self, review: ValidationContext) -> Conflicts:
        if self.write and self.negative_when:
            yield Conflict("write", 'cannot go with "negative_when": the sign would not be written.')


class Device(Section):
    interval: Duration = Field(1.0, description="How often the points are read.")
    timeout: Duration = Field(1.0, description="How long to wait for one answer.")
    profile: Text | None = Field(None, description="A shipped profile's name, or the path of your own.")
    points: Mapping[Name, Point]

    @property
    def path(self) -> tuple[str, ...]:
        """What it may share with other devices, the widest first."""
        raise NotImplementedError

    @property
    def readable_points(self) -> list[str]:
        return [name for name, point in self.points.items() if point.readable]

    def layouts(self, name: str) -> list[Layout]:
        """One scan layout for each interval that the points ask for, fastest first."""
        groups: dict[float, list[str]] = {}
        for key in self.readable_points:
            groups.setdefault(self.points[key].interval or self.interval, []).append(key)
        return [
            Layout(name, tuple(keys), tuple(self.points[key].shown_unit for key in keys), interval)
            for interval, keys in sorted(groups.items())
        ]

    def own_points(self, review: ValidationContext) -> dict[str, Point]:
        return review.children(*review.entries_of(self).place.keys, "points")

    def rule_point_intervals(self, review: ValidationContext) -> Conflicts:
        for name, point in self.own_points(review).items():
            if (getattr(point, "interval", None) or self.interval) < self.interval:
                message = f"is faster than the device's {self.interval:g}s. Shorten the device's interval."
                yield Conflict(("points", name, "interval"), message)

    def rule_conditions(self, review: ValidationContext) -> Conflicts:
        points = self.own_points(review)
        for name, point in points.items():
            for key in CONDITION_KEYS:
                for other in getattr(point, key, ()):
                    if message := self._unfit_condition(name, other, points):
                        yield Conflict(("points", name, key, other), message)

    def _unfit_condition(self, name: str, other: str, points: dict[str, Point]) -> str | None:
        if other not in points or other == name:
            return f"is not another point of this device. {suggestion(other, points.keys() - {name})}"
        if not getattr(points[other], "readable", True):
            return "is not readable."
        if any(getattr(points[other], key, None) for key in CONDITION_KEYS):
            return "has conditions of its own. List those here too, and take them off it."
        if len({getattr(points[key], "interval", None) or self.interval for key in (name, other)}) > 1:
            return "must be read in the same scan. Give both points the same interval."
        return None
