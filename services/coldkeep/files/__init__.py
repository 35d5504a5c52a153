"""Safe reading of the files that users supply: text, CSV tables, workbooks and zip archives.

These modules detect encodings and enforce size limits. They do not interpret the content. Read `text.py` first.

- `text.py`: bytes to text, with encoding detection.
- `tables.py`: a CSV file or an .xlsx workbook to rows of text cells.
- `workbook_parts.py`, `zips.py`: limits that protect against damaged files and zip or XML bombs.

The content is interpreted in `plant/` (plant files, register lists), `ledger/` (stock lists) and `loggers/` (data
logger exports). Coldkeep's own data folder is in `storage/`.
"""
