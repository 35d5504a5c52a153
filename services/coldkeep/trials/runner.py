"""The runner of a site's trials: it starts them, applies the present arm, and ends them.

The caller must not run two of its asynchronous methods at the same time.
"""

import logging
import random
import sqlite3
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field, replace

from coldkeep.control.guard import WriteGuard
from coldkeep.control.overrides import OverrideManager
from coldkeep.control.release_values import point_identity
from coldkeep.control.supervisor import Supervisor
from coldkeep.estimate.estimator import Estimator
from coldkeep.ledger import air_log
from coldkeep.ledger.air_log import AirSpan
from coldkeep.ledger.air_timeline import DAY_S
from coldkeep.plant.schema.plant import Plant
from coldkeep.room_log import settings
from coldkeep.runtime import tasks
from coldkeep.runtime.clock import Clock
from coldkeep.runtime.errors import InputError
from coldkeep.storage.state_db import StateDatabase
from coldkeep.trials import limits, readiness, store
from coldkeep.trials.limits import LimitMonitor
from coldkeep.trials.order import TrialOrder, check
from coldkeep.trials.setting_driver import SettingDriver
from coldkeep.trials.trial import Arm, Trial, TrialState, randomised_arms

# A small correction of the computer's clock must not end a trial that has just started.
_MAX_CLOCK_SETBACK_S = 3600.0

_log = logging.getLogger(__name__)


@dataclass
class _Run:
    """A running trial with its timers."""

    trial: Trial
    driver: SettingDriver | None
    limits: LimitMonitor = field(default_factory=LimitMonitor)
    arm: Arm | None = None


class TrialRunner:
    """The owner of all trials in a running service. A chamber has at most one running trial."""

    def __init__(
        self,
        state: StateDatabase,
        clock: Clock,
        guard: WriteGuard,
        overrides: OverrideManager,
        rooms: Callable[[], Mapping[str, Estimator]],
        on_event: Callable[[str, str, str | None], Awaitable[None]],
    ) -> None:
        """`on_event` receives the chamber, the text and the user of each event for the audit trail."""
        self.fault: str | None = None
        self.rng: random.Random = random.SystemRandom()
        self._state, self._clock, self._guard, self._overrides = state, clock, guard, overrides
        self._rooms, self._on_event = rooms, on_event
        with state.transaction() as connection:
            stored, self._stop_requests = store.load(connection), store.open_ids(connection)
        self.trials = {trial.id: trial for trial in stored}
        self._unsaved: set[int] = set()
        self._runs = {each.order.chamber: self._run_of(each) for each in stored if each.state is TrialState.RUNNING}
        self._plant: Plant | None = None
        self._applied_changes: dict[str, dict[str, object]] = {}
        for trial in stored:
            if trial.state is TrialState.REQUESTED:  # Nobody expects an old request to start now.
                self._update(replace(trial, state=TrialState.REFUSED, end_reason="The service was not running."))

    def running_in(self, chamber: str) -> Trial | None:
        return self._runs[chamber].trial if chamber in self._runs else None

    def write_fault(self, chamber: str) -> str | None:
        """The reason why the setting of the chamber's trial cannot be written now, or None."""
        return run.driver.fault if (run := self._runs.get(chamber)) and run.driver else None

    def settings_in_force(self, room: Estimator, supervisor: Supervisor | None) -> dict[str, float]:
        """Returns the chamber's settings for the room log: its control, its target, and the points of its trials."""
        in_force = {}
        if room.chamber.mode != "auto":
            in_force[settings.CONTROL] = settings.OWN_CONTROL
        elif supervisor and supervisor.is_regulating:
            in_force |= {settings.CONTROL: settings.AUTO, settings.TARGET: room.chamber.target_humidity_pct}
        points = {
            each.order.point for each in self.trials.values() if each.order.chamber == room.name and each.has_started
        }
        return in_force | {
            point: value for point in points if point and (value := room.read(point).good_value) is not None
        }

    async def applied_to(self, plant: Plant) -> Plant:
        """Returns the plant with the mode or target of each trial's present arm. Call it for every new plant.

        It first ends each trial that `plant` no longer allows, while the devices of the old plant can still be reached.
        """
        await self._stop_as_requested()
        for run in list(self._runs.values()):
            if reason := self._conflict(run.trial, plant):
                await self._end(run, TrialState.ABORTED, reason)
        self._plant, self._applied_changes = plant, self._changes()
        changed = {name: plant.chambers[name].model_copy(update=each) for name, each in self._applied_changes.items()}
        return plant.model_copy(update={"chambers": {**plant.chambers, **changed}}) if changed else plant

    @property
    def is_plant_outdated(self) -> bool:
        """Whether an arm has changed, or a trial has started or ended, since the last call of `applied_to`."""
        return self._changes() != self._applied_changes

    async def start(self, order: TrialOrder, who: str) -> Trial:
        """Starts a trial. Raises InputError or sqlite3.Error, and then changes nothing."""

        def add(trial: Trial) -> Trial:
            with self._state.write_transaction() as connection:
                return store.add(connection, trial)

        return await self._begin(await tasks.run_in_thread(add, await self._prepared(Trial(0, order, who))))

    async def stop(self, chamber: str, who: str, reason: str | None = None) -> None:
        """Ends the chamber's trial early, if it has one."""
        if run := self._runs.get(chamber):
            await self._end(run, TrialState.STOPPED, reason or f"{who} stopped the trial.", who)

    async def run_cycle(self) -> None:
        """Acts on the requests from the command line, checks the limits, and writes the settings."""
        try:
            await self._serve_requests()
        except sqlite3.Error as error:  # The limits must still be checked.
            self.fault = str(error)
        else:
            await self._save()
        for run in list(self._runs.values()):
            await self._advance(run)

    async def _advance(self, run: _Run) -> None:
        trial, now, room = run.trial, self._clock.now(), self._rooms()[run.trial.order.chamber]
        previous_arm, run.arm = run.arm, trial.period_at(now).arm
        if run.driver and run.arm != previous_arm:
            room.expect_other_cooling()
        if now >= trial.planned_end:
            await self._end(run, TrialState.FINISHED, "The trial ran for its planned length.")
        elif now < trial.started - _MAX_CLOCK_SETBACK_S:
            await self._end(run, TrialState.ABORTED, "The computer's clock was set to a time before the trial's start.")
        elif reason := run.limits.violation(trial.order, room.chamber, room.state(), self._clock.monotonic()) or (
            run.driver and await run.driver.hold(run.arm, room.plant)
        ):
            await self._end(run, TrialState.ABORTED, reason)

    def _changes(self) -> dict[str, dict[str, object]]:
        """Returns the keys of the plant file that the present arms replace, by chamber."""
        changes: dict[str, dict[str, object]] = {}
        for name, run in self._runs.items():
            value = run.trial.value_of(run.trial.period_at(self._clock.now()).arm)
            if run.trial.order.compare == "target":
                changes[name] = {"target_humidity_pct": value}
            elif run.trial.order.compare == "control":
                # Leaving auto would cancel an operator's override, so the change of arm waits for its end.
                changes[name] = {
                    "mode": "auto" if value == settings.AUTO or self._overrides.current(name) else "advise"
                }
        return changes

    def _conflict(self, trial: Trial, plant: Plant) -> str | None:
        """Returns the reason why a running trial cannot continue with this plant, or None."""
        order, before = trial.order, self._plant
        if order.chamber in plant.chambers and (mode := plant.chambers[order.chamber].mode) != trial.mode:
            return f"The mode was changed to {mode}."
        try:
            check(order, plant)
        except InputError as error:
            return f"The plant file has changed. {error}"
        if order.point and (write := plant.write_of(order.point)):
            is_moved = before is not None and point_identity(before, order.point) != point_identity(plant, order.point)
            if is_moved or not write.min <= trial.original <= write.max:
                return f'The point "{order.point}" was changed in the plant file.'
        return None

    async def _prepared(self, trial: Trial) -> Trial:
        """Returns the trial as it starts now, with its defaults and its schedule. Raises InputError."""
        order, plant = trial.order, self._plant
        assert plant is not None

        def read_recent_air() -> list[AirSpan]:
            with self._state.transaction() as connection:
                return air_log.load(connection, order.chamber, self._clock.now() - DAY_S)

        recent_air = await tasks.run_in_thread(read_recent_air)
        check(order, plant)
        room, chamber = self._rooms()[order.chamber], plant.chambers[order.chamber]
        for other in (run.trial for run in self._runs.values()):
            if other.order.chamber == order.chamber or (order.point and other.order.point == order.point):
                raise InputError(f'Trial {other.id} is running in "{other.order.chamber}". Stop that trial first.')
        if not room.stock:
            raise InputError(f'"{order.chamber}" has no lots, so there is no weight loss to compare. Book them first.')
        original = (
            readiness.restorable_value(order.point, plant, self._guard) if order.point else chamber.target_humidity_pct
        )
        readiness.check_difference(order, original, room)
        values = {"a": original if order.a is None else order.a}
        values = {"a": settings.OWN_CONTROL, "b": settings.AUTO} if order.compare == "control" else values
        return replace(
            trial,
            order=limits.with_default_limits(order.model_copy(update=values), chamber, room.state(), recent_air),
            state=TrialState.RUNNING,
            started=self._clock.now(),
            arms=randomised_arms(order.blocks, self.rng),
            mode=chamber.mode,
            original=original,
            unit=room.read(order.point).unit if order.point else None,
        )

    def _run_of(self, trial: Trial) -> _Run:
        return _Run(trial, SettingDriver(trial, self._guard, self._clock) if trial.order.point else None)

    async def _begin(self, trial: Trial) -> Trial:
        self.trials[trial.id], self._runs[trial.order.chamber] = trial, self._run_of(trial)
        arms = f"It compares {trial.label_of('A')} with {trial.label_of('B')}."
        await self._on_event(trial.order.chamber, f"{trial.who} started trial {trial.id}. {arms}", trial.who)
        return trial

    async def _end(self, run: _Run, state: TrialState, reason: str, who: str | None = None) -> None:
        now, trial = self._clock.now(), run.trial
        del self._runs[trial.order.chamber]
        ended = min(max(now, trial.started), trial.planned_end)
        self._update(replace(trial, state=state, ended=ended, end_reason=reason))
        # The end is saved first, so that a crash during the restoring cannot let the trial continue.
        await self._save()
        if run.driver:
            restoration = await run.driver.restore(f"trial {trial.id} has ended.")
            self._update(replace(self.trials[trial.id], restoration=restoration))
            await self._save()
            reason = f"{reason} {restoration}"
            if room := self._rooms().get(trial.order.chamber):
                room.expect_other_cooling()
        await self._on_event(trial.order.chamber, f"Trial {trial.id} has ended. {reason}", who)

    async def _serve_requests(self) -> None:
        def read() -> tuple[dict[int, str | None], list[Trial]]:
            with self._state.transaction() as connection:
                stops = store.open_ids(connection)
                stored = store.load(connection) if stops.keys() - self.trials.keys() else []
            return stops, [each for each in stored if each.id in stops.keys() - self.trials.keys()]

        def save(trial: Trial) -> bool:
            """The command line may have withdrawn its request in the meantime."""
            with self._state.write_transaction() as connection:
                return trial.id in store.open_ids(connection) and store.save(connection, trial)

        self._stop_requests, requests = await tasks.run_in_thread(read)
        for request in requests:
            try:
                trial = await self._prepared(request)
            except InputError as error:
                self._update(replace(request, state=TrialState.REFUSED, end_reason=str(error)))
            else:
                if await tasks.run_in_thread(save, trial):
                    await self._begin(trial)
        await self._stop_as_requested()

    async def _stop_as_requested(self) -> None:
        for run in list(self._runs.values()):
            if who := self._stop_requests.get(run.trial.id):
                await self.stop(run.trial.order.chamber, who)

    def _update(self, trial: Trial) -> None:
        self.trials[trial.id] = trial
        self._unsaved.add(trial.id)

    async def _save(self) -> None:
        def write(trials: list[Trial]) -> None:
            with self._state.write_transaction() as connection:
                for trial in trials:
                    store.save(connection, trial)

        try:
            if self._unsaved:
                await tasks.run_in_thread(write, [self.trials[number] for number in self._unsaved])
        except sqlite3.Error as error:
            if not self.fault:
                _log.error("A trial cannot be saved: %s. It is kept in memory.", error)
            self.fault = str(error)
        else:
            self._unsaved, self.fault = set(), None
