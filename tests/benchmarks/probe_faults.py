"""How soon a probe that fails upward raises an alarm, and whether the ledger's interval still holds the true loss."""

import math
import random
import tempfile
from pathlib import Path
from statistics import median

from coldkeep.ledger.lot_statement import total_loss
from coldkeep.simulation.plant.ordinary_scenarios import ORDINARY_SCENARIOS
from coldkeep.storage.folder import DataFolder
from tests.benchmarks.parallel import in_parallel
from tests.support.months import watch_days

FAULTS, DAYS = ("stuck", "wet", "iced"), 1.25


async def failed(name, fault, seed):
    """The hours until the alarm, and whether the interval holds."""
    after_s = 60 * random.Random(seed).randrange(180, 660)
    with tempfile.TemporaryDirectory() as path, DataFolder(Path(path)) as folder:
        watched, *_ = await watch_days(
            name, seed, DAYS, folder, lambda room: setattr(room.probe, "fault", fault), after_s
        )
    minute = next((minute for minute, _, kind, _ in watched.changes if kind == "no-state"), math.inf)
    loss = total_loss(watched.rig.estimator.stock)
    is_lasting = [kind for _, _, kind, _ in watched.changes] == ["no-state"]
    return (minute - after_s / 60) / 60, loss.low_kg <= watched.room.lost_kg <= loss.high_kg, is_lasting


async def run(seeds=range(1, 11)):
    for name in ORDINARY_SCENARIOS:
        for fault in FAULTS if "freezer" in name else FAULTS[:2]:
            hours, holds, lasts = zip(*in_parallel(failed, [(name, fault, seed) for seed in seeds]), strict=True)
            print(
                f"{name}, {fault}: within 3 h on {sum(0 <= each <= 3 for each in hours)} seeds, "
                f"median {median(hours):.1f} h, longest {max(hours):.1f} h; "
                f"one standing alarm on {sum(lasts)}; the interval holds on {sum(holds)}",
                flush=True,
            )
