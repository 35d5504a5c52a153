"""A mode that someone has chosen in place of the plant file's. It stands until the file's own mode is edited."""

from dataclasses import dataclass

from pydantic import TypeAdapter

from coldkeep.plant.schema.chambers import Chamber, Mode
from coldkeep.plant.schema.plant import Plant
from coldkeep.storage.persistent_records import Kept
from coldkeep.storage.state_db import State


@dataclass(frozen=True)
class Chosen:
    mode: Mode
    in_place_of: Mode
    who: str


class Modes:
    def __init__(self, state: State) -> None:
        self.kept: Kept[Chosen | None] = Kept(state, "mode", TypeAdapter(Chosen | None), None)

    def choose(self, chamber: str, now: Mode, mode: Mode, who: str) -> None:
        in_file = self.in_file(chamber, now)
        self.kept[chamber] = None if mode == in_file else Chosen(mode, in_file, who)

    def in_file(self, chamber: str, now: Mode) -> Mode:
        return chosen.in_place_of if (chosen := self.kept[chamber]) else now

    def applied_to(self, plant: Plant) -> Plant:
        """Takes the plant as its file has it, and forgets each choice that the file has overtaken."""
        chambers = {name: self._applied_to(name, chamber) for name, chamber in plant.chambers.items()}
        return plant.model_copy(update={"chambers": chambers})

    def _applied_to(self, name: str, chamber: Chamber) -> Chamber:
        if (chosen := self.kept[name]) is None:
            return chamber
        if chosen.in_place_of != chamber.mode or (chosen.mode == "auto" and chamber.obstacles_to_auto):
            self.kept[name] = None
            return chamber
        return chamber.model_copy(update={"mode": chosen.mode})
