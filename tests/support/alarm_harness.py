"""A plant that is watched for alarms on a stepped clock, with no sockets."""

import contextlib

from coldkeep.alarms.manager import AlarmManager
from coldkeep.alarms.rules.evaluation import AlarmRuleEvaluator
from coldkeep.batches.runner import BatchRunner
from coldkeep.control.mode_selections import ModeSelections
from coldkeep.equipment.monitor import EquipmentMonitor
from coldkeep.estimate.estimator import Estimator
from coldkeep.history.influx.forwarder import Forwarder
from coldkeep.history.scan_store import ScanStore
from coldkeep.runtime.clock import Clock
from coldkeep.savings.monitor import SavingsMonitor
from coldkeep.simulation.season.harness import ControlHarness
from coldkeep.status.site_state import SiteState


class AlarmHarness:
    """The first chamber is supervised. `changes` has the minute, source, kind and state of each."""

    def __init__(self, plant, folder, clock, devices=None):
        self.plant, self.folder, self.clock, self.changes = plant, folder, clock, []
        self.rig = ControlHarness(plant, next(iter(plant.chambers)), devices, folder.state, clock)

    @contextlib.asynccontextmanager
    async def running(self):
        rig, folder = self.rig, self.folder
        await rig.load(self.plant)
        scans = ScanStore(folder.scans_database, Clock(), self.plant.history)
        self.alarms = AlarmManager(folder.state, self.clock, self._note)
        parts = {
            name: getattr(rig, name) for name in ("live", "ledger", "calibrations", "overrides", "guard", "trials")
        }
        stores = {
            "folder": folder,
            "scans": scans,
            "forwarder": Forwarder(scans, Clock()),
            "modes": ModeSelections(folder.state),
            "batches": BatchRunner(folder.state, self.clock, rig.ledger, lambda: self.site_state.estimators),
            "equipment": EquipmentMonitor(folder.state, self.clock, rig.live),
            "room_log": rig.recorder,
            "savings": SavingsMonitor(rig.ledger, self.clock),
        }
        stores["modes"].applied_to(self.plant)
        self.site_state = SiteState(self.plant, self.clock, simulated=True, alarms=self.alarms, **stores, **parts)
        for name in self.plant.chambers:
            self.site_state.estimators[name] = Estimator(
                name, self.plant, rig.live, rig.ledger, rig.calibrations, self.clock, rig.probe_records
            )
        self.site_state.estimators[rig.estimator.name] = rig.estimator
        if rig.estimator.chamber.mode == "auto":
            self.site_state.supervisors[rig.estimator.name] = rig.supervisor
        self.site_state.equipment.apply_plant(self.plant)
        self.watch = AlarmRuleEvaluator(self.site_state, self.alarms)
        try:
            yield self
        finally:
            await self.alarms.save(force=True)
            await self.watch.baselines.save()
            await self.site_state.equipment.save(force=True)
            self.site_state.forwarder.close()
            scans.close()

    def _note(self, alarm):
        self.changes.append((round(self.clock.ticks / 60, 1), alarm.source, alarm.kind, alarm.state))
