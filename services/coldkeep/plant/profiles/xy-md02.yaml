# XY-MD02. Not tested on real hardware.
points:
  temperature: {table: input, address: 1, type: int16, scale: 0.1, unit: degC}
  humidity: {table: input, address: 2, type: int16, scale: 0.1, unit: "%RH"}
