import json

import pytest

from coldkeep.cli import app
from coldkeep.runtime.errors import InputError
from tests.support.commands import coldkeep, write_plant
from tests.support.exports import steady, write_log
from tests.support.ledger_harness import PLANT_KEYS


@pytest.fixture
def audit(tmp_path, capsys):
    def run(rows, *options, product="beef-frozen"):
        arguments = [write_log(tmp_path / "log.csv", rows), "--product", product, "--mass-kg", 100_000, *options]
        app(["audit", *map(str, arguments), "--json"], standalone_mode=False)
        return json.loads(capsys.readouterr().out)

    return run


def test_frozen_beef_in_the_handbooks_air_loses_two_percent_a_year(audit):
    found = audit(steady(0, 10), "--price-per-kg", 5)
    assert (found["readings"], found["first"], found["last"]) == (481, "2026-01-01T00:00:00", "2026-01-11T00:00:00")
    assert (found["mean_humidity_pct"], found["chamber_humidity_pct"]) == pytest.approx((75.5, 90), abs=0.1)
    assert found["yearly_loss_kg"] == pytest.approx(2000, rel=0.05)
    assert found["loss_kg"] == pytest.approx(found["yearly_loss_kg"] * 10 / 365, rel=0.02)
    assert found["loss_money"] == pytest.approx(5 * found["loss_kg"])
    assert found["loss_interval_kg"][0] < found["loss_kg"] / 2.5 < found["loss_interval_kg"][1] / 6
    assert found["warnings"] == []


def test_a_burst_of_readings_counts_only_for_its_time(audit):
    burst = steady(5 + 1 / 1440, 5 + 29 / 1440, pct=30, a_day=86400)
    found = audit(sorted(steady(0, 10) + burst))
    assert found["mean_humidity_pct"] < 45
    assert found["loss_kg"] == pytest.approx(audit(steady(0, 10))["loss_kg"], rel=0.02)


def test_a_gap_is_filled_and_named(audit):
    found = audit(steady(0, 3) + steady(7, 10))
    assert found["loss_kg"] == pytest.approx(audit(steady(0, 10))["loss_kg"], rel=0.1)
    assert found["warnings"] == [
        "96.0 h without readings were filled with estimated values, from the air before and after each gap."
    ]


def test_each_step_of_humidity_saves_more_and_takes_more_energy(audit):
    found = audit(steady(0, 10), "--price-per-kg", 5, "--energy-price", 0.1)
    steps = found["savings"]
    assert [step["humidity_pct"] for step in steps][-3:] == [95, 97, 99]
    for step in steps:
        assert step["yearly_loss_kg"] + step["yearly_saved_kg"] == pytest.approx(found["yearly_loss_kg"])
        assert step["yearly_loss_kg"] == pytest.approx(200 * (100 - step["humidity_pct"]), abs=60)
        pan = step["humidifiers"][0]
        assert pan["yearly_energy_kwh"] == pytest.approx(pan["energy_kwh_kg"] * step["water_kg_h"] * 8760)
        assert pan["yearly_net_saving"] == pytest.approx(5 * step["yearly_saved_kg"] - 0.1 * pan["yearly_energy_kwh"])
        assert step["water_kg_h"] * 8760 >= step["yearly_saved_kg"]
    assert [step["water_kg_h"] for step in steps] == sorted({step["water_kg_h"] for step in steps})


@pytest.mark.parametrize(
    ("product", "celsius", "feasible"),
    [("beef-frozen", -18, ["pan"]), ("apple", 4, ["pan", "film", "ultrasonic", "high-pressure", "dry-fog", "pad"])],
)
def test_only_humidifiers_that_make_no_snow_or_ice_are_feasible(audit, product, celsius, feasible):
    found = audit(steady(0, 1, celsius), product=product)["humidifiers"]
    assert [each["type"] for each in found if each["feasible"]] == feasible
    assert all((each["yearly_energy_kwh"] or 0) > 0 or not each["feasible"] for each in found)


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        (steady(0, 8, 20), "are valid from -60 to -8 °C, and the air was outside that range for 100%"),
        (steady(0, 8, pct=90), "at or over saturation for 100%"),
        (steady(0, 8, pct=""), "no usable humidity, so 90 % is assumed"),
        (steady(0, 0), "under a week long"),
    ],
)
def test_air_that_does_not_suit_gets_a_warning_and_an_answer(audit, rows, warning):
    found = audit(rows)
    assert warning in " ".join(found["warnings"])
    assert 0 <= found["loss_interval_kg"][0] <= found["loss_kg"] <= found["loss_interval_kg"][1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--product beef", '"beef" is not a known product'),
        ("--packaging foil", '"foil" is not a known packaging'),
        ("--mass-kg -1", "--mass-kg: must be from"),
        ("--mass-kg nan", "--mass-kg: must be from"),
        ("--coil-temp -10", "would take no water"),
        ("--output a.pdf", "must end in"),
    ],
)
def test_a_wrong_option_is_named(audit, options, message):
    with pytest.raises(InputError, match=message):
        audit(steady(0, 1), *options.split())


def test_the_command_prints_tables_and_writes_a_report_in_which_names_stay_text(tmp_path):
    log = write_log(tmp_path / "<script>.csv", steady(0, 10))
    plant = write_plant(tmp_path, **PLANT_KEYS, products={"<script>": {"like": "beef-frozen"}})
    options = "--product", "<script>", "--mass-kg", 1000, "--plant", plant, "--html", tmp_path / "report.html"
    assert "Humidifiers for 99 %" in coldkeep("audit", log, *options).stdout
    page = (tmp_path / "report.html").read_text()
    assert ("<script" in page, "1,000 kg of &lt;script&gt;" in page, page.count("<svg") >= 3) == (False, True, True)
    assert "exists" in coldkeep("audit", log, *options, status=2).stderr


def test_chilled_meat_is_replaced_every_three_days_over_the_log_as_in_the_year(audit):
    found = audit(steady(0, 30, 0.01, 85), product="beef-chilled")
    assert (found["stay_days"], found["stay_loss_pct"]) == (3, pytest.approx(0.58, rel=0.05))
    assert found["loss_kg"] == pytest.approx(10 * 580, rel=0.05)
