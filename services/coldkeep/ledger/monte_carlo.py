"""What is not known, as a few thousand cases of how things may really be. Weighings make some likelier than others.

The cases are the same on every run and every computer, so that the same entries always give the same figures.
"""

import zlib
from functools import cache, lru_cache
from statistics import NormalDist

import numpy as np

from coldkeep.physics.arrays import FloatArray

SAMPLE_COUNT = 4096
DEVIATIONS_IN_90_PCT = NormalDist().inv_cdf(0.95)
# Evidence that would leave fewer cases than this is heeded only in part.
_FEWEST_LEFT = 80.0
_MIDDLE = (0.4, 0.6)


@cache
def _normal_scores() -> FloatArray:
    return np.array([NormalDist().inv_cdf((number + 0.5) / SAMPLE_COUNT) for number in range(SAMPLE_COUNT)])


@lru_cache(maxsize=512)
def normal_samples(*name: str | None) -> FloatArray:
    """A standard normal value for each case, independent of those of any other name."""
    # Unlike its newer generators, NumPy promises never to change this one.
    return np.random.RandomState(zlib.crc32(ascii(name).encode())).permutation(_normal_scores())


@lru_cache(maxsize=512)
def lognormal_samples(deviation: float, *name: str | None) -> FloatArray:
    return np.exp(deviation * normal_samples(*name))


def importance_weights(log_likelihood: FloatArray) -> FloatArray:
    relative = log_likelihood - log_likelihood.max()
    while (found := np.exp(relative)).sum() ** 2 < _FEWEST_LEFT * (found @ found):
        relative = 0.8 * relative
    return np.asarray(found / found.sum())


def interval_90_pct(values: FloatArray, weights: FloatArray) -> tuple[float, float]:
    """It holds 90 % of the weight."""
    order = values.argsort()
    low, high = values[order[weights[order].cumsum().searchsorted([0.05, 0.95])]].tolist()
    return low, high


def median_weights(values: FloatArray, weights: FloatArray) -> FloatArray:
    """Weights for the cases around the median. Unlike medians, means over them add up."""
    order, found = values.argsort(), np.empty(SAMPLE_COUNT)
    if not np.diff(values[order]).all():  # Only the slow sort puts equal values in the same order on every computer.
        order = values.argsort(kind="stable")
    found[order] = np.diff(weights[order].cumsum().clip(*_MIDDLE), prepend=_MIDDLE[0])
    return np.asarray(found / found.sum())
