# Eliwell IDPlus. Not tested on real hardware.
max_registers: 15
points:
  probe_1: {table: holding, address: 295, type: int16, scale: 0.1, unit: degC, invalid: [0x8000]}
  probe_2: {table: holding, address: 297, type: int16, scale: 0.1, unit: degC, invalid: [0x8000]}
  probe_3: {table: holding, address: 299, type: int16, scale: 0.1, unit: degC, invalid: [0x8000]}
  setpoint: {table: holding, address: 16416, type: int16, scale: 0.1, unit: degC}
  compressor: {table: holding, address: 0x8076, type: bool, bit: 3}  # 32886
  defrost: {table: holding, address: 0x8076, type: bool, bit: 5}
  door: {table: holding, address: 0x8080, type: bool, bit: 3}  # 32896
