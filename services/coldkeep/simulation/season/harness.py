"""A harness that runs the real estimator, supervisor and write guard without sockets, threads or disk."""

import asyncio
import sqlite3
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from coldkeep.control import learned_parameters
from coldkeep.control.guard import WriteGuard
from coldkeep.control.overrides import OverrideManager
from coldkeep.control.setpoint_writer import DeviceLookup
from coldkeep.control.supervisor import Supervisor
from coldkeep.estimate import calibration, probe_health
from coldkeep.estimate.estimator import Estimator
from coldkeep.estimate.room_recorder import RoomRecorder
from coldkeep.ledger.ledger import Ledger
from coldkeep.plant.live_values import LiveValues
from coldkeep.plant.scan import BAD, Scan
from coldkeep.plant.schema.plant import Plant
from coldkeep.runtime.clock import Clock
from coldkeep.storage.database import Database
from coldkeep.storage.state_db import MIGRATIONS, SCHEMA, StateDatabase
from coldkeep.trials.runner import TrialRunner


class SteppedClock(Clock):
    """A clock that moves only when `advance` is called."""

    def __init__(self, start: float) -> None:
        super().__init__()
        self.wall, self.ticks = start, 0.0

    def now(self) -> float:
        return self.wall

    def monotonic(self) -> float:
        return self.ticks

    def advance(self, seconds: float) -> None:
        self.wall += seconds
        self.ticks += seconds


class ThreadlessLoop(asyncio.SelectorEventLoop):
    """An event loop that runs executor jobs immediately, in its own thread.

    The loop has nothing else to serve, and passing a job to another thread would take longer than the job.
    """

    def run_in_executor(self, executor: Any, func: Callable[..., Any], *args: Any) -> asyncio.Future[Any]:  # type: ignore[override]
        future = self.create_future()
        future.set_result(func(*args))
        return future


class _InMemoryDatabase(Database):
    def connect(self, mode: str = "rw") -> sqlite3.Connection:
        return sqlite3.connect(":memory:")


def state_in_memory() -> StateDatabase:
    return StateDatabase(_InMemoryDatabase(Path("state.db"), SCHEMA, MIGRATIONS))


async def _ignore(chamber: str, detail: str, who: str | None) -> None:
    """The harness has no audit trail."""


class ControlHarness:
    """The ledger, estimator, supervisor, write guard and trials of one chamber, connected as in the service.

    To simulate a restart, create a new harness on the same state database.
    """

    def __init__(self, plant: Plant, chamber: str, devices: DeviceLookup, state: StateDatabase, clock: Clock) -> None:
        self.plant, self._chamber, self._clock = plant, chamber, clock
        self._layouts = plant.layouts()
        self.live, self.ledger = LiveValues(clock), Ledger(state, clock, plant)
        self.live.set_layouts(self._layouts)
        self.calibrations, self.overrides = calibration.persistent_records(state), OverrideManager(state, clock)
        self.learned = learned_parameters.persistent_records(state)
        self.probe_records = probe_health.ProbeRecords(state)
        self.guard = WriteGuard(lambda: self.plant, devices, self.live, state, clock, self.ledger.is_empty)
        self.recorder = RoomRecorder(state, clock)
        self._rooms: dict[str, Estimator] = {}
        self.trials = TrialRunner(state, clock, self.guard, self.overrides, lambda: self._rooms, _ignore)

    async def load(self, plant: Plant) -> None:
        """Applies a plant file. Call it before any other method, and again for each change of the plant file."""
        self._plant_in_file, plant = plant, await self.trials.applied_to(plant)
        if hasattr(self, "supervisor"):
            await self.guard.release_writer.release_before_reload(plant)
        self.plant = plant
        await self.ledger.apply_plant(plant)
        self.overrides.cancel_unless_auto(plant)
        self.estimator = self._rooms[self._chamber] = Estimator(
            self._chamber, plant, self.live, self.ledger, self.calibrations, self._clock, self.probe_records
        )
        self.supervisor = Supervisor(self.estimator, self.guard, self.overrides, self._clock, self.learned)

    async def run_trials(self) -> None:
        """Runs one cycle of the trials, and applies any change of the mode or the target."""
        await self.trials.run_cycle()
        if self.trials.is_plant_outdated:
            await self.load(self._plant_in_file)

    def record_room(self, cooling_kw: float | None = None) -> None:
        """Takes one sample for the room log. Call it after each estimation cycle."""
        self.recorder.sample(self.estimator, cooling_kw, self.trials.settings_in_force(self.estimator, self.supervisor))

    def scan(self, values_of: Callable[[str], Mapping[str, float]]) -> None:
        """Publishes one scan of every device.

        `values_of(device)` returns the device's values by point name. A missing point gets the quality bad.
        """
        for layout in self._layouts:
            values = values_of(layout.source)
            scan_values = np.array([values.get(point, np.nan) for point in layout.points], np.float64)
            scan = Scan.of(layout, self._clock.now(), scan_values, valid_for=3 * layout.interval)
            for position, point in enumerate(layout.points):
                if point not in values:
                    scan.degrade(position, BAD, "no value")
            self.live.update(scan)
