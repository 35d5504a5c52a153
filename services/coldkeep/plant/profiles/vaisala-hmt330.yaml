# Vaisala HMT330. Not tested on real hardware.
# The register table and the word order are assumed to be the same as for the HMP4.
# Avoid the integer registers of this device.
points:
  humidity: {table: holding, address: 0, type: float32, order: CDAB, unit: "%RH", valid_when: {healthy: 1}}
  temperature: {table: holding, address: 2, type: float32, order: CDAB, unit: degC, valid_when: {healthy: 1}}
  healthy: {table: holding, address: 512, type: uint16}
