"""Season simulation: the real estimator, supervisor and write guard run on a simulated store, in about a minute.

Read `run.py` first. It is the simulation loop, and `harness.py` connects the service's parts for it. `outcome.py` is
the entry point of `coldkeep simulate`, and compares the result with the same room without a humidifier.
`variations.py` adds optional tests of the ledger, and `chart.py` draws the result.

The simulated rooms are in `simulation/plant/`.
"""
