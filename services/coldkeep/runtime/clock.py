"""The one source of time, so that the same code runs live and on a fast clock."""

import asyncio
import time
from datetime import UTC, datetime


class Clock:
    """Plant time. Intervals and ages are in its seconds; network timeouts are in real ones."""

    def __init__(self, speed: float = 1.0, start: float | None = None) -> None:
        self.speed = speed
        self._follows_system = start is None and speed == 1.0
        self._start = time.time() if start is None else start
        self._origin = time.monotonic()

    def now(self) -> float:
        """Seconds since the epoch, for stamps only: it can jump."""
        return time.time() if self._follows_system else self._start + self.monotonic()

    def monotonic(self) -> float:
        """For timers and ages."""
        return (time.monotonic() - self._origin) * self.speed

    def next_tick(self, last_tick: float, interval: float) -> float:
        """Ticks that have wholly passed are skipped, not made up."""
        return last_tick + max((self.monotonic() - last_tick) // interval, 1) * interval

    def real_seconds(self, seconds: float) -> float:
        return seconds / self.speed

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(self.real_seconds(seconds))


def as_datetime(seconds: float) -> datetime:
    return datetime.fromtimestamp(round(seconds, 3), UTC)
