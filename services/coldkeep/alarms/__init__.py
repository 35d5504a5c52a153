"""Alarms: detecting their causes, tracking their states and notifying people.

Read `manager.py` first. It holds the ISA-18.2 lifecycle (raise, acknowledge, shelve, clear).

- `rules/`: the checks that decide which alarm conditions are present, with the alarm messages and advice.
- `manager.py`, `delay_timers.py`: turn a condition into an alarm after its delay, and track the alarm's state.
- `alarm_log.py`: the `Alarm` record and its table in the state database.
- `influx_events.py`: alarms as InfluxDB events, for Grafana.
- `notify/`: sends alarms to people by mail, SMS or chat.

The list of alarm kinds and their plant-file settings are in `plant/schema/alarms.py`. The API is in `web/alarms.py`.
"""
