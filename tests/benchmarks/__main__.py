"""Prints the figures of docs/figures.md. Name benchmarks to run only those."""

import asyncio
import logging
import sys

from coldkeep.cli import service_runner
from tests.benchmarks import (
    advice,
    audit,
    batches,
    equipment,
    history,
    large_site,
    ledger,
    notifications,
    ordinary,
    polling,
    probe_faults,
    quiet,
    recovery,
    refusals,
    seasons,
    startup,
    subscribing,
    trials,
    tuning,
    water,
)

BENCHMARKS = {
    each.__name__.rpartition(".")[2]: each.run
    for each in (
        startup,
        recovery,
        history,
        audit,
        ordinary,
        probe_faults,
        seasons,
        ledger,
        water,
        trials,
        advice,
        notifications,
        quiet,
        batches,
        equipment,
        polling,
        subscribing,
        large_site,
        refusals,
    )
}
ONLY_WHEN_NAMED = {"tuning": tuning.run, "ledger-tuning": ledger.run_on_other_seeds}

if __name__ == "__main__":
    logging.disable(logging.CRITICAL)
    for name in sys.argv[1:] or BENCHMARKS:
        with asyncio.Runner(loop_factory=service_runner.new_loop) as runner:
            runner.run((BENCHMARKS | ONLY_WHEN_NAMED)[name]())
