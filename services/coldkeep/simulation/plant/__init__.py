"""The simulated plant: rooms, goods, equipment and instruments. It knows nothing of the service.

Read `room.py` first, for the base class of the storage rooms. Then read `scenarios.py`, which builds rooms from a seed.
A seed's results depend on the order of the random draws and on the names of the random streams.

- Rooms built from a seed: `scenarios` (whole seasons), `ordinary_scenarios` (no PLC), `auxiliary_rooms` (blast freezer
  and packing hall).
- Room models: `cold_room`, `pile_store`, `ordinary_room` with its `evaporator`, `thermostat_freezer`,
  `ventilated_hall`.
- Parts of a room: `goods`, `batch_goods`, `humidifiers`, `instruments`, `plc`, `surroundings` (weather and door), and
  `vapour` (moist air).
- Connection to the service: `simulated_site` (real Modbus and OPC UA servers), and `plant_files`, which loads
  plant.yaml and ordinary.yaml.

The schema and the loader of the plant file are in the top-level package `coldkeep.plant`.
"""
