"""The room log: the long-term record of each chamber's cooling, doors, energy, water and settings, in state.db.

Water balances, trials, savings and advice are calculated from this log. Like the ledger's air log, it remains when the
history is deleted. `estimate/room_recorder.py` writes it. Read `hours.py` first.

- `hours.py`: hourly means of the room's signals.
- `meters.py`: the water that passed each meter. `counter.py` turns a meter's readings into that water.
- `buckets.py`: drain water that a person has measured.
- `settings.py`: the times at which a mode, a target or a setting was in force.
"""
