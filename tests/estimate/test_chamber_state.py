import pytest

from coldkeep.estimate.chamber_state import UnusableInputError, chamber_state
from coldkeep.estimate.fog_check import check_fog
from coldkeep.estimate.humidifier_state import humidifier_state
from coldkeep.physics.moist_air import Air
from coldkeep.plant.scan import Quality, Reading
from tests.support.plants import PAN, plant_of, register


def reader(values):
    def read(name):
        value = values[name]
        if isinstance(value, Quality):
            return Reading(name, -18.0 if value == "uncertain" else None, None, value, "why", 0)
        return Reading(name, value, None, Quality.GOOD, None, 0)

    return read


def state_of(*probes, rh_over="water"):
    points = {"t": register(0), "rh": register(1, rh_over=rh_over)}
    names = [f"p{n}" for n in range(len(probes))]
    plant = plant_of(
        devices={name: {"protocol": "modbus-tcp", "host": "127.0.0.1", "points": points} for name in names},
        chambers={"c": {"temperature": [f"{name}.t" for name in names], "humidity": [f"{name}.rh" for name in names]}},
    )
    values = {
        f"{name}.{key}": probe[at] for name, probe in zip(names, probes, strict=True) for at, key in enumerate(points)
    }
    return chamber_state(plant, plant.chambers["c"], reader(values))


@pytest.mark.parametrize(("probe", "over_ice"), [((-18, 83.9), 100.0), ((-30, 74.6), 100.0), ((2, 90), 90.0)])
def test_a_probes_reading_becomes_humidity_over_ice(probe, over_ice):
    assert state_of(probe).humidity_pct == pytest.approx(over_ice, abs=0.07)


def test_a_probe_that_reports_over_ice_is_not_converted_twice():
    assert state_of((-18, 95), rh_over="ice").humidity_pct == 95


def test_each_reading_is_converted_at_its_own_probes_temperature():
    assert state_of((-10, 90.7), (-30, 74.6)).humidity_pct == pytest.approx(100, abs=0.07)


def test_one_wild_probe_of_three_does_no_harm():
    state = state_of((2, 90), (2.2, 91), (25, 20))
    assert (state.temperature_c, state.humidity_pct) == (2.2, 90)


@pytest.mark.parametrize("wrong", [Quality.BAD, Quality.UNCERTAIN, 999.9])
def test_a_probe_that_is_not_good_is_left_out_and_named(wrong):
    state = state_of((2, 103), (wrong, wrong))
    assert (state.temperature_c, state.humidity_pct) == (2, pytest.approx(103))
    assert [fault.split()[0] for fault in state.faults] == ["p1.t", "p1.rh"]


@pytest.mark.parametrize("probe", [(Quality.BAD, 80), (-18, Quality.UNCERTAIN), (-18, 0)])
def test_with_no_good_probe_there_is_no_air(probe):
    with pytest.raises(UnusableInputError, match="p0"):
        _ = state_of(probe).air


SETPOINTS = {"air_setpoint": 25.0, "water_setpoint": 20.0}
HEATERS = {"air_temperature": 30.0, "water_temperature": 35.0}
OUTLET = {"outlet_temperature": 20.0, "outlet_humidity": 70.0}


def fog_of(wired, cooling="forced-air", **keys):
    points = {name: register(at) for at, name in enumerate(["t", *wired])}
    humidifier = PAN | {key: f"d.{key}" for key in wired} | keys
    plant = plant_of(
        devices={"d": {"protocol": "modbus-tcp", "host": "127.0.0.1", "points": points}},
        chambers={"c": {"temperature": "d.t", "humidity": "d.t", "cooling": cooling, "humidifier": humidifier}},
    )
    chamber, read = plant.chambers["c"], reader({f"d.{key}": value for key, value in wired.items()})
    return check_fog(chamber, Air.from_humidity(-18, 95), humidifier_state(plant, chamber.humidifier, read))


def test_the_fog_check_uses_the_best_evidence_that_is_connected():
    assert fog_of({}) is None
    assert (fog_of(SETPOINTS).basis, fog_of(SETPOINTS).verdict) == ("setpoints", "absorbed")
    heaters = fog_of(SETPOINTS | HEATERS)
    assert (heaters.basis, heaters.verdict, heaters.diameter_um) == ("heaters", "fallout", pytest.approx(19.9, rel=0.1))
    outlet = fog_of(SETPOINTS | HEATERS | OUTLET)
    assert (outlet.basis, outlet.diameter_um) == ("outlet", pytest.approx(15.4, rel=0.03))
    assert fog_of(HEATERS | {"enable": 0.0}).verdict == "no-fog"


def test_the_limit_follows_the_cooling_unless_the_site_has_its_own():
    assert fog_of(OUTLET, "forced-air").verdict == "absorbed"
    assert fog_of(OUTLET, "finned-coil").verdict == "fallout"
    assert fog_of(OUTLET, "finned-coil", fog_limit_um=16).verdict == "absorbed"


def test_a_bad_outlet_probe_is_not_papered_over_with_setpoints():
    with pytest.raises(UnusableInputError, match="outlet_humidity is bad"):
        fog_of(SETPOINTS | OUTLET | {"outlet_humidity": Quality.BAD})


@pytest.mark.parametrize("air_c", [-80.0, 0.0, 120.0])
@pytest.mark.parametrize("water_c", [-80.0, 0.0, 80.0])
def test_any_setting_that_a_plc_may_hold_gets_an_answer_and_a_warning(air_c, water_c):
    check = fog_of({"air_setpoint": air_c, "water_setpoint": water_c})
    assert 0 <= check.diameter_um < 200
    assert check.warnings
