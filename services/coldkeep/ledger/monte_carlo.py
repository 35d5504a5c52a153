"""The Monte Carlo samples of the uncertain inputs, and their weights (importance sampling).

Each sample is one possible combination of the inputs. Weighings make some samples more likely than others. The samples
are the same in every run and on every computer, so the same entries always give the same figures.
"""

import zlib
from functools import cache, lru_cache
from statistics import NormalDist

import numpy as np

from coldkeep.physics.arrays import FloatArray

SAMPLE_COUNT = 4096
DEVIATIONS_IN_90_PCT = NormalDist().inv_cdf(0.95)
# Evidence that would reduce the effective sample size below this number is used only in part.
_MIN_EFFECTIVE_SAMPLES = 80.0
_CENTRAL_QUANTILES = (0.4, 0.6)


@cache
def _normal_scores() -> FloatArray:
    return np.array([NormalDist().inv_cdf((number + 0.5) / SAMPLE_COUNT) for number in range(SAMPLE_COUNT)])


@lru_cache(maxsize=512)
def normal_samples(*name: str | None) -> FloatArray:
    """Returns a standard normal value for each sample. Different names give independent values."""
    # NumPy guarantees that RandomState never changes. Its newer generators have no such guarantee.
    return np.random.RandomState(zlib.crc32(ascii(name).encode())).permutation(_normal_scores())


@lru_cache(maxsize=512)
def lognormal_samples(deviation: float, *name: str | None) -> FloatArray:
    """Returns a log-normal factor with median 1 for each sample. `deviation` is that of the logarithm."""
    return np.exp(deviation * normal_samples(*name))


def importance_weights(log_likelihood: FloatArray) -> FloatArray:
    """Returns the normalised weight of each sample from its log-likelihood.

    The likelihood is tempered (flattened) until the effective sample size is at least `_MIN_EFFECTIVE_SAMPLES`.
    """
    relative = log_likelihood - log_likelihood.max()
    while (weights := np.exp(relative)).sum() ** 2 < _MIN_EFFECTIVE_SAMPLES * (weights @ weights):
        relative = 0.8 * relative
    return np.asarray(weights / weights.sum())


def interval_90_pct(values: FloatArray, weights: FloatArray) -> tuple[float, float]:
    """Returns the weighted 5th and 95th percentiles of the values."""
    order = values.argsort()
    low, high = values[order[weights[order].cumsum().searchsorted([0.05, 0.95])]].tolist()
    return low, high


def median_weights(values: FloatArray, weights: FloatArray) -> FloatArray:
    """Returns weights that select the samples around the median, from the 40th to the 60th percentile.

    A mean with these weights is close to the median. Unlike medians, such means can be added.
    """
    order, central = values.argsort(), np.empty(SAMPLE_COUNT)
    if not np.diff(values[order]).all():  # Only the slower stable sort orders equal values alike on all computers.
        order = values.argsort(kind="stable")
    central[order] = np.diff(weights[order].cumsum().clip(*_CENTRAL_QUANTILES), prepend=_CENTRAL_QUANTILES[0])
    return np.asarray(central / central.sum())
