"""The web server: the HTTP API, the operator console and the Prometheus metrics.

Read `app.py` first. It builds the FastAPI application and includes the routes of the other files.

- Server: `server.py`, `tls.py`, `body_limit.py`.
- Authentication and roles: `access.py`, `sign_in.py`, `credentials.py`.
- API routes: `advice.py`, `alarms.py`, `audit_trail.py`, `batches.py`, `calculators.py`, `control.py`, `equipment.py`,
  `lots.py`, `records.py` (history, writes and events), `reports.py`, `trials.py` (trials and savings), `water.py`.
  `actions.py` lists what a route may ask the service to do. `lookup.py` finds the chamber or trial of a request.
- Metrics: `metrics.py`.
- Console: `pages.py` and `console/` (routes), `trends.py` (trend charts), `templates/` (HTML), `static/` (JavaScript
  and CSS).

Most response models are in `coldkeep.status`. Users, passwords, tokens and sessions are in `coldkeep.access`. The
servers that PLCs read are in `coldkeep.northbound`.
"""
