"""Condition monitoring of refrigeration units and heat exchangers. Each is compared with its own earlier performance.

Read `monitor.py` first. It is the scheduled job that samples all the equipment. See also docs/equipment.md.

- Refrigeration units: `refrigeration_unit.py` (one unit), `compressor_cycles.py` (totals over complete cycles),
  `baseline.py` (drift of COP and capacity).
- Heat exchangers: `fouling.py`. Their current state is calculated in `estimate/ventilation.py`.

Nothing here writes to a device. Humidifiers and heaters are controlled in `control/`, and alarms are raised in
`alarms/rules/`.
"""
