"""How near a batch's forecast is to its finish, at the start and at half time. All is simulated."""

import tempfile
from itertools import product
from pathlib import Path
from statistics import median

from coldkeep.storage.folder import DataFolder
from tests.support.works import SIDES_M, Works

KINDS = {
    "freezing from 12 °C": ("freeze", 12.0, -18.0, -32.0),
    "freezing from 3 °C": ("freeze", 3.0, -18.0, -32.0),
    "cooling from 35 to 7 °C": ("cool", 35.0, 7.0, 0.0),
    "thawing to 0 °C": ("thaw", -18.0, 0.0, 12.0),
}


async def errors_of(seed, folder, treatment, start_c, target_c, air_c, is_as_told=False):
    """Of the first forecast and that at half time; whether its interval held; and the loss's error."""
    works = Works(folder, seed, first_day=200)
    works.freezer.setpoint_c = works.freezer.air_c = air_c
    works.freezer.__post_init__()
    works.freezer.fans_kw += 8.0 * (treatment == "thaw")
    async with works.running():
        await works.load(list(SIDES_M)[seed % 4], start_c, treatment, target_c, air_c=air_c, is_as_told=is_as_told)
        views, end = await works.finish(), works.batch
    first, half = views[0], views[len(views) // 2]
    errors = [(each.finish - end.ended) / (end.ended - end.started) for each in (first, half)]
    true_pct = 100 * max(works.freezer.batch_goods.lost_kg_kg, 0.0)  # Dew is never booked.
    return *errors, half.finish_interval[0] <= end.ended <= half.finish_interval[1], end.loss_pct - true_pct


async def run(seeds=range(1, 21)):
    for is_as_told, (name, kind) in product((False, True), KINDS.items()):
        found = []
        for seed in seeds:
            with tempfile.TemporaryDirectory() as path, DataFolder(Path(path)) as folder:
                found.append(await errors_of(seed, folder, *kind, is_as_told))
        first, half, held, loss = zip(*found, strict=True)
        print(
            f"{name}, {'heat transfer alone' if is_as_told else 'goods too'} off: within 10 % at the start "
            f"{sum(abs(each) <= 0.1 for each in first)}, at half time {sum(abs(each) <= 0.1 for each in half)} of "
            f"{len(half)}; median error {median(map(abs, half)):.1%}, worst {max(map(abs, half)):.1%}; interval held "
            f"{sum(held)}; loss off by up to {max(map(abs, loss)):.2f} % of the mass",
            flush=True,
        )
