# The site whose data folder is stored beside this file.
site: {name: Склад №1, timezone: Europe/Kyiv, energy_price_per_kwh: 0.12}
schedule: {estimate: 2min, control: 5min, safe_after: 30min}
devices:
  plc:
    protocol: modbus-tcp
    host: 127.0.0.1
    port: ${DEVICE_PORT}
    unit_id: 1
    interval: 2min
    points:
      air: {table: holding, address: 0, type: int16, scale: 0.1, unit: degC, invalid: 0x8000}
      humidity: {table: holding, address: 1, type: int16, scale: 0.1, unit: "%RH"}
      core: {table: holding, address: 2, type: int16, scale: 0.1, unit: degC, invalid: 0x8000}
      outdoor: {table: holding, address: 3, type: int16, scale: 0.1, unit: degC}
      supply: {table: holding, address: 4, type: int16, scale: 0.1, unit: degC}
      compressor: {table: holding, address: 5, type: int16}
      oil: {table: holding, address: 6, type: int16}
      air_setpoint: {table: holding, address: 7, type: int16, scale: 0.1, unit: degC, write: {min: 5, max: 50, deadband: 2}}
      water_setpoint: {table: holding, address: 8, type: int16, scale: 0.1, unit: degC, write: {min: 5, max: 55, deadband: 2}}
      enable: {table: holding, address: 9, type: int16, write: {min: 0, max: 1}}
products:
  lamb: {like: beef-frozen, monthly_allowance_pct: 0.12}
chambers:
  freezer:
    temperature: plc.air
    humidity: plc.humidity
    core_temperature: plc.core
    cooling: forced-air
    sample: {product: ice, area_m2: 0.25}
    lots:
      From the file: {product: beef-frozen, mass_kg: 50000}
    humidifier:
      type: pan
      channel: {width_m: 0.2, height_m: 0.2, length_m: 12}
      air_speed_m_s: 1.2
      air_setpoint: plc.air_setpoint
      water_setpoint: plc.water_setpoint
      enable: plc.enable
  annex: {temperature: plc.air, humidity: plc.humidity, cooling: forced-air}
refrigeration:
  unit: {chambers: freezer, compressor: plc.compressor, running_kw: 9, ambient: plc.outdoor, heat_leak_w_k: 80}
exchangers:
  tubes:
    chamber: annex
    airflow_m3_h: 8000
    area_m2: 80
    bore_m: 0.03
    exhaust_speed_m_s: 8
    supply_speed_m_s: 8
    outdoor_temperature: plc.outdoor
    supply_temperature: plc.supply
limits:
  Acknowledged: {point: plc.oil, low: 5}
  Shelved: {point: plc.oil, low: 5}
  Unacknowledged: {point: plc.oil, low: 5}
  Ended: {point: plc.oil, low: 2}
notifications:
  channels: {hook: "json://127.0.0.1:${CLOSED_PORT}/"}
