"""Notifications that wait, and who has been told what: one record, so that the two always agree."""

SCHEMA = ("CREATE TABLE delivery (id INTEGER PRIMARY KEY CHECK (id = 1), content TEXT NOT NULL)",)
VERIFIED_TABLES = ("delivery",)
