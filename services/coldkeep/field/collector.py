"""What every protocol offers for one device."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

from coldkeep.plant.scan import Reading, Scan
from coldkeep.plant.schema.points import Point

Publish: TypeAlias = Callable[[Scan], None]
RECONFIGURED = "the point is being reconfigured"


class FieldError(Exception):
    """The device did not do as asked. The message is fit to stand as a point's reason."""


@dataclass(frozen=True)
class Inspection:
    """A reading with what an engineer needs to check it."""

    reading: Reading
    raw: str | None = None
    alternatives: list[str] = field(default_factory=list)
    """For an implausible value: what other settings would give."""


class Collector(ABC):
    @abstractmethod
    async def run(self, publish: Publish) -> None:
        """Publish scans, good or bad, until cancelled."""

    @abstractmethod
    async def inspect(self) -> list[Inspection]:
        """Read every point once."""

    @abstractmethod
    async def nearest_writable(self, point: str, value: float) -> float:
        """The value that the point can hold which is nearest to this one and inside its write range."""

    @abstractmethod
    async def write(self, point: str, value: float) -> None: ...

    @abstractmethod
    async def read_back(self, point: str) -> float: ...

    @abstractmethod
    async def close(self) -> None: ...


def nearest_integer_value(point: Point, value: float) -> float:
    """For a point stored as an integer: rounds, but never out of the write range."""
    assert point.write is not None
    low, high = sorted(point.to_raw(bound) for bound in (point.write.min, point.write.max))
    low, high = math.ceil(low - 1e-6), math.floor(high + 1e-6)
    if low > high:
        raise FieldError("the point can hold no value inside its write range")
    return round(point.from_raw(min(max(round(point.to_raw(value)), low), high)), 9)
