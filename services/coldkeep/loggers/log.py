"""The options and the result of the logger export reader."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal, TypeAlias

from coldkeep.physics.arrays import FloatArray

DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]


@dataclass(frozen=True)
class ReaderOptions:
    """User options that each resolve one ambiguity in an export.

    A column is selected by its heading, a part of its heading, or its number. The first column is number 1.
    """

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
    """The sensor whose rows are read, if several sensors share a table."""


@dataclass(frozen=True)
class AirReadings:
    """The temperature and humidity readings of one room, merged from one or more logger exports."""

    times_s: FloatArray
    """Strictly increasing, and corrected for clock changes. Unless `is_utc`, the file's clock is treated as UTC."""
    is_utc: bool
    temperature_c: FloatArray
    humidity_pct: FloatArray
    """As logged, over water. NaN where there is no value."""
    readings: int
    first: datetime
    """The time of the first reading. Both `first` and `last` are on the file's own clock."""
    last: datetime
    mean_temperature_c: float
    mean_humidity_pct: float | None
    warnings: list[str]
    read_as: list[str]
    """One line per file or sheet that tells the user which columns, units, date order and time zone were used."""
