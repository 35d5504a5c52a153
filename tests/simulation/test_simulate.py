"""Short seasons. The whole ones, and their targets, are in the benchmarks."""

import json
import os
import pty
import subprocess
from functools import cache

import pytest

from coldkeep.physics import saturation
from coldkeep.simulation.plant import vapour
from coldkeep.simulation.plant.plc import Humidistat, Plc
from coldkeep.simulation.plant.scenarios import SCENARIOS
from coldkeep.simulation.season import outcome, run
from coldkeep.simulation.season.variations import SeasonVariations
from tests.support.commands import COLDKEEP, coldkeep


@cache
def figures(name, control, seed=1, days=12, **keys):
    return outcome.simulate(name, control, seed, days, **keys).figures


def test_the_plants_own_formulas_agree_with_the_supervisors():
    for celsius in (-25.0, -18.0, -1.0, 4.0):
        assert vapour.saturated_pa(celsius) == pytest.approx(saturation.over_ice_or_water_pa(celsius), rel=0.001)
        assert vapour.over_water_pa(celsius) == pytest.approx(saturation.over_water_pa(celsius), rel=0.003)


def test_unhumidified_beef_loses_about_the_published_allowance():
    room = run.room_for(SCENARIOS["frozen-beef"], "none", 1)
    room.advance(226 * 86400)
    assert (room.lost_kg, room.totals.water_kg) == (pytest.approx(2888, rel=0.1), 0)


def test_every_control_meets_the_same_store_and_each_seed_another():
    none, humidistat = figures("frozen-beef", "none"), figures("frozen-beef", "humidistat")
    assert (none["net_saving"], none["energy_kwh"], none["fallout_kg"]) == (0, 0, 0)
    assert (humidistat["unhumidified_loss_kg"], humidistat["probe_bias_pct"]) == (
        none["true_loss_kg"],
        none["probe_bias_pct"],
    )
    biases = [run.room_for(SCENARIOS["potato"], "none", seed).probe.bias_pct for seed in range(40)]
    assert -2 <= min(biases) < -1.5 < 1.5 < max(biases) <= 2


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_it_holds_a_freezer_near_saturation_without_snow_whatever_the_probes_bias(seed):
    found = outcome.simulate("frozen-beef", "coldkeep", seed, 19)  # Four weighings.
    days, totals = found.season.days, found.figures
    assert max(day.humidity_pct for day in days) < 100
    assert [day.humidity_pct for day in days[-4:]] == pytest.approx([99] * 4, abs=0.7)
    assert totals["fallout_kg"] < 0.01 * totals["water_kg"]
    assert totals["loss_interval_kg"][0] < totals["true_loss_kg"] < totals["loss_interval_kg"][1]
    assert totals["net_saving"] > 0


def test_without_the_ice_plate_it_keeps_clear_of_snow_and_saves_less():
    blind, weighed = figures("frozen-beef", "coldkeep", has_sample=False), figures("frozen-beef", "coldkeep")
    assert blind["fallout_kg"] < 0.01 * blind["water_kg"]
    assert blind["unhumidified_loss_kg"] > blind["true_loss_kg"] > weighed["true_loss_kg"]


def test_the_film_spares_the_bottom_of_the_pile_most():
    bare = outcome.simulate("potato", "none", 1, 20).season.room
    wet = outcome.simulate("potato", "coldkeep", 1, 20).season.room
    saved = [before.lost_kg - after.lost_kg for before, after in zip(bare.layers, wet.layers, strict=True)]
    assert saved == sorted(saved, reverse=True)
    assert saved[0] > 0.3 * bare.layers[0].lost_kg


def test_apples_get_water_in_the_warm_and_heat_in_the_cold_and_never_both():
    def tally(first_day):
        room = run.room_for(SCENARIOS["apple"], "coldkeep", 1)
        room.weather._first_day = first_day
        run.run(run.plant_for(SCENARIOS["apple"]), room, 15)
        assert room.totals.both_on_s == 0
        return room.totals

    september, january = tally(244), tally(15)
    assert (september.water_kg > 200, september.reheat_kwh) == (True, 0)
    assert (january.reheat_kwh > 100, january.water_kg < 0.2 * september.water_kg) == (True, True)


def test_the_command_prints_one_json_object_and_the_same_one_each_time():
    done = coldkeep("simulate", "frozen-beef", "--control", "humidistat", "--seed", 1, "--days", 12, "--json")
    assert (json.loads(done.stdout), done.stderr) == (figures("frozen-beef", "humidistat"), "")


def test_a_terminal_gets_a_progress_bar():
    ours, theirs = pty.openpty()
    command = [*COLDKEEP, "simulate", "apple", "--days", "2"]
    done = subprocess.run(
        command, stdout=subprocess.PIPE, stderr=theirs, env=os.environ | {"TERM": "xterm"}, check=True
    )
    assert b"Simulating apple" in os.read(ours, 65536)
    assert done.stdout.split()[:2] == [b"simulated", b"yes"]
    for end in (ours, theirs):
        os.close(end)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("beef",), "frozen-beef"),
        (("apple", "--chart", "a.png"), "a.html"),
        (("apple", "--chart", "old.html"), "exists"),
    ],
)
def test_a_mistake_is_named_before_the_season_is_run(tmp_path, arguments, words):
    (tmp_path / "old.html").write_text("mine")
    assert words in coldkeep("simulate", *arguments, cwd=tmp_path, status=2).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_plc_keeps_the_shared_variables_true_while_it_is_in_charge():
    plc = Plc(Humidistat(95, 1, {"water_setpoint": 25}), watchdog_s=60)
    plc.cycle(10, lambda: 90)
    assert plc.shared_variables["enable"] == 1
    plc.shared_variables["water_setpoint"] = 20
    assert (plc.cycle(10, lambda: 90)["water_setpoint"], plc.shared_variables["water_setpoint"]) == (25, 20)
    plc.shared_variables["heartbeat"] = 1
    assert [plc.cycle(20, lambda: 90)["water_setpoint"] for _ in range(4)] == [20, 20, 20, 25]
    assert plc.shared_variables["water_setpoint"] == 25


def test_weighings_find_the_loss_of_goods_that_are_unlike_the_handbooks():
    found = outcome.simulate("apple", "none", 5, 40, variations=SeasonVariations(5, True, True, 2)).figures
    assert found["true_loss_kg"] != pytest.approx(figures("apple", "none", 5, 40)["true_loss_kg"], rel=0.2)
    assert found["estimated_loss_kg"] == pytest.approx(found["true_loss_kg"], rel=0.1)
    (low, high), (wide_low, wide_high) = found["loss_interval_kg"], found["unweighed_interval_kg"]
    assert high - low < (wide_high - wide_low) / 3
