import numpy as np
import pytest

from coldkeep.batches import readings
from coldkeep.batches.readings import BatchReading


def curve(*corners, minutes=None):
    times, cores = zip(*corners, strict=True)
    return [
        BatchReading(60.0 * at, -30.0, 30.0, float(np.interp(at, times, cores))) for at in range(minutes or times[-1])
    ]


def test_the_plateau_is_found_after_a_supercooling_dip():
    course = (0, 10), (60, -5), (65, -1.4), (200, -1.6), (260, -18)
    assert readings.plateau_c(curve(*course)) == pytest.approx(-1.5, abs=0.1)
    assert readings.plateau_c(curve(*course, minutes=64)) is None


def test_neither_a_core_that_has_not_moved_nor_one_near_the_air_is_a_plateau():
    assert readings.plateau_c(curve((0, 0), (100, 0))) is None
    samples = [each._replace(air_c=-12.0) for each in curve((0, 10), (30, -11), (200, -11.1))]
    assert readings.plateau_c(samples) is None


def test_thinning_keeps_the_ends_and_the_mean_of_the_air():
    samples = [each._replace(air_c=-30.0 + 9 * (at % 7 == 0)) for at, each in enumerate(curve((0, 10), (1000, -18)))]
    kept = readings.downsample(samples)
    assert (len(kept) < 210, kept[0], kept[-1].seconds) == (True, samples[0], samples[-1].seconds)
    spans = np.diff([each.seconds for each in kept])
    assert spans @ [each.air_c for each in kept[1:]] == pytest.approx(60 * sum(each.air_c for each in samples[1:]))
