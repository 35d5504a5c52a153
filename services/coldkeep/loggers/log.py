"""What the reader is told, and what it hands back."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal, TypeAlias

from coldkeep.physics.arrays import FloatArray

DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]


@dataclass(frozen=True)
class ReaderOptions:
    """Each settles one doubt. A column is given by its heading, a part of that, or its number from 1."""

    date_order: DateOrder | None = None
    temperature_unit: str | None = None
    time_column: str | None = None
    temperature_column: str | None = None
    humidity_column: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    timezone: str | None = None
    """An IANA name or an offset, for a clock whose offset the file does not state."""
    sensor: str | None = None
    """Whose rows to read, where several sensors share a table."""


@dataclass(frozen=True)
class AirReadings:
    times_s: FloatArray
    """Strictly increasing, with clock changes undone. Unless is_utc, the file's clock is read as if it were UTC."""
    is_utc: bool
    temperature_c: FloatArray
    humidity_pct: FloatArray
    """As logged, over water. NaN where there is none."""
    readings: int
    first: datetime
    """On the file's own clock, like last."""
    last: datetime
    mean_temperature_c: float
    mean_humidity_pct: float | None
    warnings: list[str]
    read_as: list[str]
