# A freezer in auto mode. Two probes share one Modbus gateway, and the humidifier's PLC uses encrypted OPC UA.
# Set the environment variable PLC_PASSWORD before you use this file.
site: {name: North store, timezone: Europe/Kyiv}

devices:
  door-probe: &probe
    protocol: modbus-tcp
    host: 127.0.0.1
    port: 5020
    profile: vaisala-hmp4
    unit_id: 240
  back-probe: {<<: *probe, unit_id: 241}
  plc:
    protocol: opcua
    url: opc.tcp://127.0.0.1:4840
    security: Basic256Sha256    # "coldkeep read" prints the server_fingerprint line to add here
    username: coldkeep
    password: ${PLC_PASSWORD}
    points:
      air_setpoint: {node: "nsu=urn:store:plc;s=Air", unit: degC, write: {min: 5, max: 50}}
      water_setpoint: {node: "nsu=urn:store:plc;s=Water", unit: degC, write: {min: 5, max: 55, deadband: 0.2, per_minute: 2}}
      enable: {node: "nsu=urn:store:plc;s=Enable", write: {min: 0, max: 1}}
      heartbeat: {node: "nsu=urn:store:plc;s=Heartbeat", write: {min: 0, max: 30000}}
      local: {node: "nsu=urn:store:plc;s=Local"}
      defrost: {node: "nsu=urn:store:plc;s=Defrost"}
      outlet: {node: "nsu=urn:store:plc;s=OutletTemperature", unit: degC}
      outlet_humidity: {node: "nsu=urn:store:plc;s=OutletHumidity", unit: "%RH"}

chambers:
  freezer-1:
    temperature: [door-probe.temperature, back-probe.temperature]
    humidity: [door-probe.humidity, back-probe.humidity]
    cooling: forced-air
    mode: auto
    target_humidity_pct: 99     # Coldkeep stays 2.4 %RH below saturation until the ice tray has been weighed
    sample: {product: ice, area_m2: 0.25}
    heartbeat: plc.heartbeat
    local: plc.local
    defrost: plc.defrost
    lots:
      beef-2026-04: {product: beef-frozen, mass_kg: 236400}
    humidifier:
      type: pan
      channel: {width_m: 0.2, height_m: 0.2, length_m: 12}
      air_speed_m_s: 1.2
      air_setpoint: plc.air_setpoint
      water_setpoint: plc.water_setpoint
      enable: plc.enable
      outlet_temperature: plc.outlet
      outlet_humidity: plc.outlet_humidity
