# Laumas TLU scale. Not tested on real hardware.
# Weights are in units of the last digit on the display. Give "gross" and "net" your own scale and unit.
# The status bits come from a related model.
# The register table (holding) is assumed. Bit 8 as the sign of the net weight is also assumed.
max_registers: 32
points:
  cell_fault: {table: holding, address: 6, type: bool, bit: 0}
  negative: {table: holding, address: 6, type: bool, bit: 7}
  net_negative: {table: holding, address: 6, type: bool, bit: 8}
  stable: {table: holding, address: 6, type: bool, bit: 11}
  gross:
    table: holding
    address: 7
    type: int32
    valid_when: {cell_fault: 0}
    certain_when: {stable: 1}
    negative_when: {negative: 1}
  net:
    table: holding
    address: 9
    type: int32
    valid_when: {cell_fault: 0}
    certain_when: {stable: 1}
    negative_when: {net_negative: 1}
