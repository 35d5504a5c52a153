"""What the supervisor has learned of a room. It outlives restarts and changes of mode."""

from dataclasses import dataclass

from pydantic import TypeAdapter

from coldkeep.storage.persistent_records import Kept
from coldkeep.storage.state_db import State


@dataclass(frozen=True)
class Learned:
    usual_kg_h: float | None = None
    """The humidifier's mean output over some hours."""
    lift_pct: float | None = None
    period_s: float | None = None
    """Of the compressor's cycle."""
    run_s: float = 0.0


def kept_in(state: State) -> Kept[Learned]:
    return Kept(state, "learned control", TypeAdapter(Learned), Learned())
