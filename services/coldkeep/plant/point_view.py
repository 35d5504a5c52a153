"""A point as JSON, the same from the API and from `coldkeep read`."""

from datetime import datetime

from pydantic import BaseModel, Field

from coldkeep.plant.scan import Quality, Reading
from coldkeep.runtime.clock import as_datetime


class PointView(BaseModel):
    name: str
    value: float | None = Field(description="Null when the quality is bad.")
    unit: str | None
    quality: Quality
    reason: str | None
    time: datetime | None = Field(description="When the device was last heard, or last failed, on this point.")
    source_time: datetime | None = Field(description="An OPC UA server's own stamp on the value.")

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
