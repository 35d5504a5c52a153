"""Modes that users have selected. A selection overrides the plant file until someone edits `mode` in that file."""

from dataclasses import dataclass

from pydantic import TypeAdapter

from coldkeep.plant.schema.chambers import Chamber, Mode
from coldkeep.plant.schema.plant import Plant
from coldkeep.storage.persistent_records import PersistentRecords
from coldkeep.storage.state_db import StateDatabase


@dataclass(frozen=True)
class ModeSelection:
    """A mode that a user selected for a chamber, and the plant file's mode that it replaces."""

    mode: Mode
    in_place_of: Mode
    who: str


class ModeSelections:
    """The stored mode selection of each chamber."""

    def __init__(self, state: StateDatabase) -> None:
        self.records: PersistentRecords[ModeSelection | None] = PersistentRecords(
            state, "mode", TypeAdapter(ModeSelection | None), None
        )
        self._in_file: dict[str, Mode] = {}

    def select(self, chamber: str, mode: Mode, who: str) -> None:
        """Stores a selection. Selecting the plant file's own mode deletes the selection."""
        configured = self.configured_mode(chamber)
        self.records[chamber] = None if mode == configured else ModeSelection(mode, configured, who)

    def configured_mode(self, chamber: str) -> Mode:
        """The chamber's mode in the plant file."""
        return self._in_file[chamber]

    def applied_to(self, plant: Plant) -> Plant:
        """Returns the plant with the selected modes. `plant` must have the modes of the plant file.

        A selection is deleted if the file's mode has changed, or if it is `auto` and the file no longer allows `auto`.
        """
        self._in_file |= {name: chamber.mode for name, chamber in plant.chambers.items()}
        chambers = {name: self._applied_to(name, chamber) for name, chamber in plant.chambers.items()}
        return plant.model_copy(update={"chambers": chambers})

    def _applied_to(self, name: str, chamber: Chamber) -> Chamber:
        if (selection := self.records[name]) is None:
            return chamber
        if selection.in_place_of != chamber.mode or (selection.mode == "auto" and chamber.obstacles_to_auto):
            self.records[name] = None
            return chamber
        return chamber.model_copy(update={"mode": selection.mode})
