"""Timelines of one room in auto, with control cycles of 10 s."""

import pytest

from coldkeep.control.guard import WriteRequest
from coldkeep.control.overrides import ManualOverride
from tests.support.plants import PAN
from tests.support.rooms import FREEZER, ORCHARD, wired

NO_SWITCH = FREEZER | {"humidifier": PAN | wired("air_setpoint", "water_setpoint")}


def order(it, minutes=10, **keys):
    it.rig.overrides.set("c", ManualOverride("the operator", it.clock.now(), 60 * minutes, **keys))


@pytest.mark.parametrize(
    ("point", "value", "words"),
    [
        ("defrost", 1, "defrosting"),
        ("door", 1, "door is open"),
        ("fans", 0, "fans"),
        ("low_water", 1, "water is low"),
    ],
)
def test_it_holds_off_and_then_goes_on_from_where_it_was(room, point, value, words):
    it = room()
    it.rounds(3)
    it.room[point] = value
    it.set_humidity(80)
    assert words in it.rounds(60).message
    it.room[point] = 1 - value
    it.set_humidity(97)
    if point == "defrost":
        assert "cooling down" in it.rounds(29).message
    it.rounds()
    assert it.written() == [("enable", 0), ("enable", 1)]
    assert it.beats == len(it.writes) - 2


def test_an_empty_room_is_not_humidified(room):
    it = room(FREEZER | {"lots": {}}, humidity_pct=80)
    assert it.rounds().message == "The room is empty (it has no lots). Humidifier off."
    assert it.written() == [("enable", 0)]


def test_with_no_switch_a_hold_lowers_the_water_and_raises_nothing(room):
    it = room(NO_SWITCH)
    it.room["door"] = 1
    assert (it.rounds().fault, it.written()) == (None, [("water_setpoint", 16.1)])


def test_a_glitch_changes_nothing_and_a_lasting_fault_leads_to_the_safe_values(room):
    it = room(limits={"water_setpoint": {"safe": 10}})
    it.rounds()
    it.room["humidity"] = None
    assert "room.humidity is bad" in it.rounds(6).message
    assert (it.written(), it.beats) == ([], 7)
    status = it.rounds(2)
    assert (status.message.startswith("Safe values are set"), status.decision) == (True, None)
    assert (it.written(), it.beats) == ([("enable", 0), ("water_setpoint", 10)], 9)
    assert it.records[-1].why.startswith("Safe values, because room.humidity is bad")
    it.set_humidity(90)
    assert it.rounds().decision.running


def test_a_safe_value_of_on_still_yields_to_a_hold(room):
    it = room(limits={"enable": {"safe": 1}})
    it.room["humidity"] = None
    it.rounds(8)
    assert it.written() == []
    for door in (1, 0, None):
        it.room["door"] = door
        assert it.rounds().fault is None
    assert it.written() == [("enable", 0), ("enable", 1), ("enable", 0)]


def test_with_no_safe_values_the_heartbeat_stops(room):
    it = room(NO_SWITCH)
    it.rounds()
    it.room["air"] = None
    it.rounds(6)
    beats = it.beats
    assert "now runs without Coldkeep" in it.rounds(10).message
    assert it.beats == beats


def test_the_heartbeat_counts_wraps_and_is_recorded_only_when_it_begins(room):
    it = room()
    it.rounds(6)
    assert [each.value for each in it.writes] == [1, 2, 3, 0, 1, 2]
    it.rounds(1, seconds=100)
    assert [record.point for record in it.records] == ["plc.heartbeat"] * 2


def test_there_is_no_heartbeat_before_the_first_decision_or_while_a_setpoint_does_not_take(room):
    it = room()
    it.room["air"] = None
    it.rounds(3)
    it.room["air"], it.room["door"], it.links["plc"] = -18, 1, "deaf"
    assert (it.rounds(5).delivery, it.beats) == ("not-confirmed", 0)


def test_local_control_wins_and_the_return_from_it_is_bumpless(room):
    it = room(humidity_pct=92)
    it.rounds(30)
    it.room["local"], it.plc["water_setpoint"], before = 1, 19.0, len(it.writes)
    assert it.rounds(30).message == "The PLC is in local control, so nothing is written."
    assert len(it.writes) == before
    it.room["local"] = 0
    assert it.rounds().decision.settings.knobs.water_c == pytest.approx(19, abs=0.11)


@pytest.mark.parametrize("humidity_pct", [85, 97, 97.9])
@pytest.mark.parametrize("event", ["restart", "from advise"])
def test_restarts_and_mode_changes_are_bumpless(room, event, humidity_pct):
    it = room(humidity_pct=humidity_pct)
    it.rounds(20)
    if event == "restart":
        it.restart()
    else:
        it.reload(mode="advise")
        it.rounds(20)
        it.reload(mode="auto")
    before = dict(it.plc)
    it.rounds()
    assert it.plc == pytest.approx(before | {"heartbeat": it.plc["heartbeat"]}, abs=0.11)


def test_an_override_is_cut_to_the_fog_limit_yields_to_a_hold_and_expires_without_a_bump(room):
    it = room()
    order(it, water_kg_h=50)
    status = it.rounds()
    assert status.message.startswith("Override by the operator. Humidifier output: 2.")
    assert (status.decision.settings.limit, it.records[0].who) == ("fog", "the operator")
    it.room["door"] = 1
    assert (it.rounds().decision.hold, it.plc["enable"]) == ("door", 0)
    it.room["door"] = 0
    assert "Override by" in it.rounds(57).message
    before = len(it.writes)
    assert "Humidity in this calculation" in it.rounds().message
    assert it.written(since=before) == []


def test_an_override_works_without_the_humidity_probe(room):
    it = room()
    it.room["humidity"] = None
    order(it, water_kg_h=1.5)
    assert it.rounds(12).decision.settings.water_kg_h == pytest.approx(1.5, abs=0.02)


@pytest.mark.parametrize(
    ("jump_s", "restarts", "left_s"),
    [(0, True, 500), (-9e5, False, 500), (9e5, False, 500), (-9e5, True, 0), (9e5, True, 0)],
)
def test_an_override_survives_a_restart_but_no_clock_can_prolong_it(room, jump_s, restarts, left_s):
    it = room()
    order(it)
    assert (it.rounds(10).message, it.plc["enable"]) == ("Override by the operator. Humidifier off.", 0)
    it.clock.wall += jump_s
    if restarts:
        it.restart()
    assert it.rig.overrides.remaining_s("c") == left_s


def test_leaving_auto_ends_an_override(room):
    it = room()
    order(it)
    it.reload(mode="advise")
    it.reload(mode="auto")
    assert it.rig.overrides.current("c") is None


def test_water_ramps_down_before_the_air_follows(room):
    limits = {"water_setpoint": {"per_minute": 6}, "air_setpoint": {"per_minute": 60}}
    it = room(limits=limits, air_setpoint=40.0, water_setpoint=30.0)
    order(it, water_kg_h=1.5)
    assert it.rounds(3).delivery == "moving"
    assert it.rounds(20).delivery == "confirmed"
    *water, first_air, last_air = it.written()
    assert water[:3] == [("water_setpoint", value) for value in (29, 28, 27)]
    assert ({point for point, _ in water}, first_air, last_air) == (
        {"water_setpoint"},
        ("air_setpoint", 30),
        ("air_setpoint", 22),
    )


@pytest.mark.parametrize(
    ("limits", "step", "start", "times_and_values"),
    [
        ({"per_minute": 1}, 1, 22.0, [(70, 23), (130, 24)]),
        ({"per_minute": 1, "deadband": 1}, None, 22.0, [(70, 23), (130, 24)]),
        ({"per_minute": 1, "deadband": 1.2}, 1, 22.0, [(130, 24)]),
        ({"per_minute": 1, "refresh": "40s"}, 1, 22.0, [(70, 23), (130, 24)]),
        ({"per_minute": 2}, None, 1.0, [(130, 5)]),
    ],
    ids=["a coarse point", "a deadband", "both", "refreshed meanwhile", "from outside the range"],
)
def test_a_move_that_cannot_be_smaller_waits_until_the_rate_allows_it(room, limits, step, start, times_and_values):
    it = room(limits={"air_setpoint": limits}, air_setpoint=start)
    it.steps["air_setpoint"] = step
    for _ in range(13):
        it.clock.advance(10)
        it.scan()
        assert it.run(it.rig.guard.write(WriteRequest("c", "plc.air_setpoint", 40, "a test", "to see"))).is_in_progress
    assert [(each.time, each.value) for each in it.writes if each.value != each.before] == times_and_values


def test_the_budget_keeps_a_write_for_switching_off(room):
    it = room(limits={"enable": {"per_day": 4}})
    for door in (0, 1, 0, 1, 0):
        it.room["door"] = door
        status = it.rounds()
    assert [value for _, value in it.written()] == [0, 1, 0]
    assert "budget" in status.fault


def test_a_write_that_was_lost_is_not_replayed(room):
    it = room()
    it.room["door"], it.links["plc"] = 1, "down"
    it.rounds(3)
    it.room["door"], it.links["plc"] = 0, "up"
    it.rounds(3)
    assert it.written() == []


def test_a_write_that_may_have_arrived_blocks_the_heater_until_the_next_scan(room):
    it = room(ORCHARD, 2.0, enable=0.0)
    it.links["plc"] = "mute"
    results = [
        it.run(it.rig.guard.write(WriteRequest("c", f"plc.{key}", 1, "a test", ""))) for key in ("enable", "reheat")
    ]
    assert [result.fault for result in results] == ["no answer", "humidifier and reheater must never run together"]


def test_a_switch_is_refreshed_while_a_ramp_keeps_it_waiting(room):
    it = room(limits={"water_setpoint": {"per_minute": 1}, "enable": {"refresh": "30s"}}, water_setpoint=40.0)
    assert it.rounds(12).delivery == "moving"
    assert [each.time for each in it.writes if each.point == "enable"] == [10, 30, 50, 70, 90, 110]


def test_time_goes_on_through_the_glitches_of_a_probe(room):
    it = room(humidity_pct=90)
    it.room["defrost"] = 1
    it.rounds()
    it.room["defrost"] = 0
    for _ in range(16):
        it.room["air"] = None
        it.rounds()
        it.room["air"] = -18.0
        it.rounds()
    assert it.plc["enable"] == 1


def test_a_restart_during_a_hold_does_not_leave_it_off(room):
    it = room(humidity_pct=96.5)
    it.room["door"] = 1
    it.rounds()
    it.restart()
    it.rounds()
    it.room["door"] = 0
    assert it.rounds().decision.running


def test_far_from_the_target_a_smooth_start_is_over_in_minutes(room):
    it = room(humidity_pct=60, water_setpoint=17.0)
    assert it.rounds().decision.settings.knobs.water_c == pytest.approx(17, abs=0.11)
    assert it.rounds(12).decision.settings.limit == "fog"


@pytest.mark.parametrize("is_ordered", [False, True])
def test_a_wet_outlet_stops_it_also_under_an_override_but_not_for_good(room, is_ordered):
    outlet = {"outlet_temperature": "room.product", "outlet_humidity": "room.coil"}
    it = room(FREEZER | {"humidifier": FREEZER["humidifier"] | outlet}, -30.0, 90)
    it.room |= {"product": 35.0, "coil": 80.0}
    order(it, 600, water_kg_h=9) if is_ordered else None
    it.rounds(60, 30)
    assert ("enable", 0) in it.written()
    it.room |= {"product": 5.0, "coil": 50.0}
    assert it.rounds(240, 30).decision.running


def test_a_heater_can_start_at_less_than_its_deadband(room):
    it = room(ORCHARD, 2.0, limits={"reheat": {"per_minute": 10, "deadband": 2}}, enable=0.0)
    order(it, reheat_kw=0.06)
    assert (it.rounds(3).delivery, it.written()) == ("confirmed", [("reheat", 1)])


def test_far_too_much_water_is_cut_in_minutes_though_saturated_air_hardly_shows_it(room):
    it = room(humidity_pct=101, air_setpoint=40.0, water_setpoint=31.0)
    assert it.rounds().decision.settings.water_kg_h == pytest.approx(2.45, abs=0.02)
    assert not it.rounds(70).decision.running
