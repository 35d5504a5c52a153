# A fruit room with no PLC: a probe, a stand-alone controller and an ultrasonic fogger on one Modbus gateway.
# The registers are examples. Take yours from the manuals of your devices. docs/no-plc.md explains each choice.
site: {name: Fruit store, energy_price_per_kwh: 0.12}

devices:
  probe: {protocol: modbus-tcp, host: 127.0.0.1, port: 5020, unit_id: 240, interval: 5s, profile: vaisala-hmp4}
  controller:
    protocol: modbus-tcp
    host: 127.0.0.1
    port: 5020
    unit_id: 2
    interval: 5s
    points:
      compressor: {table: coil, address: 0}
      defrost: {table: coil, address: 1}
      fans: {table: coil, address: 2}
  fogger:
    protocol: modbus-tcp
    host: 127.0.0.1
    port: 5020
    unit_id: 3
    interval: 5s
    points:
      run: {table: coil, address: 0, write: {min: 0, max: 1}}
      demand: {table: holding, address: 0, type: uint16, unit: "%", write: {min: 0, max: 100}}

chambers:
  apples:
    temperature: probe.temperature
    humidity: probe.humidity
    mode: advise
    target_humidity_pct: 95
    compressor: controller.compressor
    defrost: controller.defrost
    fans: controller.fans
    lots:
      Apples: {product: apple, mass_kg: 200000, price_per_kg: 0.9}
    humidifier:
      type: ultrasonic
      capacity_kg_h: 6
      enable: fogger.run
      demand: fogger.demand
      bus_timeout: 5min   # the timeout that is set in the fogger, which stops if it gets no command for this long
