"""The JSON form of a point's reading, shared by the API and `coldkeep read`."""

from datetime import datetime

from pydantic import BaseModel, Field

from coldkeep.plant.scan import Quality, Reading
from coldkeep.runtime.clock import as_datetime


class PointView(BaseModel):
    """The latest reading of one point, with its quality."""

    name: str
    value: float | None = Field(description="The value. It is null when the quality is bad.")
    unit: str | None
    quality: Quality
    reason: str | None
    time: datetime | None = Field(
        description="The time of the last attempt to read this point, whether it succeeded or failed."
    )
    source_time: datetime | None = Field(description="The timestamp that an OPC UA server gave to the value.")

    @classmethod
    def of(cls, reading: Reading) -> "PointView":
        return cls(
            name=reading.name,
            value=reading.value,
            unit=reading.unit,
            quality=reading.quality,
            reason=reading.reason,
            time=None if reading.time is None else as_datetime(reading.time),
            source_time=None if reading.source_time is None else as_datetime(reading.source_time),
        )
