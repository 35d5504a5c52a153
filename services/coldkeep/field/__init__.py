"""The field drivers, which read from and write to Modbus and OPC UA devices.

Read `collector.py` first: it defines the interface of a driver. `hub.py` runs one collector for each device.
`conditioning.py` converts raw numbers to engineering values. Each protocol has a subfolder: `modbus/` and `opcua/`.

The write guard, `control/guard.py`, decides which writes are allowed. The device settings are in `plant/schema/`.
Coldkeep's own Modbus and OPC UA servers are in `northbound/`.
"""
