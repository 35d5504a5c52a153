"""Pretend rooms, and real Modbus and OPC UA servers to put them behind. They know nothing of the service."""
