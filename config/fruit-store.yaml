# Two chilled rooms on one RS-485 line. Coldkeep only monitors them, and publishes the results to a SCADA system.
# Set the environment variable SCADA_PASSWORD before you use this file.
site: {name: Orchard store, timezone: Europe/Warsaw, pressure_kpa: 98.5}

devices:
  apple-probe: &line
    protocol: modbus-rtu
    port: /dev/ttyUSB0
    baudrate: 9600
    parity: N
    interval: 5s
    unit_id: 1
    profile: xy-md02
  potato-probe: {<<: *line, unit_id: 2, profile: profiles/duct-probe.yaml}
  cooler: {<<: *line, unit_id: 3, profile: eliwell-idplus, pause: 20ms}
  meter: {<<: *line, unit_id: 4, profile: eastron-sdm630, points: {energy: {interval: 1min}}}

chambers:
  apples:
    temperature: [apple-probe.temperature, cooler.probe_1]
    humidity: apple-probe.humidity
    lots:
      idared-2026: {product: apple, mass_kg: 120000}
  potatoes:
    temperature: potato-probe.temperature   # for a ventilated pile, measure the supply air
    humidity: potato-probe.humidity
    lots:
      pile-2026: {product: potato, mass_kg: 400000, airflow_m3_h_t: 50}

northbound:
  modbus:
    listen: 127.0.0.1:5502
    slots: {apples: 1, potatoes: 2}
  opcua:
    listen: 127.0.0.1:4841
    users:
      scada: ${SCADA_PASSWORD}
