"""The reports on losses, savings, trials and temperature (HACCP), as printable HTML, CSV or a workbook.

A builder reads the data folder and returns a format-independent `Report`. A renderer turns that into a file. Read
`document.py` first: it defines `Report` and its parts.

- Inputs: `sources.py`, `period.py`, `minute_series.py`.
- Loss report: `losses.py`, `loss_tables.py`, `energy.py`.
- Temperature record: `temperature.py`, `temperature_tables.py`, `chamber_record.py`, `excursions.py`.
- Savings and trials: `savings.py`, `trial.py`, and `gains.py` for both. `advice.py` has the blocks of the advice.
- Rendering: `formats.py`, `as_html.py`, `as_csv.py`, `as_xlsx.py`, `cells.py`, `charts.py`,
  `content_security_policy.py`, `templates/`.
- Running in the service's worker process: `worker_job.py`.

The losses themselves are calculated in `ledger/`. The report of `coldkeep audit` is built in `audit/report.py`, and the
HTTP routes are in `web/reports.py`.
"""
