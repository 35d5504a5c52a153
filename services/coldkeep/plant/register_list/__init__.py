"""The importer behind `coldkeep import-points`: it converts a manufacturer's Modbus register list into a profile.

Read `convert.py` first. `columns.py` finds the table in the spreadsheet, `cells.py` parses single cells, and
`ambiguities.py` handles columns that can have two meanings. The CSV and xlsx readers are in `files/tables.py`.
"""
