"""What the supervisor has learned of a room. It outlives restarts and changes of mode."""

from dataclasses import dataclass

from pydantic import TypeAdapter

from coldkeep.storage.persistent_records import PersistentRecords
from coldkeep.storage.state_db import StateDatabase


@dataclass(frozen=True)
class LearnedParameters:
    usual_kg_h: float | None = None
    """The humidifier's mean output over some hours."""
    lift_pct: float | None = None
    period_s: float | None = None
    """Of the compressor's cycle."""
    run_s: float = 0.0


def persistent_records(state: StateDatabase) -> PersistentRecords[LearnedParameters]:
    return PersistentRecords(state, "learned control", TypeAdapter(LearnedParameters), LearnedParameters())
