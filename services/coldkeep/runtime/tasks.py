"""Background work: off the event loop, restarted after a fault, and really ended when told to."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar, TypeVarTuple

Arguments = TypeVarTuple("Arguments")
Result = TypeVar("Result")

_log = logging.getLogger(__name__)
_RESTART_AFTER_S = 1.0
# Not the loop's own pool, which name lookups can fill for minutes when DNS is down.
_WORKERS = ThreadPoolExecutor(4, thread_name_prefix="coldkeep")
_SUMS = ThreadPoolExecutor(1, thread_name_prefix="coldkeep-sums")
_LEISURE = ThreadPoolExecutor(1, thread_name_prefix="coldkeep-leisure")


async def run_in_thread(work: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
    """For SQLite and heavy numerics, which must not hold up the collectors."""
    return await asyncio.get_running_loop().run_in_executor(_WORKERS, work, *arguments)


async def run_in_calculation_thread(work: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
    """For a chamber's short sums. In several threads they would only fight over the interpreter's lock."""
    return await asyncio.get_running_loop().run_in_executor(_SUMS, work, *arguments)


async def run_in_request_thread(work: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
    """One at a time, for what people ask, so that however much they ask, control still gets its threads."""
    return await asyncio.get_running_loop().run_in_executor(_LEISURE, work, *arguments)


async def keep_running(name: str, work: Callable[[], Awaitable[None]], crashed: Callable[[str], None]) -> None:
    last_fault = None
    while True:
        try:
            await work()
        except Exception as error:
            if repr(error) != last_fault:
                _log.exception("%s stopped on an internal error and is being restarted", name)
            last_fault = repr(error)
            crashed(f"internal error: {last_fault}")
        await asyncio.sleep(_RESTART_AFTER_S)


async def cancel(tasks: Iterable[asyncio.Task[Any]]) -> None:
    """Repeats the request, because `wait_for` in Python 3.11 can swallow one."""
    pending = set(tasks)
    while pending:
        for task in pending:
            task.cancel()
        _, pending = await asyncio.wait(pending, timeout=0.7)
