"""Alarm rules: the checks that decide which alarm conditions are present, with their messages and advice.

Read `evaluation.py` first: it runs all the checks. Each check adds its results to a `Conditions` (`conditions.py`).
`kind_defaults.py` has the default priority, delays and advice of every alarm kind.

- One chamber: `chamber_rules.py` runs `air_and_door.py`, `humidifier.py` and `lot_allowance.py`.
- Probes that disagree or repeat one value: `stuck_probes.py`.
- Blocked drains and aborted trials: `measurement.py`.
- Site: `offline_devices.py`, `batches.py`, `equipment.py`.
- The cost line of an alarm: `cost_text.py`.

Some conditions are detected elsewhere, and only turned into alarms here. Their messages are in `status/chambers.py`
(probes, fallout, setpoints) and `status/storage.py` (disk, InfluxDB). A humidity probe is judged stuck, wet or iced in
`estimate/probe_health.py`. Delays and alarm states are handled in `alarms/manager.py`.
"""
