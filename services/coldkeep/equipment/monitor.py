"""The scheduled round for all refrigeration units and exchangers."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from pydantic import TypeAdapter

from coldkeep.equipment import fouling
from coldkeep.equipment.fouling import Fouling
from coldkeep.equipment.refrigeration_unit import Unit, UnitRecord
from coldkeep.estimate import ventilation
from coldkeep.estimate.chamber_state import Unusable
from coldkeep.estimate.estimator import LATENESS_S, Estimator
from coldkeep.estimate.ventilation import Recovering
from coldkeep.plant.live_values import LiveValues
from coldkeep.plant.schema.plant import Plant
from coldkeep.runtime.clock import Clock
from coldkeep.storage.persistent_records import Kept
from coldkeep.storage.state_db import State

# Tubes and thermometers take a while to reach their temperatures after the fans start.
_SETTLING_S = 900.0
_SAVED_EVERY_S = 600.0


@dataclass
class Exchanger:
    fouling: Fouling = field(default_factory=Fouling)
    now: Recovering | None = None
    fault: str | None = None
    running_s: float = 0.0
    is_judged: bool = False


class Machinery:
    def __init__(self, state: State, clock: Clock, live: LiveValues) -> None:
        self.units: dict[str, Unit] = {}
        self.exchangers: dict[str, Exchanger] = {}
        self._clock, self._read = clock, live.reading
        self._records = Kept(state, "refrigeration unit", TypeAdapter(UnitRecord), UnitRecord())
        self._foulings = Kept(state, "exchanger", TypeAdapter(Fouling), Fouling())
        self._looked = self._saved = clock.monotonic()

    @property
    def fault(self) -> str | None:
        return self._records.fault or self._foulings.fault

    def follow(self, plant: Plant) -> None:
        self._keep()
        kept = {name: each for name, each in self.units.items() if plant.refrigeration.get(name) == each.settings}
        self.units = {
            name: kept.get(name) or Unit(each, self._records[name]) for name, each in plant.refrigeration.items()
        }
        self.exchangers = {
            name: self.exchangers.get(name) or Exchanger(self._foulings[name]) for name in plant.exchangers
        }

    def run_round(self, plant: Plant, rooms: Mapping[str, Estimator], load_kw: Callable[[Estimator], float]) -> None:
        step_s, self._looked = (now := self._clock.monotonic()) - self._looked, now
        step_s *= step_s <= 3 * plant.schedule.estimate + LATENESS_S * self._clock.speed
        for unit in self.units.values():
            unit.look([rooms[name] for name in unit.settings.chambers], load_kw, self._clock.now(), step_s)
        for name, it in self.exchangers.items():
            settings, room = plant.exchangers[name], None
            with contextlib.suppress(Unusable):
                room = rooms[settings.chamber].state().air if settings.chamber else None
            try:
                it.now, it.fault = ventilation.recovering(plant, settings, self._read, room), None
            except Unusable as fault:
                it.now, it.fault = None, str(fault)
            it.running_s = it.running_s + step_s if it.now else 0.0
            ratio = fouling.measured_ratio(it.now) if it.now and it.running_s >= _SETTLING_S else None
            it.is_judged = ratio is not None
            if ratio is not None and step_s:
                it.fouling = it.fouling.after(ratio, step_s)

    async def save(self, *, at_once: bool = False) -> None:
        if at_once or self.fault or self._clock.monotonic() - self._saved >= _SAVED_EVERY_S:
            self._saved = self._clock.monotonic()
            self._keep()
            await self._records.save()
            await self._foulings.save()

    def _keep(self) -> None:
        for name, unit in self.units.items():
            self._records[name] = unit.record
        for name, exchanger in self.exchangers.items():
            self._foulings[name] = exchanger.fouling
