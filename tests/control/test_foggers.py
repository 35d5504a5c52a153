"""Foggers in a room whose air the test holds by hand."""

from itertools import pairwise

import pytest

from coldkeep.control.overrides import ManualOverride
from coldkeep.physics import mist
from tests.control.test_chilled_rooms import priced
from tests.support.rooms import COOLER, FREEZER, fogged


def switchings(it, point="enable"):
    return [(each.time, each.value) for each in it.writes if each.point == point]


@pytest.mark.parametrize("kind", mist.DEFAULTS)
@pytest.mark.parametrize(("point", "on", "off"), [("enable", 1, 0), ("demand", 100, 0), ("humidity_setpoint", 90, 20)])
def test_type_capacity_and_one_point_are_enough_and_a_hold_stops_it(room, kind, point, on, off):
    it = room(fogged(point, type=kind) | {"target_humidity_pct": 90}, 2.0, 80, enable=0.0)
    assert it.rounds().decision.running
    it.room["door"] = 1
    assert (it.rounds().fault, it.written()) == (None, [(point, on), (point, off)])


def test_a_coarse_mist_lowers_the_target_and_says_why(room):
    decision = room(fogged("enable", type="centrifugal"), 2.0, 85).rounds().decision
    assert 90 < decision.target_pct < 94
    assert "not the 95 % in the plant file. In more humid air, the mist would not evaporate" in decision.reason


def test_air_that_is_too_wet_for_the_mist_ends_a_run_at_once_even_under_an_override(room):
    it = room(fogged("enable", type="high-pressure"), 2.0, 85, enable=0.0)
    it.rig.overrides.set("c", ManualOverride("the operator", it.clock.now(), 3600, water_kg_h=6))
    it.rounds()
    it.set_humidity(98)
    assert it.rounds().message.endswith("Humidifier off: the air is too humid for the mist to evaporate.")
    assert switchings(it) == [(10, 1), (20, 0)]


def test_near_its_limit_the_output_is_bounded(room):
    it = room(fogged("demand", type="high-pressure") | {"target_humidity_pct": 99}, 2.0, 85)
    assert it.rounds().decision.settings.water_kg_h == 6
    it.set_humidity(96.8)
    decision = it.rounds().decision
    assert (decision.settings.limit, 50 < it.plc["demand"] < 100) == ("fog", True)


@pytest.mark.parametrize(("air_c", "word", "runs"), [(-0.6, False, True), (-3, False, False), (-18, True, True)])
def test_in_a_freezing_room_it_needs_the_users_word(room, air_c, word, runs):
    it = room(fogged("enable", below_freezing=word), air_c, 80, enable=0.0)
    assert (it.rounds().decision.running, "would freeze" in it.rounds().message) == (runs, not runs)


def test_a_mist_pays_where_a_boiler_would_not(room):
    it = room(priced(fogged("demand") | COOLER, 0.9), 2.0, 88, site={"energy_price_per_kwh": 0.12})
    settings = it.rounds(30, 60).decision.settings
    assert (it.plc["demand"], settings.power_kw) == (100, pytest.approx(6 * 0.055))


def test_whatever_the_air_and_the_door_do_it_keeps_its_shortest_times_and_its_starts(room):
    it = room(fogged("enable", min_on="2min", min_off="3min"), 2.0, 85, enable=0.0)
    for count in range(1080):
        it.set_humidity((85, 97.5)[count // 5 % 2])
        assert it.rounds().fault is None
    spans = [(before[1], after[0] - before[0]) for before, after in pairwise(switchings(it))]
    assert min(seconds for was_on, seconds in spans if was_on) >= 120
    assert min(seconds for was_on, seconds in spans if not was_on) >= 180
    starts = [time for time, value in switchings(it) if value]
    assert len(starts) > 16
    assert min(ninth - first for first, ninth in zip(starts, starts[8:], strict=False)) >= 3600


def test_a_pan_starts_at_most_eight_times_an_hour_too(room):
    it = room(FREEZER, humidity_pct=90, enable=0.0)
    for count in range(359):
        it.room["door"] = count // 6 % 2
        standing = it.rounds()
        assert standing.fault is None
    assert [value for _, value in switchings(it)].count(1) == 8


def test_its_own_humidistat_is_trimmed_until_the_rooms_probe_shows_the_target_but_stays_under_the_limit(room):
    it = room(fogged("humidity_setpoint"), 2.0, 93)
    it.rounds(600, 30)
    assert [value for _, value in it.written()] == [95, 96, 97]


def test_without_our_probe_a_unit_with_its_own_humidistat_goes_on_as_it_did_before(room):
    it = room(fogged("enable", "humidity_setpoint"), 2.0, 85)
    it.rounds()
    it.room["humidity"] = None
    it.rounds(10)
    assert (it.plc["enable"], it.plc["humidity_setpoint"]) == (1, 88)


def test_a_bus_timeout_is_kept_from_running_out_while_coldkeep_is_in_control_and_no_longer(room):
    it = room(fogged("enable", "demand", bus_timeout="1min"), 2.0, 85, enable=0.0)
    it.rounds(12)
    it.room["door"] = 1
    it.rounds(12)
    assert max(after[0] - before[0] for before, after in pairwise(switchings(it, "demand"))) == 30
    it.reload(mode="advise")
    before = len(it.writes)
    it.rounds(12)
    assert (it.written(since=before), switchings(it, "demand")[-1][0]) == ([], 240)


@pytest.mark.parametrize("fallback_pct", [0, 50])
def test_without_a_probe_a_part_of_the_usual_output_is_an_opt_in_that_ends(room, fallback_pct):
    it = room(fogged("demand", fallback_pct=fallback_pct), 2.0, 93)
    it.rounds(600, 120)
    usual_pct = 100 * it.rig.learned["c"].usual_kg_h / 6
    it.run(it.rig.estimator.run_cycle())
    it.room["humidity"] = None
    it.rounds(30, 60)
    assert (usual_pct > 40, it.plc["demand"]) == (True, pytest.approx(usual_pct * fallback_pct / 100, abs=2))
    it.rounds(3, 86400)
    assert it.plc["demand"] == 0


@pytest.mark.parametrize("interruption", ["restart", "reload"])
def test_the_two_days_without_a_probe_do_not_begin_again(room, interruption):
    it = room(fogged("demand", fallback_pct=50), 2.0, 93)

    def run_for(hours):
        for _ in range(hours):
            it.run(it.rig.estimator.run_cycle())
            it.rounds(30, 120)
        return it.plc["demand"]

    it.rounds(600, 120)
    it.run(it.rig.estimator.run_cycle())
    it.room["humidity"] = None
    assert run_for(40) > 0
    getattr(it, interruption)()
    assert (run_for(4) > 0, run_for(6)) == (True, 0)

    it.set_humidity(93)
    run_for(1)
    it.run(it.rig.estimator.run_cycle())
    it.room["humidity"] = None
    getattr(it, interruption)()
    assert run_for(4) > 0


def test_advice_stays_useful_while_nobody_follows_it(room):
    it = room(fogged("demand") | {"mode": "advise"}, 2.0, 80)
    assert it.rounds(200, 30).decision.settings.water_kg_h == 6


def test_the_continuous_loop_keeps_integrating_when_holds_come_every_few_minutes(room):
    it = room(FREEZER | {"target_humidity_pct": 97}, humidity_pct=95, water_setpoint=18.0)
    first_kg_h = it.rounds().decision.settings.water_kg_h
    for _ in range(12):
        it.room["door"] = 1
        it.rounds(3)
        it.room["door"] = 0
        decision = it.rounds(48).decision
    assert decision.settings.water_kg_h > first_kg_h + 0.4


@pytest.mark.parametrize(("limits", "is_timed"), [({}, True), ({"enable": {"per_day": 25}}, False)])
def test_a_pan_runs_once_a_cycle_unless_its_switch_has_too_few_writes_for_that(room, limits, is_timed):
    it = room(FREEZER | {"compressor": "room.compressor"}, limits=limits)
    for minute in range(360):
        swing = 1 - minute % 20 / 4 if minute % 20 < 8 else (minute % 20 - 14) / 6
        it.room |= {"compressor": int(minute % 20 < 8), "air": -18 + swing}
        it.set_humidity(96.8)
        assert it.rounds(2, 30).fault is None
    starts = [(time - 30) // 60 % 20 for time, value in switchings(it) if value]
    assert (len(starts) >= 15, set(starts[1:]) <= {0, 1}) == (is_timed, True)
