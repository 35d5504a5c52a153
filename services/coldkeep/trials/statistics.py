"""The statistics of a trial: a regression on the differences within its blocks, and Student's t distribution."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from coldkeep.ledger import monte_carlo
from coldkeep.physics.arrays import FloatArray

# The 10 % chance of a miss is divided in advance: most for the planned end, and the rest among all earlier ends
# (Bonferroni). An interval therefore stays valid if someone stops a trial because of what its chart shows.
_MISS_AT_PLANNED_END, _MISS_AT_EARLY_ENDS = 0.08, 0.02


class Estimate(NamedTuple):
    """An estimated value, with the bounds of its 90 % interval."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, samples: FloatArray) -> "Estimate":
        return cls(*np.quantile(samples, (0.5, 0.05, 0.95)).tolist())

    @property
    def excludes_zero(self) -> bool:
        return self.low > 0.0 or self.high < 0.0


class BlockRegression:
    """An ordinary least squares fit of the blocks' differences. Its intercept is the difference between the arms."""

    def __init__(self, covariates: FloatArray, planned_blocks: int, *, is_early: bool) -> None:
        """`covariates` has one row for each block, with the difference between its two periods in each column."""
        self._design = np.column_stack([np.ones(len(covariates)), covariates])
        self._inverse = np.linalg.pinv(self._design)
        self._freedom = len(covariates) - self._design.shape[1]
        miss = _MISS_AT_EARLY_ENDS / planned_blocks if is_early else _MISS_AT_PLANNED_END
        self._deviations = t_quantile(miss, self._freedom)

    def difference(self, differences: FloatArray) -> float:
        return float(self._inverse[0] @ differences)

    def samples(self, differences: FloatArray, name: str) -> FloatArray:
        """Returns Monte Carlo samples of the difference, whose central 90 % is its confidence interval."""
        residuals = differences - self._design @ (self._inverse @ differences)
        error = math.sqrt(residuals @ residuals / self._freedom * (self._inverse[0] @ self._inverse[0]))
        deviation = error * self._deviations / monte_carlo.DEVIATIONS_IN_90_PCT
        return self.difference(differences) + deviation * monte_carlo.normal_samples("trial", name)


@cache
def t_quantile(miss: float, freedom: int) -> float:
    """Returns the value that Student's t exceeds, in either direction, with the probability `miss`."""
    # With t = sqrt(freedom) tan(angle), the density of the angle is proportional to cos(angle) ** (freedom - 1).
    angles = np.linspace(0.0, math.pi / 2.0, 20_001)
    cumulative = np.append(0.0, (np.cos((angles[1:] + angles[:-1]) / 2.0) ** (freedom - 1)).cumsum())
    return math.sqrt(freedom) * math.tan(float(np.interp(1.0 - miss, cumulative / cumulative[-1], angles)))
