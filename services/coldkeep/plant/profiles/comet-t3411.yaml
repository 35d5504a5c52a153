# Comet T3411. Not tested on real hardware.
# The register table (holding) is assumed. The fault values come from a related model.
points:
  temperature: {table: holding, address: 0x30, type: int16, scale: 0.1, unit: degC, invalid: [9999, -9999]}
  humidity: {table: holding, address: 0x31, type: int16, scale: 0.1, unit: "%RH", invalid: [9999, -9999]}
