"""The exact series solution for transient conduction: uniform start temperature, steady air, no phase change."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from coldkeep.physics.arrays import FloatArray, Floats, as_array
from coldkeep.physics.body import Body

# This many terms are enough for Fourier numbers of 0.0002 and above.
_TERMS = 64
_ANGLES = (np.arange(256) + 0.5) * np.pi / 256


class Excess(NamedTuple):
    """The remaining share of the initial temperature difference from the air. It falls from 1 to 0."""

    core: FloatArray
    surface: FloatArray
    mean: FloatArray


def _bessel(order: int, x: FloatArray) -> FloatArray:
    """The Bessel function J from its integral form. The result is exact to rounding up to x = 400."""
    return as_array(np.cos(order * _ANGLES - x[:, None] * np.sin(_ANGLES)).mean(axis=1))


def _profile_and_slope(curvature: int, x: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The value of an eigenfunction at the surface, and how steeply it falls there."""
    if curvature == 1:
        return _bessel(0, x), _bessel(1, x)
    return (np.sin(x) / x, (np.sin(x) / x - np.cos(x)) / x) if curvature else (np.cos(x), np.sin(x))


@lru_cache(maxsize=64)
def _modes(curvature: int, biot: float) -> tuple[FloatArray, FloatArray]:
    """The eigenvalues, found by bisection, and the weight of each at the core, at the surface and in the mean."""
    low = np.pi * np.arange(_TERMS) + 1e-6
    high, sign = low + np.pi - 2e-6, (-1.0) ** np.arange(_TERMS)
    for _ in range(48):
        roots = (low + high) / 2.0
        profile, slope = _profile_and_slope(curvature, roots)
        is_past = sign * (roots * slope - biot * profile) > 0.0
        low, high = np.where(is_past, low, roots), np.where(is_past, roots, high)
    core = 2.0 * slope / (roots * (profile**2 + slope**2) - (curvature - 1) * profile * slope)
    return roots, np.array([core, core * profile, core * (curvature + 1) * slope / roots])


def series(curvature: int, biot: float, fourier: Floats) -> Excess:
    """The excess temperatures of a slab, cylinder or sphere at the given Fourier numbers."""
    roots, weights = _modes(curvature, biot)
    result = np.tensordot(weights, np.exp(-np.multiply.outer(roots**2, fourier)), 1)
    return Excess(*np.where(as_array(fourier) > 1e-4, result, 1.0).clip(0.0, 1.0))


@dataclass(frozen=True)
class Solid:
    """A body with constant thermal properties and a heat transfer coefficient at its surface."""

    body: Body
    conductivity_w_m_k: float
    capacity_j_m3_k: float
    alpha_w_m2_k: float

    @property
    def biot(self) -> float:
        return self.alpha_w_m2_k * self.body.radius_m / self.conductivity_w_m_k

    @property
    def time_constant_s(self) -> float:
        """The time constant of the slowest mode."""
        rates = (_modes(self.body.shape.curvature, self._biot(r))[0][0] ** 2 / r**2 for r in self.body.radii_m)
        return float(self.capacity_j_m3_k / self.conductivity_w_m_k / sum(rates))

    def excess(self, seconds: Floats) -> Excess:
        """The excess temperatures after `seconds`.

        A brick is the product of three slabs. Its surface value is for the middle of its largest face.
        """
        spread_m2 = self.conductivity_w_m_k / self.capacity_j_m3_k * seconds
        result, *others = (
            series(self.body.shape.curvature, self._biot(r), spread_m2 / r**2) for r in self.body.radii_m
        )
        for other in others:
            result = Excess(result.core * other.core, result.surface * other.core, result.mean * other.mean)
        return result

    def seconds_until(self, excess: float, where: Callable[[Excess], FloatArray]) -> float:
        """The time until the excess at the place `where` falls to `excess`, which must be above 0."""
        low, high = 0.0, (excess < 1.0) * self.time_constant_s * (3.0 - float(np.log(excess)))
        for _ in range(40):
            middle = (low + high) / 2.0
            low, high = (middle, high) if where(self.excess(middle)) > excess else (low, middle)
        return high

    def _biot(self, radius_m: float) -> float:
        return self.alpha_w_m2_k * radius_m / self.conductivity_w_m_k
