import random

import numpy as np
import pytest

from coldkeep.trials.statistics import BlockRegression, Estimate, t_quantile
from coldkeep.trials.trial import randomised_arms


@pytest.mark.parametrize(
    ("miss", "freedom", "value"),
    [(0.1, 1, 6.314), (0.1, 6, 1.943), (0.05, 10, 2.228), (0.002, 2, 22.327), (0.01, 120, 2.617)],
)
def test_t_agrees_with_the_printed_tables(miss, freedom, value):
    assert t_quantile(miss, freedom) == pytest.approx(value, abs=0.002)


def test_a_covariate_removes_the_weather_from_the_difference():
    weather = np.array([3.0, 1.0, 4.0, -1.0, 5.0, 2.0, 2.5])
    differences = 1.0 + 0.5 * weather + np.array([0.01, -0.01, 0.02, 0.0, -0.02, 0.01, -0.01])
    found = Estimate.of(BlockRegression(weather[:, None], 7, is_early=False).samples(differences, "water"))
    assert 0.97 < found.low < 1.0 < found.high < 1.03
    assert differences.mean() > 2


def test_stopping_as_soon_as_it_looks_good_claims_no_more_than_one_in_ten():
    rng, fits = np.random.default_rng(1), {n: BlockRegression(np.empty((n, 0)), 7, is_early=n < 7) for n in range(3, 8)}

    def claims(differences):
        return any(Estimate.of(fit.samples(differences[:n], "water")).excludes_zero for n, fit in fits.items())

    assert 0.06 < np.mean([claims(rng.normal(size=7)) for _ in range(1500)]) <= 0.105


def test_each_block_has_both_arms_and_each_arm_leads_half_of_the_blocks():
    schedules = {randomised_arms(7, random.Random(seed)) for seed in range(200)}
    assert len(schedules) > 50
    for arms in schedules:
        assert [set(block) for block in zip(arms[::2], arms[1::2], strict=True)] == [{"A", "B"}] * 7
        assert arms[::2].count("A") in (3, 4)
