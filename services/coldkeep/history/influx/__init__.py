"""Forwarding of the history to InfluxDB.

Read `forwarder.py` first, which runs the forwarding thread. `outbox.py` selects the next batch from history.db, and
`line_protocol.py` formats it. `sender.py` splits a batch that the server refuses. `client.py` makes one HTTP request.

`history/store/acknowledged_ranges.py` records what InfluxDB has confirmed.
"""
