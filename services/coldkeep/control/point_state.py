"""The write guard's state for one point: its recent writes, its unconfirmed write, and how its device reads back."""

import asyncio
import math
from collections import deque
from dataclasses import dataclass, field

from coldkeep.control.rate_limit import is_close
from coldkeep.plant.schema.points import Point
from coldkeep.storage.journal import WriteRecord

# The rounding steps that can be learned, in the device's unit. A coarser step would look the same as a device that
# ignores a write.
_LEARNED_STEPS = (0.1, 0.5, 1.0)


@dataclass(frozen=True)
class UnconfirmedWrite:
    """A write that the device accepted, but did not show in the read-back."""

    chamber: str
    record: WriteRecord
    row: int | None
    is_delay_expected: bool
    """Whether the device is known to read back late. If so, this is not a fault yet."""
    may_be_rounded: bool


@dataclass
class PointWriteState:
    """The write history and the learned read-back behaviour of one point. Its times are monotonic."""

    changed_at: float
    """The time of the last change. After a restart that is unknown, so it starts as the time of the first request."""
    attempted_at: float = -math.inf
    attempts: deque[float] | None = None
    """The times of the writes in the last 24 hours. They are loaded from the journal when first needed."""
    read_back: float | None = None
    read_back_at: float = -math.inf
    confirmed_at: float = -math.inf
    rejected_write: WriteRecord | None = None
    unconfirmed: UnconfirmedWrite | None = None
    may_be_on: bool | None = None
    """Whether an "on" was sent but never confirmed, so that a reading of "off" proves nothing.

    None until the journal has been read.
    """
    reads_back_late: bool | None = None
    """Whether the point reads back late. If None, the other points of its device decide."""
    learned_step: float | None = None
    fault: str | None = None
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)

    @property
    def pending_value(self) -> float | None:
        """The value that was written, while a device that reads back late has not shown it yet."""
        return self.unconfirmed.record.value if self.unconfirmed and self.unconfirmed.is_delay_expected else None

    def rounded(self, point: Point, value: float) -> float:
        """Rounds to the device's configured or learned step, but never out of the range or to "off"."""
        assert point.write is not None
        if not (step := point.write.step or self.learned_step) or value == 0.0:
            return value
        below = math.floor(_in_device_units(point, value) / step + 1e-6) * step
        neighbours = (
            round(point.from_raw((device_value - point.offset) / point.scale), 6)
            for device_value in (below, below + step)
        )
        allowed = [
            each for each in neighbours if point.write.min <= each <= point.write.max and (each or point.write.min)
        ]
        return min(allowed, key=lambda each: abs(each - value), default=value)

    def learn_step(self, point: Point, written: float, read_back: float) -> bool:
        """Returns whether the device only rounded the written value. If so, stores its rounding step."""
        assert point.write is not None
        if (
            point.write.step
            or not point.write.min <= read_back <= point.write.max
            or (read_back == 0.0) != (written == 0.0)
        ):
            return False
        device_written, device_read_back = _in_device_units(point, written), _in_device_units(point, read_back)
        for step in _LEARNED_STEPS:
            if abs(device_read_back - device_written) < step - 1e-6 and _is_multiple(device_read_back, step):
                self.learned_step = max(step, self.learned_step or 0.0)
                return True
        # The device clamps or ignores writes. The step that was learned earlier may have had the same cause.
        self.learned_step = None
        return False

    def check_step(self, point: Point, present: float) -> None:
        """Discards the learned step if the present value is between two steps: the device was only late."""
        if self.learned_step and not _is_multiple(_in_device_units(point, present), self.learned_step):
            self.learned_step, self.reads_back_late = None, True


def _in_device_units(point: Point, value: float) -> float:
    return point.to_raw(value) * point.scale + point.offset


def _is_multiple(value: float, step: float) -> bool:
    return is_close(round(value / step) * step, value)
