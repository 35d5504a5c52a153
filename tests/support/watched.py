"""A plant that is watched for alarms on a stepped clock, with no sockets."""

import contextlib

from coldkeep.alarms.manager import Register
from coldkeep.alarms.rules.evaluation import Watch
from coldkeep.batches.runner import Batches
from coldkeep.control.mode_selections import Modes
from coldkeep.equipment.monitor import Machinery
from coldkeep.estimate.estimator import Estimator
from coldkeep.history.influx.forwarder import Forwarder
from coldkeep.history.scan_store import ScanStore
from coldkeep.runtime.clock import Clock
from coldkeep.simulation.season.harness import Rig
from coldkeep.status.site_state import Board


class Watched:
    """The first chamber is supervised. `changes` has the minute, source, kind and state of each."""

    def __init__(self, plant, folder, clock, devices=None):
        self.plant, self.folder, self.clock, self.changes = plant, folder, clock, []
        self.rig = Rig(plant, next(iter(plant.chambers)), devices, folder.state, clock)

    @contextlib.asynccontextmanager
    async def running(self):
        rig, folder = self.rig, self.folder
        await rig.load(self.plant)
        scans = ScanStore(folder.scans_database, Clock(), self.plant.history)
        self.alarms = Register(folder.state, self.clock, self._note)
        parts = {name: getattr(rig, name) for name in ("live", "ledger", "calibrations", "overrides", "guard")}
        stores = {
            "folder": folder,
            "scans": scans,
            "forwarder": Forwarder(scans, Clock()),
            "modes": Modes(folder.state),
            "batches": Batches(folder.state, self.clock, rig.ledger, lambda: self.board.estimators),
            "machinery": Machinery(folder.state, self.clock, rig.live),
        }
        self.board = Board(self.plant, self.clock, simulated=True, alarms=self.alarms, **stores, **parts)
        for name in self.plant.chambers:
            self.board.estimators[name] = Estimator(
                name, self.plant, rig.live, rig.ledger, rig.calibrations, self.clock
            )
        self.board.estimators[rig.estimator.name] = rig.estimator
        if rig.estimator.chamber.mode == "auto":
            self.board.supervisors[rig.estimator.name] = rig.supervisor
        self.board.machinery.follow(self.plant)
        self.watch = Watch(self.board)
        try:
            yield self
        finally:
            await self.alarms.save(at_once=True)
            await self.watch.usual.save()
            await self.board.machinery.save(at_once=True)
            self.board.forwarder.close()
            scans.close()

    def _note(self, alarm):
        self.changes.append((round(self.clock.ticks / 60, 1), alarm.source, alarm.kind, alarm.state))
