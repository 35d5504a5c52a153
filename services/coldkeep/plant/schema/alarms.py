"""The kinds of alarm, a site's changes to them, and its own limits."""

from enum import StrEnum
from typing import Annotated, TypeAlias

from pydantic import Field

from coldkeep.plant.diagnostics import suggestion
from coldkeep.plant.schema import point_checks
from coldkeep.plant.schema.section import Conflict, Conflicts, Section, ValidationContext
from coldkeep.plant.schema.values import Name, Number, Seconds, Text, one_of


class Priority(StrEnum):
    """The most urgent first."""

    HIGH = "high"
    MEDIUM = "medium"
    LOW = "low"

    @property
    def rank(self) -> int:
        return list(Priority).index(self)


class Kind(StrEnum):
    """The order gives the bits of the northbound summary: add at the end."""

    NO_STATE = "no-state"
    PROBE = "probe"
    HUMIDIFIER_INPUT = "humidifier-input"
    FALLOUT = "fallout"
    WRITE = "write"
    PRODUCT_RANGE = "product-range"
    DEVICE = "device"
    STORAGE = "storage"
    HISTORY_DAMAGED = "history-damaged"
    HISTORY_SIZE = "history-size"
    INFLUXDB_AWAY = "influxdb-away"
    INFLUXDB_REFUSES = "influxdb-refuses"
    LINES_REFUSED = "lines-refused"
    NO_SAFE_SETTING = "no-safe-setting"
    BLIND = "blind"
    TEMPERATURE = "temperature"
    HUMIDITY = "humidity"
    DOOR = "door"
    ALLOWANCE = "allowance"
    PROBES_DISAGREE = "probes-disagree"
    STUCK = "stuck"
    NO_EFFECT = "no-effect"
    LOW_WATER = "low-water"
    GATEWAY = "gateway"
    LIMIT = "limit"
    DELIVERY = "delivery"
    BATCH_DONE = "batch-done"
    BATCH_LATE = "batch-late"
    SHORT_CYCLING = "short-cycling"
    EFFICIENCY = "efficiency"
    FOULING = "fouling"
    FROST = "frost"


AnyPriority: TypeAlias = Annotated[Priority, one_of(*Priority)]


class AlarmRule(Section):
    priority: AnyPriority | None = Field(None, description="high, medium or low.")
    delay: Seconds | None = Field(None, description="How long its cause must last.")
    off_delay: Seconds | None = Field(None, description="How long its cause must be gone.")
    enabled: bool | None = Field(None, description="false, and it is never raised.")


AlarmRules: TypeAlias = dict[Annotated[Kind, one_of(*Kind)], AlarmRule]


class HumidityLimits(Section):
    low_pct: Annotated[Number, Field(ge=1, le=110)] | None = Field(None, description="Over ice below 0 °C.")
    high_pct: Annotated[Number, Field(ge=1, le=130)] | None = Field(None, description="The same.")
    deadband_pct: Annotated[Number, Field(ge=0, le=20)] = Field(2.0, description="How far back the air must come.")

    def rule_order(self, review: ValidationContext) -> Conflicts:
        yield from check_bounds(self, "low_pct", "high_pct", "deadband_pct")


class Limit(Section):
    point: Text = Field(description="Any point: device.point.")
    low: Number | None = Field(None, description="The lowest that it may be, in the unit that it is shown in.")
    high: Number | None = Field(None, description="The highest. For a fault bit, 0.")
    deadband: Annotated[Number, Field(ge=0)] = Field(0.0, description="How far back it must come to end the alarm.")
    delay: Seconds = Field(60.0, description="How long it must be beyond the limit.")
    off_delay: Seconds = Field(5.0, description="How long it must be back.")
    priority: AnyPriority = Field(Priority.MEDIUM, description="high, medium or low.")
    chamber: Name | None = Field(None, description="The chamber that it belongs to, for routes and the console.")
    advice: Text | None = Field(None, description="What to check.")

    def rule_point(self, review: ValidationContext) -> Conflicts:
        yield from point_checks.check_points(self, review, {"point": point_checks.ANY_UNIT})

    def rule_order(self, review: ValidationContext) -> Conflicts:
        yield from check_bounds(self, "low", "high", "deadband")

    def rule_chamber(self, review: ValidationContext) -> Conflicts:
        if self.chamber and self.chamber not in (chambers := review.children("chambers")):
            yield Conflict("chamber", f'"{self.chamber}" is not a chamber. {suggestion(self.chamber, chambers)}')


def check_bounds(section: Section, low_key: str, high_key: str, deadband_key: str) -> Conflicts:
    low, high = getattr(section, low_key), getattr(section, high_key)
    if low is None and high is None:
        yield Conflict((), f'needs "{low_key}" or "{high_key}".')
    elif low is not None and high is not None and low >= high:
        yield Conflict(low_key, f"must be below {high_key}, which is {high:g}.")
    elif low is not None and high is not None and (deadband := getattr(section, deadband_key)) >= high - low:
        yield Conflict(deadband_key, f"is {deadband:g}, and must be less than the {high - low:g} between the limits.")
