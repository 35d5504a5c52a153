"""Cooling, freezing and thawing by the enthalpy method, for several cases of one body at once.

The model uses the Kirchhoff transformation: heat flows down the integral of conductivity over temperature. No freezing
front has to be tracked. The time steps use the Runge-Kutta-Legendre method, in which s explicit stages cover as much
time as s * s / 2 Euler steps.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from coldkeep.physics import plank, saturation, shrinkage
from coldkeep.physics.arrays import FloatArray, as_array
from coldkeep.physics.body import Body
from coldkeep.physics.food import Food
from coldkeep.physics.mesh import mesh_of
from coldkeep.physics.moist_air import STANDARD_PRESSURE_PA

# Temperatures relative to the cryoscopic (freezing) point. They are densest just below it, where most ice forms.
_TABLE_K = as_array(np.concatenate([-np.geomspace(110.0, 0.005, 90), np.linspace(0.0, 130.0, 66)]))
_TABLES_APART_J_M3 = 1e10
_STEPS_IN_ROUGH_TIME, _MAX_STEP_SHARE = 400, 1 / 200
# Goods that have not reached the target within these limits practically never will. Both limits also bound the work.
_MAX_ROUGH_TIMES, _MAX_STAGES = 200.0, 60_000


class Skin(NamedTuple):
    """The resistances to vapour at the surface of the goods, in Pa s m2/kg."""

    water_activity: float
    resistance: float
    dried_layer_per_kg_m2: float
    open_share: float = 1.0
    wrapping: float = 0.0


class Case(NamedTuple):
    """One set of inputs for the model: the food, its heat transfer coefficient and its start temperature."""

    food: Food
    alpha_w_m2_k: float
    """The heat transfer coefficient, including any packaging."""
    start_c: float


class Ambient(NamedTuple):
    """The air around the goods. Each field is one value, or one value for each case."""

    temperature_c: float | FloatArray
    vapour_pa: float | FloatArray = 0.0


@dataclass(frozen=True)
class Course:
    """The model's results over time. Each array except `seconds` has a row for each time and a column for each case."""

    seconds: FloatArray
    core_c: FloatArray
    surface_c: FloatArray
    mean_c: FloatArray
    frozen_share: FloatArray
    removed_kj_kg: FloatArray
    lost_kg_kg: FloatArray

    def at(self, values: FloatArray, seconds: float | FloatArray, case: int = 0) -> FloatArray:
        """Interpolates one case of `values`, which is one of the result arrays, at the given times."""
        return as_array(np.interp(seconds, self.seconds, values[:, case]))

    def arrival_s(self, core_c: float, sign: float, case: int = 0) -> float:
        """The time at which the core first reaches `core_c`, or infinity. `sign` is 1 for warming, -1 for cooling."""
        remaining_k = sign * (core_c - self.core_c[:, case])
        if not (remaining_k <= 0.0).any():
            return math.inf
        step = int((remaining_k <= 0.0).argmax())
        return float(np.interp(0.0, remaining_k[[step, step - 1]], self.seconds[[step, step - 1]])) if step else 0.0


def rough_seconds(body: Body, case: Case, target_c: float, air_c: float) -> float:
    """A rough estimate of the time to the target, from Plank's equation. It is within a factor of about three."""
    food = case.food
    heat_j_m3 = 1e3 * food.density_kg_m3 * abs(float(food.enthalpy_kj_kg(case.start_c) - food.enthalpy_kj_kg(target_c)))
    middle_c = (case.start_c + target_c) / 2.0
    conductivity, difference_k = float(food.conductivity_at_w_m_k(air_c)), max(abs(middle_c - air_c), 1.0)
    # Even for a small change, the heat has to get through to the core.
    penetration_s = 0.03 * body.radius_m**2 * 1e3 * food.density_kg_m3 * food.heat_kj_kg_k / food.conductivity_w_m_k
    return plank.seconds(body, heat_j_m3, difference_k, case.alpha_w_m2_k, conductivity) + penetration_s


class _PropertyTables:
    """The properties of every case against enthalpy, joined end to end so that one interpolation serves all cases."""

    def __init__(self, cases: Sequence[Case]) -> None:
        self.offsets = _TABLES_APART_J_M3 * np.arange(len(cases))[:, None]
        rows = [self._of(case.food) for case in cases]
        enthalpy, celsius, potential, frozen = (np.array(column) for column in zip(*rows, strict=True))
        self.diffusivity_m2_s = float((np.diff(potential) / np.diff(enthalpy)).max())
        self.least_capacity_j_m3_k = float((np.diff(enthalpy) / np.diff(celsius)).min())
        self._starts = [np.interp(case.start_c, row[1], row[0]) for case, row in zip(cases, rows, strict=True)]
        self._enthalpy = (enthalpy + self.offsets).ravel()
        self.celsius, self.potential, self.frozen = celsius.ravel(), potential.ravel(), frozen.ravel()
        self.vapour_pa = saturation.over_ice_or_water_pa(self.celsius)

    @staticmethod
    def _of(food: Food) -> tuple[FloatArray, ...]:
        celsius = food.freezing_c + _TABLE_K
        steps = np.diff(celsius) * food.conductivity_at_w_m_k((celsius[1:] + celsius[:-1]) / 2.0)
        enthalpy = 1e3 * food.density_kg_m3 * food.enthalpy_kj_kg(celsius)
        return enthalpy, celsius, np.append(0.0, steps.cumsum()), food.frozen_share(celsius)

    def start(self) -> FloatArray:
        return as_array(np.array(self._starts)[:, None] + self.offsets)

    def __call__(self, column: FloatArray, enthalpy: FloatArray) -> FloatArray:
        return as_array(np.interp(enthalpy, self._enthalpy, column))


class _Solver:
    """The finite-volume state of all cases, and its time step."""

    def __init__(self, body: Body, cases: Sequence[Case], skin: Skin | None, pressure_pa: float) -> None:
        self._skin, self._tables = skin, _PropertyTables(cases)
        self._alpha = np.array([[case.alpha_w_m2_k] for case in cases])
        self._density = np.array([case.food.density_kg_m3 for case in cases])
        self._air_side = shrinkage.air_side_conductance_kg_m2_s_pa(self._alpha, pressure_pa)
        # At a low Biot number the inside is almost uniform, so a few nodes are enough and more would only be slower.
        biot = cases[0].alpha_w_m2_k * body.radius_m / cases[0].food.conductivity_w_m_k
        self._mesh = mesh_of(body, min(int(2 + 25 * biot), 20 if len(body.radii_m) == 1 else 7))
        self._area_m2_m3 = body.area_m2_m3
        self._outer_areas = self._mesh.outer_m2_m3 * self._mesh.volume_shares[self._mesh.outer]
        self._enthalpy = self._tables.start() + np.zeros_like(self._mesh.volume_shares)
        self._lost_kg_m3, self.stages = np.zeros(len(cases)), 0

    def state(self) -> tuple[FloatArray, ...]:
        tables, shares = self._tables, self._mesh.volume_shares
        celsius = tables(tables.celsius, self._enthalpy)
        removed_kj_kg = 1e-3 * (tables.start() - self._enthalpy) @ shares / self._density
        frozen, lost = tables(tables.frozen, self._enthalpy) @ shares, self._lost_kg_m3.clip(0.0) / self._density
        return celsius[:, 0], celsius[:, self._mesh.face], celsius @ shares, frozen, removed_kj_kg, lost

    def step(self, seconds: float, air: Ambient) -> None:
        tables, mesh = self._tables, self._mesh
        air_c, air_pa = np.reshape(air.temperature_c, (-1, 1)), np.reshape(air.vapour_pa, (-1, 1))
        exchange = self._alpha.max()
        if self._skin:
            outer = self._enthalpy[:, mesh.outer]
            surface_pa, is_frozen = tables(tables.vapour_pa, outer), tables(tables.celsius, outer) < 0.0
            drive_pa = self._skin.water_activity * surface_pa - air_pa
            # Dew and frost settle on the outside, and do not pass through the skin.
            conductance = np.where(drive_pa > 0.0, self._drying_kg_m2_s_pa(self._skin), self._air_side)
            latent = conductance * np.where(is_frozen, 1e3 * saturation.SUBLIMATION_HEAT_KJ_KG, 2.48e6)
            exchange += 0.1 * latent.max() * max(surface_pa.max(), air_pa.max())

        def gain_w_m3(enthalpy: FloatArray) -> FloatArray:
            gained, outer = mesh.conducted_w_m3(tables(tables.potential, enthalpy)), enthalpy[:, mesh.outer]
            leaving = self._alpha * (tables(tables.celsius, outer) - air_c)
            if self._skin:
                leaving += latent * (self._skin.water_activity * tables(tables.vapour_pa, outer) - air_pa)
            gained[:, mesh.outer] -= leaving * mesh.outer_m2_m3
            return gained

        rate = tables.diffusivity_m2_s * mesh.stiffness_per_m2
        rate += exchange * mesh.outer_m2_m3.max() / tables.least_capacity_j_m3_k
        stages = math.ceil(math.sqrt(0.25 + 2.2 * seconds * rate) - 0.5)
        previous = current = self._enthalpy
        for stage in range(1, stages + 1):
            euler_step = current + 2.0 * seconds / (stages**2 + stages) * gain_w_m3(current)
            previous, current = current, previous + (2.0 - 1.0 / stage) * (euler_step - previous)
        self._enthalpy, self.stages = current, self.stages + stages
        if self._skin:
            self._lost_kg_m3 = self._lost_kg_m3 + seconds * (conductance * drive_pa) @ self._outer_areas

    def _drying_kg_m2_s_pa(self, skin: Skin) -> FloatArray:
        layer = skin.dried_layer_per_kg_m2 * self._lost_kg_m3.clip(0.0)[:, None] / self._area_m2_m3
        bare = 1.0 / self._air_side + skin.resistance + layer
        return as_array(skin.open_share / bare + (1.0 - skin.open_share) / (bare + skin.wrapping))


def march(
    body: Body,
    cases: Sequence[Case],
    air_between: Callable[[float, float], Ambient],
    goal: tuple[float, float],
    rough_s: float,
    *,
    at_least_s: float = 0.0,
    skin: Skin | None = None,
    pressure_pa: float = STANDARD_PRESSURE_PA,
) -> Course:
    """Runs the model until every core has reached the goal, or clearly never will.

    `goal` is the target temperature and the direction: 1 for warming, -1 for cooling. `air_between` gives the air
    between two times. Without a `skin`, there is no evaporation and no dew.
    """
    solver, (target_c, sign) = _Solver(body, cases, skin, pressure_pa), goal
    times, states, has_arrived = [0.0], [solver.state()], np.zeros(len(cases), bool)
    while times[-1] < at_least_s or not (has_arrived.all() or times[-1] > at_least_s + _MAX_ROUGH_TIMES * rough_s):
        step_s = max(rough_s / _STEPS_IN_ROUGH_TIME, _MAX_STEP_SHARE * times[-1])
        solver.step(step_s, air_between(times[-1], times[-1] + step_s))
        times.append(times[-1] + step_s)
        states.append(solver.state())
        has_arrived |= sign * (states[-1][0] - target_c) >= 0.0
        if solver.stages > _MAX_STAGES:
            break
    return Course(np.array(times), *(np.array(column) for column in zip(*states, strict=True)))
