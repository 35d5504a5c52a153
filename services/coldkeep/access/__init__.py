"""Authentication and authorisation: who may use Coldkeep, and with which role.

Read `roles.py` first, then `sessions.py`. `users.py`, `passwords.py` and `tokens.py` manage the credentials.
`throttle.py` limits sign-in attempts. `certificates.py` manages the OPC UA certificates.

The sign-in routes and the checks on each HTTP request are in `web/`. The SQL tables are defined in
`storage/tables/access.py`.
"""
