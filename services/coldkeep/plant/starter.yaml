# A Coldkeep plant file. "coldkeep check" finds errors in this file. "coldkeep read" shows the values of the devices.
# Coldkeep replaces ${NAME} anywhere in a value with the environment variable of that name.

site:
  name: My store
  timezone: UTC                   # the time zone for displayed times, such as Europe/Kyiv

devices:
  probe:
    protocol: modbus-tcp          # or modbus-rtu, modbus-rtu-over-tcp, opcua
    host: 127.0.0.1
    port: 5020
    unit_id: 1
    interval: 1s
    # profile: vaisala-hmp4       # supplies the points of a known device; "coldkeep profiles" lists the profiles
    points:
      # "address" counts from 0, as in the Modbus request.
      # If the manual gives a number such as 40001, write "register: 40001" instead of "table" and "address".
      # A probe reports humidity over liquid water even in a freezer. Coldkeep converts it to humidity over ice.
      humidity: {table: holding, address: 0, type: float32, order: CDAB, unit: "%RH"}
      air: {table: holding, address: 2, type: float32, order: CDAB, unit: degC}

  plc:
    protocol: opcua
    url: opc.tcp://127.0.0.1:4840
    security: Basic256Sha256      # or none. "coldkeep read" shows how to trust the server's certificate.
    # username: coldkeep
    # password: ${PLC_PASSWORD}
    points:
      # "coldkeep browse" lists the nodes. Coldkeep writes only to points that have "write".
      air_setpoint: {node: "nsu=urn:store:plc;s=Air", unit: degC, write: {min: 5, max: 50}}
      water_setpoint: {node: "nsu=urn:store:plc;s=Water", unit: degC, write: {min: 5, max: 55}}

chambers:
  freezer-1:
    temperature: [probe.air]      # one probe or several; Coldkeep uses the median of the good readings
    humidity: [probe.humidity]
    cooling: forced-air           # or finned-coil, panel. The type of cooling sets the fog limit.
    mode: advise                  # "advise" only shows setpoints, "auto" writes them, and "off" does neither
    target_humidity_pct: 95       # below 0 C, this is the humidity over ice
    lots:
      # The ledger identifies a lot by its name, so always give new goods a new lot name.
      beef-1: {product: beef-frozen, mass_kg: 100000}
    humidifier:
      type: pan                   # or film, steam
      channel: {width_m: 0.2, height_m: 0.2, length_m: 12}
      air_speed_m_s: 1.2
      air_setpoint: plc.air_setpoint
      water_setpoint: plc.water_setpoint

# Coldkeep stores every scan in the data folder. To see the data in Grafana too, forward it to InfluxDB:
# history:
#   influxdb: {url: "http://127.0.0.1:8086", database: coldkeep}   # or org, bucket and token for InfluxDB 2
