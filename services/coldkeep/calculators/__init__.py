"""The engineering calculators. Each is one class, from which its command, API route and console page are generated.

Read `calculator.py` first, for the base class. `registry.py` lists all calculators by name. The other files hold them:

- `goods.py`: cool, freeze, thaw.
- `air.py`: air, room, cooler.
- `media.py`: fog, media. `mist.py`: mist. `humidifiers.py`: pan, film.
- `recovery.py`: recovery.

The equations are in `coldkeep.physics`. The commands are built in `cli/calc.py`, and the routes and the page in `web/`.
"""
