from dataclasses import replace

import numpy as np
import pytest

from coldkeep.advice.balance import RoomBalance
from coldkeep.physics import saturation

GOODS, COIL, SHARE = 0.2, 0.3, 0.4
COIL_PCT = 100 * (1 - saturation.over_ice_or_water_pa(-5.0) / saturation.over_ice_or_water_pa(2.0))


def balance(**changes):
    values = {"storage_kg_pct": 0.03, "inflow_kg_h": 0.0, "goods_kg_h_pct": GOODS, "still_goods_kg_h_pct": GOODS}
    values |= {"coil_kg_h_pct": COIL, "coil_k": 7.0, "wet_share": 0.5, "cooling_share": SHARE, "run_on_share": 0.0}
    arrays = {name: np.array([value]) for name, value in (values | {"cycle_h": 0.3} | changes).items()}
    fixed = {"temperature_c": 2.0, "pressure_pa": 101_325.0, "swing_k": 0.0, "goods_deficit_pct": 0.0}
    return RoomBalance(**fixed, defrost_share=0.0, **arrays)


def test_short_cycles_give_the_steady_balance():
    expected = COIL_PCT * SHARE * COIL / (SHARE * COIL + GOODS)
    assert balance(cycle_h=0.001).cycle.deficit_pct == pytest.approx(expected, rel=0.001)


def test_long_cycles_dry_the_goods_only_while_the_room_is_cooled():
    assert balance(cycle_h=500.0).cycle.deficit_pct == pytest.approx(SHARE * COIL_PCT * COIL / (COIL + GOODS), rel=0.01)


@pytest.mark.parametrize("humidifier_kg_h", [0.0, 3.0, 100.0])
def test_the_coil_takes_all_the_water_that_enters_the_air(humidifier_kg_h):
    room = balance(inflow_kg_h=0.1, humidifier_kg_h=humidifier_kg_h, humidistat_deficit_pct=6, circulation_kg_h_pct=9)
    cycle = room.cycle
    assert cycle.collected_kg_h == pytest.approx(cycle.drying_kg_h + cycle.added_kg_h + 0.1, rel=0.02)
    assert cycle.added_kg_h <= SHARE * humidifier_kg_h + 1e-9


def test_a_humidistat_holds_its_setpoint_while_the_room_is_cooled():
    keys = {"humidifier_kg_h": 100.0, "humidistat_deficit_pct": 5.0, "circulation_kg_h_pct": 100.0}
    assert balance(cooling_share=0.99, **keys).cycle.deficit_pct == pytest.approx(5.0, abs=0.05)


def test_only_a_wet_coil_gives_water_back():
    stopped = balance()
    dry, wet = (replace(stopped, run_on_share=np.ones(1), wet_share=np.array([share])) for share in (0.0, 1.0))
    assert dry.cycle.drying_kg_h == pytest.approx(stopped.cycle.drying_kg_h, rel=0.001)
    assert wet.cycle.drying_kg_h < 0.85 * stopped.cycle.drying_kg_h
