"""The time series: storing scans in history.db, querying them, and forwarding them to InfluxDB.

Read `scan_store.py` first, which receives every scan. docs/history.md explains the tiers and the retention.

- Writing: `scan_store.py` stores live scans, and `backfill.py` stores imported logger data.
- Reading: `series.py` queries one point, and `export.py` writes CSV.
- `store/` has the file format and its maintenance. `influx/` has the forwarding.

The data folder, state.db, backups and the record of writes are in `storage/`. The alarm log is in `alarms/`.
"""
