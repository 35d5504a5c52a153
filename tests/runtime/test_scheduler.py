import asyncio
import time
from datetime import datetime, timedelta

import apscheduler.schedulers.base
import pytest

from coldkeep.runtime import scheduler
from tests.support.plants import until


@pytest.fixture
async def running():
    jumps = []

    async def note(jump_s):
        jumps.append(jump_s)

    made = scheduler.Scheduler(note)
    made.start()
    yield made, jumps
    await made.close()


@pytest.mark.parametrize("jump_s", [-600, 10 * 365 * 86400])
async def test_jobs_keep_their_pace_when_the_clock_jumps(running, monkeypatch, jump_s):
    jobs, jumps = running
    rounds, true_time = [], time.time

    async def work():
        rounds.append(time.monotonic())

    class Jumped(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(tz) + timedelta(seconds=jump_s)

    jobs.add("job", work, lambda: 0.05)
    await until(lambda: len(rounds) >= 2)
    monkeypatch.setattr(time, "time", lambda: true_time() + jump_s)
    monkeypatch.setattr(scheduler, "datetime", Jumped)
    monkeypatch.setattr(apscheduler.schedulers.base, "datetime", Jumped)
    await until(lambda: jumps and len(rounds) >= 20)
    assert jumps == [pytest.approx(jump_s, abs=1)]
    assert len(rounds) <= (rounds[-1] - rounds[0]) / 0.05 + 4


@pytest.mark.crashes_on_purpose
async def test_a_job_that_fails_runs_again_and_is_logged_once(running, caplog):
    rounds = []

    async def work():
        rounds.append(1)
        raise ZeroDivisionError

    running[0].add("job", work, lambda: 0.01)
    await until(lambda: len(rounds) >= 3)
    assert len(caplog.records) == 1


async def test_a_slow_cycle_is_not_overlapped_and_ends_with_its_job(running):
    events = []

    async def work():
        events.append("began")
        try:
            await asyncio.Event().wait()
        finally:
            events.append("ended")

    running[0].add("job", work, lambda: 0.01)
    await until(lambda: events)
    await asyncio.sleep(0.1)
    await running[0].remove(["job"])
    assert events == ["began", "ended"]
