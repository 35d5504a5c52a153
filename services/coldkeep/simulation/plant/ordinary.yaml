# The ordinary rooms of "coldkeep simulate": stand-alone controllers, no PLC and no heartbeat.
site: {name: Simulated store, energy_price_per_kwh: 0.12}

schedule: {estimate: 30s}

devices:
  freezer-probe: &probe
    protocol: modbus-tcp
    host: 127.0.0.1
    unit_id: 240
    interval: 10s
    points:
      temperature: {table: holding, address: 0, type: float32, unit: degC}
      humidity: {table: holding, address: 2, type: float32, unit: "%RH"}
  fruit-probe: {<<: *probe, unit_id: 241}

  freezer-controller: &controller
    protocol: modbus-tcp
    host: 127.0.0.1
    unit_id: 10
    interval: 10s
    points:
      compressor: {table: holding, address: 2, type: bool, bit: 0}
      defrost: {table: holding, address: 2, type: bool, bit: 1}
      door: {table: holding, address: 2, type: bool, bit: 2}
      fans: {table: holding, address: 2, type: bool, bit: 3}
  fruit-controller: {<<: *controller, unit_id: 11}

  freezer-unit: &unit
    protocol: modbus-tcp
    host: 127.0.0.1
    unit_id: 20
    interval: 10s
    points:
      enable: &enable {table: coil, address: 0, write: {min: 0, max: 1}}
      air_setpoint: {table: holding, address: 0, type: int16, scale: 0.1, unit: degC, write: {min: 5, max: 50}}
      water_setpoint: {table: holding, address: 1, type: int16, scale: 0.1, unit: degC, write: {min: 5, max: 45}}
      fan_setpoint: {table: holding, address: 2, type: int16, scale: 0.1, unit: "%", write: {min: 30, max: 100}}
      air: {table: input, address: 0, type: int16, scale: 0.1, unit: degC}
      water: {table: input, address: 1, type: int16, scale: 0.1, unit: degC}
  fruit-unit:
    <<: *unit
    unit_id: 21
    points:
      enable: *enable
      demand: {table: holding, address: 0, type: int16, scale: 0.1, unit: "%", write: {min: 0, max: 100}}

chambers:
  freezer:
    temperature: freezer-probe.temperature
    humidity: freezer-probe.humidity
    cooling: forced-air
    mode: auto
    target_humidity_pct: 99
    compressor: freezer-controller.compressor
    defrost: freezer-controller.defrost
    door: freezer-controller.door
    fans: freezer-controller.fans
    lots:
      Beef: {product: beef-frozen, mass_kg: 236400, price_per_kg: 4.5}
    humidifier:
      type: pan
      channel: {width_m: 0.2, height_m: 0.2, length_m: 12}
      air_speed_m_s: 1.7
      motor_kw: 0.15
      enable: freezer-unit.enable
      air_setpoint: freezer-unit.air_setpoint
      water_setpoint: freezer-unit.water_setpoint
      fan_setpoint: freezer-unit.fan_setpoint
      air_temperature: freezer-unit.air
      water_temperature: freezer-unit.water

  fruit:
    temperature: fruit-probe.temperature
    humidity: fruit-probe.humidity
    mode: auto
    target_humidity_pct: 95
    compressor: fruit-controller.compressor
    defrost: fruit-controller.defrost
    door: fruit-controller.door
    fans: fruit-controller.fans
    lots:
      Apples: {product: apple, mass_kg: 200000, price_per_kg: 0.9}
    humidifier:
      type: ultrasonic
      capacity_kg_h: 6
      enable: fruit-unit.enable
      demand: fruit-unit.demand
