"""The scheduled job that monitors all refrigeration units and heat exchangers of a site."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from pydantic import TypeAdapter

from coldkeep.equipment import fouling
from coldkeep.equipment.fouling import Fouling
from coldkeep.equipment.refrigeration_unit import UnitMonitor, UnitRecord
from coldkeep.estimate import ventilation
from coldkeep.estimate.chamber_state import UnusableInputError
from coldkeep.estimate.estimator import MAX_CYCLE_DELAY_S, Estimator
from coldkeep.estimate.ventilation import HeatRecoveryState
from coldkeep.plant.live_values import LiveValues
from coldkeep.plant.schema.plant import Plant
from coldkeep.runtime.clock import Clock
from coldkeep.storage.persistent_records import PersistentRecords
from coldkeep.storage.state_db import StateDatabase

# Tubes and thermometers take a while to reach their temperatures after the fans start.
_SETTLING_S = 900.0
_SAVE_INTERVAL_S = 600.0


@dataclass
class ExchangerState:
    """The current state of one heat exchanger: its heat recovery, its fouling, and any fault of its inputs."""

    fouling: Fouling = field(default_factory=Fouling)
    recovery: HeatRecoveryState | None = None
    fault: str | None = None
    running_s: float = 0.0
    is_fouling_measured: bool = False


class EquipmentMonitor:
    """The monitor of a site's refrigeration units and heat exchangers. It samples them and stores their history."""

    def __init__(self, state: StateDatabase, clock: Clock, live: LiveValues) -> None:
        self.units: dict[str, UnitMonitor] = {}
        self.exchangers: dict[str, ExchangerState] = {}
        self._clock, self._read = clock, live.reading
        self._records = PersistentRecords(state, "refrigeration unit", TypeAdapter(UnitRecord), UnitRecord())
        self._foulings = PersistentRecords(state, "exchanger", TypeAdapter(Fouling), Fouling())
        self._sampled_at = self._saved_at = clock.monotonic()

    @property
    def fault(self) -> str | None:
        """The reason why the records cannot be saved, or None."""
        return self._records.fault or self._foulings.fault

    def cooling_kw(self, chamber: str) -> float | None:
        """The present power of the unit that cools the chamber, or None if it is not known."""
        return next((unit.sampled_kw for unit in self.units.values() if chamber in unit.settings.chambers), None)

    def apply_plant(self, plant: Plant) -> None:
        """Applies a new or reloaded plant file. A unit with unchanged settings keeps its monitor."""
        self._update_records()
        unchanged = {name: each for name, each in self.units.items() if plant.refrigeration.get(name) == each.settings}
        self.units = {
            name: unchanged.get(name) or UnitMonitor(each, self._records[name])
            for name, each in plant.refrigeration.items()
        }
        self.exchangers = {
            name: self.exchangers.get(name) or ExchangerState(self._foulings[name]) for name in plant.exchangers
        }

    def run_cycle(self, plant: Plant, rooms: Mapping[str, Estimator], load_kw: Callable[[Estimator], float]) -> None:
        """Takes one sample of every unit and exchanger. `load_kw` gives the known heat load inside a room."""
        now = self._clock.monotonic()
        step_s, self._sampled_at = now - self._sampled_at, now
        # A step that is too long is a gap, and counts as 0.
        step_s *= step_s <= 3 * plant.schedule.estimate + MAX_CYCLE_DELAY_S * self._clock.speed
        for unit in self.units.values():
            unit.take_sample([rooms[name] for name in unit.settings.chambers], load_kw, self._clock.now(), step_s)
        for name, exchanger in self.exchangers.items():
            settings, room = plant.exchangers[name], None
            with contextlib.suppress(UnusableInputError):
                room = rooms[settings.chamber].state().air if settings.chamber else None
            try:
                exchanger.recovery, exchanger.fault = (
                    ventilation.heat_recovery_state(plant, settings, self._read, room),
                    None,
                )
            except UnusableInputError as fault:
                exchanger.recovery, exchanger.fault = None, str(fault)
            exchanger.running_s = exchanger.running_s + step_s if exchanger.recovery else 0.0
            ratio = (
                fouling.measured_ratio(exchanger.recovery)
                if exchanger.recovery and exchanger.running_s >= _SETTLING_S
                else None
            )
            exchanger.is_fouling_measured = ratio is not None
            if ratio is not None and step_s:
                exchanger.fouling = exchanger.fouling.updated(ratio, step_s)

    async def save(self, *, force: bool = False) -> None:
        """Saves the records if a save is due or forced, or if the last save failed."""
        if force or self.fault or self._clock.monotonic() - self._saved_at >= _SAVE_INTERVAL_S:
            self._saved_at = self._clock.monotonic()
            self._update_records()
            await self._records.save()
            await self._foulings.save()

    def _update_records(self) -> None:
        for name, unit in self.units.items():
            self._records[name] = unit.record
        for name, exchanger in self.exchangers.items():
            self._foulings[name] = exchanger.fouling
