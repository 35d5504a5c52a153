"""Alarms on their way to people: routing -> outbox -> courier -> wording -> channel."""
