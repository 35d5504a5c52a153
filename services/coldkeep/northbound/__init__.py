"""Read-only Modbus TCP and OPC UA servers, from which PLCs and other SCADA systems read Coldkeep's results.

Read `signals.py` first: it lists what both servers publish. `modbus.py` and `opcua.py` are the servers, and
`servers.py` starts and stops them. The clients with which Coldkeep reads and writes field devices are in `field/`.
"""
