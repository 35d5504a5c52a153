"""The ordinary rooms, at the real cycle time. Ten seeds of each, and whole months, are in the benchmarks."""

from dataclasses import replace
from itertools import pairwise
from statistics import mean

import pytest

from coldkeep.simulation.plant.humidifiers import DeliveredOutput
from coldkeep.simulation.plant.ordinary_scenarios import ORDINARY_SCENARIOS
from coldkeep.simulation.season import outcome, run
from tests.support.months import watch_days


@pytest.mark.parametrize("name", ORDINARY_SCENARIOS)
def test_the_room_cycles_and_swings_as_real_ones_do_and_its_coil_gives_water_back(name):
    room, seen = run.room_for(ORDINARY_SCENARIOS[name], "none", 1), []
    for _ in range(6 * 360):
        room.advance(10)
        wet, dry = (zone.vapour_pa for zone in room.zones)
        evaporator = room.evaporator
        seen.append(
            (evaporator.is_cooling, room.air_c, room.humidity_pct, evaporator.held_kg, evaporator.coil_c, wet - dry)
        )
    cooling, air_c, humidity_pct, held_kg, coil_c, wetter_pa = zip(*seen[360:], strict=True)
    assert 2 <= sum(now and not before for before, now in pairwise(cooling)) / 5 <= 4.5
    assert 1.5 < max(air_c) - min(air_c) < 3
    assert 3 < max(humidity_pct) - min(humidity_pct) < 13 or "cycling" in name
    assert mean(pa for pa, is_on in zip(wetter_pa, cooling, strict=True) if is_on) > 0
    frozen = (
        pair for pair, celsius in zip(pairwise(held_kg), coil_c[1:], strict=True) if celsius < 0 or "fruit" in name
    )
    assert any(after < before for before, after in frozen) or "cycling" in name


@pytest.mark.parametrize(
    ("name", "most_loss", "most_writes"), [("ordinary-freezer", 0.95, 300), ("ordinary-fruit-cycling-fans", 1.05, 500)]
)
def test_a_day_beside_the_humidistat(name, most_loss, most_writes):
    ours, theirs = (outcome.simulate(name, control, 2, 1).figures for control in ("coldkeep", "humidistat"))
    assert ours["true_loss_kg"] <= most_loss * theirs["true_loss_kg"]
    assert (0 < ours["writes"] <= most_writes, 0 < ours["most_starts_an_hour"] <= 8) == (True, True)


@pytest.mark.parametrize("size", [0.02, 10])
async def test_with_no_tuning_it_holds_the_mean_in_a_walk_in_cooler_and_in_2000_tonnes(folder, size):
    """Each fogger is twice as large as the fruit room's, for its room."""
    seen_pct = []

    def resized(room):
        room.volume_m3, room.racks_kj_k, room.walls_kw_k = (
            size * it for it in (room.volume_m3, room.racks_kj_k, room.walls_kw_k)
        )
        room.internal_kw, room.door_m3_s, room.goods = (
            size * room.internal_kw,
            size * room.door_m3_s,
            room.goods.part(size),
        )
        for zone in room.zones:
            zone.goods = zone.goods.part(size)
        scaled = ("contacted_kg_s", "fan_kw", "film_kg", "defrost_kw")
        room.evaporator = replace(room.evaporator, **{key: size * getattr(room.evaporator, key) for key in scaled})
        room.humidifier._full_kg_h *= 2 * size
        feel = room.probe.advance
        room.probe.advance = lambda *air: (feel(*air), seen_pct.append(room.humidity_pct + room.probe.bias_pct))

    def with_capacity(plant):
        chamber = plant.chambers["fruit"]
        fogger = chamber.humidifier.model_copy(update={"capacity_kg_h": 12 * size})
        changed = {"fruit": chamber.model_copy(update={"humidifier": fogger})}
        return plant.model_copy(
            update={"chambers": changed, "site": plant.site.model_copy(update={"energy_price_per_kwh": None})}
        )

    watched, *_ = await watch_days("ordinary-fruit", 1, 0.35, folder, resized, change=with_capacity)
    assert (mean(seen_pct[4 * 360 :]), watched.changes) == (pytest.approx(95, abs=0.7), [])


def too_small(room):
    room.humidifier._full_kg_h *= 0.35


def without_output(room):
    room.humidifier.run = lambda *_: DeliveredOutput()


@pytest.mark.parametrize(("mishap", "kinds"), [(too_small, []), (without_output, ["no-effect"])])
async def test_a_fogger_that_cannot_reach_its_target_is_an_alarm_only_if_it_has_no_effect(folder, mishap, kinds):
    watched, *_ = await watch_days("ordinary-fruit-cycling-fans", 1, 0.3, folder, mishap)
    assert watched.rig.supervisor.status().decision.mean_pct < 95 - 3
    assert [kind for _, _, kind, _ in watched.changes] == kinds


async def test_an_iced_probe_is_one_alarm_that_names_it_and_the_humidifier_stops(folder):
    def ice(room):
        room.probe.fault = "iced"

    watched, *_ = await watch_days("ordinary-freezer", 1, 0.25, folder, ice, after_s=3 * 3600)
    assert [kind for _, _, kind, _ in watched.changes] == ["no-state"]
    assert "freezer-probe.humidity seems stuck, wet or iced" in watched.alarms.open_alarms()[0].message
    assert not watched.room.plc.is_humidifying
