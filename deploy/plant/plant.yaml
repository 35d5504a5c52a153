# The plant file of the Compose "plant" profile. Put your own devices and chambers in it, and keep "history".
site: {name: My store}

devices:
  probe:
    protocol: modbus-tcp
    host: 127.0.0.1               # replace with the device's address: in a container, this one is the container itself
    port: 5020
    profile: vaisala-hmp4

chambers:
  freezer-1:
    temperature: [probe.temperature]
    humidity: [probe.humidity]

history:
  influxdb:
    url: ${INFLUX_URL}
    org: coldkeep
    bucket: coldkeep
    token: ${INFLUX_TOKEN}
