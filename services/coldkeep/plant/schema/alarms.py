"""The alarm kinds and priorities, and the plant-file sections that change built-in alarms or add limit alarms."""

from enum import StrEnum
from typing import Annotated, TypeAlias

from pydantic import Field

from coldkeep.plant.diagnostics import suggestion
from coldkeep.plant.schema import point_checks
from coldkeep.plant.schema.section import Conflict, Conflicts, Section, ValidationContext
from coldkeep.plant.schema.values import Name, Number, Seconds, Text, one_of


class Priority(StrEnum):
    """The priority of an alarm. The most urgent priority comes first."""

    HIGH = "high"
    MEDIUM = "medium"
    LOW = "low"

    @property
    def rank(self) -> int:
        """The position in the order of urgency, where 0 is the most urgent."""
        return list(Priority).index(self)


class Kind(StrEnum):
    """The kind of an alarm. The order sets the bits of the northbound alarm summary, so add new kinds at the end."""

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
    DRAIN = "drain"
    TRIAL = "trial"


AnyPriority: TypeAlias = Annotated[Priority, one_of(*Priority)]


class AlarmRule(Section):
    """A site's changes to the default settings of one alarm kind."""

    priority: AnyPriority | None = Field(None, description="The priority of the alarm: high, medium or low.")
    delay: Seconds | None = Field(None, description="How long the condition must last before the alarm is raised.")
    off_delay: Seconds | None = Field(
        None, description="How long the condition must be absent before the alarm clears."
    )
    enabled: bool | None = Field(
        None, description="Whether the alarm is enabled. If false, Coldkeep never raises the alarm."
    )


AlarmRules: TypeAlias = dict[Annotated[Kind, one_of(*Kind)], AlarmRule]


class HumidityLimits(Section):
    """The limits for the humidity alarm of a chamber."""

    low_pct: Annotated[Number, Field(ge=1, le=110)] | None = Field(
        None, description="The lowest permitted humidity. Below 0 °C, this is the humidity over ice."
    )
    high_pct: Annotated[Number, Field(ge=1, le=130)] | None = Field(
        None, description="The highest permitted humidity. Below 0 °C, this is the humidity over ice."
    )
    deadband_pct: Annotated[Number, Field(ge=0, le=20)] = Field(
        2.0, description="How far the humidity must return inside the limit before the alarm clears."
    )

    def rule_order(self, context: ValidationContext) -> Conflicts:
        yield from check_bounds(self, "low_pct", "high_pct", "deadband_pct")


class Limit(Section):
    """A user-defined alarm for a low or high value of any point."""

    point: Text = Field(description="The point to monitor, as device.point.")
    low: Number | None = Field(
        None, description="The lowest permitted value, in the unit in which Coldkeep shows the point."
    )
    high: Number | None = Field(None, description="The highest permitted value. For a fault bit, use 0.")
    deadband: Annotated[Number, Field(ge=0)] = Field(
        0.0, description="How far the value must return inside the limit before the alarm clears."
    )
    delay: Seconds = Field(60.0, description="How long the value must be outside the limit before the alarm is raised.")
    off_delay: Seconds = Field(
        5.0, description="How long the value must be back inside the limit before the alarm clears."
    )
    priority: AnyPriority = Field(Priority.MEDIUM, description="The priority of the alarm: high, medium or low.")
    chamber: Name | None = Field(
        None, description="The chamber that the alarm belongs to, for notification routes and the console."
    )
    advice: Text | None = Field(
        None, description="The advice that is shown with the alarm: what the operator should check."
    )

    def rule_point(self, context: ValidationContext) -> Conflicts:
        yield from point_checks.check_points(self, context, {"point": point_checks.ANY_UNIT})

    def rule_order(self, context: ValidationContext) -> Conflicts:
        yield from check_bounds(self, "low", "high", "deadband")

    def rule_chamber(self, context: ValidationContext) -> Conflicts:
        if self.chamber and self.chamber not in (chambers := context.children("chambers")):
            yield Conflict("chamber", f'"{self.chamber}" is not a chamber. {suggestion(self.chamber, chambers)}')


def check_bounds(section: Section, low_key: str, high_key: str, deadband_key: str) -> Conflicts:
    """Check alarm limits: at least one is given, low is below high, and the deadband fits between them."""
    low, high = getattr(section, low_key), getattr(section, high_key)
    if low is None and high is None:
        yield Conflict((), f'needs "{low_key}" or "{high_key}".')
    elif low is not None and high is not None and low >= high:
        yield Conflict(low_key, f"must be below {high_key}, which is {high:g}.")
    elif low is not None and high is not None and (deadband := getattr(section, deadband_key)) >= high - low:
        yield Conflict(deadband_key, f"is {deadband:g}, but must be less than the {high - low:g} between the limits.")
