"""Helpers for background work: thread pools, restart after an error, and reliable cancellation."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar, TypeVarTuple

Arguments = TypeVarTuple("Arguments")
Result = TypeVar("Result")

_log = logging.getLogger(__name__)
_RESTART_AFTER_S = 1.0
# The event loop's default pool is not used, because name lookups can fill it for minutes when DNS is down.
_GENERAL_POOL = ThreadPoolExecutor(4, thread_name_prefix="coldkeep")
_CALCULATION_POOL = ThreadPoolExecutor(1, thread_name_prefix="coldkeep-calculation")
_REQUEST_POOL = ThreadPoolExecutor(1, thread_name_prefix="coldkeep-request")


async def run_in_thread(work: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
    """Runs blocking work, such as SQLite or heavy numerics, in a thread, so that it does not delay the collectors."""
    return await asyncio.get_running_loop().run_in_executor(_GENERAL_POOL, work, *arguments)


async def run_in_calculation_thread(work: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
    """Runs a chamber's short calculation in one shared thread. More threads would only compete for the GIL."""
    return await asyncio.get_running_loop().run_in_executor(_CALCULATION_POOL, work, *arguments)


async def run_in_request_thread(work: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
    """Runs work that a user requested, one item at a time, so that requests cannot take the threads of control."""
    return await asyncio.get_running_loop().run_in_executor(_REQUEST_POOL, work, *arguments)


async def keep_running(name: str, work: Callable[[], Awaitable[None]], on_crash: Callable[[str], None]) -> None:
    """Runs `work` until cancelled, and restarts it whenever it ends. `on_crash` receives the text of each error."""
    last_error = None
    while True:
        try:
            await work()
        except Exception as error:
            if repr(error) != last_error:
                _log.exception("%s stopped on an internal error and is being restarted", name)
            last_error = repr(error)
            on_crash(f"internal error: {last_error}")
        await asyncio.sleep(_RESTART_AFTER_S)


async def cancel(tasks: Iterable[asyncio.Task[Any]]) -> None:
    """Cancels the tasks and waits until they have ended.

    The cancellation is repeated, because `wait_for` in Python 3.11 can lose a cancellation.
    """
    pending = set(tasks)
    while pending:
        for task in pending:
            task.cancel()
        _, pending = await asyncio.wait(pending, timeout=0.7)
