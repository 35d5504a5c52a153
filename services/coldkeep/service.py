"""Wires the parts together, and nothing else."""

import asyncio
import contextlib
import logging
import socket
import sqlite3
import ssl
from collections.abc import AsyncIterator, Callable

from coldkeep.alarms.alarm_log import Alarm
from coldkeep.alarms.manager import Register
from coldkeep.alarms.notify.dispatcher import Dispatcher
from coldkeep.alarms.rules.evaluation import Watch
from coldkeep.batches.runner import Batches
from coldkeep.control import learned_parameters
from coldkeep.control.guard import Guard
from coldkeep.control.mode_selections import Modes
from coldkeep.control.overrides import Overrides
from coldkeep.control.supervisor import Supervisor
from coldkeep.equipment.monitor import Machinery
from coldkeep.estimate import calibration, probe_health
from coldkeep.estimate.estimator import Estimator
from coldkeep.field.hub import Field
from coldkeep.history.influx.forwarder import Forwarder
from coldkeep.history.scan_store import ScanStore
from coldkeep.ledger.ledger import Ledger
from coldkeep.northbound.servers import Servers
from coldkeep.plant.live_values import LiveValues
from coldkeep.plant.loader import Loaded
from coldkeep.plant.scan import Scan
from coldkeep.plant.schema.chambers import Mode
from coldkeep.plant.schema.plant import Plant
from coldkeep.runtime import tasks
from coldkeep.runtime.clock import Clock
from coldkeep.runtime.errors import InputError
from coldkeep.runtime.scheduler import Scheduler
from coldkeep.status import equipment, history_recorder
from coldkeep.status.chambers import chamber_summary
from coldkeep.status.site_state import Board
from coldkeep.storage import journal
from coldkeep.storage.folder import DataFolder, certificate_folder
from coldkeep.web import app, server

_SAVE_EVERY_S = 2.0
# A cause is seen up to one round late, and the end of its delay up to another.
_WATCH_EVERY_S = 0.5

_log = logging.getLogger(__name__)


class Service:
    def __init__(
        self, plant: Plant, load: Callable[[], Loaded], folder: DataFolder, clock: Clock, *, simulated: bool = False
    ) -> None:
        self._load, self._clock, self._in_file = load, clock, plant
        self._reloading = asyncio.Lock()
        live, ledger = LiveValues(clock), Ledger(folder.state, clock, plant)
        self._field = Field(clock, certificate_folder(folder.path), self._on_scan)
        alarms = Register(folder.state, clock, self._on_alarm)
        guard = Guard(lambda: self.board.plant, self._field, live, folder.state, clock, ledger.is_empty, self._on_write)
        scans = ScanStore(folder.scans_database, clock, plant.history)
        self.board: Board = Board(
            plant=plant,
            clock=clock,
            simulated=simulated,
            folder=folder,
            live=live,
            scans=scans,
            forwarder=Forwarder(scans, clock),
            ledger=ledger,
            calibrations=calibration.kept_in(folder.state),
            overrides=Overrides(folder.state, clock),
            modes=Modes(folder.state),
            guard=guard,
            alarms=alarms,
            batches=Batches(folder.state, clock, ledger, lambda: self.board.estimators),
            machinery=Machinery(folder.state, clock, live),
        )
        self._learned, self._probe_faults = learned_parameters.kept_in(folder.state), probe_health.kept_in(folder.state)
        self._recorder = history_recorder.Recorder(self.board)
        self._delivery = Dispatcher(folder.state, clock, simulated=simulated)
        self._watch = Watch(self.board, self._delivery.failing_channels)
        self._northbound = Servers(self.board, certificate_folder(folder.path))
        self._scheduler = Scheduler(self._on_clock_jump)

    @contextlib.asynccontextmanager
    async def running(self, listener: socket.socket, tls: ssl.SSLContext | None = None) -> AsyncIterator[None]:
        board = self.board
        # Unwound in reverse: first nothing more is decided, and last what was gathered is saved.
        async with contextlib.AsyncExitStack() as stack:
            stack.push_async_callback(tasks.off_loop, board.forwarder.close)
            stack.push_async_callback(tasks.off_loop, board.scans.close)
            stack.push_async_callback(self._delivery.close)
            stack.push_async_callback(board.alarms.save, at_once=True)
            stack.push_async_callback(self._save)
            stack.push_async_callback(board.machinery.save, at_once=True)
            stack.push_async_callback(board.ledger.save, reckon=False)
            stack.push_async_callback(self._northbound.close)
            stack.push_async_callback(self._field.aclose)
            await self._apply(board.plant)
            await stack.enter_async_context(server.serving(app.create(board, self), listener, tls))
            stack.push_async_callback(board.guard.releasing.at_stop)
            stack.push_async_callback(self._scheduler.close)
            self._scheduler.add("heartbeat", self._beat, lambda: 1.0)
            self._scheduler.add("release", board.guard.releasing.write_due, lambda: 1.0)
            self._scheduler.add("save", self._save, lambda: _SAVE_EVERY_S)
            self._scheduler.add("ledger", board.ledger.save, lambda: _SAVE_EVERY_S)
            self._scheduler.add("batches", board.batches.run_round, self._estimate_every_s)
            self._scheduler.add("machinery", self._follow_machinery, self._estimate_every_s)
            self._scheduler.add("alarms", self._watch_alarms, lambda: _WATCH_EVERY_S)
            self._scheduler.add("recorder", self._recorder.run_round, self._recorder.next_round_s)
            self._scheduler.start()
            board.beat()
            await self.record("start", "The service started.")
            yield
            await self.record("stop", "The service was asked to stop.")

    async def reload(self, who: str) -> list[str]:
        """Raises InputError, with nothing changed, if the file is wrong."""
        async with self._reloading:
            try:
                plant, warnings = await tasks.off_loop(self._load)
                await self._apply(plant)
            except InputError as error:
                _log.error("The plant file was not reloaded, and nothing changed:\n%s", error)
                await self.record("reload-refused", f"Asked for by {who}. {error}", who)
                raise
        _log.info("The plant file was reloaded%s", "".join(f"\n{warning}" for warning in warnings))
        await self.record("reload", f"Asked for by {who}.", who)
        return warnings

    async def set_mode(self, chamber: str, mode: Mode, who: str) -> None:
        async with self._reloading:
            if (before := self.board.plant.chambers.get(chamber)) is None:
                return
            self.board.modes.choose(chamber, before.mode, mode, who)
            await self._apply(self._in_file)
        await self.board.modes.kept.save()
        await self.record("mode", f"{chamber}: {who} changed the mode from {before.mode} to {mode}.", who)

    async def _apply(self, in_file: Plant) -> None:
        board = self.board
        await self._northbound.apply(in_file.northbound)  # First, as the only step that can fail.
        self._in_file, plant = in_file, board.modes.applied_to(in_file)
        changed = [name for name, old in board.estimators.items() if plant.chambers.get(name) != old.chamber]
        changed += {release.chamber for release in board.guard.releases.given_up_by(board.plant, plant).values()}
        await self._scheduler.remove([f"{job} {name}" for name in set(changed) for job in ("estimate", "supervise")])
        if board.estimators:  # At the start the devices are not yet running, and the release job sees to it.
            await board.guard.releasing.before(plant)
        await board.ledger.follow(plant)
        outdated = self._field.outdated_by(plant.devices)
        await self._field.stop(outdated)

        # Nothing below waits, so no reader sees half of each plant.
        board.plant, board.scans.settings = plant, plant.history
        board.forwarder.apply(plant.site.name, plant.history.influxdb)
        board.overrides.end_outside_auto(plant)
        board.live.expect(plant.layouts(), forget=outdated)
        self._field.start(plant.devices)
        kept = {name: estimator for name, estimator in board.estimators.items() if name not in changed}
        board.supervisors = {name: supervisor for name, supervisor in board.supervisors.items() if name in kept}
        board.estimators = {name: kept.get(name) or self._start_chamber(name) for name in plant.chambers}
        for estimator in kept.values():
            estimator.plant = plant
        board.machinery.follow(plant)

    def _start_chamber(self, name: str) -> Estimator:
        board, clock = self.board, self._clock
        estimator = Estimator(
            name, board.plant, board.live, board.ledger, board.calibrations, clock, self._probe_faults
        )

        async def estimate() -> None:
            await estimator.run_round()
            self._recorder.chamber(view := chamber_summary(board, name))
            self._watch.look_at(view)

        self._scheduler.add(f"estimate {name}", estimate, self._estimate_every_s)
        if (estimator.chamber.humidifier or estimator.chamber.heater) and estimator.chamber.mode != "off":
            supervisor = board.supervisors[name] = Supervisor(
                estimator, board.guard, board.overrides, clock, self._learned
            )
            self._scheduler.add(f"supervise {name}", supervisor.run_round, supervisor.next_round_s)
        return estimator

    def _estimate_every_s(self) -> float:
        return self._clock.real_seconds(self.board.plant.schedule.estimate)

    async def _follow_machinery(self) -> None:
        equipment.run_round(self.board)
        await self.board.machinery.save()

    def _on_scan(self, scan: Scan) -> None:
        self.board.live.update(scan)
        self.board.scans.add(scan)

    def _on_alarm(self, alarm: Alarm) -> None:
        for notice in history_recorder.alarm_notices(alarm):
            self.board.scans.add(notice)

    def _on_write(self, chamber: str, record: journal.WriteRecord) -> None:
        self.board.scans.add(history_recorder.write_notice(chamber, record))

    async def _save(self) -> None:
        await self.board.calibrations.save()
        await self.board.overrides.kept.save()
        await self.board.modes.kept.save()
        await self._watch.usual.save()
        await self._learned.save()
        await self._probe_faults.save()
        await self.board.guard.catch_up()

    async def _watch_alarms(self) -> None:
        self._watch.run_round()
        self._delivery.run_round(self.board.plant, self.board.alarms.standing())
        await self.board.alarms.save()
        await self._delivery.save()  # Second, as it takes an alarm that it knows and the register lacks to have ended.

    async def _beat(self) -> None:
        self.board.beat()

    async def _on_clock_jump(self, jump_s: float) -> None:
        detail = f"The computer's clock jumped by {jump_s:+.0f} s. Stamps jump with it; timers do not."
        _log.warning("%s", detail)
        await self.record("clock-jump", detail)

    async def record(self, kind: str, detail: str, who: str | None = None) -> None:
        event = journal.Event(self._clock.now(), kind, detail, who)
        self.board.scans.add(history_recorder.event_notice(event))
        try:
            await tasks.off_loop(journal.record_event, self.board.folder.state, event)
        except sqlite3.Error as error:
            _log.error("Not recorded (%s): %s", error, detail)
