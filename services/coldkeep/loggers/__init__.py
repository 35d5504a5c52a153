"""Reader for the export files of temperature and humidity data loggers, independent of the manufacturer.

Read `reader.py` first: its `read` function runs the steps below. `log.py` defines the options and the result.

- Split a file into rows of cells: `sources.py`.
- Find the table and identify its columns: `table.py`, `time_columns.py`, `channels.py`, `keywords.py`.
- Parse the rows into arrays: `extract.py`, `body.py`, `timestamps.py`, `numbers.py`.
- Convert units and times: `series.py`, `values.py`, `date_order.py`, `zones.py`, `clock_changes.py`.
- Combine several files or sheets: `merge.py`.

This folder has nothing to do with Python logging. `audit/` analyses or imports the readings, and `field/` reads live
devices.
"""
