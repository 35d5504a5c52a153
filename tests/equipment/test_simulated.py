"""The simulated condensing unit and tube bank, which share no code with what watches them."""

import pytest

from coldkeep.status.equipment import exchanger_views, unit_views
from tests.support.works import Works


def unit_of(works):
    return unit_views(works.site_state)[0]


def exchanger_of(works):
    return exchanger_views(works.site_state)[0]


async def supplies_of(works):
    await (room := works.site_state.estimators["packing-hall"]).run_cycle()
    return room.latest.supply_air


def raised(works):
    return [kind for _, kind in works.raised if kind != "frost"]


async def test_a_healthy_month_is_quiet_and_then_a_lost_cop_and_fouling_are_caught_across_a_restart(folder):
    async with Works(folder, first_day=260).running() as works:
        await works.run(30 * 24, watch_every=15)
        assert (raised(works), abs(unit_of(works).cop_drift_pct) < 8) == ([], True)
    works.freezer.capacity_share, works.hall.cleanness = 0.75, 0.5
    async with works.running():
        await works.run(3 * 24, watch_every=15)
        assert sorted(raised(works)) == ["efficiency", "fouling"]
        assert unit_of(works).cop_drift_pct == pytest.approx(-25, abs=6)
        works.freezer.capacity_share = works.hall.cleanness = 1.0
        await works.run(2 * 24, watch_every=15)
    assert sorted(kind for *_, kind, state in works.watched.changes if state == "returned" and kind != "frost") == [
        "efficiency",
        "fouling",
    ]


@pytest.mark.parametrize("meter", [{}, {"power": None, "energy": "blast-controller.energy"}])
async def test_a_units_figures_are_near_the_true_ones(folder, meter):
    async with Works(folder, **meter).running() as works:
        await works.run(24, watch_every=60)
        view, true = unit_of(works), works.freezer
    assert view.kwh_a_day == pytest.approx(true.energy_kwh, rel=0.03)
    assert view.cop == pytest.approx(true.removed_kwh / (true.energy_kwh - 9), rel=0.2)
    assert view.capacity_kw * view.duty == pytest.approx(view.load_kw)
    assert (14 < view.cycle_hours < 22, 1 <= view.starts_per_hour <= 4) == (True, True)


async def test_short_cycling_raises_an_alarm(folder):
    async with Works(folder).running() as works:
        works.freezer.band_k = 0.1
        await works.run(2)
        assert (raised(works), unit_of(works).starts_per_hour > 10) == (["short-cycling"], True)


async def test_dead_points_give_no_figures(folder):
    async with Works(folder).running() as works:
        await works.run(2)
        works.dead = {"compressor", "outdoor"}
        await works.run(0.1)
        unit, exchanger = unit_of(works), exchanger_of(works)
        assert await supplies_of(works) is None
    assert (unit.running, unit.power_kw, unit.starts_per_hour, exchanger.running, exchanger.heat_kw) == (None,) * 5
    assert "blast-controller.compressor is bad" in unit.warnings[0]
    assert "hall-controller.outdoor is bad" in exchanger.warnings[0]


async def test_in_winter_the_exchanger_is_wet_warns_of_frost_once_and_dries_and_cools_its_room(folder):
    async with Works(folder, first_day=15).running() as works:
        await works.run(3 * 24 + 5, watch_every=5)
        view, room = exchanger_of(works), works.site_state.estimators["packing-hall"]
        (supply,), air = await supplies_of(works), room.state().air
        assert (view.regime, view.frost_risk, works.hall.coldest_wet_c < 0) == ("wet", True, True)
        assert works.raised == [("hall-recovery", "frost")]
        assert view.effectiveness == pytest.approx(view.expected_effectiveness, rel=0.15)
        assert view.heat_kw == pytest.approx(2.7 * (view.supply_out_c - view.outdoor_c), rel=0.02)
        assert (supply.heat_kw(air) < -20, supply.moisture_kg_h(air) < -20) == (True, True)
        await works.run(18)
        assert (exchanger_of(works).running, await supplies_of(works)) == (False, ())
