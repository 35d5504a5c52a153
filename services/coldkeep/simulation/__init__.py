"""Simulated cold stores, for `coldkeep demo`, `coldkeep simulate`, the tests and the benchmarks.

- `plant/` simulates the rooms, goods, equipment and instruments. It knows nothing of the service.
- `season/` runs the service's own estimator, supervisor and write guard on one of these rooms.

Read `plant/scenarios.py` first, and then `season/run.py`. The results are in docs/simulation.md. The models that the
service itself uses are in `physics/`.
"""
