"""`SiteState`: the shared state of a running service."""

from dataclasses import dataclass, field

from coldkeep.batches.runner import BatchRunner
from coldkeep.control.guard import WriteGuard
from coldkeep.control.mode_selections import ModeSelections
from coldkeep.control.overrides import OverrideManager
from coldkeep.control.supervisor import Supervisor
from coldkeep.equipment.monitor import EquipmentMonitor
from coldkeep.estimate.calibration import ProbeCalibration
from coldkeep.estimate.estimator import Estimator
from coldkeep.estimate.room_recorder import RoomRecorder
from coldkeep.history.influx.forwarder import Forwarder
from coldkeep.history.scan_store import ScanStore
from coldkeep.ledger.ledger import Ledger
from coldkeep.ledger.lot_statement import LotStatement
from coldkeep.plant.live_values import LiveValues
from coldkeep.plant.schema.plant import Plant
from coldkeep.runtime.clock import Clock
from coldkeep.savings.monitor import SavingsMonitor
from coldkeep.status.alarm_summary import AlarmSummaries
from coldkeep.storage.folder import DataFolder
from coldkeep.storage.persistent_records import PersistentRecords
from coldkeep.trials.runner import TrialRunner

_MAX_STALL_S = 10.0


@dataclass
class SiteState:
    """A container of the live parts of a running service, such as readings, ledger, control and alarms.

    Status views, alarm rules, the API and the northbound servers all get their data through it. `service.py` builds it.
    """

    plant: Plant
    clock: Clock
    simulated: bool
    folder: DataFolder
    live: LiveValues
    scans: ScanStore
    forwarder: Forwarder
    ledger: Ledger
    calibrations: PersistentRecords[ProbeCalibration]
    overrides: OverrideManager
    modes: ModeSelections
    guard: WriteGuard
    alarms: AlarmSummaries
    batches: BatchRunner
    equipment: EquipmentMonitor
    room_log: RoomRecorder
    trials: TrialRunner
    savings: SavingsMonitor
    estimators: dict[str, Estimator] = field(default_factory=dict)
    supervisors: dict[str, Supervisor] = field(default_factory=dict)
    heartbeat: int = 0
    """A counter that a scheduled job increments, so it stops when the scheduler stops."""
    last_heartbeat: float = 0.0

    def tick_heartbeat(self) -> None:
        self.heartbeat += 1
        self.last_heartbeat = self.clock.monotonic()

    def lots_in_storage(self, chamber: str) -> tuple[LotStatement, ...]:
        """Returns the chamber's lots that are not in a running batch, and so should be at storage temperature."""
        in_batches = {each.order.lot for each in self.batches.running(chamber)}
        return tuple(each for each in self.ledger.stock(chamber) if each.lot.name not in in_batches)

    @property
    def is_healthy(self) -> bool:
        """Whether the scheduler and the history store are both working."""
        stalled_s = self.clock.real_seconds(self.clock.monotonic() - self.last_heartbeat)
        return stalled_s < _MAX_STALL_S and self.scans.is_working

    @property
    def alarm_count(self) -> int:
        """The number of open alarms that are not suppressed."""
        return sum(not alarm.is_suppressed for alarm in self.alarms.open_alarms())

    @property
    def storage_fault(self) -> str | None:
        """The first reason why some data cannot be saved, or None."""
        state_fault = self.folder.state.damage or self.ledger.fault or self.guard.record_fault or self.alarms.fault
        records_fault = self.calibrations.fault or self.overrides.records.fault or self.modes.records.fault
        parts_fault = self.batches.fault or self.equipment.fault or self.room_log.fault or self.trials.fault
        return self.scans.fault or state_fault or records_fault or parts_fault
