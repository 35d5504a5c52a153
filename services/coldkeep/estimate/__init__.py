"""State estimation: what the readings mean for each chamber's air, weight loss rate and humidifier.

Read `estimator.py` first. It runs the estimation cycle of one chamber, and uses the other files.

- Air: `chamber_state.py` (temperature and humidity from the probes), `cooling_cycle.py` (whether the room is being
  cooled), `ventilation.py` (supply air from heat exchangers).
- Humidity probes: `probe_health.py` (failed probes), `calibration.py` (probe bias from a weighed sample).
- Humidifier: `humidifier_state.py` (its points and its output), `fog_check.py` (whether its fog evaporates).
- Long-term record: `room_recorder.py` (each hour's cooling, energy and water, for `room_log/`).

A humidity probe is judged stuck, wet or iced in `estimate/probe_health.py`. The alarm for any probe that repeats one
value is in `alarms/rules/stuck_probes.py`. The cumulative weight loss of each lot is in `ledger/`.
"""
