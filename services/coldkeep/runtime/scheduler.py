"""APScheduler, made to keep its pace when the wall clock that it follows jumps."""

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

_JUMP_S = 2.0
_WATCH_EVERY_S = 0.5
_SCATTER_S_A_JOB = 0.002

_log = logging.getLogger(__name__)


class _RelativeIntervalTrigger(BaseTrigger):  # type: ignore[misc]
    """Counts from now, so that years of missed ticks are skipped instead of listed."""

    def __init__(self, real_seconds: Callable[[], float]) -> None:
        self._real_seconds = real_seconds

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        return now + timedelta(seconds=self._real_seconds())


class Scheduler:
    def __init__(self, clock_jumped: Callable[[float], Awaitable[None]]) -> None:
        self._clock_jumped = clock_jumped
        # The default grace of one second would skip jobs silently on a busy computer.
        self._scheduler = AsyncIOScheduler(timezone=UTC, job_defaults={"misfire_grace_time": None, "coalesce": True})
        self._rounds: dict[str, asyncio.Task[Any]] = {}
        self._watcher: list[asyncio.Task[None]] = []

    def start(self) -> None:
        self._scheduler.start()
        self._watcher = [asyncio.create_task(self._watch_wall_clock())]

    def add(self, name: str, work: Callable[[], Awaitable[None]], real_seconds: Callable[[], float]) -> None:
        last_fault = None

        async def run_round() -> None:
            nonlocal last_fault
            try:
                await work()
                last_fault = None
            except Exception as error:
                if repr(error) != last_fault:
                    _log.exception("The job %s failed on an internal error; it will run again", name)
                last_fault = repr(error)

        async def begin_round() -> None:
            # The round is our own task, so that removing its job can end it. A slow one skips ticks.
            if self._scheduler.get_job(name) and (name not in self._rounds or self._rounds[name].done()):
                self._rounds[name] = asyncio.create_task(run_round())

        def scattered_s() -> float:
            # Hundreds of jobs that fall due together would hold up the scans, and would never part again.
            seconds = real_seconds()
            return seconds + random.uniform(-1.0, 1.0) * min(_SCATTER_S_A_JOB * len(self._rounds), 0.1 * seconds)

        self._scheduler.add_job(
            begin_round, _RelativeIntervalTrigger(scattered_s), id=name, next_run_time=datetime.now(UTC)
        )

    async def remove(self, names: list[str]) -> None:
        for name in names:
            if self._scheduler.get_job(name):
                self._scheduler.remove_job(name)
        await tasks.cancel([self._rounds.pop(name) for name in names if name in self._rounds])

    async def close(self) -> None:
        await self.remove([job.id for job in self._scheduler.get_jobs()])
        await tasks.cancel(self._watcher)
        if self._scheduler.running:
            self._scheduler.shutdown(wait=False)

    async def _watch_wall_clock(self) -> None:
        offset = time.time() - time.monotonic()
        while True:
            await asyncio.sleep(_WATCH_EVERY_S)
            jump_s = time.time() - time.monotonic() - offset
            offset += jump_s
            if abs(jump_s) > _JUMP_S:
                for job in self._scheduler.get_jobs():
                    job.modify(next_run_time=datetime.now(UTC))
                await self._clock_jumped(jump_s)
