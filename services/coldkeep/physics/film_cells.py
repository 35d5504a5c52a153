"""Heat and water exchange between a falling film and air, on a grid of cells with one film temperature each.

The three kinds of flow differ only in how the cells are connected. One Newton solver therefore handles them all,
including the two-point boundary problem of counterflow, and recirculated water.
"""

import math
from dataclasses import dataclass
from enum import StrEnum
from functools import cache

import numpy as np

from coldkeep.physics import moist_air, saturation
from coldkeep.physics.arrays import FloatArray, as_array
from coldkeep.physics.moist_air import WATER_HEAT_KJ_KG_K, Air
from coldkeep.runtime.errors import InputError

# Within 0.5 % of a converged grid.
_CELLS_IN_LINE, _CELLS_A_SIDE = 40, 10
_TOLERANCE_K, _MAX_ITERATIONS = 1e-9, 80


class Flow(StrEnum):
    """The direction of the air relative to the falling water."""

    COUNTERFLOW = "counterflow"
    CO_CURRENT = "co-current"
    CROSS_FLOW = "cross-flow"


@dataclass(frozen=True)
class _Grid:
    air_from: FloatArray
    """A matrix with 1 where the column's cell feeds air to the row's cell."""
    water_from: FloatArray
    air_streams: int
    water_streams: int


@dataclass(frozen=True)
class Solution:
    """The change of the air across the packing, and the water temperatures."""

    enthalpy_rise_kj_kg: float
    ratio_rise: float
    water_in_c: float
    water_out_c: float
    coldest_water_c: float


@cache
def _grid(flow: Flow) -> _Grid:
    if flow is Flow.CROSS_FLOW:
        onward, same = np.eye(_CELLS_A_SIDE, k=-1), np.eye(_CELLS_A_SIDE)
        return _Grid(as_array(np.kron(same, onward)), as_array(np.kron(onward, same)), _CELLS_A_SIDE, _CELLS_A_SIDE)
    downward = np.eye(_CELLS_IN_LINE, k=-1)
    return _Grid(downward if flow is Flow.CO_CURRENT else downward.T, downward, 1, 1)


def solve(flow: Flow, inlet: Air, units: float, water_per_air: float, water_c: float | None) -> Solution:
    """Solves for the temperature at which the water leaves each cell.

    `units` is the number of transfer units. Flows are per kg of dry air.
    """
    grid = _grid(flow)
    identity = np.eye(cells := len(grid.air_from))
    bypass_share = math.exp(-units * grid.air_streams / cells)
    # The gain of the air in each cell, as a linear function of each cell's surface state minus the inlet air.
    gain_from = (
        (identity - grid.air_from) @ np.linalg.inv(identity - bypass_share * grid.air_from) * (1.0 - bypass_share)
    )
    gain_from /= grid.air_streams
    upstream_sum = np.linalg.inv(identity - grid.water_from)
    is_top, is_bottom = 1.0 - grid.water_from.sum(axis=1), 1.0 - grid.water_from.sum(axis=0)
    stream = water_per_air / grid.water_streams

    leaving_c = np.full(cells, moist_air.wet_bulb_c(inlet.temperature_c, inlet.ratio_kg_kg, inlet.pressure_pa))
    flow_out = np.full(cells, stream)
    for _ in range(_MAX_ITERATIONS):
        mixing = is_bottom * flow_out / (is_bottom @ flow_out)
        entering_from = grid.water_from + (np.outer(is_top, mixing) if water_c is None else 0.0)
        entering_c = entering_from @ leaving_c + is_top * (water_c or 0.0)
        # The mean of an exponential approach: the midpoint in a thin cell, and the outlet value if the water reaches
        # equilibrium early in the cell.
        slope = moist_air.saturated_enthalpy_slope_kj_kg_k(leaving_c, inlet.pressure_pa)
        cooling = np.diag(gain_from) * slope / (stream * WATER_HEAT_KJ_KG_K)
        outlet_weight = 1.0 / -np.expm1(-cooling) - 1.0 / cooling
        film_c = outlet_weight * leaving_c + (1.0 - outlet_weight) * entering_c
        film_ratio = moist_air.humidity_ratio_kg_kg(saturation.over_water_pa(film_c), inlet.pressure_pa)
        heat = gain_from @ (moist_air.enthalpy_kj_kg(film_c, film_ratio) - inlet.enthalpy_kj_kg)
        evaporated = gain_from @ (film_ratio - inlet.ratio_kg_kg)
        flow_out = stream - upstream_sum @ evaporated
        if flow_out.min() <= 0.2 * stream:
            raise InputError("Nearly all the water would evaporate, and the plates would run dry. Use more water.")
        flow_in = flow_out + evaporated
        residual = WATER_HEAT_KJ_KG_K * (flow_in * entering_c - flow_out * leaving_c) - heat
        film_from = np.diag(outlet_weight) + (1.0 - outlet_weight)[:, None] * entering_from
        jacobian = WATER_HEAT_KJ_KG_K * (flow_in[:, None] * entering_from - np.diag(flow_out))
        step = np.linalg.solve(jacobian - gain_from @ (slope[:, None] * film_from), residual)
        leaving_c = leaving_c - np.clip(step, -10.0, 10.0)
        if np.abs(step).max() < _TOLERANCE_K:
            break
    water_out_c = float(is_bottom @ (flow_out * leaving_c) / (is_bottom @ flow_out))
    water_in_c = water_out_c if water_c is None else water_c
    coldest_c = min(float(leaving_c.min()), water_in_c)
    return Solution(float(heat.sum()), float(evaporated.sum()), water_in_c, water_out_c, coldest_c)
