"""The file format of history.db, and the code that writes, reads and maintains it.

Each scan is first stored as one row. After its hour has ended, compaction compresses the rows into blocks and
calculates the rollups. Read `scan_series.py` first for the data types, then `writer.py`.

- Format: `layouts.py`, `rows.py`, `blocks.py`, and `codec.py` for the compression.
- Access: `writer.py` and `reader.py`.
- Maintenance: `compaction.py` and `retention.py`.
- Damage: `integrity.py` finds it, and `salvage.py` recovers the readable data.
- Forwarding to InfluxDB: `acknowledged_ranges.py` and `event_queue.py`.

The SQL tables are defined in `storage/tables/history_schema.py`.
"""
