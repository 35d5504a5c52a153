"""Tunes the humidistats, on seeds that the figures do not use.

The best is the one with the highest mean net saving, of those whose median fallout is under 1 % of their water.
"""

import itertools
from concurrent.futures import ProcessPoolExecutor
from statistics import mean, median

from coldkeep.simulation.plant.plc import Humidistat
from coldkeep.simulation.plant.scenarios import SCENARIOS
from coldkeep.simulation.plant.surroundings import DAY_S
from coldkeep.simulation.season import outcome
from coldkeep.simulation.season import run as seasons

SEEDS = range(101, 107)


def pans(settings, setpoints, bands=(0.3,)):
    keys = ("air_setpoint", "water_setpoint", "fan_setpoint")
    choices = itertools.product(settings, setpoints, bands)
    return [Humidistat(setpoint, band, dict(zip(keys, pan, strict=True))) for pan, setpoint, band in choices]


CANDIDATES = {
    ("frozen-beef", "humidistat"): [
        *pans(
            [(34, 30.5, 85), (30, 27, 95), (26, 26.5, 95), (24, 26.5, 95), (22, 25.5, 95)], (97.5, 98, 98.25, 98.5, 100)
        ),
        *pans([(26, 26.5, 95)], (98.25, 98.5, 98.75), (0.1, 0.8)),
    ],
    ("frozen-beef", "trimmed-humidistat"): pans([(30, 27, 95), (26, 26.5, 95)], (99, 99.25, 99.5, 99.75), (0.1,)),
    ("potato", "humidistat"): [Humidistat(setpoint, 0.5, {}) for setpoint in (96, 98, 100)],
}


def season(name, control, seed, humidistat=None):
    scenario = SCENARIOS[name]
    room = seasons.room_for(scenario, control, seed, humidistat)
    if room.plc.is_trimmed:
        seasons.run(seasons.plant_for(scenario, is_auto=False), room, scenario.days)
    else:
        room.advance(scenario.days * DAY_S)
    return room.lost_kg, room.totals


async def run():
    def on_each_seed(name, control, humidistat=None):
        return [each.result() for each in [pool.submit(season, name, control, seed, humidistat) for seed in SEEDS]]

    with ProcessPoolExecutor() as pool:
        for (name, control), candidates in CANDIDATES.items():
            plant, bare, found = seasons.plant_for(SCENARIOS[name]), on_each_seed(name, "none"), []
            for humidistat in candidates:
                runs = on_each_seed(name, control, humidistat)
                saving = mean(
                    outcome.net_saving(plant, bare_kg - kg, tally.energy_kwh - bare_tally.energy_kwh)
                    for (kg, tally), (bare_kg, bare_tally) in zip(runs, bare, strict=True)
                )
                fallout_pct = median(100 * tally.fallout_kg / max(tally.water_kg, 1) for _, tally in runs)
                print(f"{name}: {humidistat} saves {saving:.0f}, with {fallout_pct:.2f} % of fallout", flush=True)
                found.append((fallout_pct < 1, saving, str(humidistat)))
            print(f"{name}: the best {control} is {max(found)[2]}")
