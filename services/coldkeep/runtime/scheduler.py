"""A scheduler for periodic jobs, built on APScheduler, that keeps its intervals when the wall clock jumps."""

import asyncio
import logging
import random
import time
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime, timedelta
from typing import Any

from apscheduler.schedulers.asyncio import AsyncIOScheduler
from apscheduler.triggers.base import BaseTrigger

from coldkeep.runtime import tasks

_MIN_CLOCK_JUMP_S = 2.0
_CLOCK_CHECK_INTERVAL_S = 0.5
_JITTER_PER_JOB_S = 0.002

_log = logging.getLogger(__name__)


class _RelativeIntervalTrigger(BaseTrigger):  # type: ignore[misc]
    """A trigger that counts each interval from now, so that a clock jump does not list years of missed ticks."""

    def __init__(self, interval_s: Callable[[], float]) -> None:
        self._interval_s = interval_s

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        return now + timedelta(seconds=self._interval_s())


class Scheduler:
    """A runner of named periodic jobs on the event loop. Two cycles of the same job never overlap.

    When the wall clock jumps, all jobs become due at once, and `on_clock_jump` receives the jump in seconds.
    """

    def __init__(self, on_clock_jump: Callable[[float], Awaitable[None]]) -> None:
        self._on_clock_jump = on_clock_jump
        # The default grace of one second would skip jobs silently on a busy computer.
        self._scheduler = AsyncIOScheduler(timezone=UTC, job_defaults={"misfire_grace_time": None, "coalesce": True})
        self._cycle_tasks: dict[str, asyncio.Task[Any]] = {}
        self._clock_watch_tasks: list[asyncio.Task[None]] = []

    def start(self) -> None:
        self._scheduler.start()
        self._clock_watch_tasks = [asyncio.create_task(self._watch_wall_clock())]

    def add(self, name: str, work: Callable[[], Awaitable[None]], interval_s: Callable[[], float]) -> None:
        """Adds a job that runs now and then periodically. `interval_s` returns the next interval in real seconds.

        A job that raises an exception runs again at its next tick. A repeated error is logged only once.
        """
        last_error = None

        async def run_cycle() -> None:
            nonlocal last_error
            try:
                await work()
                last_error = None
            except Exception as error:
                if repr(error) != last_error:
                    _log.exception("The job %s failed on an internal error; it will run again", name)
                last_error = repr(error)

        async def start_cycle() -> None:
            # Each cycle is a separate task, so that `remove` can cancel it. A slow cycle skips ticks.
            if self._scheduler.get_job(name) and (name not in self._cycle_tasks or self._cycle_tasks[name].done()):
                self._cycle_tasks[name] = asyncio.create_task(run_cycle())

        def jittered_interval_s() -> float:
            # Random jitter: hundreds of jobs that are due together would delay the scans, and would stay synchronised.
            seconds = interval_s()
            return seconds + random.uniform(-1.0, 1.0) * min(_JITTER_PER_JOB_S * len(self._cycle_tasks), 0.1 * seconds)

        self._scheduler.add_job(
            start_cycle, _RelativeIntervalTrigger(jittered_interval_s), id=name, next_run_time=datetime.now(UTC)
        )

    async def remove(self, names: list[str]) -> None:
        """Removes the jobs, and cancels their running cycles."""
        for name in names:
            if self._scheduler.get_job(name):
                self._scheduler.remove_job(name)
        await tasks.cancel([self._cycle_tasks.pop(name) for name in names if name in self._cycle_tasks])

    async def close(self) -> None:
        await self.remove([job.id for job in self._scheduler.get_jobs()])
        await tasks.cancel(self._clock_watch_tasks)
        if self._scheduler.running:
            self._scheduler.shutdown(wait=False)

    async def _watch_wall_clock(self) -> None:
        offset = time.time() - time.monotonic()
        while True:
            await asyncio.sleep(_CLOCK_CHECK_INTERVAL_S)
            jump_s = time.time() - time.monotonic() - offset
            offset += jump_s
            if abs(jump_s) > _MIN_CLOCK_JUMP_S:
                for job in self._scheduler.get_jobs():
                    job.modify(next_run_time=datetime.now(UTC))
                await self._on_clock_jump(jump_s)
