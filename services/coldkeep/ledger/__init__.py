"""The ledger: the lots in store, their bookings, and the weight loss of each lot with its uncertainty.

The ledger stores bookings and hourly air values, but no totals. It calculates every figure from these records. Read
`ledger.py` first, for the running service. Then read `loss_calculation.py`, for the calculation.

- Bookings: `orders.py` (what can be booked), `entries.py` (the stored journal), `booking_transaction.py` (checks and
  writes), `inventory.py` (the resulting lots), `plant_file_lots.py` (lots listed in the plant file),
  `stored_catalogue.py` (saved product data).
- Stock lists in CSV or .xlsx: `stock_list.py`, `stock_list_columns.py`, `stock_list_cells.py`, `stock_list_booking.py`.
- Air: `air_log.py` (stored hourly means), `air_timeline.py` (the same air with its gaps filled).
- Weight loss: `drying_rate.py` (the nominal rate), `monte_carlo.py` (samples and weights), `chamber_loss_model.py` (one
  kind of goods in one chamber), `loss_model_cache.py`, `loss_trajectory.py` (one lot and its weighings).
- A whole room, hour by hour: `stock_hours.py`, `room_history.py`, and `room_drying.py` (the model that compares two
  kinds of air). `water/` has the water balance.
- Results: `lot_statement.py` (kilograms and forecast), `allowance.py` (the permitted weight loss).

The drying equations are in `physics/shrinkage.py`, and the products are in `plant/products.py`. The calibration of a
humidity probe from a weighed sample is in `estimate/calibration.py`.
"""
