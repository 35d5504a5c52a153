"""Simulated pieces of goods that are cooled, frozen or thawed.

This model shares no code with the forecast's model. Ice forms according to Raoult's law, the finite volumes are
cell-centred, and the time steps are explicit Euler steps.
"""

import random
from dataclasses import dataclass
from functools import reduce

import numpy as np

from coldkeep.simulation.plant import vapour

_CURVATURES = {"slab": 0, "cylinder": 1, "sphere": 2, "brick": 0}
_BOUND_WATER, _FUSION_J_KG, _LAYER_PA_S_M4_KG2 = 0.06, 334e3, 5e7
_NOISE_K, _MAX_BIAS_K, _PROBE_LAG_S, _MAX_OFF_CENTRE = 0.04, 0.3, 40.0, 0.15


@dataclass
class BatchGoods:
    """A load of identical pieces. It simulates the heat conduction in one piece, its weight loss and a core probe."""

    rng: random.Random
    shape: str
    sides_m: tuple[float, ...]
    mass_kg: float
    start_c: float
    alpha_w_m2_k: float
    water: float = 0.72
    freezing_c: float = -1.6
    density_kg_m3: float = 1060.0
    conductivity_w_m_k: float = 0.49

    def __post_init__(self) -> None:
        self._celsius = np.concatenate(
            [self.freezing_c - np.geomspace(90, 0.001, 300), np.linspace(self.freezing_c, 90, 9)]
        )
        ice = (self.water - _BOUND_WATER) * (1.0 - self.freezing_c / np.minimum(self._celsius, self.freezing_c))
        capacity = 1600.0 * (1.0 - self.water) + 4150.0 * (self.water - ice) + 1950.0 * ice
        sensible = np.append(0.0, (np.diff(self._celsius) * capacity[1:]).cumsum())
        self._enthalpy_j_m3 = self.density_kg_m3 * (sensible - _FUSION_J_KG * ice)
        self._conductivities = self.conductivity_w_m_k * (1.0 + 3.3 * ice)
        cells, power = 6 if self.shape == "brick" else 14, _CURVATURES[self.shape]
        self._steps_m = [side / 2.0 / cells for side in self.sides_m]
        cell_edges = [step * np.arange(cells + 1.0) for step in self._steps_m]
        self._areas = [edges**power for edges in cell_edges]
        self._volumes = [np.diff(edges ** (power + 1)) / (power + 1) for edges in cell_edges]
        self._volume_shares = reduce(np.multiply.outer, [each / each.sum() for each in self._volumes])
        self._area_m2_m3 = sum(2.0 * (power + 1) / side for side in self.sides_m)
        self._heat = np.full(self._volume_shares.shape, np.interp(self.start_c, self._celsius, self._enthalpy_j_m3))
        diffusivity = self._conductivities.max() / (self.density_kg_m3 * capacity.min())
        self._max_step_s = 0.4 / diffusivity / sum((1 + power / 2) / step**2 for step in self._steps_m)
        self._probe_position = cells * self.rng.uniform(0.0, _MAX_OFF_CENTRE) - 0.5
        self._bias_k, self._probe_c = self.rng.uniform(-_MAX_BIAS_K, _MAX_BIAS_K), self.start_c
        self.lost_kg_kg, self.has_probe = 0.0, True

    @property
    def core_c(self) -> float:
        return float(np.interp(self._heat.flat[0], self._enthalpy_j_m3, self._celsius))

    def read_probe(self) -> float:
        return round(self.rng.gauss(self._probe_c + self._bias_k, _NOISE_K), 1)

    def advance(self, seconds: float, air_c: float, vapour_pa: float, *, fans_run: bool = True) -> float:
        """Advances the pieces. Returns the mean heat flow from the goods to the air, in kW."""
        previous_heat, steps = self._heat, int(seconds // self._max_step_s) + 1
        for _ in range(steps):
            self._step(seconds / steps, air_c, vapour_pa, self.alpha_w_m2_k if fans_run else 6.0)
        profile_c = np.interp(self._heat.reshape(len(self._heat), -1)[:, 0], self._enthalpy_j_m3, self._celsius)
        at_probe_c = (
            float(np.interp(self._probe_position, np.arange(len(profile_c)), profile_c)) if self.has_probe else air_c
        )
        self._probe_c = vapour.first_order_lag(self._probe_c, at_probe_c, seconds, _PROBE_LAG_S)
        return (
            1e-3
            * float(((previous_heat - self._heat) * self._volume_shares).sum())
            * self.mass_kg
            / self.density_kg_m3
            / seconds
        )

    def _step(self, seconds: float, air_c: float, vapour_pa: float, alpha: float) -> None:
        celsius = np.interp(self._heat, self._enthalpy_j_m3, self._celsius)
        conductivity, gained = np.interp(self._heat, self._enthalpy_j_m3, self._conductivities), np.zeros_like(celsius)
        for axis, step_m in enumerate(self._steps_m):
            t, k = celsius.swapaxes(axis, -1), conductivity.swapaxes(axis, -1)
            outward, skin = np.zeros((*t.shape[:-1], t.shape[-1] + 1)), step_m / 2.0 / k[..., -1]
            outward[..., 1:-1] = (t[..., :-1] - t[..., 1:]) * (k[..., :-1] + k[..., 1:]) / (2.0 * step_m)
            surface_c = float(np.mean(t[..., -1] + (air_c - t[..., -1]) * skin / (skin + 1.0 / alpha)))
            drying = self._drying_kg_m2_s(surface_c, vapour_pa, alpha)
            latent = 1e3 * drying * (vapour.SUBLIMATION_KJ_KG if surface_c < 0.0 else vapour.EVAPORATION_KJ_KG)
            outward[..., -1] = (alpha * (t[..., -1] - air_c) + latent) / (1.0 + alpha * skin)
            gained -= (np.diff(outward * self._areas[axis]) / self._volumes[axis]).swapaxes(axis, -1)
            self.lost_kg_kg += seconds * drying * self._areas[axis][-1] / self._volumes[axis].sum() / self.density_kg_m3
        self._heat = self._heat + seconds * gained

    def _drying_kg_m2_s(self, surface_c: float, vapour_pa: float, alpha: float) -> float:
        drive_pa, air_side = vapour.saturated_pa(surface_c) - vapour_pa, 3.6e6 / (vapour.KG_H_PA_PER_KW_K * alpha)
        layer = _LAYER_PA_S_M4_KG2 * max(self.lost_kg_kg, 0.0) * self.density_kg_m3 / self._area_m2_m3
        return float(drive_pa / (air_side + layer * (drive_pa > 0.0)))
