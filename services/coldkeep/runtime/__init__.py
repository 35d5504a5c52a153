"""Basic services for the running process: time, periodic jobs, threads, errors and listening sockets.

This is the lowest layer, and it knows nothing about cold stores. Read `clock.py` first, then `tasks.py`.

- Time: `clock.py` gives plant time, and `scheduler.py` runs periodic jobs.
- Background work: `tasks.py` has the thread pools, and `worker_process.py` runs long work in a second process.
- Errors: `errors.py` defines `InputError`, the error that a user can correct.
- Network: `sockets.py` opens listening ports, and `opcua_server.py` adapts asyncua's server to uvloop.

`coldkeep/service.py` decides which jobs run. The OPC UA server that PLCs read is in `northbound/`.
"""
