"""Puts what the service itself knows into the history: estimates and health as scans, and happenings as notices."""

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

_SLOW_EVERY_S = 30.0
# Thousands of lots at once would keep the writer and the forwarder busy, and the scans waiting.
_BETWEEN_ROOMS_S = 0.04
# Before that, in real seconds, devices that have not been asked yet would go on record as failed.
_SETTLING_S = 3.0
# More would be noise, and would take three times the room.
_DECIMALS = 6


class HistoryRecorder:
    def __init__(self, site_state: SiteState, open_alarm_events: Callable[[], list[InfluxEvent]]) -> None:
        self._open_alarm_events = open_alarm_events
        self._site_state, self._clock = site_state, site_state.clock
        self._started = site_state.clock.monotonic()
        self._defrosts_since: dict[str, float] = {}

    def record_chamber(self, view: ChamberSummary) -> None:
        name = view.name
        self._add("chamber", name, history_figures.of_chamber(view), self._site_state.plant.schedule.estimate)
        now = self._clock.now()
        if view.defrost and name not in self._defrosts_since:
            self._defrosts_since[name] = now
            self._site_state.scans.add(_defrost_notice(name, now, None))
        elif not view.defrost and name in self._defrosts_since:
            self._site_state.scans.add(_defrost_notice(name, self._defrosts_since.pop(name), now))

    def next_cycle_s(self) -> float:
        return min(self._clock.real_seconds(_SLOW_EVERY_S), 1.0 if self._is_settling else _SLOW_EVERY_S)

    async def run_cycle(self) -> None:
        """Lots, batches, equipment, health and the standing alarms."""
        if self._is_settling:
            return
        site_state = self._site_state
        async for name in chamber_names(site_state):
            for lot in chamber_view(site_state, name).lots:
                tags = {"chamber": name, "currency": site_state.plant.site.currency, "product": lot.product}
                self._add("lot", lot.name, history_figures.of_lot(lot), _SLOW_EVERY_S, **tags)
            await asyncio.sleep(self._clock.real_seconds(_BETWEEN_ROOMS_S))
        for batch in [batch_view(site_state, each) for each in site_state.batches.running()]:
            self._add(
                "batch",
                str(batch.id),
                history_figures.of_batch(batch),
                _SLOW_EVERY_S,
                chamber=batch.chamber,
                product=batch.product,
            )
        for unit in unit_views(site_state):
            self._add("unit", unit.name, vars(unit), _SLOW_EVERY_S)
        for exchanger in exchanger_views(site_state):
            self._add("exchanger", exchanger.name, history_figures.of_exchanger(exchanger), _SLOW_EVERY_S)
        for device in device_views(site_state):
            self._add("link", device.name, vars(device), _SLOW_EVERY_S)
        # Only for the present, so it is not worth keeping through an outage.
        if site_state.plant.history.influxdb and not site_state.forwarder.fault:
            for event in self._open_alarm_events():
                site_state.scans.add(event)
        self._add(
            "service",
            "service",
            history_figures.of_service(history_view(site_state), site_state.alarm_count),
            _SLOW_EVERY_S,
        )

    @property
    def _is_settling(self) -> bool:
        return self._clock.real_seconds(self._clock.monotonic() - self._started) < _SETTLING_S

    def _add(self, kind: SourceKind, source: str, found: history_figures.Figures, interval: float, **tags: str) -> None:
        units = history_figures.UNITS[kind]
        layout = Layout(source, tuple(units), tuple(units.values()), interval, kind, tuple(tags.items()))
        values = np.array([found[name] for name in units], dtype=np.float64).round(_DECIMALS)
        scan = Scan.of(layout, self._clock.now(), values)
        for position in np.flatnonzero(np.isnan(values)).tolist():
            scan.degrade(position, BAD, "no value")
        self._site_state.scans.add(scan)


def _defrost_notice(chamber: str, start: float, end: float | None) -> InfluxEvent:
    """At its end a defrost is written again under the time of its start, which makes it a span."""
    span = {"end_ms": round(1e3 * (end or start)), "duration_s": end - start if end else None}
    return InfluxEvent("defrosts", start, {"chamber": chamber}, {"text": f"Defrost in {chamber}", **span})


def write_notice(chamber: str, record: WriteRecord) -> InfluxEvent:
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


def event_notice(event: Event) -> InfluxEvent:
    return InfluxEvent("events", event.time, {"kind": event.kind}, {"text": event.detail})
