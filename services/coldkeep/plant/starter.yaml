# A Coldkeep plant file. "coldkeep check" finds its mistakes, and "coldkeep read" shows what the devices answer.
# ${NAME} anywhere in a value stands for an environment variable.

site:
  name: My store
  timezone: UTC                   # such as Europe/Kyiv; for times on pages

devices:
  probe:
    protocol: modbus-tcp          # or modbus-rtu, modbus-rtu-over-tcp, opcua
    host: 127.0.0.1
    port: 5020
    unit_id: 1
    interval: 1s
    # profile: vaisala-hmp4       # stands for a known device's points; "coldkeep profiles" lists them
    points:
      # "address" counts from 0, as on the wire. For a manual's 40001, write "register: 40001" and no table.
      # A probe reports humidity over liquid water even in a freezer. Coldkeep converts it.
      humidity: {table: holding, address: 0, type: float32, order: CDAB, unit: "%RH"}
      air: {table: holding, address: 2, type: float32, order: CDAB, unit: degC}

  plc:
    protocol: opcua
    url: opc.tcp://127.0.0.1:4840
    security: Basic256Sha256      # or none. "coldkeep read" tells how to trust the server.
    # username: coldkeep
    # password: ${PLC_PASSWORD}
    points:
      # "coldkeep browse" lists the nodes. Only a point with "write" can ever be written.
      air_setpoint: {node: "nsu=urn:store:plc;s=Air", unit: degC, write: {min: 5, max: 50}}
      water_setpoint: {node: "nsu=urn:store:plc;s=Water", unit: degC, write: {min: 5, max: 55}}

chambers:
  freezer-1:
    temperature: [probe.air]      # one probe or several; the median of the good ones counts
    humidity: [probe.humidity]
    cooling: forced-air           # or finned-coil, panel; it sets the fog limit
    mode: advise                  # only shows setpoints. "auto" writes them; "off" does neither.
    target_humidity_pct: 95       # over ice below 0 C
    lots:
      # The ledger knows a lot by its name, so give new goods a new name.
      beef-1: {product: beef-frozen, mass_kg: 100000}
    humidifier:
      type: pan                   # or film, steam
      channel: {width_m: 0.2, height_m: 0.2, length_m: 12}
      air_speed_m_s: 1.2
      air_setpoint: plc.air_setpoint
      water_setpoint: plc.water_setpoint

# Every scan is kept in the data folder. To watch it in Grafana as well, forward it:
# history:
#   influxdb: {url: "http://127.0.0.1:8086", database: coldkeep}   # or org, bucket and token for InfluxDB 2
