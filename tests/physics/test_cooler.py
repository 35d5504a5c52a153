import math

import pytest

from coldkeep.physics import cooler
from coldkeep.physics.moist_air import Air

APPLES = Air.from_humidity(2, 90)


@pytest.mark.parametrize(
    ("air_c", "humidity_pct", "limit_kj_kg", "tangent_c"),
    [(2, 90, 7385, -5.4), (5, 85, 7300, -5.1), (-18, 95, 21_970, -21.9)],
)
def test_the_limit_is_the_tangent_to_the_saturation_curve(air_c, humidity_pct, limit_kj_kg, tangent_c):
    reach = cooler.reach(Air.from_humidity(air_c, humidity_pct))
    assert reach.limit_kj_kg == pytest.approx(limit_kj_kg, rel=0.002)
    assert reach.tangent_c == pytest.approx(tangent_c, abs=0.1)


@pytest.mark.parametrize("line_kj_kg", [7500, 9000, 20_000, 200_000])
def test_a_coil_at_the_advised_temperature_takes_heat_and_water_in_the_rooms_ratio(line_kj_kg):
    reach = cooler.reach(APPLES)
    heat_kw, water_kg_h = cooler.taken_out(APPLES, surface_c := reach.surface_for_c(line_kj_kg), 2.0)
    assert cooler.process_line_kj_kg(heat_kw, water_kg_h) == pytest.approx(line_kj_kg, rel=0.005)
    assert surface_c > reach.tangent_c


def test_beyond_its_reach_the_advice_is_the_tangent_or_the_dew_point():
    reach = cooler.reach(APPLES)
    assert (reach.surface_for_c(3000), reach.surface_for_c(-3000)) == (reach.tangent_c,) * 2
    assert reach.surface_for_c(math.inf) == pytest.approx(0.54, abs=0.01)


def test_a_coil_above_the_dew_point_takes_only_sensible_heat():
    assert cooler.taken_out(APPLES, 1.0, 2.0) == pytest.approx((2 * 1.013, 0), abs=0.002)


def test_the_design_coil_is_two_kelvin_under_the_parallel_point():
    reach = cooler.reach(APPLES)
    assert cooler.design_surface_c(reach.limit_kj_kg, APPLES) == pytest.approx(-7.4, abs=0.1)
    enthalpy_slope, ratio_slope = cooler.curve_slopes(cooler.design_surface_c(9000, APPLES) + 2, 101_325.0)
    assert enthalpy_slope / ratio_slope == pytest.approx(9000, rel=0.003)


def test_contact_factor_and_airflow():
    assert cooler.contact_factor(25, 120.72, 3) == pytest.approx(1 - 1 / math.e)
    assert [cooler.dry_air_needed_kg_s(10, water_kg_h, 2, 0.0003) for water_kg_h in (1, 10.8)] == pytest.approx([5, 10])
