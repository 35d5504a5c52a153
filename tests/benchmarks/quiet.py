"""The alarms of healthy simulated months, of which there should be none."""

import tempfile
from pathlib import Path

from coldkeep.simulation.season.run import ALL_SCENARIOS
from coldkeep.storage.folder import DataFolder
from tests.benchmarks.parallel import in_parallel
from tests.support.months import watch_days


async def month(name, seed):
    with tempfile.TemporaryDirectory() as path, DataFolder(Path(path)) as folder:
        watched, defrosts, doors = await watch_days(name, seed, 30, folder)
    raised = [change[:3] for change in watched.changes if change[3] == "unacknowledged"]
    messages = "".join(f"\n  {alarm.message}" for alarm in watched.alarms.open_alarms())
    return f"{name}, seed {seed}: {defrosts} defrosts, {doors} open doors; alarms: {raised}{messages}"


async def run(seeds=(1,)):
    for line in in_parallel(month, [(name, seed) for seed in seeds for name in ALL_SCENARIOS]):
        print(line, flush=True)
