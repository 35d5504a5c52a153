"""The schema of the plant file: one pydantic model for each section, with the rules that validate it.

Read `plant.py` first, for the top level. Then read `section.py`, the base class that collects all errors in one run.

The keys are public: add new keys, but never rename or remove a key. The `description` of a key becomes its row in the
manual (run `make docs`), and is part of the error when a required key is missing.

- Devices and points: `points.py`, `modbus.py`, `opcua.py`.
- Chambers and equipment: `chambers.py`, `humidifiers.py`, `equipment.py`.
- Other sections: `goods.py`, `alarms.py`, `notifications.py`, `history.py`, `northbound.py`.
- Shared validation: `values.py` for single values, `point_checks.py` for keys that refer to a point.
"""
