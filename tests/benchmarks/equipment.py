"""Alarms in a healthy month of a refrigeration unit and an exchanger, and how soon faults are caught. Simulated."""

import tempfile
from collections import Counter
from pathlib import Path

from coldkeep.storage.folder import DataFolder
from tests.support.works import Works

FIRST_DAYS, HEALTHY_DAYS, PATIENCE_HOURS = (15, 70, 110, 200, 290), 30, 7 * 24


async def healthy_month(works):
    """Its alarms; and the true coldest wet wall in the two hours before each frost alarm."""
    walls_c, at_alarms_c = [], []
    for _ in range(4 * 24 * HEALTHY_DAYS):
        await works.run(0.25, watch_every=5)
        walls_c.append(works.hall.coldest_wet_c)
        if [kind for _, kind in works.raised].count("frost") > len(at_alarms_c):
            at_alarms_c.append(round(min(walls_c[-8:]), 1))
    return dict(Counter(str(kind) for _, kind in works.raised)), at_alarms_c


async def hours_until_caught(works):
    works.freezer.capacity_share, works.hall.cleanness, caught = 0.75, 0.5, {}
    for hour in range(1, PATIENCE_HOURS + 1):
        await works.run(1, watch_every=5)
        caught = {str(kind): hour for _, kind in works.raised if kind != "frost"} | caught
    return caught


async def run(seeds=(1, 2)):
    for first_day in FIRST_DAYS:
        for seed in seeds:
            with tempfile.TemporaryDirectory() as path, DataFolder(Path(path)) as folder:
                async with Works(folder, 10 * first_day + seed, first_day).running() as works:
                    alarms, walls_c = await healthy_month(works)
                    caught = await hours_until_caught(works)
            print(f"From day {first_day}: healthy {alarms}, icing at {walls_c} °C; faults in {caught} h", flush=True)
