"""Tunes each scenario's humidistat, on seeds that the figures do not use.

The best is the one with the highest mean net saving, of those whose median fallout is under 1 % of their water.
"""

import itertools
from concurrent.futures import ProcessPoolExecutor
from statistics import mean, median

from coldkeep.season import outcome
from coldkeep.season.run import plant_for, room_for
from coldkeep.simulator.plc import Humidistat
from coldkeep.simulator.scenarios import SCENARIOS
from coldkeep.simulator.surroundings import DAY_S

SEEDS = range(101, 107)
PANS = [(34, 30.5, 85), (30, 27, 95), (26, 26.5, 95), (24, 26.5, 95), (22, 25.5, 95)]
CANDIDATES = {
    "frozen-beef": [
        Humidistat(setpoint, 0.3, dict(zip(("air_setpoint", "water_setpoint", "fan_setpoint"), pan, strict=True)))
        for pan, setpoint in itertools.product(PANS, (97.5, 98, 98.25, 98.5, 100))
    ],
    "potato": [Humidistat(setpoint, 0.5, {}) for setpoint in (96, 98, 100)],
}


def season(name, control, seed, humidistat=None):
    room = room_for(SCENARIOS[name], control, seed, humidistat)
    room.advance(SCENARIOS[name].days * DAY_S)
    return room.lost_kg, room.tally


async def run():
    with ProcessPoolExecutor() as pool:
        for name, candidates in CANDIDATES.items():
            plant, found = plant_for(SCENARIOS[name]), []
            bare = [each.result() for each in [pool.submit(season, name, "none", seed) for seed in SEEDS]]
            for humidistat in candidates:
                runs = [
                    each.result() for each in [pool.submit(season, name, "humidistat", s, humidistat) for s in SEEDS]
                ]
                saving = mean(
                    outcome.net_saving(plant, bare_kg - kg, tally.energy_kwh - bare_tally.energy_kwh)
                    for (kg, tally), (bare_kg, bare_tally) in zip(runs, bare, strict=True)
                )
                fallout_pct = median(100 * tally.fallout_kg / max(tally.water_kg, 1) for _, tally in runs)
                print(f"{name}: {humidistat} saves {saving:.0f}, with {fallout_pct:.2f} % of fallout", flush=True)
                found.append((fallout_pct < 1, saving, str(humidistat)))
            print(f"{name}: the best is {max(found)[2]}")
