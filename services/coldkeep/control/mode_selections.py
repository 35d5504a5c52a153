"""A mode that someone has chosen in place of the plant file's. It stands until the file's own mode is edited."""

from dataclasses import dataclass

from pydantic import TypeAdapter

from coldkeep.plant.schema.chambers import Chamber, Mode
from coldkeep.plant.schema.plant import Plant
from coldkeep.storage.persistent_records import PersistentRecords
from coldkeep.storage.state_db import StateDatabase


@dataclass(frozen=True)
class ModeSelection:
    mode: Mode
    in_place_of: Mode
    who: str


class ModeSelections:
    def __init__(self, state: StateDatabase) -> None:
        self.records: PersistentRecords[ModeSelection | None] = PersistentRecords(
            state, "mode", TypeAdapter(ModeSelection | None), None
        )

    def select(self, chamber: str, now: Mode, mode: Mode, who: str) -> None:
        in_file = self.configured_mode(chamber, now)
        self.records[chamber] = None if mode == in_file else ModeSelection(mode, in_file, who)

    def configured_mode(self, chamber: str, now: Mode) -> Mode:
        return chosen.in_place_of if (chosen := self.records[chamber]) else now

    def applied_to(self, plant: Plant) -> Plant:
        """Takes the plant as its file has it, and forgets each choice that the file has overtaken."""
        chambers = {name: self._applied_to(name, chamber) for name, chamber in plant.chambers.items()}
        return plant.model_copy(update={"chambers": chambers})

    def _applied_to(self, name: str, chamber: Chamber) -> Chamber:
        if (chosen := self.records[name]) is None:
            return chamber
        if chosen.in_place_of != chamber.mode or (chosen.mode == "auto" and chamber.obstacles_to_auto):
            self.records[name] = None
            return chamber
        return chamber.model_copy(update={"mode": chosen.mode})
