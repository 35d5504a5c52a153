"""The two uses of a data logger's export: an audit of the weight loss, and an import into a chamber's history.

For the audit, read `analysis.py` first. It takes the loss from `losses.py` and the humidifiers from
`humidifier_options.py`, and `report.py` turns its result into a report. The import is in `log_import.py`. Both use
`logged_air.py`, which converts the readings into hourly air values.

The export files are parsed in `coldkeep.loggers`. The audit trail of user actions is not here: see
`coldkeep.storage.journal`.
"""
