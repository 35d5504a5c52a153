import asyncio
import operator
import os
import signal
import subprocess
import sys
import time

import pytest

from coldkeep.runtime.worker_process import WorkerProcess, WorkerProcessError
from tests.support.commands import is_running
from tests.support.plants import until


async def test_one_other_process_of_lower_priority_does_all_the_work():
    worker = WorkerProcess()
    assert await asyncio.gather(*(worker.run(operator.neg, number) for number in range(3))) == [0, -1, -2]
    assert await worker.run(os.getpid) == await worker.run(os.getpid) != os.getpid()
    assert await worker.run(os.nice, 0) > os.nice(0)
    assert await worker.run(print, "this is no answer") is None


async def test_its_priority_counts_against_the_service_and_ctrl_c_passes_it_by():
    worker = WorkerProcess()
    assert await worker.run(os.sched_getscheduler, 0) == os.SCHED_IDLE
    assert await worker.run(os.getsid, 0) == os.getsid(0)
    assert await worker.run(os.getpgid, 0) != os.getpgid(0)


async def test_a_process_that_has_ended_is_replaced():
    first = await (worker := WorkerProcess()).run(os.getpid)
    os.kill(first, signal.SIGKILL)
    assert await worker.run(os.getpid) != first


@pytest.mark.parametrize(
    ("work", "cause"),
    [((signal.raise_signal, signal.SIGKILL), "because of low memory"), ((operator.truediv, 1, 0), "log")],
)
async def test_work_that_ends_the_process_is_reported_and_the_next_is_done(work, cause):
    with pytest.raises(WorkerProcessError, match=cause):
        await (worker := WorkerProcess()).run(*work)
    assert await worker.run(operator.neg, 1) == -1


async def test_cancelled_work_is_ended_and_its_answer_reaches_nobody():
    first = await (worker := WorkerProcess()).run(os.getpid)
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(worker.run(time.sleep, 600), 0.1)
    assert await worker.run(operator.neg, 1) == -1
    await until(lambda: not is_running(first))


def test_it_does_not_outlive_a_killed_service():
    script = """
import asyncio, os, coldkeep.runtime.worker_process
print(asyncio.run((worker := coldkeep.runtime.worker_process.WorkerProcess()).run(os.getpid)), flush=True)
os.kill(os.getpid(), 9)"""
    # The worker holds the pipe of errors, so this returns only when it has ended.
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=25)
    assert (int(done.stdout) > 0, done.stderr) == (True, "")
