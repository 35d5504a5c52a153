# Vaisala HMP110. Not tested on real hardware.
# The register table and the word order are assumed to be the same as for the HMP4.
points:
  humidity: {table: holding, address: 0, type: float32, order: CDAB, unit: "%RH"}
  temperature: {table: holding, address: 2, type: float32, order: CDAB, unit: degC}
  dew_or_frost_point: {table: holding, address: 8, type: float32, order: CDAB, unit: degC}
