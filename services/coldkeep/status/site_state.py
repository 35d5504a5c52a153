"""Everything that a running service knows, in one place for those who only read."""

from dataclasses import dataclass, field

from coldkeep.alarms.manager import Register
from coldkeep.batches.runner import Batches
from coldkeep.control.guard import Guard
from coldkeep.control.mode_selections import Modes
from coldkeep.control.overrides import Overrides
from coldkeep.control.supervisor import Supervisor
from coldkeep.equipment.monitor import Machinery
from coldkeep.estimate.calibration import Calibration
from coldkeep.estimate.estimator import Estimator
from coldkeep.history.influx.forwarder import Forwarder
from coldkeep.history.scan_store import ScanStore
from coldkeep.ledger.ledger import Ledger
from coldkeep.ledger.lot_statement import Statement
from coldkeep.plant.live_values import LiveValues
from coldkeep.plant.schema.plant import Plant
from coldkeep.runtime.clock import Clock
from coldkeep.storage.folder import DataFolder
from coldkeep.storage.persistent_records import Kept

_LONGEST_STALL_S = 10.0


@dataclass
class Board:
    plant: Plant
    clock: Clock
    simulated: bool
    folder: DataFolder
    live: LiveValues
    scans: ScanStore
    forwarder: Forwarder
    ledger: Ledger
    calibrations: Kept[Calibration]
    overrides: Overrides
    modes: Modes
    guard: Guard
    alarms: Register
    batches: Batches
    machinery: Machinery
    estimators: dict[str, Estimator] = field(default_factory=dict)
    supervisors: dict[str, Supervisor] = field(default_factory=dict)
    heartbeat: int = 0
    """Counted up by a scheduled job, so it stops when the scheduler does."""
    last_beat: float = 0.0

    def beat(self) -> None:
        self.heartbeat += 1
        self.last_beat = self.clock.monotonic()

    def stored(self, chamber: str) -> tuple[Statement, ...]:
        """Its lots that are in no running batch, and so should be at their storage temperature."""
        treated = {each.order.lot for each in self.batches.running(chamber)}
        return tuple(each for each in self.ledger.stock(chamber) if each.lot.name not in treated)

    @property
    def is_working(self) -> bool:
        stalled_s = self.clock.real_seconds(self.clock.monotonic() - self.last_beat)
        return stalled_s < _LONGEST_STALL_S and self.scans.is_working

    @property
    def alarm_count(self) -> int:
        return sum(not alarm.is_set_aside for alarm in self.alarms.standing())

    @property
    def storage_fault(self) -> str | None:
        state_fault = self.folder.state.damage or self.ledger.fault or self.guard.record_fault or self.alarms.fault
        kept_fault = self.calibrations.fault or self.overrides.kept.fault or self.modes.kept.fault
        return self.scans.fault or state_fault or kept_fault or self.batches.fault or self.machinery.fault
