# Eastron SDM120. Not tested on real hardware.
max_gap: 0
points:
  power: {table: input, address: 0x0C, type: float32, unit: W}
  energy: {table: input, address: 0x48, type: float32, unit: kWh}
