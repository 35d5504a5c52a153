"""The data folder and its two SQLite databases, state.db and history.db.

Read `folder.py` first, then `state_db.py`.

- The folder: `folder.py` opens and locks it, `backup.py` backs it up, and `disk_reserve.py` reserves disk space.
- Both databases: `database.py` checks the file format and detects damage. `tables/` has table definitions.
- state.db: `state_db.py` is the connection, `journal.py` records writes and events, and `persistent_records.py` stores
  small records by name.

The code that reads and writes the time series in history.db is in `history/`.
"""
