"""The parameters that the supervisor has learned about a room. They survive restarts and changes of mode."""

from dataclasses import dataclass

from pydantic import TypeAdapter

from coldkeep.storage.persistent_records import PersistentRecords
from coldkeep.storage.state_db import StateDatabase


@dataclass(frozen=True)
class LearnedParameters:
    """The stored part of a chamber's controller state: mean output, process gain and compressor cycle."""

    usual_kg_h: float | None = None
    """The humidifier's mean output over the last hours."""
    lift_pct: float | None = None
    """The process gain: the rise in humidity that the whole present rate of water causes."""
    period_s: float | None = None
    """The period of the compressor cycle."""
    run_s: float = 0.0
    """The mean length of a cooling run."""


def persistent_records(state: StateDatabase) -> PersistentRecords[LearnedParameters]:
    """The stored parameters, by chamber name."""
    return PersistentRecords(state, "learned control", TypeAdapter(LearnedParameters), LearnedParameters())
