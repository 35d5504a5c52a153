# Vaisala HMP4. Not tested on real hardware.
unit_id: 240
baudrate: 19200
parity: N
stopbits: 2
points:
  humidity: {table: holding, address: 0, type: float32, order: CDAB, unit: "%RH"}
  temperature: {table: holding, address: 2, type: float32, order: CDAB, unit: degC}
  dew_point: {table: holding, address: 6, type: float32, order: CDAB, unit: degC}
