"""The unit of flow: one source, one timestamp, an array of values and an array of qualities."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal, TypeAlias

import numpy as np
import numpy.typing as npt

from coldkeep.physics.arrays import FloatArray

QualityCodes: TypeAlias = npt.NDArray[np.uint8]
SourceKind: TypeAlias = Literal["device", "chamber", "lot", "link", "service", "batch", "unit", "exchanger"]

# Stored in the history: never renumber. A larger code is a worse quality.
GOOD, UNCERTAIN, BAD = 0, 1, 2
_LARGEST_FLOAT32 = float(np.finfo(np.float32).max)
_POWERS_OF_TEN = np.array([float(10**power) for power in range(23)])


class Quality(StrEnum):
    GOOD = "good"
    UNCERTAIN = "uncertain"
    BAD = "bad"


QUALITY_OF_CODE = (Quality.GOOD, Quality.UNCERTAIN, Quality.BAD)


@dataclass(frozen=True)
class Layout:
    """Which point stands at each position of a scan."""

    source: str
    points: tuple[str, ...]
    units: tuple[str | None, ...]
    interval: float = 1.0
    """The seconds between scans, against which coverage is counted."""
    kind: SourceKind = "device"
    tags: tuple[tuple[str, str], ...] = ()
    """What else tells this source apart, such as a lot's chamber."""

    def __hash__(self) -> int:
        """It is looked up for every scan, and its points may be thousands."""
        return hash((self.source, self.interval, self.tags))


@dataclass(frozen=True)
class Reading:
    """One point of a scan, for the edges where values go one by one. A bad one has no value."""

    name: str
    value: float | None
    unit: str | None
    quality: Quality
    reason: str | None
    time: float | None
    source_time: float | None = None

    @property
    def good_value(self) -> float | None:
        return self.value if self.quality is Quality.GOOD else None


@dataclass(slots=True)
class Scan:
    layout: Layout
    time: float
    values: FloatArray
    qualities: QualityCodes
    reasons: dict[int, str] = field(default_factory=dict)
    valid_for: float = 0.0
    """Seconds after which these values no longer tell the present."""
    source_times: Mapping[int, float] = field(default_factory=dict)

    @classmethod
    def of(cls, layout: Layout, time: float, values: FloatArray, valid_for: float = 0.0) -> "Scan":
        return cls(layout, time, values, np.zeros(len(values), np.uint8), {}, valid_for)

    @classmethod
    def failed(cls, layout: Layout, time: float, reason: str) -> "Scan":
        count = len(layout.points)
        reasons = dict.fromkeys(range(count), reason)
        return cls(layout, time, np.full(count, np.nan), np.full(count, BAD, np.uint8), reasons)

    def count(self, code: int) -> int:
        """On so few values, bytes count many times faster than NumPy."""
        return self.qualities.tobytes().count(code)

    @property
    def is_all_bad(self) -> bool:
        return self.count(BAD) == len(self.values)

    def degrade(self, position: int, code: int, reason: str) -> None:
        """The worst quality stands, with the first reason that was given for it."""
        if code > self.qualities[position]:
            self.qualities[position] = code
            self.reasons[position] = reason
            if code == BAD:
                self.values[position] = np.nan

    def reading(self, position: int) -> Reading:
        code = int(self.qualities[position])
        return Reading(
            name=f"{self.layout.source}.{self.layout.points[position]}",
            value=None if code == BAD else round_float32(float(self.values[position])),
            unit=self.layout.units[position],
            quality=QUALITY_OF_CODE[code],
            reason=self.reasons.get(position),
            time=self.time,
            source_time=self.source_times.get(position),
        )


def round_float32(value: float) -> float:
    """30.56 for the 30.559999465942383 that a float32 holds. Any other number is left alone."""
    if value.is_integer() or not abs(value) <= _LARGEST_FLOAT32:
        return value
    short = float(f"{value:.6g}")
    return short if float(np.float32(short)) == value else value


def round_float32_array(values: FloatArray) -> FloatArray:
    """`tidy`, for a whole array at once."""
    with np.errstate(all="ignore"):
        scale = _POWERS_OF_TEN.take((5 - np.floor(np.log10(np.abs(values)))).astype(np.intp), mode="clip")
        short = np.rint(values * scale) / scale
        return np.where(short.astype(np.float32) == values, short, values)
