# The simulated store of "coldkeep demo" and "coldkeep simulate".
# The ports are valid only while the demo runs. All times are on the demo's accelerated clock.
site: {name: Simulated store, energy_price_per_kwh: 0.12}

schedule: {estimate: 30s, control: 2min, safe_after: 5min}

devices:
  freezer-probe: &probe
    protocol: modbus-tcp
    host: 127.0.0.1
    port: $gateway_port
    unit_id: 240
    interval: 30s
    profile: vaisala-hmp4
  potato-probe: {<<: *probe, unit_id: 241}
  apple-probe: {<<: *probe, unit_id: 242}

  freezer-controller: &controller
    protocol: modbus-tcp
    host: 127.0.0.1
    port: $gateway_port
    unit_id: 10
    interval: 30s
    points:
      coil: {table: holding, address: 0, type: int16, scale: 0.1, unit: degC}
      product: &product {table: holding, address: 1, type: int16, scale: 0.1, unit: degC}
      compressor: {table: holding, address: 2, type: bool, bit: 0}
      defrost: {table: holding, address: 2, type: bool, bit: 1}
      door: &door {table: holding, address: 2, type: bool, bit: 2}
      fans: &fans {table: holding, address: 2, type: bool, bit: 3}
  potato-controller: {<<: *controller, unit_id: 11, points: {product: *product, door: *door, fans: *fans}}
  apple-controller: {<<: *controller, unit_id: 12}

  blast-controller: &works
    protocol: modbus-tcp
    host: 127.0.0.1
    port: $gateway_port
    unit_id: 20
    interval: 30s
    points:
      air: {table: holding, address: 0, type: float32, unit: degC}
      core: {table: holding, address: 2, type: float32, unit: degC}
      ambient: {table: holding, address: 4, type: float32, unit: degC}
      power: {table: holding, address: 6, type: float32, unit: kW}
      energy: {table: holding, address: 8, type: float32, unit: kWh}
      compressor: {table: holding, address: 10, type: float32}
      defrost: {table: holding, address: 12, type: float32}
      door: {table: holding, address: 14, type: float32}
  hall-controller:
    <<: *works
    unit_id: 21
    points:
      air: {table: holding, address: 0, type: float32, unit: degC}
      outdoor: {table: holding, address: 2, type: float32, unit: degC}
      supply: {table: holding, address: 4, type: float32, unit: degC}
      humidity: {table: holding, address: 6, type: float32, unit: "%RH"}
      outdoor_humidity: {table: holding, address: 8, type: float32, unit: "%RH"}
      fans: {table: holding, address: 10, type: float32}

  freezer-plc: &plc
    protocol: opcua
    url: opc.tcp://127.0.0.1:$plc_port
    security: none
    interval: 30s
    points:
      air_setpoint: {node: "nsu=urn:demo;s=freezer.air_setpoint", unit: degC, write: {min: 5, max: 50, per_minute: 5}}
      water_setpoint:
        {node: "nsu=urn:demo;s=freezer.water_setpoint", unit: degC, write: {min: 5, max: 45, per_minute: 2, deadband: 0.2}}
      fan_setpoint: {node: "nsu=urn:demo;s=freezer.fan_setpoint", unit: "%", write: {min: 30, max: 100, per_minute: 20}}
      enable: {node: "nsu=urn:demo;s=freezer.enable", write: {min: 0, max: 1}}
      heartbeat: {node: "nsu=urn:demo;s=freezer.heartbeat", write: {min: 0, max: 30000}}
      local: {node: "nsu=urn:demo;s=freezer.local"}
      supervised: {node: "nsu=urn:demo;s=freezer.supervised"}
      low_water: {node: "nsu=urn:demo;s=freezer.low_water"}
      air: {node: "nsu=urn:demo;s=freezer.air", unit: degC}
      water: {node: "nsu=urn:demo;s=freezer.water", unit: degC}
  potato-plc:
    <<: *plc
    points:
      enable: {node: "nsu=urn:demo;s=potato.enable", write: {min: 0, max: 1}}
      heartbeat: {node: "nsu=urn:demo;s=potato.heartbeat", write: {min: 0, max: 30000}}
      local: {node: "nsu=urn:demo;s=potato.local"}
      low_water: {node: "nsu=urn:demo;s=potato.low_water"}
      inlet: {node: "nsu=urn:demo;s=potato.inlet", unit: degC}
      inlet_humidity: {node: "nsu=urn:demo;s=potato.inlet_humidity", unit: "%RH"}
  apple-plc:
    <<: *plc
    points:
      water_setpoint:
        {node: "nsu=urn:demo;s=apple.water_setpoint", unit: degC, write: {min: 0, max: 3, per_minute: 1, deadband: 0.2}}
      enable: {node: "nsu=urn:demo;s=apple.enable", write: {min: 0, max: 1}}
      reheat: {node: "nsu=urn:demo;s=apple.reheat", unit: "%", write: {min: 0, max: 100, per_minute: 10, deadband: 2}}
      heartbeat: {node: "nsu=urn:demo;s=apple.heartbeat", write: {min: 0, max: 30000}}
      local: {node: "nsu=urn:demo;s=apple.local"}
      low_water: {node: "nsu=urn:demo;s=apple.low_water"}
      water: {node: "nsu=urn:demo;s=apple.water", unit: degC}

chambers:
  freezer-1:
    temperature: freezer-probe.temperature
    humidity: freezer-probe.humidity
    cooling: forced-air
    mode: auto
    target_humidity_pct: 99.4
    temperature_limits: {high_c: -15, delay: 1h}
    defrost: freezer-controller.defrost
    door: freezer-controller.door
    fans: freezer-controller.fans
    compressor: freezer-controller.compressor
    coil_temperature: freezer-controller.coil
    heartbeat: freezer-plc.heartbeat
    local: freezer-plc.local
    cooler: {airflow_m3_h: 20000, contact_factor: 0.6, cop: 2}
    sample: {product: ice, area_m2: 0.25}
    lots:
      Beef sides: {product: beef-frozen, mass_kg: 180000, price_per_kg: 4.5}
      Beef quarters: {product: beef-frozen, mass_kg: 56400, price_per_kg: 5.2}
    humidifier:
      type: pan
      channel: {width_m: 0.2, height_m: 0.2, length_m: 12}
      air_speed_m_s: 1.7
      motor_kw: 0.15
      gain_kg_h_per_pct: 0.05
      air_setpoint: freezer-plc.air_setpoint
      water_setpoint: freezer-plc.water_setpoint
      fan_setpoint: freezer-plc.fan_setpoint
      enable: freezer-plc.enable
      low_water: freezer-plc.low_water
      air_temperature: freezer-plc.air
      water_temperature: freezer-plc.water

  potatoes:
    temperature: potato-probe.temperature   # the supply air, after the humidifier
    humidity: potato-probe.humidity
    cooling: forced-air
    mode: auto
    target_humidity_pct: 100
    temperature_limits: {low_c: 1, high_c: 10, delay: 2h}
    door: potato-controller.door
    fans: potato-controller.fans
    product_temperature: potato-controller.product
    heartbeat: potato-plc.heartbeat
    local: potato-plc.local
    lots:
      Potato pile: {product: potato, mass_kg: 400000, price_per_kg: 0.3, airflow_m3_h_t: 30}
    humidifier:
      type: film
      packing: &packing {flow: counterflow, channels: 140, gap_m: 0.008, width_m: 1.2, height_m: 1.5}
      airflow_m3_h: 12000
      water_flow_kg_h: 12000
      motor_kw: 0.4
      enable: potato-plc.enable
      low_water: potato-plc.low_water
      inlet_temperature: potato-plc.inlet
      inlet_humidity: potato-plc.inlet_humidity

  apples:
    temperature: apple-probe.temperature
    humidity: apple-probe.humidity
    cooling: forced-air
    mode: auto
    target_humidity_pct: 95
    temperature_limits: {low_c: -1, high_c: 6, delay: 1h}
    defrost: apple-controller.defrost
    door: apple-controller.door
    fans: apple-controller.fans
    compressor: apple-controller.compressor
    coil_temperature: apple-controller.coil
    product_temperature: apple-controller.product
    heartbeat: apple-plc.heartbeat
    local: apple-plc.local
    cooler: {airflow_m3_h: 12000, contact_factor: 0.5, cop: 3.5}
    heater: {power_kw: 6, setpoint: apple-plc.reheat, stop_above_c: 4, max_humidity_pct: 96}
    lots:
      Apples: {product: apple, mass_kg: 200000, price_per_kg: 0.9}
    humidifier:
      type: film
      packing: *packing
      airflow_m3_h: 12000
      water_flow_kg_h: 12000
      motor_kw: 0.9
      gain_kg_h_per_pct: 0.3
      water_setpoint: apple-plc.water_setpoint
      enable: apple-plc.enable
      low_water: apple-plc.low_water
      water_temperature: apple-plc.water

  blast-freezer:
    temperature: blast-controller.air
    core_temperature: blast-controller.core
    mode: "off"
    air_speed_m_s: 3
    defrost: blast-controller.defrost
    door: blast-controller.door
    compressor: blast-controller.compressor

  packing-hall:
    temperature: hall-controller.air
    humidity: hall-controller.humidity
    mode: "off"
    target_humidity_pct: 70

refrigeration:
  blast-unit:
    chambers: blast-freezer
    compressor: blast-controller.compressor
    power: blast-controller.power
    ambient: blast-controller.ambient
    heat_leak_w_k: 80
    internal_kw: 3.2

exchangers:
  hall-recovery:
    chamber: packing-hall
    airflow_m3_h: 8000
    area_m2: 80
    bore_m: 0.03
    exhaust_speed_m_s: 8
    supply_speed_m_s: 8
    fans: hall-controller.fans
    outdoor_temperature: hall-controller.outdoor
    outdoor_humidity: hall-controller.outdoor_humidity
    supply_temperature: hall-controller.supply
