"""SQL table definitions, by subject.

`history_schema.py` defines all of history.db. `access.py`, `delivery.py` and `measurement.py` define parts of
state.db. Read `storage/state_db.py` first: it includes those parts, and defines the other tables of state.db.
"""
