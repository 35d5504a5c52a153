"""Status views: the current state of the site, as the API, the console and the northbound servers show it.

Read `site_state.py` first: `SiteState` holds the parts of the running service, and the views are built from it. Then
read `chambers.py`.

- Response models of the API: `views.py`. Batches, equipment and ledger entries have their models in their own files.
- Builders of views: `chambers.py`, `control.py`, `lots.py`, `batches.py`, `equipment.py`, `site.py`, `storage.py`.
- Views of what is measured and saved, with their models: `water.py`, `trials.py`, `savings.py`, `advice.py`.
- Recording of calculated values in the history: `history_recorder.py`, `history_figures.py`.
- Read-only interface to the alarms: `alarm_summary.py`.

A `Problem` in a view is a fault that is present now, with no delay and no acknowledgement. `alarms/` turns problems
into alarms. The HTTP routes are in `web/`.
"""
