"""The single source of time, so that the same code runs in real time and in a faster simulation."""

import asyncio
import time
from datetime import UTC, datetime


class Clock:
    """A clock that gives plant time, which runs `speed` times as fast as real time.

    Intervals and ages are in plant seconds. Network timeouts are in real seconds.
    """

    def __init__(self, speed: float = 1.0, start: float | None = None) -> None:
        self.speed = speed
        self._follows_system = start is None and speed == 1.0
        self._start = time.time() if start is None else start
        self._origin = time.monotonic()

    def now(self) -> float:
        """Returns the seconds since the Unix epoch. Use them only for timestamps, because this time can jump."""
        return time.time() if self._follows_system else self._start + self.monotonic()

    def monotonic(self) -> float:
        """Returns plant seconds that never jump, for timers and ages."""
        return (time.monotonic() - self._origin) * self.speed

    def next_tick(self, last_tick: float, interval: float) -> float:
        """Returns the monotonic time of the next periodic tick. Ticks whose whole interval has passed are skipped."""
        return last_tick + max((self.monotonic() - last_tick) // interval, 1) * interval

    def real_seconds(self, seconds: float) -> float:
        """Converts a duration from plant seconds to real seconds."""
        return seconds / self.speed

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(self.real_seconds(seconds))


def as_datetime(seconds: float) -> datetime:
    """Converts seconds since the Unix epoch to a UTC datetime, rounded to a millisecond."""
    return datetime.fromtimestamp(round(seconds, 3), UTC)
