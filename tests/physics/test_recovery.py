import itertools
from dataclasses import replace

import pytest

from coldkeep.physics import recovery
from coldkeep.physics.moist_air import Air

TUBES = recovery.Exchanger(area_m2=80, bore_m=0.03, airflow_m3_h=8000, exhaust_speed_m_s=8, supply_speed_m_s=8)


def rated(exhaust=(18, 75), outdoor=(-5, 80), **changes):
    return recovery.rate(replace(TUBES, **changes), Air.from_humidity(*exhaust), Air.from_humidity(*outdoor))


def test_the_dry_coefficient_and_the_textbooks_beside_it():
    rating = rated(exhaust=(20, 20), outdoor=(0, 80))
    assert (round(rating.coefficient_w_m2_k, 1), rating.beyond, rating.is_wet) == (27.1, (), False)
    assert rating.transfer_units == pytest.approx(27.13 * 80 / (1010 * 1.2 * 8000 / 3600), rel=1e-3)
    assert rating.effectiveness == pytest.approx(recovery.cross_flow_effectiveness(rating.transfer_units), rel=0.005)
    textbook = rated(exhaust=(30, 10), outdoor=(10, 80), area_m2=200)
    assert textbook.coefficient_w_m2_k == pytest.approx(26.7, rel=0.02)
    assert textbook.warnings == [
        "Textbook relations are used instead of Tsubanov's, because NTU is outside 0.3 to 1.5."
    ]


def test_fouling_and_slow_flow_lower_the_coefficient():
    assert rated(fouling=0.8).coefficient_w_m2_k == pytest.approx(0.8 * 27.13, rel=1e-3)
    assert recovery.coefficient_w_m2_k(TUBES, 6000) == pytest.approx(27.13 * 0.905**0.64, rel=2e-3)


def test_the_wet_boundary():
    assert [recovery.wet_below(units) for units in (0.3, 0.8, 1.5)] == pytest.approx([0.239, 0.408, 0.526], abs=6e-4)


def test_a_wet_exhaust_leaves_saturated_at_tsubanovs_temperature():
    rating = rated()  # Its dew point is 13.51 °C, and NTU is 0.806.
    cooling = (0.637 - 0.538 * 0.2985) * (4.49 / 23) ** -0.805
    assert rating.exhaust_out.temperature_c == pytest.approx(18 - cooling * 4.49, abs=0.03)
    assert rating.exhaust_out.humidity_pct == pytest.approx(100)
    assert rating.heat_ratio > 1.3
    assert rating.condensate_kg_h == pytest.approx(
        9600 * (Air.from_humidity(18, 75).ratio_kg_kg - rating.exhaust_out.ratio_kg_kg)
    )


def test_heat_rises_with_humidity_and_water_never_goes_negative_across_the_boundary():
    ratings = [rated(exhaust=(18, pct / 2)) for pct in range(40, 190)]
    assert {each.is_wet for each in ratings} == {False, True}
    assert min(each.condensate_kg_h for each in ratings) == 0
    assert all(0.999 < b.heat_kw / a.heat_kw < 1.02 for a, b in itertools.pairwise(ratings[:130]))


def test_energy_balances_and_no_stream_passes_the_others_inlet():
    states = [(-30, 80), (-5, 100), (5, 50), (18, 20), (18, 100), (35, 90)]
    for exhaust, outdoor, area, speed in itertools.product(states, states, (5, 80, 3000), (0.5, 8)):
        rating = rated(exhaust, outdoor, area_m2=area, exhaust_speed_m_s=speed)
        low, high = sorted((exhaust[0], outdoor[0]))
        for outlet in (rating.exhaust_out, rating.supply_out):
            assert low - 1e-6 <= outlet.temperature_c <= high + 1e-6
            assert outlet.humidity_pct <= 100.01
        gained = rating.supply_out.enthalpy_kj_kg - Air.from_humidity(*outdoor).enthalpy_kj_kg
        given = Air.from_humidity(*exhaust).enthalpy_kj_kg - rating.exhaust_out.enthalpy_kj_kg
        assert gained == pytest.approx(given, rel=0.06, abs=1e-6), (exhaust, outdoor, area, speed)


def test_frost_needs_a_wall_under_both_zero_and_the_frost_point():
    risks = [rated(exhaust, (outdoor_c, 80)).has_frost_risk for exhaust, outdoor_c in [((18, 75), -20), ((18, 75), 0)]]
    assert [*risks, rated((18, 5), (-12, 80)).has_frost_risk] == [True, False, False]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"exhaust_speed_m_s": 2}, "Re in the tubes is below 5,000"),
        ({"supply_speed_m_s": 0.4}, "Re across the tubes is below 1,000"),
        ({"supply_speed_m_s": 20}, "the outer film coefficient is not 1 to 3 times the inner one"),
        ({"outdoor": (30, 50)}, "the outdoor air is warmer than the exhaust"),
    ],
)
def test_it_says_when_it_is_outside_its_range(changes, cause):
    assert cause in rated(**changes).beyond
