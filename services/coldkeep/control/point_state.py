"""What the guard knows of one point: what it holds, what is on its way there, and how its device reads back."""

import asyncio
import math
from collections import deque
from dataclasses import dataclass, field

from coldkeep.control.rate_limit import is_close
from coldkeep.plant.schema.points import Point
from coldkeep.storage.journal import WriteRecord

# In the device's own unit. A coarser step could not be told from a device that ignores a write.
_LEARNED_STEPS = (0.1, 0.5, 1.0)


@dataclass(frozen=True)
class UnconfirmedWrite:
    """A write that the device took, and did not show at once."""

    chamber: str
    record: WriteRecord
    row: int | None
    is_delay_expected: bool
    """Its device is known to read back late, so this is no fault yet."""
    may_be_rounded: bool


@dataclass
class PointWriteState:
    changed_at: float
    """Nothing is known of writes before a restart, so at first it is the time of the first request."""
    attempted_at: float = -math.inf
    attempts: deque[float] | None = None
    """Monotonic times of the last day's writes; loaded from the record when first needed."""
    read_back: float | None = None
    read_back_at: float = -math.inf
    confirmed_at: float = -math.inf
    rejected_write: WriteRecord | None = None
    unconfirmed: UnconfirmedWrite | None = None
    may_be_on: bool | None = None
    """An "on" was sent and never confirmed, so a reading of "off" proves nothing. None until the record is read."""
    reads_back_late: bool | None = None
    """Whether it reads back late. None leaves that to what its device's other points have shown."""
    learned_step: float | None = None
    fault: str | None = None
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)

    @property
    def pending_value(self) -> float | None:
        return self.unconfirmed.record.value if self.unconfirmed and self.unconfirmed.is_delay_expected else None

    def rounded(self, point: Point, value: float) -> float:
        """To the device's step, where one is set or learned, and never out of the range or to "off"."""
        assert point.write is not None
        if not (step := point.write.step or self.learned_step) or value == 0.0:
            return value
        below = math.floor(_own(point, value) / step + 1e-6) * step
        beside = (round(point.from_raw((own - point.offset) / point.scale), 6) for own in (below, below + step))
        allowed = [each for each in beside if point.write.min <= each <= point.write.max and (each or point.write.min)]
        return min(allowed, key=lambda each: abs(each - value), default=value)

    def learn_step(self, point: Point, written: float, found: float) -> bool:
        """Whether the device has only rounded what was written."""
        assert point.write is not None
        if point.write.step or not point.write.min <= found <= point.write.max or (found == 0.0) != (written == 0.0):
            return False
        own_written, own_found = _own(point, written), _own(point, found)
        for step in _LEARNED_STEPS:
            if abs(own_found - own_written) < step - 1e-6 and _is_multiple(own_found, step):
                self.learned_step = max(step, self.learned_step or 0.0)
                return True
        self.learned_step = None  # It clamps or ignores, then, and the step may have been that too.
        return False

    def check_step(self, point: Point, held: float) -> None:
        """A value between the steps shows that the device was only late."""
        if self.learned_step and not _is_multiple(_own(point, held), self.learned_step):
            self.learned_step, self.reads_back_late = None, True


def _own(point: Point, value: float) -> float:
    return point.to_raw(value) * point.scale + point.offset


def _is_multiple(value: float, step: float) -> bool:
    return is_close(round(value / step) * step, value)
