import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from coldkeep.advice.assessment import advise
from coldkeep.advice.inputs import Prices
from coldkeep.ledger import room_drying
from coldkeep.ledger.lot_statement import MassEstimate
from coldkeep.status.advice import AdviceView
from tests.advice.rooms import FREEZER, NO_SIGNALS, PRICES, inputs_of


@cache
def advice(**keys):
    found = advise(inputs_of(**keys))
    json.dumps(AdviceView.of(found).model_dump(), allow_nan=False)
    return found


def measure(kind, **keys):
    return {each.kind: each for each in advice(**keys).measures}[kind]


def reason(kind, **keys):
    return {each.kind: each.reason for each in advice(**keys).left_out}[kind]


def test_a_dry_fruit_room_gets_a_humidifier_with_its_size_and_payback():
    found, best = advice(), measure("humidifier")
    assert (found.best, found.measures[0], found.ranked_by, found.is_net_of_energy) == (best.kind, best, "money", True)
    assert (best.humidifier.type, best.humidifier.setpoint_pct) == ("ultrasonic", 94)
    assert 3 <= best.humidifier.capacity_kg_h <= 15
    assert 5 < best.saved_pct.low < best.saved_pct.value < best.saved_pct.high < 70
    assert best.yearly_money.value == pytest.approx(
        best.yearly_saved_kg.value - 0.12 * best.yearly_extra_kwh.value, rel=0.03
    )
    assert best.payback.two_year_price.value == pytest.approx(2 * best.yearly_money.value)
    assert "assumed cost of 3,000 to 15,000 EUR" in best.payback.text
    assert all(each.assumptions for each in found.measures)
    assert advise(inputs_of()) == found


def test_a_humidifier_that_costs_too_much_is_not_the_best_measure():
    prices = replace(PRICES, humidifier_cost=1e6)
    dear = measure("humidifier", prices=prices)
    assert (dear.verdict_text, dear.payback.years, dear.payback.is_cost_assumed) == ("Unlikely to pay", None, False)
    assert advice(prices=prices).best != "humidifier"
    cheap = measure("humidifier", prices=replace(PRICES, humidifier_cost=4000.0))
    assert cheap.payback.years == pytest.approx(4000 / cheap.yearly_money.value, rel=0.001)


def test_no_cost_is_assumed_in_another_currency():
    prices = replace(PRICES, currency="UAH")
    payback = measure("humidifier", prices=prices).payback
    assert (payback.cost, payback.years, "EUR" in payback.text, "UAH" in payback.text) == (None, None, False, True)
    assert advice(prices=prices).summary.endswith("Whether it pays depends on its installed cost.")


def test_missing_prices_are_named():
    unpriced, gross = advice(prices=Prices(per_kwh=0.1)), advice(prices=Prices(per_kg=2.0))
    assert (unpriced.ranked_by, {each.yearly_money for each in unpriced.measures}) == ("kg", {None})
    assert "ranked by kilograms" in unpriced.notes[0]
    assert (gross.is_net_of_energy, "price of energy is not known" in gross.notes[0]) == (False, True)
    assert gross.measures[0].yearly_money.value == pytest.approx(2 * gross.measures[0].yearly_saved_kg.value)


def test_nothing_is_best_if_the_goods_are_worth_less_than_the_energy():
    found = advice(prices=replace(PRICES, per_kg=0.001), **FREEZER)
    assert (found.best, found.summary.startswith("No measure is likely")) == (None, True)


def test_fans_that_always_run_leave_little_for_a_warmer_coil():
    always = {"idle_fans_share": 0.56}
    assert reason("fan-run-on", **always) == "The fans already run between the cooling runs."
    continuous, cycling = measure("warmer-coil", **always), measure("warmer-coil")
    assert continuous.humidity_pct - 84.0 < 0.6 * (cycling.humidity_pct - 84.0)
    # Cycling fans run for longer with a warmer coil, which takes back a part of their gain.
    assert continuous.saved_pct.value < cycling.saved_pct.value
    assert measure("humidifier", **always).saved_pct.value > measure("humidifier").saved_pct.value
    assert measure("fan-run-on").yearly_extra_kwh.low > 0 > measure("fewer-defrosts").yearly_extra_kwh.high


def test_a_freezer_gets_no_cold_mist_and_no_setpoint_within_the_probes_error_of_saturation():
    plan = measure("humidifier", prices=replace(PRICES, per_kg=0.001), **FREEZER).humidifier
    assert (plan.type, plan.setpoint_pct) == ("pan", 97)


@pytest.mark.parametrize(("keys", "limit"), [({}, 95), ({"pct": 92.0}, 95), ({"highest_pct": 88.0}, 88)])
def test_no_measure_makes_the_air_too_humid(keys, limit):
    for each in advice(**keys).measures:
        assert each.humidity_pct <= limit
        assert not each.humidifier or each.humidifier.setpoint_pct < limit


def test_a_humid_room_has_nothing_to_gain():
    found = advice(pct=96.0)
    assert (found.measures, found.best, len(found.left_out)) == ((), None, 4)


def test_each_missing_signal_is_named():
    assert [each.kind for each in advice(**NO_SIGNALS).measures] == ["humidifier"]
    assert reason("warmer-coil", **NO_SIGNALS).endswith("Add compressor.")
    assert [each.finding for each in advice(**NO_SIGNALS).associations][1] == "Not recorded. Add defrost."
    keys = dict.fromkeys(["idle_fans_share", "defrosts_per_hour", "cooling_coil_k"], np.nan)
    assert reason("fan-run-on", **keys).endswith("Add fans.")
    assert reason("fewer-defrosts", **keys).endswith("Add defrost.")
    guessed, measured = measure("warmer-coil", **keys), measure("warmer-coil")
    assert guessed.assumptions[0].endswith("Add coil_temperature.")
    assert guessed.saved_pct.high - guessed.saved_pct.low > measured.saved_pct.high - measured.saved_pct.low


@pytest.mark.parametrize(
    ("kind", "keys", "words"),
    [
        ("warmer-coil", {"cooling_share": 1.0, "starts_per_hour": 0.0, "cooling_coil_k": 7.0}, "too little reserve"),
        ("fan-run-on", {"cooling_share": 1.0, "starts_per_hour": 0.0, "cooling_coil_k": 7.0}, "no pause"),
        ("warmer-coil", {"cooling_share": 0.0, "starts_per_hour": 0.0}, "hardly run"),
        ("warmer-coil", {"cooling_coil_k": 0.4 * 3.5}, "only 3.5 K colder"),
        ("fewer-defrosts", {"defrosts_per_hour": 0.0, "defrost_share": 0.0}, "one defrost a day"),
        ("fan-run-on", {"product": "potato", "celsius": 4.0, "airflow": 100.0}, "ventilated pile"),
        ("humidifier", {"has_humidifier": True, "humidifier_kg_h": 2.0, "target_pct": 85.0}, "already has"),
        ("fan-run-on", {"has_humidifier": True, "humidifier_kg_h": 2.0, "target_pct": 85.0}, "holds the target"),
    ],
)
def test_a_measure_that_does_not_apply_has_its_reason(kind, keys, words):
    assert words in reason(kind, **keys)


@pytest.mark.parametrize("mass_kg", [0.001, 1e9])
def test_extreme_masses_give_finite_figures(mass_kg):
    assert all(np.isfinite([*each.saved_pct, *each.yearly_money]).all() for each in advice(mass_kg=mass_kg).measures)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"hours": 30}, "30 h so far, so 16 h more"),
        ({"mass_kg": 0.0}, "0 h so far"),
        ({"pct": np.nan}, "0 h so far"),
        ({"pct": 104.0}, "Check the humidity probe"),
        ({"celsius": 20.0}, "does not suit the goods"),
    ],
)
def test_unfit_records_give_a_reason_and_no_figures(keys, words):
    found = advice(**keys)
    assert (words in found.summary, found.yearly_loss_kg, found.measures) == (True, None, ())


def test_a_weighing_sets_the_kilograms():
    inputs = inputs_of()

    def scale_of(model):
        mean = room_drying.mean_drying(model.drying_in(inputs.history), np.ones(72))
        return room_drying.matching_scale(model.rate_samples(mean) * 200_000 * 8760, MassEstimate(9000, 8500, 9500))

    assert advise(replace(inputs, scale_of=scale_of)).yearly_loss_kg == pytest.approx((9000, 8500, 9500), rel=0.02)


def test_the_loss_goes_with_the_factor_that_moves_the_humidity():
    rng = np.random.default_rng(1)
    cooling, door = rng.uniform(0.2, 0.6, 240), rng.uniform(0.0, 0.05, 240)
    # The deficit of the meat has a mean of 12 %RH, and 10 min of cooling add 2 %RH.
    pct = 88.0 - 12.0 * (cooling - 0.4) + rng.normal(0.0, 0.3, 240)
    found = advise(inputs_of(**FREEZER, hours=240, pct=pct, cooling_share=cooling, door_share=door))
    by_cooling, by_defrosts, by_doors, _ = found.associations
    assert by_cooling.change_pct.low < 100 * 2 / 12 < by_cooling.change_pct.high < 18
    assert by_cooling.finding == "The loss is higher in hours with 10 min more cooling."
    assert (by_doors.change_pct.excludes_zero, "no clear link" in by_doors.finding) == (False, True)
    assert (by_defrosts.change_pct, by_defrosts.level) == (None, "3.0 a day, 58 min in all")


def test_a_room_that_is_already_humid_is_told_so():
    found = advice(pct=96.0)
    assert (found.measures, found.summary.endswith("A higher humidity is therefore not advised.")) == ((), True)
