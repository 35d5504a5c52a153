"""An operator's word in place of the loop's, for a limited time. It outlives a restart, but never its own term."""

from dataclasses import dataclass

from pydantic import TypeAdapter

from coldkeep.plant.schema.plant import Plant
from coldkeep.runtime.clock import Clock
from coldkeep.storage.persistent_records import PersistentRecords
from coldkeep.storage.state_db import StateDatabase

MAX_OVERRIDE_S = 86400.0


@dataclass(frozen=True)
class ManualOverride:
    """At most one of water and reheat is above 0."""

    who: str
    since: float
    duration_s: float
    water_kg_h: float = 0.0
    reheat_kw: float = 0.0

    @property
    def reason_prefix(self) -> str:
        """How the reason for a decision begins."""
        return f"By order of {self.who}"


class ProbeFailureFallback(ManualOverride):
    """The plant file's standing order for the time in which no humidity probe works."""

    @property
    def reason_prefix(self) -> str:
        return "No humidity probe works, so the humidifier gives a part of its usual output"


class OverrideManager:
    def __init__(self, state: StateDatabase, clock: Clock) -> None:
        self.records: PersistentRecords[ManualOverride | None] = PersistentRecords(
            state, "override", TypeAdapter(ManualOverride | None), None
        )
        self._clock = clock
        self._ends_at: dict[str, float] = {}

    def set(self, chamber: str, override: ManualOverride | None) -> None:
        self.records[chamber] = override
        self._ends_at.pop(chamber, None)
        self.remaining_s(chamber)

    def current(self, chamber: str) -> ManualOverride | None:
        return self.records[chamber] if self.remaining_s(chamber) else None

    def remaining_s(self, chamber: str) -> float:
        if (override := self.records[chamber]) is None:
            return 0.0
        if chamber not in self._ends_at:
            # Only across a restart does the wall clock count. If it has gone back, it cannot be trusted.
            age_s = self._clock.now() - override.since
            self._ends_at[chamber] = self._clock.monotonic() + (override.duration_s - age_s if age_s >= 0 else 0.0)
        if (left_s := self._ends_at[chamber] - self._clock.monotonic()) <= 0.0:
            self.records[chamber] = None
        return max(left_s, 0.0)

    def cancel_unless_auto(self, plant: Plant) -> None:
        for name, chamber in plant.chambers.items():
            if chamber.mode != "auto":
                self.set(name, None)
