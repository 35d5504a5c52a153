"""The scan, in which all values move through the service, and its related types: layout, quality and reading."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal, TypeAlias

import numpy as np
import numpy.typing as npt

from coldkeep.physics.arrays import FloatArray

QualityCodes: TypeAlias = npt.NDArray[np.uint8]
SourceKind: TypeAlias = Literal[
    "device", "chamber", "lot", "link", "service", "batch", "unit", "exchanger", "saving", "water"
]

# The history stores these quality codes, so never renumber them. A larger code is a worse quality.
GOOD, UNCERTAIN, BAD = 0, 1, 2
_MAX_FLOAT32 = float(np.finfo(np.float32).max)
_POWERS_OF_TEN = np.array([float(10**power) for power in range(23)])


class Quality(StrEnum):
    """How far a value can be trusted."""

    GOOD = "good"
    UNCERTAIN = "uncertain"
    BAD = "bad"


QUALITY_OF_CODE = (Quality.GOOD, Quality.UNCERTAIN, Quality.BAD)


@dataclass(frozen=True)
class Layout:
    """The description of a source's scans: the point and the unit at each position of the arrays."""

    source: str
    points: tuple[str, ...]
    units: tuple[str | None, ...]
    interval: float = 1.0
    """The seconds between scans. Coverage is the share of these expected scans that arrived and were good."""
    kind: SourceKind = "device"
    tags: tuple[tuple[str, str], ...] = ()
    """Further keys and values that identify the source, such as the chamber of a lot."""

    def __hash__(self) -> int:
        """Hash without the points, because there can be thousands and a layout is looked up for every scan."""
        return hash((self.source, self.interval, self.tags))


@dataclass(frozen=True)
class Reading:
    """One point of a scan, for code that handles single values. A bad reading has no value."""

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
    """The values of one source at one time, as an array of values and an array of quality codes."""

    layout: Layout
    time: float
    values: FloatArray
    qualities: QualityCodes
    reasons: dict[int, str] = field(default_factory=dict)
    """Why a value is not good, by position."""
    valid_for: float = 0.0
    """The seconds after which these values are stale."""
    source_times: Mapping[int, float] = field(default_factory=dict)

    @classmethod
    def of(cls, layout: Layout, time: float, values: FloatArray, valid_for: float = 0.0) -> "Scan":
        """A scan in which every value is good."""
        return cls(layout, time, values, np.zeros(len(values), np.uint8), {}, valid_for)

    @classmethod
    def failed(cls, layout: Layout, time: float, reason: str) -> "Scan":
        """A scan in which every value is bad, for the same reason."""
        count = len(layout.points)
        reasons = dict.fromkeys(range(count), reason)
        return cls(layout, time, np.full(count, np.nan), np.full(count, BAD, np.uint8), reasons)

    def count(self, code: int) -> int:
        """The number of values with this quality code. For small arrays, bytes.count is much faster than NumPy."""
        return self.qualities.tobytes().count(code)

    @property
    def is_all_bad(self) -> bool:
        return self.count(BAD) == len(self.values)

    def degrade(self, position: int, code: int, reason: str) -> None:
        """Lower the quality of one value. The worst quality is kept, with the first reason that was given for it."""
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
    """Remove float32 rounding noise: 30.559999465942383 becomes 30.56. Other numbers are returned unchanged."""
    if value.is_integer() or not abs(value) <= _MAX_FLOAT32:
        return value
    rounded = float(f"{value:.6g}")
    return rounded if float(np.float32(rounded)) == value else value


def round_float32_array(values: FloatArray) -> FloatArray:
    """Apply `round_float32` to a whole array at once."""
    with np.errstate(all="ignore"):
        scale = _POWERS_OF_TEN.take((5 - np.floor(np.log10(np.abs(values)))).astype(np.intp), mode="clip")
        rounded = np.rint(values * scale) / scale
        return np.where(rounded.astype(np.float32) == values, rounded, values)
