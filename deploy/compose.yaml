# Run ./make-env once. Then run one of these commands:
#   docker compose --profile demo up -d     a simulated store
#   docker compose --profile plant up -d    your own store, from plant/plant.yaml
# Only this computer can reach the ports. docs/deploying.md explains how to open them to other computers.
name: coldkeep

x-coldkeep: &coldkeep
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  # Coldkeep does not wait for InfluxDB, because data collection and control must start without InfluxDB.
  environment:
    INFLUX_URL: http://influxdb:8086
    INFLUX_TOKEN: ${INFLUX_TOKEN:?run ./make-env first}
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: &logging
    driver: local

services:
  coldkeep:
    <<: *coldkeep
    profiles: [plant]
    ports: ["127.0.0.1:8080:8080"]
    volumes:
      - ./plant:/etc/coldkeep:ro
      - coldkeep:/var/lib/coldkeep

  demo:
    <<: *coldkeep
    profiles: [demo]
    # The demo runs in real time. With a faster clock, its data would have future timestamps in Grafana.
    command:
      - demo
      - --speed=1
      - --data=/var/lib/coldkeep
      - --listen=0.0.0.0:8081
      - --influxdb=http://influxdb:8086
      - --org=coldkeep
      - --bucket=coldkeep
    healthcheck:
      disable: true
    ports: ["127.0.0.1:8081:8081"]
    volumes:
      - demo:/var/lib/coldkeep

  influxdb:
    image: influxdb:2.7
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: ${INFLUX_ADMIN_PASSWORD:?run ./make-env first}
      DOCKER_INFLUXDB_INIT_ORG: coldkeep
      DOCKER_INFLUXDB_INIT_BUCKET: coldkeep
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: ${INFLUX_TOKEN:?run ./make-env first}
      INFLUXD_REPORTING_DISABLED: "true"
      READER_PASSWORD: ${INFLUX_READER_PASSWORD:?run ./make-env first}
    ports: ["127.0.0.1:8086:8086"]
    volumes:
      - ./influxdb:/docker-entrypoint-initdb.d:ro
      - influxdb:/var/lib/influxdb2
      - influxdb-config:/etc/influxdb2
    restart: unless-stopped
    logging: *logging

  grafana:
    image: grafana/grafana:12.3.1
    depends_on: [influxdb]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:?run ./make-env first}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/coldkeep-dashboards/fleet.json
      READER_PASSWORD: ${INFLUX_READER_PASSWORD:?run ./make-env first}
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/datasources:/etc/grafana/provisioning/datasources:ro
      - ./grafana/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ../dashboards:/etc/coldkeep-dashboards:ro
      - grafana:/var/lib/grafana
    restart: unless-stopped
    logging: *logging

volumes:
  coldkeep:
  demo:
  influxdb:
  influxdb-config:
  grafana:
