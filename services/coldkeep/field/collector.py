"""The interface that every protocol driver implements for one device."""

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
    """A failed request to a device. The message is suitable as the reason for a point's bad quality."""


@dataclass(frozen=True)
class Inspection:
    """A reading with its raw data, so that an engineer can check the point's settings."""

    reading: Reading
    raw: str | None = None
    alternatives: list[str] = field(default_factory=list)
    """For an implausible value: the values that other settings would give."""


class Collector(ABC):
    """The abstract driver for one device. It publishes scans, and writes and reads back single points."""

    @abstractmethod
    async def run(self, publish: Publish) -> None:
        """Publishes scans, good or bad, until cancelled."""

    @abstractmethod
    async def inspect(self) -> list[Inspection]:
        """Reads every point once."""

    @abstractmethod
    async def nearest_writable(self, point: str, value: float) -> float:
        """Returns the value nearest to `value` that the point can hold inside its write range."""

    @abstractmethod
    async def write(self, point: str, value: float) -> None: ...

    @abstractmethod
    async def read_back(self, point: str) -> float: ...

    @abstractmethod
    async def close(self) -> None: ...


def nearest_integer_value(point: Point, value: float) -> float:
    """Rounds a value for a point whose raw value is an integer. The result stays inside the write range."""
    assert point.write is not None
    low, high = sorted(point.to_raw(bound) for bound in (point.write.min, point.write.max))
    low, high = math.ceil(low - 1e-6), math.floor(high + 1e-6)
    if low > high:
        raise FieldError("the point can hold no value inside its write range")
    return round(point.from_raw(min(max(round(point.to_raw(value)), low), high)), 9)
