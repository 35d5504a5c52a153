"""The wiring of the service: it creates the components, connects them and schedules their jobs.

The logic is in the components. Read `Service.running` for the jobs and for the order of start-up and shutdown.
"""

import asyncio
import contextlib
import logging
import socket
import sqlite3
import ssl
from collections.abc import AsyncIterator, Callable

from coldkeep.alarms import influx_events
from coldkeep.alarms.alarm_log import Alarm
from coldkeep.alarms.manager import AlarmManager
from coldkeep.alarms.notify.dispatcher import NotificationDispatcher
from coldkeep.alarms.rules.evaluation import AlarmRuleEvaluator
from coldkeep.batches.runner import BatchRunner
from coldkeep.control import learned_parameters
from coldkeep.control.guard import WriteGuard
from coldkeep.control.mode_selections import ModeSelections
from coldkeep.control.overrides import OverrideManager
from coldkeep.control.supervisor import Supervisor
from coldkeep.equipment.monitor import EquipmentMonitor
from coldkeep.estimate import calibration, probe_health
from coldkeep.estimate.estimator import Estimator
from coldkeep.estimate.room_recorder import RoomRecorder
from coldkeep.field.hub import DeviceHub
from coldkeep.history.influx.forwarder import Forwarder
from coldkeep.history.scan_store import ScanStore
from coldkeep.ledger.ledger import Ledger
from coldkeep.northbound.servers import NorthboundServers
from coldkeep.plant.live_values import LiveValues
from coldkeep.plant.loader import LoadedPlant
from coldkeep.plant.scan import Scan
from coldkeep.plant.schema.chambers import Mode
from coldkeep.plant.schema.plant import Plant
from coldkeep.runtime import tasks
from coldkeep.runtime.clock import Clock
from coldkeep.runtime.errors import InputError
from coldkeep.runtime.scheduler import Scheduler
from coldkeep.savings.monitor import SavingsMonitor
from coldkeep.status import equipment, history_recorder
from coldkeep.status.chambers import chamber_summary
from coldkeep.status.site_state import SiteState
from coldkeep.storage import journal
from coldkeep.storage.folder import DataFolder, certificate_folder
from coldkeep.trials.order import TrialOrder
from coldkeep.trials.runner import TrialRunner
from coldkeep.trials.trial import Trial
from coldkeep.web import app, server

_SAVE_INTERVAL_S = 2.0
# An alarm condition is detected up to one cycle late, and the end of its delay up to one more cycle late.
_ALARM_INTERVAL_S = 0.5

_log = logging.getLogger(__name__)


class Service:
    """The running service of one site: it owns all components, schedules their jobs and applies the plant file.

    `load` reads the plant file again for a reload.
    """

    def __init__(
        self,
        plant: Plant,
        load: Callable[[], LoadedPlant],
        folder: DataFolder,
        clock: Clock,
        *,
        simulated: bool = False,
    ) -> None:
        self._load_plant = load
        self._clock = clock
        self._configured_plant = plant  # Without the modes that operators have selected, and the arms of trials.
        self._apply_lock = asyncio.Lock()
        live, ledger = LiveValues(clock), Ledger(folder.state, clock, plant)
        self._field = DeviceHub(clock, certificate_folder(folder.path), self._on_scan)
        self.alarms = AlarmManager(folder.state, clock, self._on_alarm)
        guard = WriteGuard(
            lambda: self.site_state.plant, self._field, live, folder.state, clock, ledger.is_empty, self._on_write
        )
        scans = ScanStore(folder.scans_database, clock, plant.history)
        overrides = OverrideManager(folder.state, clock)
        self.site_state: SiteState = SiteState(
            plant=plant,
            clock=clock,
            simulated=simulated,
            folder=folder,
            live=live,
            scans=scans,
            forwarder=Forwarder(scans, clock),
            ledger=ledger,
            calibrations=calibration.persistent_records(folder.state),
            overrides=overrides,
            modes=ModeSelections(folder.state),
            guard=guard,
            alarms=self.alarms,
            batches=BatchRunner(folder.state, clock, ledger, lambda: self.site_state.estimators),
            equipment=EquipmentMonitor(folder.state, clock, live),
            room_log=RoomRecorder(folder.state, clock),
            trials=TrialRunner(
                folder.state, clock, guard, overrides, lambda: self.site_state.estimators, self._on_trial_event
            ),
            savings=SavingsMonitor(ledger, clock),
        )
        self._learned_parameters = learned_parameters.persistent_records(folder.state)
        self._probe_records = probe_health.ProbeRecords(folder.state)
        self._recorder = history_recorder.HistoryRecorder(
            self.site_state, lambda: influx_events.of_open_alarms(self.alarms.open_alarms(), clock.now())
        )
        self._dispatcher = NotificationDispatcher(folder.state, clock, simulated=simulated)
        self._alarm_rules = AlarmRuleEvaluator(self.site_state, self.alarms, self._dispatcher.failing_channels)
        self._northbound = NorthboundServers(self.site_state, certificate_folder(folder.path))
        self._scheduler = Scheduler(self._on_clock_jump)

    @contextlib.asynccontextmanager
    async def running(self, listener: socket.socket, tls: ssl.SSLContext | None = None) -> AsyncIterator[None]:
        """Starts the service, with its web server on `listener`, and shuts it down when the block ends."""
        site_state = self.site_state
        # The stack unwinds in reverse order: the control jobs stop first, and the collected data is saved last.
        async with contextlib.AsyncExitStack() as stack:
            stack.push_async_callback(tasks.run_in_thread, site_state.forwarder.close)
            stack.push_async_callback(tasks.run_in_thread, site_state.scans.close)
            stack.push_async_callback(self._dispatcher.close)
            stack.push_async_callback(self.alarms.save, force=True)
            stack.push_async_callback(self._save)
            stack.push_async_callback(site_state.equipment.save, force=True)
            stack.push_async_callback(site_state.room_log.save, force=True)
            stack.push_async_callback(site_state.ledger.save, recalculate=False)
            stack.push_async_callback(self._northbound.close)
            stack.push_async_callback(self._field.aclose)
            await self._apply(site_state.plant)
            await stack.enter_async_context(server.serving(app.create(site_state, self.alarms, self), listener, tls))
            stack.push_async_callback(site_state.guard.release_writer.release_at_shutdown)
            stack.push_async_callback(self._scheduler.close)
            self._scheduler.add("heartbeat", self._tick_heartbeat, lambda: 1.0)
            self._scheduler.add("release", site_state.guard.release_writer.write_pending, lambda: 1.0)
            self._scheduler.add("save", self._save, lambda: _SAVE_INTERVAL_S)
            self._scheduler.add("ledger", site_state.ledger.save, lambda: _SAVE_INTERVAL_S)
            self._scheduler.add("batches", site_state.batches.run_cycle, self._estimate_interval_s)
            self._scheduler.add("equipment", self._monitor_equipment, self._estimate_interval_s)
            self._scheduler.add("trials", self._run_trials, lambda: min(self._estimate_interval_s(), _SAVE_INTERVAL_S))
            self._scheduler.add("savings", self._update_savings, lambda: _SAVE_INTERVAL_S)
            self._scheduler.add("alarms", self._run_alarm_cycle, lambda: _ALARM_INTERVAL_S)
            self._scheduler.add("recorder", self._recorder.run_cycle, self._recorder.next_cycle_s)
            self._scheduler.start()
            site_state.tick_heartbeat()
            await self.record("start", "The service started.")
            yield
            await self.record("stop", "The service was asked to stop.")

    async def reload(self, who: str) -> list[str]:
        """Reads the plant file again, applies it, and returns its warnings.

        Raises InputError, and changes nothing, if the file has an error.
        """
        async with self._apply_lock:
            try:
                plant, warnings = await tasks.run_in_thread(self._load_plant)
                await self._apply(plant)
            except InputError as error:
                _log.error("The plant file was not reloaded, and nothing changed:\n%s", error)
                await self.record("reload-refused", f"Requested by {who}. {error}", who)
                raise
        _log.info("The plant file was reloaded%s", "".join(f"\n{warning}" for warning in warnings))
        await self.record("reload", f"Requested by {who}.", who)
        return warnings

    async def set_mode(self, chamber: str, mode: Mode, who: str) -> None:
        """Applies and saves the mode that an operator has selected for a chamber."""
        async with self._apply_lock:
            if (before := self.site_state.plant.chambers.get(chamber)) is None:
                return
            await self.site_state.trials.stop(chamber, who, f"{who} changed the mode to {mode}.")
            self.site_state.modes.select(chamber, mode, who)
            await self._apply(self._configured_plant)
        await self.site_state.modes.records.save()
        await self.record("mode", f"{chamber}: {who} changed the mode from {before.mode} to {mode}.", who)

    async def start_trial(self, order: TrialOrder, who: str) -> Trial:
        """Starts a trial, and applies its first arm. Raises InputError, and then changes nothing."""
        async with self._apply_lock:
            trial = await self.site_state.trials.start(order, who)
            await self._apply_trial_arms()
        return trial

    async def stop_trial(self, number: int, who: str) -> None:
        """Ends a trial early if it is running, and restores its setting."""
        async with self._apply_lock:
            if (trial := self.site_state.trials.trials[number]).is_open:
                await self.site_state.trials.stop(trial.order.chamber, who)
                await self._apply_trial_arms()

    async def _run_trials(self) -> None:
        async with self._apply_lock:
            await self.site_state.trials.run_cycle()
            await self._apply_trial_arms()

    async def _apply_trial_arms(self) -> None:
        if self.site_state.trials.is_plant_outdated:
            await self._apply(self._configured_plant)

    async def _apply(self, configured_plant: Plant) -> None:
        """Makes the running service match a plant file. Only the devices and chambers that changed are restarted."""
        site_state = self.site_state
        await self._northbound.apply(configured_plant.northbound)  # First, because no other step can fail.
        plant = await site_state.trials.applied_to(site_state.modes.applied_to(configured_plant))
        self._configured_plant = configured_plant
        changed_chambers = [
            name for name, old in site_state.estimators.items() if plant.chambers.get(name) != old.chamber
        ]
        changed_chambers += {
            release.chamber
            for release in site_state.guard.release_values.no_longer_controlled(site_state.plant, plant).values()
        }
        await self._scheduler.remove(
            [f"{job} {name}" for name in set(changed_chambers) for job in ("estimate", "supervise")]
        )
        if site_state.estimators:  # At start-up no device is running yet, so the "release" job does this later.
            await site_state.guard.release_writer.release_before_reload(plant)
        await site_state.ledger.apply_plant(plant)
        changed_devices = self._field.changed_devices(plant.devices)
        await self._field.stop(changed_devices)

        # There is no await below, so no other task sees a mix of the old and the new plant.
        site_state.plant, site_state.scans.settings = plant, plant.history
        site_state.forwarder.apply(plant.site.name, plant.history.influxdb)
        site_state.overrides.cancel_unless_auto(plant)
        site_state.live.set_layouts(plant.layouts(), forget=changed_devices)
        self._field.start(plant.devices)
        unchanged = {
            name: estimator for name, estimator in site_state.estimators.items() if name not in changed_chambers
        }
        site_state.supervisors = {
            name: supervisor for name, supervisor in site_state.supervisors.items() if name in unchanged
        }
        site_state.estimators = {name: unchanged.get(name) or self._start_chamber(name) for name in plant.chambers}
        for estimator in unchanged.values():
            estimator.plant = plant
        site_state.equipment.apply_plant(plant)

    def _start_chamber(self, name: str) -> Estimator:
        """Creates a chamber's estimator, and its supervisor if it needs one, and schedules their cycles."""
        site_state, clock = self.site_state, self._clock
        estimator = Estimator(
            name,
            site_state.plant,
            site_state.live,
            site_state.ledger,
            site_state.calibrations,
            clock,
            self._probe_records,
        )

        async def estimate() -> None:
            await estimator.run_cycle()
            in_force = site_state.trials.settings_in_force(estimator, site_state.supervisors.get(name))
            site_state.room_log.sample(estimator, site_state.equipment.cooling_kw(name), in_force)
            self._recorder.record_chamber(view := chamber_summary(site_state, name))
            self._alarm_rules.evaluate_chamber(view)

        self._scheduler.add(f"estimate {name}", estimate, self._estimate_interval_s)
        if (estimator.chamber.humidifier or estimator.chamber.heater) and estimator.chamber.mode != "off":
            supervisor = site_state.supervisors[name] = Supervisor(
                estimator, site_state.guard, site_state.overrides, clock, self._learned_parameters
            )
            self._scheduler.add(f"supervise {name}", supervisor.run_cycle, supervisor.next_cycle_s)
        return estimator

    def _estimate_interval_s(self) -> float:
        return self._clock.real_seconds(self.site_state.plant.schedule.estimate)

    async def _monitor_equipment(self) -> None:
        equipment.run_cycle(self.site_state)
        await self.site_state.equipment.save()

    async def _update_savings(self) -> None:
        await self.site_state.savings.run_cycle(self.site_state.plant)

    async def _on_trial_event(self, chamber: str, detail: str, who: str | None) -> None:
        self.site_state.savings.mark_outdated(chamber)
        await self.record("trial", f"{chamber}: {detail}", who)

    def _on_scan(self, scan: Scan) -> None:
        self.site_state.live.update(scan)
        self.site_state.scans.add(scan)

    def _on_alarm(self, alarm: Alarm) -> None:
        for event in influx_events.of_change(alarm):
            self.site_state.scans.add(event)

    def _on_write(self, chamber: str, record: journal.WriteRecord) -> None:
        self.site_state.scans.add(history_recorder.write_event(chamber, record))

    async def _save(self) -> None:
        await self.site_state.calibrations.save()
        await self.site_state.overrides.records.save()
        await self.site_state.modes.records.save()
        await self._alarm_rules.baselines.save()
        await self._learned_parameters.save()
        await self._probe_records.save()
        await self.site_state.room_log.save()
        await self.site_state.guard.process_pending()

    async def _run_alarm_cycle(self) -> None:
        self._alarm_rules.run_cycle()
        self._dispatcher.run_cycle(self.site_state.plant, self.alarms.open_alarms())
        await self.alarms.save()
        # Saved second: the dispatcher treats an alarm as ended if it knows the alarm and the alarm manager does not.
        await self._dispatcher.save()

    async def _tick_heartbeat(self) -> None:
        self.site_state.tick_heartbeat()

    async def _on_clock_jump(self, jump_s: float) -> None:
        detail = f"The computer's clock jumped by {jump_s:+.0f} s. This affects timestamps, but not timers."
        _log.warning("%s", detail)
        await self.record("clock-jump", detail)

    async def record(self, kind: str, detail: str, who: str | None = None) -> None:
        """Adds an event to the audit trail, and queues it for InfluxDB. A database error is only logged."""
        event = journal.Event(self._clock.now(), kind, detail, who)
        self.site_state.scans.add(history_recorder.journal_event(event))
        try:
            await tasks.run_in_thread(journal.record_event, self.site_state.folder.state, event)
        except sqlite3.Error as error:
            _log.error("Not recorded (%s): %s", error, detail)
