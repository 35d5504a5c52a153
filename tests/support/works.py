"""The simulated blast freezer and packing hall, watched on a stepped clock."""

import contextlib
from dataclasses import replace
from pathlib import Path

from coldkeep.batches.order import BatchOrder
from coldkeep.physics import body
from coldkeep.plant import loader
from coldkeep.simulation.plant import auxiliary_rooms, plant_files
from coldkeep.simulation.plant.scenarios import RandomStreams
from coldkeep.status import equipment
from coldkeep.status.batches import batch_view
from tests.support.alarm_harness import AlarmHarness
from tests.support.plants import ManualClock

FREEZER, STEP_S = "blast-freezer", 60.0
SIDES_M = {"slab": (0.1,), "cylinder": (0.15,), "sphere": (0.2,), "brick": (0.1, 0.4, 0.6)}


def works_plant(**unit):
    plant = loader.load_text(plant_files.plant_text(1, 1), Path("plant.yaml"), {}).plant
    return plant.model_copy(
        update={
            "devices": {name: plant.devices[name] for name in ("blast-controller", "hall-controller")},
            "chambers": {name: plant.chambers[name] for name in (FREEZER, "packing-hall")},
            "refrigeration": {name: each.model_copy(update=unit) for name, each in plant.refrigeration.items()},
            "schedule": plant.schedule.model_copy(update={"estimate": STEP_S}),
        }
    )


class Works:
    """`dead` names the points that give no value."""

    def __init__(self, folder, seed=1, first_day=110, **unit):
        self.folder, self.seed, self.clock, self.dead = folder, seed, ManualClock(), set()
        self.plant = works_plant(**unit)
        self.freezer, self.hall = (
            auxiliary_rooms.blast_freezer(RandomStreams(seed), first_day),
            auxiliary_rooms.packing_hall(RandomStreams(seed), first_day),
        )

    @contextlib.asynccontextmanager
    async def running(self):
        """Entering it again is a restart."""
        async with AlarmHarness(self.plant, self.folder, self.clock).running() as self.watched:
            self.site_state = self.watched.site_state
            self._scan()
            yield self

    def _scan(self):
        rooms = {"blast-controller": self.freezer, "hall-controller": self.hall}
        self.watched.rig.scan(lambda it: {key: v for key, v in rooms[it].signals().items() if key not in self.dead})

    def pass_unseen(self, seconds):
        for each in (self.freezer, self.hall, self.clock):
            each.advance(seconds)

    async def run(self, hours, *, watch_every=1):
        for step in range(round(hours * 3600 / STEP_S)):
            self.pass_unseen(STEP_S)
            self._scan()
            await self.site_state.batches.run_cycle()
            equipment.run_cycle(self.site_state)
            if step % watch_every == 0:
                self.watched.watch.run_cycle()

    @property
    def raised(self):
        return [(source, kind) for _, source, kind, state in self.watched.changes if state == "unacknowledged"]

    async def load(self, shape="slab", start_c=12.0, treatment="freeze", target_c=-18.0, *, is_as_told=False, **more):
        """Puts beef in the freezer, and starts its batch. The true heat transfer is up to 30 % off.

        Unless it `is_as_told`, so are its size, water, freezing point and conductivity, by less.
        """
        sides_m = SIDES_M[shape]
        alpha = body.blown_alpha_w_m2_k(
            body.Body.of(body.Shape(shape), *sides_m), 3.0, self.freezer.setpoint_c, 101_325
        )
        self.freezer.batch_goods = auxiliary_rooms.beef(RandomStreams(self.seed), shape, sides_m, start_c, alpha)
        if is_as_told:
            told = {"water": 0.717, "freezing_c": -1.7, "density_kg_m3": 1050.0, "conductivity_w_m_k": 0.5}
            self.freezer.batch_goods = replace(self.freezer.batch_goods, sides_m=sides_m, **told)
        self._scan()
        sizes = dict(zip(("thickness_m", "width_m", "length_m"), sides_m, strict=False))
        goods = {} if "lot" in more else {"product": "beef-frozen", "mass_kg": auxiliary_rooms.LOAD_KG}
        goods |= {"start_c": start_c} if more.get("probe") == "none" else {}
        order = BatchOrder(chamber=FREEZER, treatment=treatment, target_c=target_c, shape=shape, **sizes | goods | more)
        self.number = (await self.site_state.batches.start(order, "tester")).id
        return self.batch

    @property
    def batch(self):
        return batch_view(
            self.site_state, next(each for each in self.site_state.batches.current() if each.id == self.number)
        )

    async def finish(self):
        """The view at each step on the way."""
        views = []
        while (view := self.batch).state == "running":
            views.append(view)
            await self.run(STEP_S / 3600)
        return views
