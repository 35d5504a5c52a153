"""The generator of the Grafana dashboards in this folder. `make dashboards` runs it. Read `boards.py` first."""
