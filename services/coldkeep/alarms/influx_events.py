"""Alarms as events for InfluxDB, from which Grafana shows them."""

from collections.abc import Iterable

from coldkeep.alarms.alarm_log import Alarm
from coldkeep.history.store.event_queue import InfluxEvent


def of_change(alarm: Alarm) -> list[InfluxEvent]:
    return [_event(measurement, alarm.changed, alarm) for measurement in ("alarms", "standing_alarms")]


def of_open_alarms(alarms: Iterable[Alarm], now: float) -> list[InfluxEvent]:
    """Sent again at intervals, so that a dashboard finds every open alarm in the last few minutes."""
    return [_event("standing_alarms", now, alarm) for alarm in alarms]


def _event(measurement: str, time: float, alarm: Alarm) -> InfluxEvent:
    return InfluxEvent(
        measurement,
        time,
        {"source": alarm.source, "kind": alarm.kind},
        {
            "id": alarm.id,
            "state": alarm.state,
            "priority": alarm.priority,
            "message": alarm.message,
            "raised_ms": round(1e3 * alarm.raised),
            "acknowledged_by": alarm.acknowledged_by or "",
        },
    )
