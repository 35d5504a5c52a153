"""Film and steam humidifiers, reheat, dew, and prices."""

from dataclasses import replace

import pytest

from coldkeep.control import balance, control_inputs
from coldkeep.control.overrides import ManualOverride
from coldkeep.estimate.ventilation import SupplyAir
from coldkeep.physics import cooler
from coldkeep.physics.moist_air import Air
from tests.support.plants import FILM
from tests.support.rooms import COOLER, FREEZER, ORCHARD, wired

STEAM = {"type": "steam", "capacity_kg_h": 10} | wired("steam_setpoint")
IDLE = {"enable": 0.0, "water_setpoint": 0.0}


def priced(chamber, price_per_kg):
    return chamber | {"lots": {name: lot | {"price_per_kg": price_per_kg} for name, lot in chamber["lots"].items()}}


def test_water_gives_way_to_heat_only_after_both_have_been_off_and_back_again(room):
    it = room(ORCHARD | COOLER, 2.0, 88, **IDLE)
    assert it.rounds(10, 60).decision.running
    it.set_humidity(97)
    it.room["coil"] = 1.5
    decision = it.rounds(180, 60).decision
    stopped, heated = (
        next(w.time for w in it.writes if w[:2] == ("enable", 0)),
        next(w.time for w in it.writes if w.point == "reheat"),
    )
    assert heated - stopped >= 1800
    assert (decision.running, decision.reheat_pct, decision.process_line.needs_water) == (False, 100, False)
    assert "This is the reheater's maximum." in decision.reason
    it.set_humidity(88)
    it.room["coil"] = -4
    decision = it.rounds(180, 60).decision
    assert (decision.running, it.plc["reheat"], decision.process_line.needs_water) == (True, 0, True)


def test_the_process_line_is_read_from_the_cooler_and_advises_its_coil(room):
    it = room(ORCHARD | COOLER | {"mode": "advise"}, 2.0, 92, **IDLE)
    line, air = it.rounds(3).decision.process_line, Air.from_humidity(2, 92)
    assert line.room_kj_kg == pytest.approx(cooler.process_line_kj_kg(*cooler.taken_out(air, -1.0, 1.0)))
    assert (line.advised_coil_c, line.cooler_alone_suffices) == (pytest.approx(-1, abs=0.02), True)
    it.set_humidity(88)
    decision = it.rounds(60, 60).decision
    assert decision.process_line.advised_coil_c > -0.5
    coil = f"{decision.process_line.advised_coil_c:.1f} °C"
    assert decision.reason.endswith(
        f". With a coil at {coil}, the room would need no water and no reheat. "
        f"But at {coil}, the cooling may be too weak."
    )


def test_a_room_that_only_heat_keeps_dry_is_below_the_coolers_limit(room):
    it = room(ORCHARD | COOLER, 2.0, 92, reheat=80.0, **IDLE)
    decision = it.rounds(3).decision
    assert (decision.reheat_pct, decision.process_line.cooler_alone_suffices) == (pytest.approx(80, abs=0.1), False)
    assert "Reheat is needed at any coil temperature" in decision.reason


def test_a_colder_coil_raises_the_water_before_the_humidity_falls_and_a_bad_one_changes_nothing(room):
    it = room(FREEZER | COOLER)
    steady = it.rounds(3).decision.settings.water_kg_h
    it.room["coil"] = None
    assert it.rounds(30, 60).decision.settings.water_kg_h == steady
    it.room["coil"] = -22
    # 2.3 kg/s meet the coil, whose air holds 0.053 g/kg less: 0.44 kg/h, of which the humidifier's own heat is part.
    assert it.rounds(180, 60).decision.settings.water_kg_h - steady == pytest.approx(0.44, abs=0.08)


def test_the_heater_stops_in_a_warm_room_and_works_with_no_humidifier(room):
    it = room({key: value for key, value in ORCHARD.items() if key != "humidifier"}, 2.0, 97)
    assert it.rounds(3).decision.reheat_pct > 40
    it.room["air"] = 5.5
    assert (it.rounds().message, it.plc["reheat"]) == ("The room is too warm to be heated. Reheater off.", 0)


def test_low_water_does_not_hold_the_heater(room):
    it = room(ORCHARD | {"humidifier": ORCHARD["humidifier"] | {"low_water": "room.low_water"}}, 2.0, 88, **IDLE)
    it.room["low_water"] = 1
    assert it.rounds().decision.hold == "low-water"
    it.set_humidity(97)
    assert it.rounds(70, 30).decision.reheat_pct > 0


def test_goods_colder_than_the_air_lower_the_target_below_their_dew_point(room):
    it = room(ORCHARD | {"product_temperature": "room.product"}, 4.0, 90, **IDLE)
    assert it.rounds().decision.running
    it.room["product"] = 1.0
    decision = it.rounds(60, 60).decision
    assert decision.target_pct == pytest.approx(100 * 657.1 / 813.5 - 2, abs=0.1)
    assert (decision.running, decision.reheat_pct > 0) == (False, True)
    assert "dew could form on the goods, which are at 1.0 °C" in decision.reason


def test_a_film_whose_water_would_freeze_is_refused(room):
    it = room(ORCHARD | {"humidifier": FILM | wired("enable")}, 0.5, 80)
    assert it.rounds().message.endswith("Humidifier off: its water would freeze.")
    assert it.plc["enable"] == 0


@pytest.mark.parametrize("air_c", [-18.0, 2.0])
def test_steam_is_refused_where_it_would_fall_out(room, air_c):
    it = room(FREEZER | {"humidifier": STEAM}, air_c, 80, steam_setpoint=50.0)
    assert "its droplets would settle as snow or water" in it.rounds().message
    assert it.written() == [("steam_setpoint", 0)]


def test_steam_that_a_sheet_test_has_cleared_runs_between_its_turndown_and_its_capacity(room):
    it = room(
        FREEZER | {"humidifier": STEAM | {"steam_temperature_c": 200, "fog_limit_um": 40}, "target_humidity_pct": 80},
        12.0,
        70,
    )
    it.rounds()
    assert it.plc["steam_setpoint"] == 20
    assert it.rounds(300, 30).message.endswith(
        "Humidifier output: 10.00 kg/h. "
        "This is the highest output at the present temperature and humidity (not a fault)."
    )
    it.set_humidity(95)
    it.rounds(300, 30)
    assert it.plc["steam_setpoint"] == 0


@pytest.mark.parametrize(
    ("price_per_kg", "energy_price", "runs"),
    [(5, 0.12, True), (0.3, 0.12, False), (5, 2, False), (0.3, None, True), (None, 2, True)],
)
def test_it_spends_no_more_on_energy_than_the_product_is_worth(room, price_per_kg, energy_price, runs):
    it = room(priced(FREEZER | COOLER, price_per_kg), humidity_pct=92, site={"energy_price_per_kwh": energy_price})
    decision = it.rounds(30, 60).decision
    assert (decision.running, "would cost more than the saved goods" in decision.reason) == (runs, not runs)


def test_a_film_runs_unheated_where_warmer_water_would_not_pay(room):
    def settings(price_per_kg):
        it = room(priced(ORCHARD | COOLER, price_per_kg), 2.0, 85, site={"energy_price_per_kwh": 0.12}, **IDLE)
        return it.rounds(300, 60).decision.settings

    assert (settings(0.9).limit, settings(0.9).power_kw) == ("price", 0)
    assert settings(30).power_kw > 1


def test_between_the_target_and_the_heaters_maximum_nothing_runs(room):
    it = room(ORCHARD | {"heater": ORCHARD["heater"] | {"max_humidity_pct": 96}}, 2.0, 96.5, **IDLE)
    it.rounds(100, 30)
    assert it.written() == []
    it.set_humidity(97.5)
    assert "Highest permitted humidity: 96 %. Reheater output" in it.rounds(5, 30).message


def test_noise_at_the_edge_of_a_limit_does_not_make_it_chatter(room):
    it = room(ORCHARD | {"humidifier": FILM | wired("enable")}, 2.0, 85)
    for count in range(80):
        it.room["air"] = (1.0, 2.0)[count % 2]
        it.rounds()
    assert it.written() == [("enable", 0)]
    assert it.rounds(90).decision.running


def test_a_film_is_not_stopped_for_a_cost_that_is_within_the_probes_error(room):
    def runs(motor_kw):
        film = FILM | wired("enable") | {"inlet_temperature": "room.air", "inlet_humidity": "room.humidity"}
        pile = {"pile": {"product": "potato", "mass_kg": 400_000, "price_per_kg": 0.3, "airflow_m3_h_t": 30}}
        chamber = {"lots": pile, "target_humidity_pct": 100, "product_temperature": "room.product"}
        it = room(
            chamber | {"humidifier": film | {"motor_kw": motor_kw}}, 5.0, 99.5, site={"energy_price_per_kwh": 0.1}
        )
        it.room["product"] = 6.0
        return it.rounds(3).decision.running

    assert [runs(0.2), runs(2)] == [True, False]


def test_a_lost_coil_probe_does_not_keep_water_from_taking_over(room):
    it = room(ORCHARD | COOLER, 2.0, 97, reheat=80.0, **IDLE)
    assert not it.rounds(3).decision.process_line.needs_water
    it.room["coil"] = None
    it.set_humidity(80)
    decision = it.rounds(90, 30).decision
    assert (decision.running, decision.process_line) == (True, None)


def test_noise_at_the_heaters_temperature_limit_does_not_make_it_chatter(room):
    it = room(ORCHARD, 5.0, 97, reheat=50.0, **IDLE)
    for count in range(80):
        it.room["air"] = (5.04, 4.96)[count % 2]
        it.rounds()
    assert it.written() == [("reheat", 0)]


def test_with_no_humidity_an_override_cannot_start_a_film_that_might_freeze(room):
    it = room(ORCHARD | {"humidifier": FILM | wired("enable")}, 0.8, 80, **IDLE)
    it.room["humidity"] = None
    it.rig.overrides.set("c", ManualOverride("the operator", it.clock.now(), 600, water_kg_h=1))
    assert (it.rounds(12).decision, it.written()) == (None, [])


def test_fresh_air_adds_what_it_takes_away_to_the_need_for_water(room):
    it = room(ORCHARD | COOLER, air_c=3.0, humidity_pct=92.0)
    seen = control_inputs.read_inputs(it.rig.estimator)
    fresh = replace(seen, supply_air=(SupplyAir(1.0, Air.from_ratio(2.0, seen.air.ratio_kg_kg - 0.001)),))
    closed, aired = (balance.estimate_balance(it.rig.estimator.chamber, each, 92.0, 0.0, 0.0) for each in (seen, fresh))
    assert aired.need_kg_h - closed.need_kg_h == pytest.approx(3.6, rel=0.01)
