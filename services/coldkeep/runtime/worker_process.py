"""A second process, for work so long that in a thread it would hold up the scans and keep its memory."""

import asyncio
import contextlib
import os
import pickle
import select
import subprocess
import sys
from collections.abc import Callable
from typing import IO, Any, TypeVar, TypeVarTuple, cast

from coldkeep.runtime import tasks

Arguments = TypeVarTuple("Arguments")
Result = TypeVar("Result")

_IDLE_S = 30.0
_NICENESS = 15


class WorkerProcessError(Exception):
    pass


class WorkerProcess:
    """Started when needed, for one piece of work at a time. It ends when it is idle, or when the service has."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._one_at_a_time = asyncio.Lock()

    async def run(self, work: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
        """The work, its arguments and its result must be fit to pickle. An exception in it ends the process."""
        async with self._one_at_a_time:
            if self._process:
                with contextlib.suppress(WorkerProcessError):  # It may have ended for want of work.
                    return cast(Result, await self._ask(self._process, (work, arguments)))
            try:
                self._process = _started()
            except OSError as error:
                raise WorkerProcessError(f"its process cannot be started: {error.strerror}") from None
            return cast(Result, await self._ask(self._process, (work, arguments)))

    async def _ask(self, process: subprocess.Popen[bytes], order: object) -> object:
        try:
            return await tasks.run_in_thread(_exchange, process, order)
        except BaseException:  # Also a cancellation: the answer must not reach the next who asks.
            process.kill()
            self._process = None
            raise


def _started() -> subprocess.Popen[bytes]:
    # In a group of its own, Ctrl-C is left to the service. A session of its own would get a full share of the cores.
    command = [sys.executable, "-P", "-m", __name__]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, process_group=0)


def _send(message: object, pipe: IO[Any]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _exchange(process: subprocess.Popen[bytes], order: object) -> object:
    assert process.stdin and process.stdout  # noqa: PT018
    try:
        _send(order, process.stdin)
        return pickle.load(process.stdout)
    except (BrokenPipeError, EOFError, pickle.UnpicklingError):
        process.kill()
        process.communicate()
        cause = "was stopped, perhaps for want of memory" if process.returncode < 0 else "failed; see the log"
        raise WorkerProcessError(f"its process {cause}") from None


def _give_way() -> None:
    os.nice(_NICENESS)
    # Linux then takes the core away the moment that the service wants it, and not at the end of a slice.
    with contextlib.suppress(AttributeError, OSError):
        os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))


def _serve() -> None:
    _give_way()
    orders, answers, sys.stdout = sys.stdin.buffer, sys.stdout.buffer, sys.stderr
    while select.select([orders], [], [], _IDLE_S)[0]:
        try:
            work, arguments = pickle.load(orders)
        except (EOFError, pickle.UnpicklingError):
            return
        result = work(*arguments)
        try:
            _send(result, answers)
        except BrokenPipeError:
            os._exit(0)  # An orderly exit would try the pipe again.


if __name__ == "__main__":
    _serve()
