"""Batches: loads of goods that are being cooled, frozen or thawed, and the forecast of when each will finish.

Read `runner.py` first. It starts, updates and ends the batches, and books their weight loss. See also docs/batches.md.

- `order.py` is the request that starts a batch. `batch.py` checks it, and defines the record that `batch_log.py` saves.
- `readings.py` handles the readings of the air and the core probe. `forecast.py` fits the model to these readings.

The heat transfer model is in `physics/enthalpy.py`. Goods in normal storage are lots, and are in `ledger/`.
"""
