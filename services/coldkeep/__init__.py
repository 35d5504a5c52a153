"""Coldkeep supervises cold stores so that stored food loses as little weight as possible.

Read `service.py` first. It connects the parts of the running service. A reading takes this path:

    field -> history -> InfluxDB
      +----> estimate -> control -> field
                +------> status -> alarms, web, northbound, reports

Each folder covers one subject, and its `__init__.py` says which file to read first. See also docs/developing.md.

- Commands: `cli/`. Simulated stores for the demo and for `coldkeep simulate`: `simulation/`.
- Interfaces: `web/` (API and console), `northbound/` (servers for other systems), `reports/`, `calculators/`,
  `audit/` (weight loss from a data logger's file).
- Supervision: `estimate/`, `control/`, `ledger/` (lots and their weight loss), `batches/`, `equipment/`, `status/`,
  `alarms/`.
- Data in and out: `field/` (device protocols), `history/` (time series), `loggers/` (data logger files), `access/`
  (users and roles).
- Foundations: `plant/` (the plant file), `physics/` (equations), `storage/` (databases), `files/` (file formats),
  `runtime/` (clock, scheduler and tasks).
"""
