"""The ordinary rooms at their real cycle time, against a humidistat on the same probe, on ten seeds."""

from dataclasses import replace
from statistics import median

from coldkeep.simulation.plant.ordinary_scenarios import ORDINARY_SCENARIOS
from coldkeep.simulation.plant.surroundings import DAY_S
from coldkeep.simulation.season import outcome
from coldkeep.simulation.season import run as seasons
from tests.benchmarks.parallel import in_parallel

SEEDS = range(1, 11)


def compared(name, seed):
    ours, theirs = (outcome.simulate(name, control, seed).figures for control in ("coldkeep", "humidistat"))
    scenario, days = ORDINARY_SCENARIOS[name], ours["days"]
    higher = replace(scenario.humidistat, setpoint_pct=scenario.humidistat.setpoint_pct + 1.0)
    (bold := seasons.room_for(scenario, "humidistat", seed, higher)).advance(days * DAY_S)
    return {
        "loss with none, kg a day": ours["unhumidified_loss_kg"] / days,
        **{
            f"{label}, {who}": it[key] / days
            for key, label in (("true_loss_kg", "loss"), ("fallout_kg", "fallout"), ("net_saving", "net saving"))
            for who, it in (("humidistat", theirs), ("Coldkeep", ours))
        },
        "less loss than the humidistat, %": 100 - 100 * ours["true_loss_kg"] / theirs["true_loss_kg"],
        "more fallout than the humidistat, %": 100 * ours["fallout_kg"] / theirs["fallout_kg"] - 100,
        "less loss than one set 1 % higher, %": 100 - 100 * ours["true_loss_kg"] / bold.lost_kg,
        "more fallout than that one, %": 100 * ours["fallout_kg"] / bold.totals.fallout_kg - 100,
        "writes a day": ours["writes"] / days,
        "most starts in an hour": ours["most_starts_an_hour"],
        "the humidistat's starts": theirs["most_starts_an_hour"],
        "the interval holds the loss": ours["loss_interval_kg"][0]
        <= ours["true_loss_kg"]
        <= ours["loss_interval_kg"][1],
    }


async def run(seeds=SEEDS):
    for name in ORDINARY_SCENARIOS:
        found = list(in_parallel(compared, [(name, seed) for seed in seeds]))
        print(name)
        for label in found[0]:
            values = [each[label] for each in found]
            print(f"  {label}: {median(values):.2f} ({min(values):.2f} to {max(values):.2f})", flush=True)
