"""The OPC UA client driver.

Read `collector.py` first, which polls or subscribes to one server and reconnects to it.

- Connection: `session.py` is one connection, and `security.py` sets up its encryption and login.
- Values: `subscription.py` receives changes, `values.py` holds the current values, and `rate_limiter.py` decides when
  they become a scan.
- Commissioning: `browse.py` lists a server's variables.

Coldkeep's own OPC UA server is in `northbound/`. Certificates are created in `access/certificates.py`.
"""
