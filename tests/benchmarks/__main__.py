"""Prints the figures of docs/figures.md. Name benchmarks to run only those."""

import asyncio
import logging
import sys

from tests.benchmarks import history, recovery, seasons, startup, tuning

BENCHMARKS = {"startup": startup.run, "recovery": recovery.run, "history": history.run, "seasons": seasons.run}
ONLY_WHEN_NAMED = {"tuning": tuning.run}

logging.disable(logging.CRITICAL)
for name in sys.argv[1:] or BENCHMARKS:
    asyncio.run((BENCHMARKS | ONLY_WHEN_NAMED)[name]())
