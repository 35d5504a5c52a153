"""The Modbus client driver, for Modbus TCP, serial RTU and RTU over TCP.

Read `collector.py` first, which polls one device.

- Reading: `planner.py` groups points into requests, `scanner.py` makes one scan, and `codec.py` decodes the bytes.
- Transport: `link.py` shares one connection among devices, in the order that `request_queue.py` gives. `requests.py`
  builds the requests, and `connection.py` wraps pymodbus.
- Commissioning: `alternatives.py` suggests other settings for an implausible value.
"""
