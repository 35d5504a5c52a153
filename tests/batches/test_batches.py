"""Batches in the simulated blast freezer, whose goods share no code with the forecast."""

import re
import sqlite3
from datetime import timedelta
from functools import partial

import pytest

from coldkeep.batches import batch_log
from coldkeep.batches.order import BatchOrder
from coldkeep.ledger import entries, orders
from coldkeep.runtime.clock import as_datetime
from coldkeep.runtime.errors import InputError
from coldkeep.status.chambers import chamber_view
from tests.support.works import FREEZER, Works

LOT = orders.In(lot="blocks", chamber=FREEZER, product="beef-frozen", mass_kg=1000)


@pytest.fixture
def works(folder, monkeypatch):
    monkeypatch.setattr("coldkeep.batches.runner._FORECASTS", 8)
    return Works(folder)


def hours_between(start, end):
    return (end - start).total_seconds() / 3600


def booked_batches(works):
    with works.folder.state.transaction() as connection:
        return [each.order for each in entries.load(connection) if each.order.kind == "batch"]


async def test_a_freezing_batch_is_forecast_finished_announced_and_booked(works):
    async with works.running():
        await works.site_state.ledger.book("tester", lambda booking: booking.add(LOT))
        await works.load(lot="blocks")
        views, end, pieces = await works.finish(), works.batch, works.freezer.batch_goods
        await works.run(0.1)
        (lot,) = works.site_state.ledger.stock(FREEZER)
    half, hours = views[len(views) // 2], hours_between(end.started, end.ended)
    assert hours_between(end.started, half.finish) == pytest.approx(hours, rel=0.1)
    assert half.finish_interval[0] < end.ended < half.finish_interval[1]
    assert hours_between(*views[-10].finish_interval) < hours_between(*views[0].finish_interval) / 3
    assert [view.warnings for view in views if view.warnings] == []
    assert (end.state, end.is_late, end.finish, pieces.core_c < -17.5) == ("done", False, None, True)
    assert end.plateau_c == pytest.approx(pieces.freezing_c, abs=0.4)
    assert (views[0].frozen_pct, views[0].plateau_c, end.mean_c < end.core_c) == (0, None, True)
    assert (end.frozen_pct, end.heat_kwh) == (pytest.approx(87, abs=4), pytest.approx(83, rel=0.08))
    assert end.loss_pct == pytest.approx(100 * pieces.lost_kg_kg, rel=0.25)
    assert [each.loss_pct for each in booked_batches(works)] == [pytest.approx(end.loss_pct, abs=1e-3)]
    assert 1000 - lot.in_store_kg == pytest.approx(end.loss_kg, rel=0.1)
    assert works.raised == [("Batch 1", "batch-done")]


async def test_the_probe_corrects_a_heat_transfer_that_is_far_off(works):
    works.freezer.setpoint_c = works.freezer.air_c = 0.0
    works.freezer.__post_init__()
    async with works.running():
        await works.load("cylinder", 35.0, "cool", 7.0, alpha_w_m2_k=7.0)
        views, end = await works.finish(), works.batch
    first, half = (hours_between(end.started, it.finish) for it in (views[0], views[len(views) // 2]))
    assert first > 1.3 * hours_between(end.started, end.ended)
    assert half == pytest.approx(hours_between(end.started, end.ended), rel=0.1)


async def test_a_batch_that_will_be_late_says_so_long_before_it_is_due(works):
    async with works.running():
        first = await works.load()
        await works.run(1)
        assert works.raised == []
        works.freezer.setpoint_c = -21.0
        await works.run(4)
        assert ("Batch 1", "batch-late") in works.raised
        assert as_datetime(works.clock.now()) < first.due - timedelta(hours=2)
        works.freezer.setpoint_c, works.freezer.air_c = -12.0, -12.0
        await works.run(4)
        assert (works.batch.finish, works.batch.is_late) == (None, True)
        assert "can never bring the core to -18 °C" in works.batch.warnings[0]


async def test_a_probe_that_slips_out_does_not_finish_the_batch(works):
    async with works.running():
        await works.load()
        await works.run(2)
        before = works.batch
        works.freezer.batch_goods.has_probe = False
        await works.run(1.5)
        assert (works.batch.state, works.batch.core_c, works.raised) == ("running", None, [(FREEZER, "probe")])
        assert abs(hours_between(before.finish, works.batch.finish)) < 0.7
        works.freezer.batch_goods.has_probe = True
        await works.finish()
    assert works.freezer.batch_goods.core_c < -17.5


async def test_with_the_air_unread_nothing_old_is_shown_and_a_restart_goes_on(works):
    async with works.running():
        await works.load()
        await works.run(1)
        before = works.batch
        works.dead = {"air", "core"}
        await works.run(0.3)
        blind = works.batch
    assert (blind.finish, blind.mean_c, blind.core_c, blind.air_c, blind.is_late) == (None,) * 5
    works.dead = set()
    works.pass_unseen(1800)
    async with works.running():
        await works.run(1)
        assert (works.batch.started, works.batch.due) == (before.started, before.due)
        assert abs(hours_between(before.finish, works.batch.finish)) < 1
        assert re.search(r"there was no air temperature reading for [\dh ]+ min", works.batch.warnings[0])


async def test_with_no_probe_it_is_done_only_at_the_end_of_its_interval(works):
    async with works.running():
        first = await works.load(probe="none")
        await works.finish()
        assert (works.batch.ended > first.finish + timedelta(hours=1), works.batch.is_late) == (True, False)
    assert works.freezer.batch_goods.core_c < -18


async def test_a_loss_is_booked_once_though_the_batch_could_not_be_saved(works, monkeypatch):
    save = batch_log.save

    def failing(state, batches):
        if any(each.ledger_note for each in batches):
            raise sqlite3.OperationalError("database or disk is full")
        save(state, batches)

    async with works.running():
        await works.site_state.ledger.book("tester", lambda booking: booking.add(LOT))
        await works.load(lot="blocks")
        await works.run(0.4)
        rate_kg_h, before_kg = chamber_view(works.site_state, FREEZER).loss_rate_kg_h, works.batch.loss_kg
        await works.run(0.1)
        assert rate_kg_h == pytest.approx(10 * (works.batch.loss_kg - before_kg), rel=0.2)
        monkeypatch.setattr(batch_log, "save", failing)
        await works.site_state.batches.stop(1, "someone")
        assert "disk is full" in works.site_state.batches.fault
    monkeypatch.setattr(batch_log, "save", save)
    async with works.running():
        await works.run(0.1)
        assert (works.batch.stopped_by, works.batch.ledger) == ("someone", "The weight loss is booked as entry 2.")
    assert [each.hours for each in booked_batches(works)] == [0.5]


async def test_an_impossible_batch_is_refused_with_its_cause(works):
    sound = {"chamber": FREEZER, "treatment": "freeze", "target_c": -18, "shape": "slab", "thickness_m": 0.1}
    refusals = [
        ({"chamber": "blast-frezer"}, 'Did you mean "blast-freezer"'),
        ({"product": None}, "Give the product, or a lot"),
        ({"product": None, "lot": "ghost"}, 'No lot named "ghost"'),
        ({"target_c": -40}, "must be colder than the target. If the room will reach a suitable temperature"),
        ({"probe": "blast-controller.air"}, "is not a core probe"),
        ({"probe": "none"}, "give the goods' temperature"),
        ({"start_c": 35}, "far from the 35 °C given"),
        ({"due": "2020-01-01T00:00Z"}, "due time is in the past"),
        ({"treatment": "thaw", "target_c": 20}, "nothing is frozen"),
        ({"thickness_m": 2, "alpha_w_m2_k": 1}, "in 30 days"),
    ]
    async with works.running():
        with pytest.raises(InputError, match="Check that the probe is in the goods"):
            await works.site_state.batches.start(BatchOrder(**sound, product="beef-frozen"), "tester")
        await works.load()
        with pytest.raises(InputError, match="Every core probe is in a running batch"):
            await works.load()
        await works.site_state.batches.stop(1, "tester")
        for changes, cause in refusals:
            with pytest.raises(InputError, match=cause):
                await works.site_state.batches.start(
                    BatchOrder(**sound | {"product": "beef-frozen"} | changes), "tester"
                )
        assert [each.id for each in await works.site_state.batches.list_before(99, 10)] == [1]


async def test_air_that_was_only_promised_finishes_nothing(works):
    works.clock.speed = 60
    goods = {"product": "beef-frozen", "shape": "sphere", "thickness_m": 0.008, "start_c": 10, "air_speed_m_s": 5}
    order = BatchOrder(chamber="packing-hall", treatment="freeze", target_c=-18, air_c=-35, **goods)
    async with works.running():
        works.number = (await works.site_state.batches.start(order, "tester")).id
        await works.run(1.5)
        assert (works.batch.state, works.batch.frozen_pct, works.batch.is_late) == ("running", 0, True)
        assert works.batch.warnings[0].startswith(("Air at 15.", "Air at 16"))


async def test_a_batch_ends_when_its_lot_leaves_and_a_part_that_left_earlier_is_spared(works):
    async with works.running():
        book = partial(works.site_state.ledger.book, "tester")
        await book(lambda booking: booking.add(LOT))
        await works.load(lot="blocks")
        await works.run(0.1)
        await book(lambda it: it.add(orders.Split(lot="blocks", into="part", mass_kg=500, chamber="packing-hall")))
        await works.run(0.9)
        await book(lambda booking: booking.add(orders.Move(lot="blocks", chamber="packing-hall")))
        await works.run(0.1)
        lost_kg = {each.lot.name: each.loss.kg for each in works.site_state.ledger.stock("packing-hall")}
        assert (works.batch.state, works.batch.stopped_by) == ("stopped", "Coldkeep, because the lot left the chamber")
    assert lost_kg["part"] < lost_kg["blocks"] / 2


@pytest.mark.parametrize(
    ("load", "words"),
    [
        ({"treatment": "cool", "target_c": 4.0}, "The surface freezes"),
        ({"thickness_m": 0.2}, "The probe and the model disagree"),
        ({"mass_kg": None}, "The compressor cycles of blast-unit are not counted"),
    ],
)
async def test_what_is_doubtful_is_said(works, load, words):
    async with works.running():
        await works.load(**load)
        await works.run(4 if "thickness_m" in load else 0.1)
        assert words in " ".join(works.batch.warnings)
