"""A stored trial, and its schedule of periods."""

import math
import random
from dataclasses import dataclass
from enum import StrEnum
from typing import Literal, NamedTuple, TypeAlias

from coldkeep.plant.schema.chambers import Mode
from coldkeep.room_log.hours import HOUR_S
from coldkeep.trials.order import TrialOrder

Arm: TypeAlias = Literal["A", "B"]


class TrialState(StrEnum):
    """The stage of a trial. The values are public and stored."""

    REQUESTED = "requested"
    """Ordered from the command line, and not yet seen by the service."""
    REFUSED = "refused"
    RUNNING = "running"
    FINISHED = "finished"
    STOPPED = "stopped"
    """Ended early by a person."""
    ABORTED = "aborted"
    """Ended early by a limit or a fault."""


class TrialPeriod(NamedTuple):
    """The time for which one arm is scheduled."""

    start: float
    end: float
    arm: Arm


@dataclass(frozen=True)
class Trial:
    """A trial as it is stored. Once it has started, its order has the values of both arms and all default limits."""

    id: int
    order: TrialOrder
    who: str
    state: TrialState = TrialState.REQUESTED
    started: float = 0.0
    arms: tuple[Arm, ...] = ()
    """The arm of each period."""
    mode: Mode = "advise"
    """The chamber's mode before the trial."""
    original: float = 0.0
    """The value of the setting before the trial."""
    unit: str | None = None
    ended: float | None = None
    end_reason: str | None = None
    restoration: str | None = None
    """What happened to the setting at the end."""

    @property
    def is_open(self) -> bool:
        return self.state in (TrialState.REQUESTED, TrialState.RUNNING)

    @property
    def has_started(self) -> bool:
        return bool(self.arms)

    @property
    def periods(self) -> list[TrialPeriod]:
        """The periods start at full hours, like the room log. The first arm is already applied before its period."""
        first, length_s = HOUR_S * math.ceil(self.started / HOUR_S), HOUR_S * self.order.period_hours
        return [TrialPeriod(first + n * length_s, first + (n + 1) * length_s, arm) for n, arm in enumerate(self.arms)]

    @property
    def planned_end(self) -> float:
        return self.periods[-1].end

    def period_at(self, time: float) -> TrialPeriod:
        periods = self.periods
        return next((each for each in periods if time < each.end), periods[-1])

    def value_of(self, arm: Arm) -> float:
        value = self.order.a if arm == "A" else self.order.b
        assert value is not None
        return value

    def label_of(self, arm: Arm) -> str:
        """Returns what the arm is, as a noun phrase."""
        if self.order.compare == "control":
            return "the room's own control" if arm == "A" else "auto"
        if self.order.compare == "target":
            return f"a target of {self.value_of(arm):g} %"
        unit = "°C" if self.unit == "degC" else self.unit or ""
        return f"{self.order.point} at {self.value_of(arm):g} {unit}".rstrip()


def randomised_arms(blocks: int, rng: random.Random) -> tuple[Arm, ...]:
    """Returns the arm of each period. Each arm comes first in half of the blocks, so that a slow trend cancels."""
    orders: list[tuple[Arm, Arm]] = [("A", "B"), ("B", "A")]
    return tuple(arm for block in rng.sample(orders * math.ceil(blocks / 2), blocks) for arm in block)
