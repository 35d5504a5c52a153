"""Everything that a running service knows, in one place for those who only read."""

from dataclasses import dataclass, field

from coldkeep.batches.runner import BatchRunner
from coldkeep.control.guard import WriteGuard
from coldkeep.control.mode_selections import ModeSelections
from coldkeep.control.overrides import OverrideManager
from coldkeep.control.supervisor import Supervisor
from coldkeep.equipment.monitor import EquipmentMonitor
from coldkeep.estimate.calibration import ProbeCalibration
from coldkeep.estimate.estimator import Estimator
from coldkeep.history.influx.forwarder import Forwarder
from coldkeep.history.scan_store import ScanStore
from coldkeep.ledger.ledger import Ledger
from coldkeep.ledger.lot_statement import LotStatement
from coldkeep.plant.live_values import LiveValues
from coldkeep.plant.schema.plant import Plant
from coldkeep.runtime.clock import Clock
from coldkeep.status.alarm_summary import AlarmSummaries
from coldkeep.storage.folder import DataFolder
from coldkeep.storage.persistent_records import PersistentRecords

_LONGEST_STALL_S = 10.0


@dataclass
class SiteState:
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
    estimators: dict[str, Estimator] = field(default_factory=dict)
    supervisors: dict[str, Supervisor] = field(default_factory=dict)
    heartbeat: int = 0
    """Counted up by a scheduled job, so it stops when the scheduler does."""
    last_heartbeat: float = 0.0

    def tick_heartbeat(self) -> None:
        self.heartbeat += 1
        self.last_heartbeat = self.clock.monotonic()

    def lots_in_storage(self, chamber: str) -> tuple[LotStatement, ...]:
        """Its lots that are in no running batch, and so should be at their storage temperature."""
        treated = {each.order.lot for each in self.batches.running(chamber)}
        return tuple(each for each in self.ledger.stock(chamber) if each.lot.name not in treated)

    @property
    def is_healthy(self) -> bool:
        stalled_s = self.clock.real_seconds(self.clock.monotonic() - self.last_heartbeat)
        return stalled_s < _LONGEST_STALL_S and self.scans.is_working

    @property
    def alarm_count(self) -> int:
        return sum(not alarm.is_suppressed for alarm in self.alarms.open_alarms())

    @property
    def storage_fault(self) -> str | None:
        state_fault = self.folder.state.damage or self.ledger.fault or self.guard.record_fault or self.alarms.fault
        kept_fault = self.calibrations.fault or self.overrides.records.fault or self.modes.records.fault
        return self.scans.fault or state_fault or kept_fault or self.batches.fault or self.equipment.fault
