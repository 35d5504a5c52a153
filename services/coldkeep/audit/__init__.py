"""The two uses of a data logger's export: an audit of the weight loss, and an import into a chamber's history.

For the audit, read `analysis.py` first. It takes the user's figures from `inputs.py`, the loss from `losses.py` and the
humidifier's water from `required_water.py`. `logged_advice.py` gives the advice, with the cooling cycles that
`logged_cycles.py` finds. `report.py` turns the result into a report. The import is in `log_import.py`. Both the audit
and the import use `logged_air.py`, which converts the readings into hourly air values.

The export files are parsed in `coldkeep.loggers`. The audit trail of user actions is not here: see
`coldkeep.storage.journal`.
"""
