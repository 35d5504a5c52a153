"""Simulated runs, two at a time."""

import asyncio
import inspect
import logging
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from coldkeep.simulation.season.harness import ThreadlessLoop


def _call(work, arguments):
    logging.disable(logging.CRITICAL)
    if not inspect.iscoroutinefunction(work):
        return work(*arguments)
    with asyncio.Runner(loop_factory=ThreadlessLoop) as runner:
        return runner.run(work(*arguments))


def in_parallel(work, each_arguments):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield from pool.map(partial(_call, work), each_arguments)
