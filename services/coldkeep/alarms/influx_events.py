"""Conversion of alarms to InfluxDB events, which the Grafana dashboards show."""

from collections.abc import Iterable

from coldkeep.alarms.alarm_log import Alarm
from coldkeep.history.store.event_queue import InfluxEvent


def of_change(alarm: Alarm) -> list[InfluxEvent]:
    """Returns the events that record a change of an alarm's state."""
    return [_event(measurement, alarm.changed, alarm) for measurement in ("alarms", "standing_alarms")]


def of_open_alarms(alarms: Iterable[Alarm], now: float) -> list[InfluxEvent]:
    """Returns one event for each open alarm.

    These events are repeated regularly, so that a dashboard finds every open alarm in the last few minutes of data.
    """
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
