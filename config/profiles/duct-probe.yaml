# An example of your own profile, for a fictional probe. The status register is 0 when the probe has no fault.
max_registers: 8
points:
  temperature: {register: 30001, type: int16, scale: 0.1, unit: degC, invalid: [0x8000], valid_when: {status: 0}}
  humidity: {register: 30002, type: uint16, scale: 0.1, unit: "%RH", valid_when: {status: 0}}
  status: {register: 30005, type: uint16}
