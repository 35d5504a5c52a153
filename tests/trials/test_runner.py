import sqlite3
from itertools import pairwise

import pytest

from coldkeep.control.guard import WriteRequest
from coldkeep.control.overrides import ManualOverride
from coldkeep.runtime.errors import InputError
from coldkeep.trials import store
from coldkeep.trials.order import TrialOrder
from coldkeep.trials.trial import Trial


@pytest.mark.parametrize(
    ("compare", "mode", "arms"),
    [
        ("setting", "advise", {"A": ("advise", 95, 90), "B": ("advise", 95, 50)}),
        ("target", "auto", {"A": ("auto", 90, 80), "B": ("auto", 93, 80)}),
        ("control", "advise", {"A": ("advise", 95, 80), "B": ("auto", 95, 80)}),
        ("control", "auto", {"A": ("advise", 95, 80), "B": ("auto", 95, 80)}),
    ],
)
def test_a_trial_follows_its_schedule_and_then_restores_the_room(trial_room, compare, mode, arms):
    it = trial_room(mode)
    trial = it.start(compare)
    while it.clock.now() + 600 < trial.planned_end:
        it.trial_rounds(seconds=600)
        assert it.in_use == arms[trial.period_at(it.clock.now()).arm]
    it.trial_rounds(seconds=600)
    assert (it.trial.state, it.trial.ended, it.in_use) == ("finished", trial.planned_end, (mode, 95, 80))
    assert it.plc["enable"] == 0 or mode == "auto"


def test_each_write_goes_through_the_guard_and_only_while_the_trial_runs(trial_room):
    it = trial_room(limits={"fan_setpoint": {"per_minute": 10, "deadband": 15}})
    request = WriteRequest("c", "plc.fan_setpoint", 60, "ada", "By hand.")
    assert it.run(it.rig.guard.write(request)).fault == '"c" is not in auto'
    it.start(a=50.0)
    it.trial_rounds(30, 10)
    values = [80, *(value for _, value in it.written())]
    assert (values[-1], max(before - after for before, after in pairwise(values)) <= 10) == (
        50,
        True,
    )
    it.run(it.rig.trials.stop("c", "bo"))
    assert [(each.who, each.value, each.why[:13], each.outcome) for each in it.records[-2:]] == [
        ("ada", 50, "Trial 1, arm ", "confirmed"),
        ("supervisor", 80, "Released: tri", "confirmed"),
    ]
    assert it.run(it.rig.guard.write(request)).fault == '"c" is not in auto'
    assert (it.trial.state, it.trial.end_reason) == ("stopped", "bo stopped the trial.")


@pytest.mark.parametrize(
    ("point", "value", "minutes", "reason"),
    [
        ("air", 6.5, 30, "The air was above the trial's limit of 6 °C for 30 min."),
        ("air", -2.5, 30, "The air was below the trial's limit of -2 °C for 30 min."),
        ("humidity", 60, 30, "The air was below the trial's limit of 68 %RH for 30 min."),
        ("humidity", 96, 30, "The air was above the trial's limit of 94 %RH for 30 min."),
        ("air", None, 60, "The air was not measured for 1 h."),
    ],
)
def test_a_limit_ends_the_trial_but_a_short_excursion_does_not(trial_room, point, value, minutes, reason):
    it = trial_room()
    it.start(high_pct=94.0)
    for duration, state in ((minutes - 5, "running"), (minutes + 1, "aborted")):
        usual, it.room[point] = it.room[point], value
        it.trial_rounds(duration)
        it.room[point] = usual
        it.trial_rounds()
        assert it.trial.state == state
    assert (it.trial.end_reason, it.plc["fan_setpoint"]) == (reason, 80)


def test_the_plant_files_limits_are_the_default(trial_room):
    it = trial_room(temperature_limits={"high_c": 3, "low_c": 0, "delay": "5min"}, humidity_limits={"low_pct": 85})
    order = it.start().order
    assert (order.low_c, order.high_c, order.low_pct, order.high_pct) == (0, 3, 85, None)
    it.room["air"] = 3.5
    it.trial_rounds(7)
    assert it.trial.state == "aborted"


@pytest.mark.parametrize("is_crash", [False, True])
def test_a_trial_survives_a_restart_with_its_schedule_and_its_original_value(trial_room, is_crash):
    it = trial_room()
    trial = it.start()
    it.trial_rounds(3)
    if not is_crash:
        it.shut_down()
        assert it.plc["fan_setpoint"] == 80
    it.clock.advance(3 * 3600)
    it.restart()
    it.trial_rounds(3)
    assert (it.trial, it.plc["fan_setpoint"]) == (trial, trial.value_of(trial.period_at(it.clock.now()).arm))
    it.clock.advance(86400)
    it.restart()
    it.trial_rounds(2)
    assert (it.trial.state, it.plc["fan_setpoint"]) == ("finished", 80)


def test_a_value_that_a_technician_sets_is_not_fought(trial_room):
    it = trial_room()
    it.start()
    it.trial_rounds(2)
    it.plc["fan_setpoint"], writes = 65.0, len(it.writes)
    it.trial_rounds(3)
    it.restart()
    it.trial_rounds(3)
    assert (it.trial.state, it.plc["fan_setpoint"], len(it.writes)) == ("aborted", 65, writes)
    assert "changed plc.fan_setpoint to 65." in it.trial.end_reason
    assert it.trial.restoration.endswith("Coldkeep left that value in place.")


def after_a_crash(it):
    it.plc["fan_setpoint"] = 65.0
    it.restart()


def while_the_device_is_offline(it):
    it.links["plc"] = "down"
    it.trial_rounds()
    it.run(it.rig.trials.stop("c", "bo"))
    assert it.trial.restoration.startswith("plc.fan_setpoint was not yet restored to 80")
    it.plc["fan_setpoint"], it.links["plc"] = 65.0, "up"


def just_before_the_stop(it):
    it.plc["fan_setpoint"] = 65.0
    it.run(it.rig.trials.stop("c", "bo"))
    assert it.trial.restoration == "Someone had set plc.fan_setpoint to 65. Coldkeep left that value in place."


def just_before_the_service_stops(it):
    it.plc["fan_setpoint"] = 65.0
    it.shut_down()
    it.restart()


@pytest.mark.parametrize(
    "change", [after_a_crash, while_the_device_is_offline, just_before_the_stop, just_before_the_service_stops]
)
def test_restoring_never_overwrites_a_technicians_value(trial_room, change):
    it = trial_room()
    it.start()
    it.trial_rounds(2)
    change(it)
    it.trial_rounds(5)
    assert (it.trial.is_open, it.plc["fan_setpoint"], it.rig.guard.release_values.points) == (False, 65, [])


def test_a_value_that_the_device_cannot_store_ends_the_trial_at_once(trial_room):
    it = trial_room()
    it.steps["fan_setpoint"] = 20
    it.start(a=55.0, b=55.0)
    it.trial_rounds(2)
    assert (it.plc["fan_setpoint"], it.trial.end_reason[:50]) == (
        80,
        "The device rounds plc.fan_setpoint from 55 to 60. ",
    )


def test_a_setting_is_restored_when_its_device_returns(trial_room):
    it = trial_room()
    it.start()
    it.trial_rounds(2)
    it.links["plc"] = "down"
    it.trial_rounds(62)
    assert (it.trial.state, it.plc["fan_setpoint"] == 80) == ("aborted", False)
    assert (
        it.rig.guard.release_writer.fault("c")
        == "plc.fan_setpoint has not been restored to 80 after a trial: no answer."
    )
    with pytest.raises(InputError, match="has not been restored"):
        it.start()
    it.links["plc"] = "up"
    it.trial_rounds()
    assert (it.plc["fan_setpoint"], it.rig.guard.release_writer.fault("c")) == (80, None)


def test_nothing_is_written_if_the_original_value_cannot_be_saved(trial_room, monkeypatch):
    def refuse(*_):
        raise sqlite3.OperationalError("database or disk is full")

    it = trial_room()
    it.start()
    monkeypatch.setattr(it.state, "write_values", refuse)
    it.trial_rounds(3)
    assert (it.writes, "its original value cannot be saved" in it.rig.trials.write_fault("c")) == ([], True)


def test_a_bad_input_of_the_supervisor_does_not_release_the_setting(trial_room):
    it = trial_room("auto")
    it.start(a=50.0)
    it.trial_rounds(2)
    it.run(it.rig.guard.release_writer.release_chamber("c", "an input is bad."))
    assert it.plc["fan_setpoint"] == 50


def test_an_operators_pause_outlasts_a_change_of_arm(trial_room):
    it = trial_room("auto")
    trial = it.start("control")
    change = next(after.start for before, after in pairwise(trial.periods) if before.arm > after.arm)
    it.trial_rounds(seconds=change - 600 - it.clock.now())
    it.rig.overrides.set("c", ManualOverride("bo", it.clock.now(), 1800))
    it.trial_rounds(20)
    assert (it.in_use[0], it.plc["enable"], it.rig.supervisor.is_regulating) == ("auto", 0, False)
    it.trial_rounds(11)
    assert it.in_use[0] == "advise"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"point": "plc.enable", "a": 0.0, "b": 1.0}, "is an output of the humidity control"),
        ({"point": "room.air"}, "is not writable"),
        ({"point": "plc.fan_setpiont"}, 'is not a point. Did you mean "plc.fan_setpoint"'),
        ({"b": 101.0}, 'outside the "write" range'),
        ({"b": None}, "Give the value of arm B"),
        ({"point": None}, "needs a point"),
        ({"days": 0.5}, "needs at least 0.6667 days"),
        ({"settling_hours": 2}, "must not exceed half"),
        ({"high_c": 1.0}, "already above the trial's limit of 1 °C"),
        ({"low_c": 5.0, "high_c": 1.0}, "must be below the highest temperature"),
        ({"a": None, "b": 80.0}, "Arm B is the present value, 80"),
        ({"compare": "target"}, "needs auto"),
        ({"compare": "control", "b": 5.0}, "has no values"),
    ],
)
def test_an_impossible_order_is_refused_and_changes_nothing(trial_room, keys, message):
    it = trial_room()
    with pytest.raises(InputError, match=message):
        it.start(**keys)
    it.trial_rounds()
    assert (it.rig.trials.trials, it.writes) == ({}, [])


@pytest.mark.parametrize(
    ("prepare", "message"),
    [
        (lambda it: it.reload(mode="off"), "is in off mode"),
        (lambda it: it.reload(lots={}), "has no lots"),
        (lambda it: it.start("control"), "Trial 1 is running"),
        (lambda it: it.plc.update(fan_setpoint=10.0), "could not restore that value"),
        (lambda it: it.plc.update(fan_setpoint=None), "has no good value now"),
        (lambda it: it.room.update(humidity=None), "The air is not measured now"),
    ],
)
def test_a_room_that_is_not_ready_refuses_a_trial(trial_room, prepare, message):
    prepare(it := trial_room())
    it.scan()
    with pytest.raises(InputError, match=message):
        it.start()


def test_requests_from_the_command_line_are_served_but_never_late(trial_room):
    it = trial_room()

    def request(**keys):
        with it.state.write_transaction() as connection:
            store.add(connection, Trial(0, TrialOrder(chamber="c", **keys), "ada"))

    request(compare="control")
    it.restart()
    request(compare="target", b=93.0)
    request(compare="setting", point="plc.fan_setpoint", a=50.0, b=50.0)
    it.trial_rounds()
    assert it.plc["fan_setpoint"] == 50
    it.shut_down()
    with it.state.write_transaction() as connection:
        store.request_stop(connection, 3, "bo")
    writes = len(it.writes)
    it.restart()
    it.trial_rounds()
    with it.state.transaction() as connection:
        assert [each.state for each in store.load(connection)] == ["refused", "refused", "stopped"]
    assert (it.plc["fan_setpoint"], len(it.writes)) == (80, writes)


def test_a_start_during_a_defrost_takes_its_limits_from_the_last_day(trial_room):
    it = trial_room()
    it.trial_rounds(200, 5)
    it.run(it.rig.ledger.save(recalculate=False))
    it.room["air"] = 5.5
    it.scan()
    assert ((order := it.start().order).low_c, order.high_c) == (-2, 6)


def test_two_targets_above_the_rooms_limit_are_refused(trial_room):
    with pytest.raises(InputError, match="limits the target of this room to"):
        trial_room("auto").start("target", a=99.0, b=99.9)
