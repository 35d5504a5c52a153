"""Manual overrides: fixed outputs that replace the controller's for a limited time.

An override survives a restart, but a restart never extends it.
"""

from dataclasses import dataclass

from pydantic import TypeAdapter

from coldkeep.plant.schema.plant import Plant
from coldkeep.runtime.clock import Clock
from coldkeep.storage.persistent_records import PersistentRecords
from coldkeep.storage.state_db import StateDatabase

MAX_OVERRIDE_S = 86400.0


@dataclass(frozen=True)
class ManualOverride:
    """An operator's command for a fixed output of water or reheat. At most one of the two is above 0."""

    who: str
    since: float
    duration_s: float
    water_kg_h: float = 0.0
    reheat_kw: float = 0.0

    @property
    def reason_prefix(self) -> str:
        """The first sentence of a decision's reason, without its full stop."""
        return f"Override by {self.who}"


class ProbeFailureFallback(ManualOverride):
    """The automatic override that `fallback_pct` in the plant file requests while no humidity probe works."""

    @property
    def reason_prefix(self) -> str:
        return "No humidity probe works, so the humidifier runs at a part of its mean output"


class OverrideManager:
    """The stored override of each chamber, and its expiry timer."""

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
        """The seconds until the chamber's override ends, or 0 without one. It also deletes an expired override."""
        if (override := self.records[chamber]) is None:
            return 0.0
        if chamber not in self._ends_at:
            # The wall clock is used only to continue after a restart. If it has gone backwards, it cannot be trusted,
            # and the override ends.
            age_s = self._clock.now() - override.since
            self._ends_at[chamber] = self._clock.monotonic() + (override.duration_s - age_s if age_s >= 0 else 0.0)
        if (remaining_s := self._ends_at[chamber] - self._clock.monotonic()) <= 0.0:
            self.records[chamber] = None
        return max(remaining_s, 0.0)

    def cancel_unless_auto(self, plant: Plant) -> None:
        for name, chamber in plant.chambers.items():
            if chamber.mode != "auto":
                self.set(name, None)
