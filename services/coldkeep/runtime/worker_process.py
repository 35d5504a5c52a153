"""A low-priority second process for long work, such as building a report.

In a thread, such work would delay the scans, and the service would keep the memory afterwards.
"""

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

_IDLE_TIMEOUT_S = 30.0
_NICENESS = 15


class WorkerProcessError(Exception):
    """A failure of the worker process: it could not start, or it ended without a result."""


class WorkerProcess:
    """A child process that runs one function call at a time.

    The process starts on demand. It exits when it is idle, or when the service has exited.
    """

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = asyncio.Lock()

    async def run(self, work: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
        """Calls `work` in the child process and returns the result.

        The function, its arguments and its result must be picklable. An exception in the function ends the process.
        """
        async with self._lock:
            if self._process:
                with contextlib.suppress(WorkerProcessError):  # The process may have exited because it was idle.
                    return cast(Result, await self._call(self._process, (work, arguments)))
            try:
                self._process = _start_process()
            except OSError as error:
                raise WorkerProcessError(f"the worker process cannot be started: {error.strerror}") from None
            return cast(Result, await self._call(self._process, (work, arguments)))

    async def _call(self, process: subprocess.Popen[bytes], request: object) -> object:
        try:
            return await tasks.run_in_thread(_exchange, process, request)
        except BaseException:  # Includes cancellation: the next caller must not receive this result.
            process.kill()
            self._process = None
            raise


def _start_process() -> subprocess.Popen[bytes]:
    # With a separate process group, only the service receives Ctrl-C. A separate session would get a full share of the
    # CPU.
    command = [sys.executable, "-P", "-m", __name__]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, process_group=0)


def _send(message: object, pipe: IO[Any]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _exchange(process: subprocess.Popen[bytes], request: object) -> object:
    assert process.stdin and process.stdout  # noqa: PT018
    try:
        _send(request, process.stdin)
        return pickle.load(process.stdout)
    except (BrokenPipeError, EOFError, pickle.UnpicklingError):
        process.kill()
        process.communicate()
        cause = "was stopped, possibly because of low memory" if process.returncode < 0 else "failed; see the log"
        raise WorkerProcessError(f"the worker process {cause}") from None


def _lower_priority() -> None:
    os.nice(_NICENESS)
    # Linux then preempts this process as soon as the service needs the core, not at the end of a time slice.
    with contextlib.suppress(AttributeError, OSError):
        os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))


def _serve() -> None:
    _lower_priority()
    requests, results, sys.stdout = sys.stdin.buffer, sys.stdout.buffer, sys.stderr
    while select.select([requests], [], [], _IDLE_TIMEOUT_S)[0]:
        try:
            work, arguments = pickle.load(requests)
        except (EOFError, pickle.UnpicklingError):
            return
        result = work(*arguments)
        try:
            _send(result, results)
        except BrokenPipeError:
            os._exit(0)  # A normal exit would try to flush the broken pipe again.


if __name__ == "__main__":
    _serve()
