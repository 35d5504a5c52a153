import contextlib

import pytest

from coldkeep.runtime.errors import InputError
from tests.support.rooms import FREEZER, ORCHARD, ManualRoom

ICE = FREEZER | {"sample": {"product": "ice", "area_m2": 1}, "air_speed_m_s": 0.1, "target_humidity_pct": 99}
# Computed for a square metre of ice at -18 C and 6 W/(m2 K), for each percent below saturation.
GRAMS_A_DAY = 3.6


@pytest.fixture
def it():
    with contextlib.closing(ManualRoom(ICE, humidity_pct=97)) as made:
        yield made


def days_pass(it, days, *, is_read=True):
    estimator = it.rig.estimator
    schedule = estimator.plant.schedule.model_copy(update={"estimate": 3600.0})
    estimator.plant = estimator.plant.model_copy(update={"schedule": schedule})
    it.links["room"] = "up" if is_read else "down"
    for hour in range(round(24 * days) + 1):
        it.clock.advance(3600 if hour else 0)
        it.scan()
        it.run(estimator.run_cycle())


def humidity_pct(it):
    return it.rig.estimator.state().humidity_pct


@pytest.mark.parametrize(("true_pct", "error_pct"), [(95, 1.6), (97, 1.1), (99, 0.5), (100, 0.3)])
def test_weighings_find_the_true_humidity_and_narrow_its_error(it, true_pct, error_pct):
    estimator = it.rig.estimator
    assert "first weighing" in estimator.weigh(5000)
    assert estimator.humidity_error_pct(estimator.state()) == pytest.approx(2 / 0.839, abs=0.01)
    for week in range(1, 9):
        days_pass(it, 7)
        assert "room.humidity reads" in estimator.weigh(5000 - week * 7 * GRAMS_A_DAY * (100 - true_pct))
    assert humidity_pct(it) == pytest.approx(true_pct, abs=0.55 * error_pct)
    assert estimator.humidity_error_pct(estimator.state()) == pytest.approx(error_pct, abs=0.1)


def test_what_is_learned_lifts_the_target_survives_a_restart_and_fades_without_weighings(it):
    assert it.rounds().decision.target_pct == 97.6
    it.rig.estimator.weigh(5000)
    days_pass(it, 3)
    it.restart()
    days_pass(it, 4)
    it.rig.estimator.weigh(5000 - 7 * GRAMS_A_DAY)
    it.restart()
    assert (humidity_pct(it), it.rounds().decision.target_pct) == (pytest.approx(99, abs=0.2), 99)
    it.clock.advance(3 * 365 * 86400)
    assert it.rounds().decision.target_pct == 97.6
    it.reload(sample=None)
    assert humidity_pct(it) == pytest.approx(97)


@pytest.mark.parametrize(
    ("days", "mass_g", "words"),
    [(7, 492.4, "No bias explains"), (7, 5900, "No bias explains"), (0.25, 4998, "6.0 h old")],
)
def test_a_weighing_that_cannot_be_right_changes_nothing(it, days, mass_g, words):
    it.rig.estimator.weigh(5000)
    days_pass(it, days)
    before = it.rig.estimator.calibration
    with pytest.raises(InputError, match=words):
        it.rig.estimator.weigh(mass_g)
    assert it.rig.estimator.calibration is before
    it.rig.estimator.weigh(mass_g, is_new=True)
    assert (it.rig.estimator.calibration.mass_g, humidity_pct(it)) == (mass_g, pytest.approx(97))


@pytest.mark.parametrize("trouble", ["a gap", "clock forward", "clock back"])
def test_nothing_is_learned_over_a_time_that_the_probes_did_not_see(it, trouble):
    it.rig.estimator.weigh(5000)
    days_pass(it, 4)
    days_pass(it, 3, is_read=trouble != "a gap")
    it.clock.wall += {"a gap": 0, "clock forward": 1e6, "clock back": -1e6}[trouble]
    assert "starts again" in it.rig.estimator.weigh(4990)
    assert it.rig.estimator.calibration.biases == {}


def test_a_scale_weighs_by_itself_and_takes_a_jump_for_a_new_plate(it):
    it.reload(sample=ICE["sample"] | {"scale": "room.scale"})
    for day in range(13):
        it.room["scale"] = 5000 - GRAMS_A_DAY * day + (2000 if day > 5 else 0)
        it.clock.advance(3600)
        days_pass(it, 23 / 24)
    assert humidity_pct(it) == pytest.approx(99, abs=0.2)


def test_a_sample_of_goods_moves_the_humidity_the_right_way_but_less_surely():
    chamber = ORCHARD | {"sample": {"product": "apple"}}
    with contextlib.closing(ManualRoom(chamber, 2.0, 95)) as it:
        it.rig.estimator.weigh(10_000)
        for week in range(1, 5):
            days_pass(it, 7)
            it.rig.estimator.weigh(10_000 - 1.8 * week)  # 42 ng/(kg s Pa) across 1 %: the air is at 97.
        assert 95.5 < humidity_pct(it) < 97
        assert it.rig.estimator.humidity_error_pct(it.rig.estimator.state()) > 0.8


def test_goods_that_dry_far_slower_than_the_handbook_says_do_not_drag_the_probe_away_however_often_weighed():
    with contextlib.closing(ManualRoom(ORCHARD | {"sample": {"product": "apple"}}, 2.0, 92)) as it:
        it.rig.estimator.weigh(10_000)
        for week in range(1, 21):
            days_pass(it, 7)
            it.rig.estimator.weigh(10_000 - 0.4 * 6 * 1.8 * week)
        assert humidity_pct(it) == pytest.approx(92, abs=0.6)


@pytest.mark.parametrize(
    ("extra_g", "ends_at_pct"),
    [([60, 0, 0], 99), ([60, -60, 0], 99), ([-60, 60, 0], 99), ([-40, -40, -40], 100.6)],
    ids=["a chip", "a slip down", "a slip up", "the probe has jumped"],
)
def test_a_surprising_weighing_only_widens_the_error_until_a_second_agrees(it, extra_g, ends_at_pct):
    estimator, mass_g = it.rig.estimator, 5000
    estimator.weigh(mass_g)
    for week, extra in enumerate([0, 0, 0, *extra_g]):
        days_pass(it, 7)
        words = estimator.weigh(mass_g := mass_g - 7 * GRAMS_A_DAY - extra)
        if week == 3:
            assert "waits for a second weighing" in words
            assert (humidity_pct(it), it.rounds().decision.target_pct) == (pytest.approx(99, abs=0.1), 97.6)
    assert humidity_pct(it) == pytest.approx(ends_at_pct, abs=0.25)
    assert estimator.humidity_error_pct(estimator.state()) < 0.7
