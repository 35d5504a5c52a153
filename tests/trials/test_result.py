"""Results of trials in simulated rooms. `make bench ARGS=trials` measures how often the intervals hold."""

import contextlib
import sqlite3
from dataclasses import replace

import pytest

from coldkeep.ledger.loss_calculation import LossCalculation
from coldkeep.status.trials import with_result
from coldkeep.trials import store
from coldkeep.trials.trial import TrialState
from tests.support.measured_rooms import SimulatedStore, finished_trial, plant_for

HOUR = 3600.0
ONLY_NOISE = "UPDATE air SET humidity_pct = 85 + hour * 7919 % 13 / 10.0, temperature_c = -18, fans_share = 1"


def result(*statements, **changes):
    recording = finished_trial()
    with contextlib.closing(sqlite3.connect(":memory:")) as connection:
        connection.deserialize(recording.state_db)
        (trial,) = store.load(connection)
        for statement in statements:
            connection.execute(statement.format(first=trial.periods[0].start))
        changes = {key: value(trial) if callable(value) else value for key, value in changes.items()}
        plant = plant_for(recording.setup)
        calculation = LossCalculation.from_database(lambda: contextlib.nullcontext(connection), plant, recording.now)
        return with_result(replace(trial, **changes), calculation)


def width(interval):
    return interval[1] - interval[0]


def test_the_result_is_what_the_room_does_when_it_runs_in_each_arm():
    totals = []
    for setpoint_pct in (30, 95):
        twin = SimulatedStore(finished_trial().setup)
        twin.set("humidistat", setpoint_pct)
        twin.advance(4 * 86400)
        totals.append((twin.room.lost_kg / 4, twin.room.totals.energy_kwh / 4))
    (a_kg, a_kwh), (b_kg, b_kwh) = totals
    view = result()
    daily = view.result.daily
    assert (view.verdict, view.result.blocks, view.result.adjusted_for) == ("shown", 6, ["weather"])
    assert view.result.saved_interval_pct[0] < 100 * (1 - b_kg / a_kg) < view.result.saved_interval_pct[1]
    assert daily.saved_interval_kg[0] < a_kg - b_kg < daily.saved_interval_kg[1]
    assert daily.extra_kwh == pytest.approx(b_kwh - a_kwh, rel=0.35)
    assert daily.money == pytest.approx(4.5 * daily.saved_kg - 0.12 * daily.extra_kwh, rel=0.03)
    assert "lower than with controller.humidistat at 30" in view.conclusion


def test_the_percentage_needs_no_measured_loss_but_the_kilograms_do():
    measured, unmeasured = result().result, result("DELETE FROM metered_water").result
    assert unmeasured.saved_interval_pct == measured.saved_interval_pct
    assert width(unmeasured.daily.saved_interval_kg) / unmeasured.daily.saved_kg > 2 * (
        width(measured.daily.saved_interval_kg) / measured.daily.saved_kg
    )


def test_the_probes_bias_is_in_the_interval():
    widths = [width(result(f"UPDATE air SET humidity_error_pct = {pct}").result.saved_interval_pct) for pct in (0.1, 8)]
    assert widths[1] > 1.3 * widths[0]


def test_the_settling_hours_do_not_count():
    disturbed = "UPDATE air SET humidity_pct = 40 WHERE (hour - CAST({first} / 3600 AS INTEGER)) % 8 < 2"
    assert result(disturbed).result.saved_pct == pytest.approx(result().result.saved_pct)
    assert [each.used_hours for each in result().periods] == [6] * 12


def test_hours_in_which_the_setting_was_not_in_force_do_not_count():
    view = result("DELETE FROM room_settings WHERE name LIKE '%.%' AND start < {first} + 3600")
    assert (view.periods[0].used_hours, view.periods[0].humidity_pct, view.result.blocks) == (0, None, 5)


def test_no_difference_is_not_shown():
    view = result(ONLY_NOISE)
    assert (view.verdict, view.result.daily.is_shown, view.conclusion[:10]) == ("not-shown", False, "Not shown:")


def test_a_running_trial_has_no_result_and_an_early_end_has_a_wider_interval():
    running = result(state=TrialState.RUNNING, ended=None)
    assert (running.verdict, running.result) == (None, None)
    # The periods must differ enough that chance, and not the assumed errors, sets the width.
    noisy = ONLY_NOISE, "UPDATE air SET humidity_pct = 80 + (hour - CAST({first} / 3600 AS INTEGER)) / 8 * 7 % 5 * 2"
    stopped = result(*noisy, state=TrialState.STOPPED)
    assert width(stopped.result.saved_interval_pct) > 2 * width(result(*noisy).result.saved_interval_pct)
    early = result(state=TrialState.ABORTED, ended=lambda trial: trial.periods[5].end - HOUR)
    assert (early.verdict, early.result) == ("not-shown", None)
    assert early.conclusion == "Not shown: 2 of 6 blocks can be used, and a result needs at least 3."


def test_without_a_meter_the_energy_of_a_setting_is_unknown_and_not_zero():
    daily = result("UPDATE room_hours SET cooling_kw = NULL").result.daily
    assert (daily.extra_kwh, daily.is_net_of_energy) == (None, False)
    assert daily.money == pytest.approx(4.5 * daily.saved_kg)


def test_a_temperature_swing_lowers_the_saving_near_saturation():
    steady, cycling = (result(f"UPDATE room_hours SET swing_k = {k}").result.saved_pct for k in (0.1, 2.0))
    assert cycling < 0.95 * steady
