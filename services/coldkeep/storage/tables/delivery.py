"""The table of state.db for alarm notifications.

One row holds both the queued notifications and the record of who was notified, so that the two always agree.
"""

SCHEMA = ("CREATE TABLE delivery (id INTEGER PRIMARY KEY CHECK (id = 1), content TEXT NOT NULL)",)
VERIFIED_TABLES = ("delivery",)
