# E+E EE210. Not tested on real hardware.
# The register table (holding) is assumed.
unit_id: 242
baudrate: 9600
parity: E
stopbits: 1
points:
  temperature: {table: holding, address: 0x12C, type: int16, scale: 0.01, unit: degC}
  humidity: {table: holding, address: 0x12D, type: int16, scale: 0.01, unit: "%RH"}
