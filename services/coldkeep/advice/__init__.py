"""Advice for a room: what its weight loss goes with, and what each measure would save. Advice never writes anything.

Read `assessment.py` first. It turns the `AdviceInputs` of `inputs.py` into the `Advice` of `result.py`.

- The room as it runs now: `operation.py` (its mean figures), `associations.py` (the regression).
- The physics: `balance.py` (one cooling cycle), `fitted_room.py` (the fit to the records), `assumed.py` (the samples).
- The measures: `cooling_measures.py`, `humidifier_measure.py` with `humidifier_options.py`, and `trial_offers.py`.
- Money, verdict and payback: `pricing.py`.
- The inputs for a chamber of the plant file: `recorded_room.py`. The audit makes its own inputs from a logger's file.
"""
