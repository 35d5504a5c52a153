"""The physical models, as pure NumPy equations with one subject in each file. There is no I/O and no configuration.

Read `moist_air.py` first, because most other files use its `Air`. Names end in their units. docs/models.md gives the
sources and the valid ranges.

- Air: `saturation`, `moist_air`, `transport`.
- Weight loss in storage: `shrinkage`, `pile`.
- Fog and its cost: `fog` (warm jets), `mist` (cold foggers), `medium_energy`.
- Humidifiers: `pan`, `film` with `film_cells`, and `steam`. The `*_settings` files find the safe settings, as an
  `output_curve`. The `*_sizing` files design a unit.
- Coolers and heat recovery: `cooler`, `cooler_sizing`, `recovery`.
- Cooling, freezing and thawing: `process` (the entry point), `food`, `body`, `enthalpy` with `mesh` (the numerical
  model), `conduction` and `plank` (the classical methods), `thaw_room`.
- Array types and the root finder: `arrays`.

The properties of each product are in `plant/products.py`. The simulated rooms have their own models, in
`simulation/plant/`.
"""
