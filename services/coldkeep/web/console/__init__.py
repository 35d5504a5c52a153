"""The routes of the operator console's pages, and the charts and formatting that they use.

The pages only read. Every change goes through the JSON API in `coldkeep.web`. Read `layout.py` first, then `rooms.py`.

- Pages: `rooms.py` (overview and chamber), `lots.py`, `batches.py`, `calculators.py`, `lists.py` (alarms, devices and
  audit trail), `trials.py` (trials and savings), `water.py`, `advice.py`.
- Shared by the pages: `layout.py`, `display.py` (times and units), `charts.py`, `day_charts.py`, `psychrometric.py`.

The text of the pages is in `web/templates/`. The trend charts are in `web/trends.py`. The Equipment, Reports and
Account pages are in `web/pages.py`.
"""
