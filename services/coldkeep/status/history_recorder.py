"""Recording of the service's own data in the history: estimates and health as scans, and events as InfluxDB events."""

import asyncio
from collections.abc import Callable

import numpy as np

from coldkeep.history.store.event_queue import InfluxEvent
from coldkeep.plant.scan import BAD, Layout, Scan, SourceKind
from coldkeep.status import history_figures
from coldkeep.status.batches import batch_view
from coldkeep.status.chambers import chamber_names, chamber_view
from coldkeep.status.equipment import exchanger_views, unit_views
from coldkeep.status.site import device_views
from coldkeep.status.site_state import SiteState
from coldkeep.status.storage import history_view
from coldkeep.status.views import ChamberSummary
from coldkeep.storage.journal import Event, WriteRecord

_CYCLE_INTERVAL_S = 30.0
# Recording thousands of lots at once would keep the writer and the forwarder busy, and would delay the scans.
_PAUSE_BETWEEN_CHAMBERS_S = 0.04
# In real seconds. Without this wait, devices that have not been polled yet would be recorded as failed.
_STARTUP_DELAY_S = 3.0
# More decimals would be noise, and would need three times the disk space.
_DECIMALS = 6


class HistoryRecorder:
    """The writer of calculated values into the history. It stores them as scans, like the readings of a device."""

    def __init__(self, site_state: SiteState, open_alarm_events: Callable[[], list[InfluxEvent]]) -> None:
        self._open_alarm_events = open_alarm_events
        self._site_state, self._clock = site_state, site_state.clock
        self._started = site_state.clock.monotonic()
        self._defrosts_since: dict[str, float] = {}

    def record_chamber(self, view: ChamberSummary) -> None:
        """Records a chamber's values, and the start or end of a defrost."""
        name = view.name
        self._add_scan("chamber", name, history_figures.of_chamber(view), self._site_state.plant.schedule.estimate)
        now = self._clock.now()
        if view.defrost and name not in self._defrosts_since:
            self._defrosts_since[name] = now
            self._site_state.scans.add(_defrost_event(name, now, None))
        elif not view.defrost and name in self._defrosts_since:
            self._site_state.scans.add(_defrost_event(name, self._defrosts_since.pop(name), now))

    def next_cycle_s(self) -> float:
        """Returns the time until the next `run_cycle`, in real seconds."""
        return min(self._clock.real_seconds(_CYCLE_INTERVAL_S), 1.0 if self._is_starting_up else _CYCLE_INTERVAL_S)

    async def run_cycle(self) -> None:
        """Records the lots, savings, batches, equipment, device and service health, and the open alarms."""
        if self._is_starting_up:
            return
        site_state = self._site_state
        async for name in chamber_names(site_state):
            self._record_saving(view := chamber_view(site_state, name))
            for lot in view.lots:
                tags = {"chamber": name, "currency": site_state.plant.site.currency, "product": lot.product}
                self._add_scan("lot", lot.name, history_figures.of_lot(lot), _CYCLE_INTERVAL_S, **tags)
            await asyncio.sleep(self._clock.real_seconds(_PAUSE_BETWEEN_CHAMBERS_S))
        for batch in [batch_view(site_state, each) for each in site_state.batches.running()]:
            self._add_scan(
                "batch",
                str(batch.id),
                history_figures.of_batch(batch),
                _CYCLE_INTERVAL_S,
                chamber=batch.chamber,
                product=batch.product,
            )
        for unit in unit_views(site_state):
            self._add_scan("unit", unit.name, vars(unit), _CYCLE_INTERVAL_S)
        for exchanger in exchanger_views(site_state):
            self._add_scan("exchanger", exchanger.name, history_figures.of_exchanger(exchanger), _CYCLE_INTERVAL_S)
        for device in device_views(site_state):
            self._add_scan("link", device.name, vars(device), _CYCLE_INTERVAL_S)
        # These events only show the current state, so they are not queued during an InfluxDB outage.
        if site_state.plant.history.influxdb and not site_state.forwarder.fault:
            for event in self._open_alarm_events():
                site_state.scans.add(event)
        self._add_scan(
            "service",
            "service",
            history_figures.of_service(history_view(site_state), site_state.alarm_count),
            _CYCLE_INTERVAL_S,
        )

    def _record_saving(self, view: ChamberSummary) -> None:
        """Records the chamber's saving, trial and water balance. A chamber without them records nothing."""
        figures, currency = self._site_state.savings.figures(view.name), self._site_state.plant.site.currency
        if (saving := figures.saving if figures else None) or view.trial:
            values = history_figures.of_saving(saving, view.trial)
            self._add_scan("saving", view.name, values, _CYCLE_INTERVAL_S, currency=currency)
        if figures and figures.water_kg_day:
            values = history_figures.of_water(figures.water_kg_day, figures.drain_kg_day)
            self._add_scan("water", view.name, values, _CYCLE_INTERVAL_S)

    @property
    def _is_starting_up(self) -> bool:
        return self._clock.real_seconds(self._clock.monotonic() - self._started) < _STARTUP_DELAY_S

    def _add_scan(
        self, kind: SourceKind, source: str, figures: history_figures.Figures, interval: float, **tags: str
    ) -> None:
        units = history_figures.UNITS[kind]
        layout = Layout(source, tuple(units), tuple(units.values()), interval, kind, tuple(tags.items()))
        values = np.array([figures[name] for name in units], dtype=np.float64).round(_DECIMALS)
        scan = Scan.of(layout, self._clock.now(), values)
        for position in np.flatnonzero(np.isnan(values)).tolist():
            scan.degrade(position, BAD, "no value")
        self._site_state.scans.add(scan)


def _defrost_event(chamber: str, start: float, end: float | None) -> InfluxEvent:
    """Returns the event of a defrost. At the end it is written again with its start time, and becomes a time span."""
    span = {"end_ms": round(1e3 * (end or start)), "duration_s": end - start if end else None}
    return InfluxEvent("defrosts", start, {"chamber": chamber}, {"text": f"Defrost in {chamber}", **span})


def write_event(chamber: str, record: WriteRecord) -> InfluxEvent:
    """Returns the InfluxDB event that records a setpoint write."""
    result = f"{record.outcome}: {record.detail}" if record.detail else record.outcome
    return InfluxEvent(
        "setpoints",
        record.time,
        {"chamber": chamber, "point": record.point},
        {
            "value": record.value,
            "read_back": record.read_back,
            "outcome": record.outcome,
            "who": record.who,
            "why": record.why,
            "text": f"{record.point} to {record.value:g}, {result}",
        },
    )


def journal_event(event: Event) -> InfluxEvent:
    """Returns the InfluxDB event for an event in the service's journal."""
    return InfluxEvent("events", event.time, {"kind": event.kind}, {"text": event.detail})
