"""Whole simulated seasons by `coldkeep simulate`, two at a time, on ten seeds."""

import itertools
import json
import time
from concurrent.futures import ThreadPoolExecutor
from statistics import median

from tests.support.commands import coldkeep

SEEDS = range(1, 11)
RUNS = {
    "frozen-beef": [("none",), ("humidistat",), ("trimmed-humidistat",), ("coldkeep",), ("coldkeep", "--no-ice-plate")],
    "potato": [("none",), ("humidistat",), ("coldkeep",)],
    "apple": [("none",), ("humidistat",), ("coldkeep",)],
}
COLUMNS = {
    "Loss, kg": (lambda it: it["true_loss_kg"], ",.0f"),
    "Loss reduction, %": (lambda it: 100 - 100 * it["true_loss_kg"] / it["unhumidified_loss_kg"], ".0f"),
    "Fallout, %": (lambda it: 100 * it["fallout_kg"] / max(it["water_kg"], 1), ".2f"),
    "Energy, MWh": (lambda it: it["energy_kwh"] / 1000, ".1f"),
    "Net saving, EUR": (lambda it: it["net_saving"], ",.0f"),
    "Hours above 97 %": (lambda it: it["hours_above_97_pct"], ",.0f"),
    "Estimate / truth": (lambda it: it["estimated_loss_kg"] / it["true_loss_kg"], ".2f"),
    "Seconds": (lambda it: it["seconds"], ".0f"),
}


def season(scenario, control, seed):
    started = time.monotonic()
    done = coldkeep("simulate", scenario, "--control", *control, "--seed", seed, "--json")
    return json.loads(done.stdout) | {"seconds": time.monotonic() - started}


def spread(values, style):
    return f"{median(values):{style}} ({min(values):{style}} to {max(values):{style}})"


async def run():
    print("Simulated. The median, and the range.\n| Scenario | Control |", " | ".join(COLUMNS), "|")
    with ThreadPoolExecutor(2) as pool:
        for scenario, controls in RUNS.items():
            found = {}
            for control in controls:
                runs = found[control] = [
                    each.result() for each in [pool.submit(season, scenario, control, s) for s in SEEDS]
                ]
                cells = [spread([figure(each) for each in runs], style) for figure, style in COLUMNS.values()]
                print(f"| {scenario} | {' '.join(control)} |", " | ".join(cells), "|", flush=True)
            for control, rival in itertools.product(controls, controls):
                if control[0] != "coldkeep" or "humidistat" not in rival[0]:
                    continue
                pairs = zip(found[control], found[rival], strict=True)
                print(" ", *control, "less", *rival, [round(a["net_saving"] - b["net_saving"]) for a, b in pairs])
            every = [each for runs in found.values() for each in runs]
            inside = sum(it["loss_interval_kg"][0] <= it["true_loss_kg"] <= it["loss_interval_kg"][1] for it in every)
            print(f"  The interval holds the truth in {inside} of {len(every)} runs.", flush=True)
