"""The plant file, which describes a site, and the basic types for its points and their values.

Read `loader.py` first: it turns a plant file into a validated `Plant`. Read `scan.py` for how values move through the
service. The code that talks to devices is in `field/`, and the simulated plant is in `simulation/plant/`.

- Loading, in order: `yaml_nodes.py`, `document.py`, `profiles/`, `schema/`. `diagnostics.py` collects their errors.
- Values of points: `scan.py`, `live_values.py`, `point_view.py`, `units.py`.
- Products and packaging: `products.py`, with the built-in figures in `products.yaml`.
- Help with writing a plant file: `starter.yaml` (for `coldkeep init`), `register_list/`, `point_lines.py`.
- Labels and units for displayed results: `quantity_labels.py`.
"""
