"""What is left in a room's points when Coldkeep gives up control."""

import pytest

from tests.support.plants import PAN
from tests.support.rooms import FREEZER, NO_PLC, ORCHARD, fogged, wired

FOGGER = fogged("enable", "demand")


def leave(it, how):
    if how == "stop":
        it.run(it.rig.guard.release_writer.release_at_shutdown())
    elif how == "crash":
        it.chamber["mode"] = "advise"
        it.restart()
        it.rounds()
    elif how == "dropped":
        it.reload(humidifier=None, heater=None, mode="advise")
    else:
        it.reload(mode=how)


each_way = pytest.mark.parametrize("how", ["off", "advise", "stop", "crash", "dropped"])


@each_way
def test_with_no_heartbeat_the_humidifier_ends_off_and_only_once(room, how):
    it = room(FOGGER, 2.0, 85, enable=0.0)
    it.rounds()
    assert it.written() == [("demand", 100), ("enable", 1)]
    leave(it, how)
    assert it.written(since=2) == [("enable", 0), ("demand", 0)]
    assert {(each.why.partition(":")[0], each.outcome) for each in it.records[2:]} == {("Released", "confirmed")}
    it.plc["enable"] = 1.0
    it.chamber |= FOGGER | {"mode": "off"}
    it.restart()
    it.rounds(3)
    assert it.plc["enable"] == 1  # Someone else's doing, and none of Coldkeep's business.


@each_way
def test_a_heater_ends_off(room, how):
    it = room(ORCHARD | NO_PLC, 2.0, 97, enable=0.0)
    assert it.rounds(3).decision.reheat_pct > 0
    leave(it, how)
    assert it.plc["reheat"] == 0


@each_way
@pytest.mark.parametrize("was_on", [0, 1])
def test_a_unit_with_its_own_humidistat_goes_back_to_what_it_was(room, how, was_on):
    it = room(fogged("enable", "humidity_setpoint"), 2.0, 85, enable=was_on)
    it.rounds()
    it.restart()
    it.rounds()
    assert (it.plc["enable"], it.plc["humidity_setpoint"]) == (1, 95)
    it.room["door"] = 1
    it.rounds()
    leave(it, how)
    assert (it.plc["enable"], it.plc["humidity_setpoint"]) == (was_on, 88)


def test_a_pan_with_no_switch_gets_its_old_setpoints_back(room):
    it = room(FREEZER | NO_PLC | {"humidifier": PAN | wired("air_setpoint", "water_setpoint")}, humidity_pct=80)
    it.rounds(20)
    assert it.plc["water_setpoint"] > 24
    leave(it, "off")
    assert (it.plc["air_setpoint"], it.plc["water_setpoint"]) == (22, 22)


@each_way
@pytest.mark.parametrize(
    ("chamber", "limits"),
    [
        (FOGGER | wired("heartbeat"), {}),
        (FOGGER, {"enable": {"release": "keep"}, "demand": {"release": "Keep"}}),
    ],
    ids=["a heartbeat", "keep"],
)
def test_nothing_is_written_where_a_plc_takes_over_or_the_file_says_keep(room, how, chamber, limits):
    it = room(chamber, 2.0, 85, limits=limits, enable=0.0)
    it.rounds()
    leave(it, how)
    assert it.written(since=0) == [("demand", 100), ("enable", 1)]


def test_a_release_value_is_written_also_with_a_heartbeat_and_past_rate_and_budget(room):
    limits = {"demand": {"release": 30, "per_minute": 60, "per_day": 6}}
    it = room(FOGGER | wired("heartbeat"), 2.0, 85, limits=limits, enable=0.0, demand=90.0)
    it.rounds(5)
    leave(it, "off")
    assert (it.plc["enable"], it.plc["demand"]) == (1, 30)


def test_a_release_that_does_not_arrive_is_a_fault_and_is_tried_until_it_does(room):
    it = room(FOGGER, 2.0, 85, enable=0.0)
    it.rounds()
    it.links["plc"] = "down"
    leave(it, "off")
    it.rounds(20)
    assert it.rig.guard.release_writer.fault("c") == (
        "The humidifier or the reheater may still be running: plc.enable was not released: no answer."
    )
    assert [each.outcome for each in it.records[2:]] == ["failed", "failed"]
    it.restart()
    it.links["plc"] = "up"
    it.rounds()
    assert (it.plc["enable"], it.rig.guard.release_writer.fault("c")) == (0, None)


def test_a_release_waits_for_the_end_of_local_control(room):
    it = room(FOGGER | {"local": "room.local"}, 2.0, 85, enable=0.0)
    it.rounds()
    it.room["local"] = 1
    it.rounds()
    leave(it, "off")
    it.rounds(3)
    assert (it.plc["enable"], it.rig.guard.release_writer.fault("c")) == (1, None)
    it.room["local"] = 0
    it.rounds()
    assert it.plc["enable"] == 0


def test_a_point_that_has_left_the_file_since_a_crash_is_named_in_the_record(room):
    it = room(FOGGER, 2.0, 85, enable=0.0)
    it.rounds()
    it.chamber |= fogged("demand") | {"mode": "off"}
    del it.limits["enable"]
    it.restart()
    it.rounds()
    assert it.plc["demand"] == 0
    assert [each.detail for each in it.records if each.point == "plc.enable"][-1].endswith(
        "check the equipment by hand"
    )


def test_a_reload_that_keeps_the_points_releases_nothing(room):
    it = room(FOGGER, 2.0, 85, enable=0.0)
    it.rounds()
    it.reload(target_humidity_pct=94)
    it.rounds()
    assert it.written() == [("demand", 100), ("enable", 1)]


def test_with_no_plc_a_lost_controller_does_not_keep_the_humidifier_from_being_stopped(room):
    it = room(FOGGER | {"local": "room.local"}, 2.0, 85, enable=0.0)
    it.rounds()
    it.links["room"] = "down"
    it.rounds(8)
    assert it.plc["enable"] == 0


def test_a_pan_that_has_no_safe_value_is_released_when_its_probe_is_lost(room):
    it = room(FREEZER | NO_PLC | {"humidifier": PAN | wired("air_setpoint", "water_setpoint")}, humidity_pct=80)
    it.rounds(20)
    it.room["humidity"] = None
    assert it.rounds(8).message.startswith("The humidifier now runs without Coldkeep")
    assert (it.plc["air_setpoint"], it.plc["water_setpoint"]) == (22, 22)


def test_an_internal_error_does_not_leave_the_humidifier_on(room, monkeypatch):
    it = room(FOGGER, 2.0, 85, enable=0.0)
    it.rounds()
    monkeypatch.setattr("coldkeep.control.supervisor.decide", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        it.rounds()
    assert it.plc["enable"] == 0
