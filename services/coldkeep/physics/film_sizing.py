"""Sizing a film humidifier: the packing that brings an airflow to a given humidity."""

import math
from dataclasses import replace

from coldkeep.physics import film
from coldkeep.physics.film_cells import Flow
from coldkeep.physics.moist_air import Air
from coldkeep.runtime.errors import InputError

# Half the speed at which drops are carried away.
_DESIGN_SPEED_M_S = film.FASTEST_AIR_M_S / 2.0
_PATH_M = (0.05, 6.0)


def size(start: film.Packing, inlet: Air, water_c: float | None, outlet_pct: float) -> film.Packing:
    """Finds the number of channels and the length of the air path.

    The gap, the flows and the side that faces the air stay as in `start`.
    """
    if outlet_pct <= inlet.humidity_pct:
        raise InputError(
            f"The air enters at {inlet.humidity_pct:.0f} %, so it needs no water to reach {outlet_pct:g} %."
        )
    is_crossing = start.flow is Flow.CROSS_FLOW
    face_m = start.height_m if is_crossing else start.width_m
    channels = math.ceil(start.airflow_m3_h / 3600.0 / (_DESIGN_SPEED_M_S * start.gap_m * face_m))

    def with_path(path_m: float) -> film.Packing:
        sides = (path_m, face_m) if is_crossing else (face_m, path_m)
        return replace(start, channels=channels, width_m=sides[0], height_m=sides[1])

    def humidity_pct(path_m: float) -> float:
        return film.rate(with_path(path_m), inlet, water_c).outlet.humidity_pct

    short_m, long_m = _PATH_M
    if (max_pct := humidity_pct(long_m)) < outlet_pct:
        max_pct = math.floor(10.0 * max_pct) / 10.0
        raise InputError(f"Even {long_m:g} m of packing gives only {max_pct:g} %. Try narrower gaps or warmer water.")
    while long_m - short_m > 0.005:
        middle_m = (short_m + long_m) / 2.0
        short_m, long_m = (middle_m, long_m) if humidity_pct(middle_m) < outlet_pct else (short_m, middle_m)
    return with_path(math.ceil(100.0 * long_m) / 100.0)
