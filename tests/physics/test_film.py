from dataclasses import replace

import numpy as np
import psychrolib
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coldkeep.physics import film, film_cells, film_settings, fog, moist_air, saturation
from coldkeep.physics.film_cells import Flow
from coldkeep.physics.moist_air import Air

SUPPLY = Air.from_humidity(4, 85)
each_flow = pytest.mark.parametrize("flow", Flow)


def packing(flow=Flow.COUNTERFLOW, **keys):
    return replace(film.Packing(flow, 140, 0.008, 1.2, 1.5, 12_000, 12_000), **keys)


@settings(max_examples=60)
@given(st.sampled_from(Flow), st.floats(-10, 40), st.floats(5, 100), st.floats(0, 40), st.floats(1200, 1e5))
def test_energy_and_water_balances_close(flow, air_c, humidity_pct, water_c, water_kg_h):
    inlet = Air.from_humidity(air_c, humidity_pct)
    found = film.rate(packing(flow, water_flow_kg_h=water_kg_h), inlet, water_c)
    dry_air_kg_h = 3600 * found.dry_air_kg_s
    assert dry_air_kg_h * (found.outlet.ratio_kg_kg - inlet.ratio_kg_kg) == pytest.approx(found.water_kg_h, abs=1e-6)
    given_kj_h = 4.186 * (water_kg_h * water_c - (water_kg_h - found.water_kg_h) * found.water_out_c)
    assert dry_air_kg_h * (found.outlet.enthalpy_kj_kg - inlet.enthalpy_kj_kg) == pytest.approx(given_kj_h, abs=0.01)


@each_flow
@pytest.mark.parametrize(("air_c", "humidity_pct"), [(4, 85), (12, 50), (30, 20)])
def test_recirculated_water_settles_at_the_wet_bulb(flow, air_c, humidity_pct):
    psychrolib.SetUnitSystem(psychrolib.SI)
    wet_bulb_c, inlet = (
        psychrolib.GetTWetBulbFromRelHum(air_c, humidity_pct / 100, 101_325),
        Air.from_humidity(air_c, humidity_pct),
    )
    water_c = 25.0
    for _ in range(60):  # Round and round, as the pump does it.
        water_c = film.rate(packing(flow), inlet, water_c).water_out_c
    assert water_c == pytest.approx(wet_bulb_c, abs=0.01)
    assert film.rate(packing(flow), inlet, None).water_in_c == pytest.approx(wet_bulb_c, abs=0.01)


@pytest.mark.parametrize(("air_c", "humidity_pct", "water_c"), [(3, 80, 7), (5, 70, 5), (7, 90, 3), (4, 85, 6)])
@pytest.mark.parametrize("water_kg_h", [5000, 15_000, 30_000, 60_000])
def test_a_very_long_co_current_packing_ends_where_the_paper_says(air_c, humidity_pct, water_c, water_kg_h):
    inlet = Air.from_humidity(air_c, humidity_pct)
    found = film.rate(packing(Flow.CO_CURRENT, height_m=40, water_flow_kg_h=water_kg_h), inlet, water_c)
    ratio = water_kg_h / 3600 / found.dry_air_kg_s
    published_c = (inlet.enthalpy_kj_kg + 4.18 * ratio * water_c - 9.65) / (1.79 + 4.18 * ratio + 0.0418 * water_c)
    assert found.outlet.temperature_c == pytest.approx(found.water_out_c, abs=0.001)
    assert found.outlet.humidity_pct == pytest.approx(100, abs=0.001)
    # The exact end follows from saturation and the balances. The paper's shortcut strays from it with little water.
    assert found.water_out_c == pytest.approx(published_c, abs=0.2 if ratio > 1.5 else 0.4)


@pytest.mark.parametrize(("flow", "sign"), [(Flow.CO_CURRENT, -1), (Flow.COUNTERFLOW, 1)])
def test_the_cells_agree_with_a_fine_march_of_the_equations(flow, sign):
    """From the air's inlet. In counterflow it starts from the water's outlet, and must arrive at its inlet."""
    found, steps = film.rate(packing(flow), SUPPLY, 15.0), 4000
    water_c, water = (found.water_out_c, 12_000 - found.water_kg_h) if sign > 0 else (15.0, 12_000)
    air_c, ratio, water, units = (
        4.0,
        SUPPLY.ratio_kg_kg,
        water / 3600 / found.dry_air_kg_s,
        found.transfer_units / steps,
    )
    for _ in range(steps):
        wetter = units * (moist_air.humidity_ratio_kg_kg(saturation.over_water_pa(water_c), 101_325.0) - ratio)
        sensible = units * (1.006 + 1.86 * ratio) * (water_c - air_c)
        air_c += (sensible + 1.86 * wetter * (water_c - air_c)) / (1.006 + 1.86 * ratio)
        water_c += sign * (sensible + wetter * (2501 - 2.326 * water_c)) / (4.186 * water)
        ratio, water = ratio + wetter, water + sign * wetter
    assert (air_c, water_c) == pytest.approx(
        (found.outlet.temperature_c, 15 if sign > 0 else found.water_out_c), abs=0.02
    )
    assert ratio - SUPPLY.ratio_kg_kg == pytest.approx(found.outlet.ratio_kg_kg - SUPPLY.ratio_kg_kg, rel=0.002)


def test_cross_flow_lies_between_the_others_and_its_grid_is_fine_enough(monkeypatch):
    def water_kg_h(flow):
        return film.rate(packing(flow, width_m=1.5), SUPPLY, 15.0).water_kg_h

    assert water_kg_h(Flow.CO_CURRENT) < (coarse := water_kg_h(Flow.CROSS_FLOW)) < water_kg_h(Flow.COUNTERFLOW)
    monkeypatch.setattr(film_cells, "_CELLS_A_SIDE", 25)
    monkeypatch.setattr(film_cells, "_grid", film_cells._grid.__wrapped__)
    assert coarse == pytest.approx(water_kg_h(Flow.CROSS_FLOW), rel=0.005)


def test_the_coefficient_and_the_film_match_other_textbook_forms():
    graetz = 1500 * 0.71 / 50
    assert film.nusselt(1500, 50) == pytest.approx(7.54 + 0.03 * graetz / (1 + 0.016 * graetz ** (2 / 3)), rel=0.03)
    assert film.nusselt(500, 1e5) == pytest.approx(7.54, rel=0.005)
    assert film.nusselt(30_000, 1e4) == pytest.approx(0.023 * 30_000**0.8 * 0.71**0.4, rel=0.1)
    per_metre_kg_s = 12_000 / 3600 / (280 * 1.2)
    assert packing().film_m == pytest.approx(np.cbrt(3 * 1.52e-3 * per_metre_kg_s / (1000**2 * 9.81)))


@pytest.mark.parametrize(
    ("keys", "inlet", "water_c", "words"),
    [
        ({}, Air.from_humidity(1, 70), None, "freeze"),
        ({"water_flow_kg_h": 1500}, Air.from_humidity(-3, 70), 5, "freeze"),
        ({"airflow_m3_h": 20_000}, SUPPLY, None, "carries drops"),
        ({"water_flow_kg_h": 8e5, "airflow_m3_h": 9000}, SUPPLY, None, "turbulent"),
        ({}, SUPPLY, 35, "fog forms"),
    ],
)
def test_it_warns(keys, inlet, water_c, words):
    (warning,) = film.range_warnings(packing(**keys), film.rate(packing(**keys), inlet, water_c))
    assert words in warning


def curve_of(inlet, droplet_um=16.5, **keys):
    return film_settings.curve(packing(), inlet, film_settings.Envelope(droplet_um, fog.Nucleation(), **keys))


@pytest.mark.parametrize("demand_kg_h", [6, 12, 40])
def test_heated_water_meets_a_demand(demand_kg_h):
    found = curve_of(SUPPLY, water_c=(0, 20)).pick(demand_kg_h)
    assert film.rate(packing(), SUPPLY, found.knobs.water_c).water_kg_h == pytest.approx(demand_kg_h, abs=0.35)


def test_water_that_would_freeze_is_warmed_or_else_refused():
    frosty = Air.from_humidity(1, 70)
    refused, warmed = curve_of(frosty).pick(1), curve_of(frosty, water_c=(0, 20)).pick(0)
    assert (refused.is_safe, refused.limit) == (False, "freezing")
    assert 0.3 <= film.rate(packing(), frosty, warmed.knobs.water_c).coldest_water_c < 0.4


def test_air_blown_into_goods_leaves_no_dew_on_them():
    most = curve_of(SUPPLY, water_c=(0, 20), goods_c=4.5).pick(99)
    dew_point_c = saturation.dew_point_c(film.rate(packing(), SUPPLY, most.knobs.water_c).outlet.vapour_pressure_pa)
    assert (most.limit, dew_point_c) == ("condensation", pytest.approx(4.45, abs=0.05))
    refused = curve_of(SUPPLY, goods_c=2.0).pick(1)
    assert (refused.is_safe, refused.limit) == (False, "condensation")


def test_in_a_room_the_water_stops_short_of_fog():
    most = curve_of(SUPPLY, droplet_um=2.8, water_c=(0, 40)).pick(999)
    assert (most.limit, most.diameter_um) == ("fog", 0)
    assert curve_of(SUPPLY).pick(999).limit == "capacity"
