#!/bin/sh
# The InfluxDB image runs this script once, after its set-up.
# Grafana gets a read-only login, because anyone who can see a dashboard can send any query through Grafana.
set -eu
influx v1 dbrp create --db coldkeep --rp autogen --default \
  --bucket-id "$DOCKER_INFLUXDB_INIT_BUCKET_ID" --org "$DOCKER_INFLUXDB_INIT_ORG"
influx v1 auth create --username grafana --password "$READER_PASSWORD" \
  --read-bucket "$DOCKER_INFLUXDB_INIT_BUCKET_ID" --org "$DOCKER_INFLUXDB_INIT_ORG"
