# Danfoss EKC 202D. Not tested on real hardware.
points:
  s3: {table: holding, address: 2529, type: int16, scale: 0.1, unit: degC}
  s4: {table: holding, address: 2530, type: int16, scale: 0.1, unit: degC}
  s5: {table: holding, address: 1010, type: int16, scale: 0.1, unit: degC}
  setpoint: {table: holding, address: 99, type: int16, scale: 0.1, unit: degC}
  defrost: {table: holding, address: 1035, type: uint16}
