from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coldkeep.control.control_inputs import ControlInputs
from coldkeep.control.controller_state import ControllerState
from coldkeep.control.decide import decide
from coldkeep.control.interlocks import Hold
from coldkeep.estimate.fog_check import check_fog
from coldkeep.estimate.humidifier_state import HumidifierState
from coldkeep.physics.moist_air import Air
from coldkeep.physics.output_curve import Knobs
from tests.support.plants import PAN, plant_of, register

STEP_S = 120


def plant_with(water_max=55, **keys):
    points = {"t": register(0), "air": register(1, write={"min": 5, "max": 50})}
    points["water"] = register(2, write={"min": 5, "max": water_max})
    humidifier = PAN | {"air_setpoint": "d.air", "water_setpoint": "d.water"}
    chamber = {"temperature": "d.t", "humidity": "d.t", "cooling": "forced-air", "target_humidity_pct": 98}
    return plant_of(
        devices={"d": {"protocol": "modbus-tcp", "host": "127.0.0.1", "points": points}},
        chambers={"c": chamber | {"humidifier": humidifier} | keys},
    )


PLANT = plant_with()


def step(
    humidity_pct,
    memory=None,
    *,
    plant=PLANT,
    enabled=None,
    setpoints_c=(22.0, 22.0),
    outlet=None,
    chamber_c=-18,
    hold=None,
    error_pct=0.5,
):
    present = HumidifierState(enabled, Knobs(*setpoints_c), outlet=outlet)
    seen = ControlInputs(Air.from_humidity(chamber_c, humidity_pct), error_pct, present, humidifier_hold=hold)
    return decide(plant, plant.chambers["c"], seen, memory or ControllerState(), STEP_S)


@pytest.mark.parametrize(("hold", "later_rounds"), [(Hold.DOOR, 0), (Hold.DEFROST, 2)])
def test_after_a_hold_the_loop_goes_on_from_where_it_was(hold, later_rounds):
    decision, memory = step(80, ControllerState(1.2), enabled=True, hold=hold)
    assert (decision.running, decision.hold) == (False, hold)
    for _ in range(later_rounds):
        decision, memory = step(80, memory, enabled=False)
        assert not decision.running
    assert step(98, memory, enabled=False)[0] == step(98, ControllerState(1.2), enabled=True)[0]
    bases = [(memory := step(95, memory, enabled=count > 0)[1]).integral for count in range(9)]
    assert bases[:8] == [1.2] * 8  # It integrates again only a reset time after the hold.
    assert bases[8] > 1.2
    without_switch, _ = step(80, ControllerState(1.2), hold=hold)
    assert (without_switch.running, without_switch.settings.limit) == (True, "lowest-output")


def test_the_memory_that_is_given_is_left_as_it_is():
    step(90, memory := ControllerState(1.2))
    assert memory == ControllerState(1.2)


def test_the_target_stays_under_saturation_by_the_probes_error():
    decision, _ = step(97, error_pct=2.4)
    assert decision.reason.startswith(
        "Humidity in this calculation: 97.0 %. Target: 97.6 %, not the 98 % in the plant file. "
        "The limit is 100 % minus the probe tolerance of 2.4"
    )


def test_on_target_it_takes_over_without_a_bump():
    decision, _ = step(98, setpoints_c=(22.0, 24.0))
    assert (decision.settings.knobs.air_c, decision.settings.knobs.water_c) == (22, pytest.approx(24, abs=0.11))


def test_restarts_in_auto_do_not_ratchet_the_setpoints_up():
    plant, setpoints_c = plant_with(mode="auto"), (22.0, 22.0)
    for _ in range(10):
        settings = step(94, plant=plant, setpoints_c=setpoints_c)[0].settings
        setpoints_c = settings.knobs.air_c, settings.knobs.water_c
    assert setpoints_c == (22, pytest.approx(22, abs=1.01))


def test_advice_is_steady_when_ignored_and_the_same_loop_when_copied():
    def water_kg_h(*, is_applied, is_copied):
        memory, setpoints_c = ControllerState(), (22.0, 20.0)
        for _ in range(8):
            decision, memory = step(96, replace(memory, is_applied=is_applied), setpoints_c=setpoints_c)
            setpoints_c = (decision.settings.knobs.air_c, decision.settings.knobs.water_c) if is_copied else setpoints_c
        return decision.settings.water_kg_h

    assert water_kg_h(is_applied=False, is_copied=False) == step(96, setpoints_c=(22.0, 20.0))[0].settings.water_kg_h
    in_auto = water_kg_h(is_applied=True, is_copied=True)
    assert water_kg_h(is_applied=False, is_copied=True) == pytest.approx(in_auto, abs=0.03)


def test_out_of_reach_it_gives_the_most_that_is_safe_and_does_not_wind_up():
    memory = ControllerState()
    for _ in range(15):
        decision, memory = step(60, memory)
    assert decision.settings.limit in ("fog", "fog-in-pan")
    assert decision.reason.endswith(
        ("More water would settle as snow or drops.", "More water would form fog above the pan.")
    )
    assert step(100, memory)[0].settings.water_kg_h < decision.settings.water_kg_h - 0.1


def test_it_stays_inside_a_points_write_range():
    decision, _ = step(60, plant=plant_with(water_max=20))
    assert (decision.settings.knobs.water_c, decision.settings.limit) == (20, "heaters")


@pytest.mark.parametrize(
    ("humidity_pct", "enabled", "running"),
    [(99.5, True, False), (98.5, True, True), (97.5, False, False), (96.5, False, True), (105, None, True)],
)
def test_below_its_lowest_output_it_switches_with_hysteresis(humidity_pct, enabled, running):
    assert step(humidity_pct, ControllerState(0.0), enabled=enabled)[0].running is running


def test_where_no_setting_is_safe_it_switches_off():
    decision, _ = step(60, plant=plant_with(cooling="panel"), enabled=True, chamber_c=-35)
    assert (decision.running, decision.settings.limit) == (False, "no-safe-setting")


def test_a_measured_outlet_that_fogs_more_than_the_model_holds_it_back():
    memory, too_wet = ControllerState(), Air.from_humidity(30, 70)
    in_auto = {"plant": plant_with(mode="auto"), "setpoints_c": (40.0, 35.0), "outlet": too_wet}
    first, memory = step(60, memory, **in_auto)
    for _ in range(5):
        later, memory = step(60, memory, **in_auto)
    assert later.settings.diameter_um < first.settings.diameter_um - 1


def test_the_air_setpoint_does_not_hunt_with_the_thermostat():
    assert [step(98, setpoints_c=(23.0, 20.0), chamber_c=c)[0].settings.knobs.air_c for c in (-17.9, -18.1, -25)] == [
        23,
        23,
        15,
    ]


@settings(max_examples=40)
@given(st.floats(-45, 15), st.floats(5, 120), st.floats(0, 50), st.floats(0, 70))
def test_whatever_the_air_a_running_setting_is_in_range_and_inside_the_fog_limit(chamber_c, pct, integral, water_c):
    decision, _ = step(pct, ControllerState(integral), enabled=True, setpoints_c=(20.0, water_c), chamber_c=chamber_c)
    chosen = decision.settings.knobs
    assert 5 <= chosen.air_c <= 50
    assert 5 <= chosen.water_c <= 55
    applied = HumidifierState(decision.running, chosen)
    assert check_fog(PLANT.chambers["c"], Air.from_humidity(chamber_c, pct), applied).verdict != "fallout"
