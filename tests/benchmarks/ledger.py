"""How often the ledger's interval holds the true loss of a whole simulated season.

Seasons are slow, so they are kept in build/ until the code that runs them changes. The ledger always reckons afresh.
"""

import hashlib
import pickle
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median
from typing import NamedTuple

import coldkeep
from coldkeep.ledger.lot_statement import MassEstimate
from coldkeep.simulation.plant.scenarios import SCENARIOS
from coldkeep.simulation.season import run as seasons
from coldkeep.simulation.season.variations import SeasonVariations
from tests.support.tools import ROOT

SEEDS, TUNING_SEEDS = range(1, 201), range(1001, 1051)
# The supervisor's seasons take three times as long.
CONTROLS = ("none", "humidistat") * 3 + ("coldkeep",)
_RUN_BY = ("simulation/plant", "simulation/season", "control", "estimate", "physics")


class Result(NamedTuple):
    scenario: str
    control: str
    true_kg: float
    mass_kg: float
    unweighed: MassEstimate
    weighed: MassEstimate


def season(seed):
    name, control = list(SCENARIOS)[seed % 3], CONTROLS[seed % len(CONTROLS)]
    plant = seasons.plant_for(SCENARIOS[name], is_auto=control == "coldkeep")
    sources = sorted(path for folder in _RUN_BY for path in Path(coldkeep.__file__).parent.glob(f"{folder}/*.py"))
    kept = ROOT / "build/seasons" / hashlib.sha256(b"".join(map(Path.read_bytes, sources))).hexdigest()[:12] / str(seed)
    if not kept.exists():
        trials = SeasonVariations(seed, varied_goods=True, has_outages=True, weighings=2)
        trials.vary_goods(room := seasons.room_for(SCENARIOS[name], control, seed))
        record = seasons.run(plant, room, SCENARIOS[name].days, variations=trials).ledger_snapshot
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_bytes(pickle.dumps((room.lost_kg, record)))
    true_kg, record = pickle.loads(kept.read_bytes())
    mass_kg = sum(lot.mass_kg for chamber in plant.chambers.values() for lot in chamber.lots.values())
    return Result(name, control, true_kg, mass_kg, record.estimate(plant, is_weighed=False), record.estimate(plant))


def cells(results, basis):
    pairs = [(each.true_kg, getattr(each, basis)) for each in results]
    held = sum(it.low_kg <= true_kg <= it.high_kg for true_kg, it in pairs)
    error = median(abs(it.kg / true_kg - 1) for true_kg, it in pairs)
    return f"{held} ({held / len(pairs):.1%}) | {error:.1%}"


async def run(seeds=SEEDS):
    with ProcessPoolExecutor(2) as pool:
        results = list(pool.map(season, seeds))
    print("Simulated.\n| Seasons | Number | Unweighed: held | Median error | Weighed twice: held | Median error |")
    for group in ("all", *SCENARIOS, *dict.fromkeys(CONTROLS)):
        chosen = [each for each in results if group in ("all", each.scenario, each.control)]
        print(f"| {group} | {len(chosen)} | {cells(chosen, 'unweighed')} | {cells(chosen, 'weighed')} |")
    of_mass = median(abs(each.weighed.kg - each.true_kg) / each.mass_kg for each in results)
    print(f"The median error after two weighings is {of_mass:.3%} of the mass.")


async def run_on_other_seeds():
    await run(TUNING_SEEDS)
