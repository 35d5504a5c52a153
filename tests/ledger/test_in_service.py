import sqlite3

import pytest

from coldkeep.ledger import air_log
from coldkeep.ledger.air_log import AirSpan
from coldkeep.ledger.ledger import Ledger
from coldkeep.simulation.season.harness import SteppedClock
from tests.support.ledger_harness import DAY_S, PLANT_KEYS, START, LedgerHarness
from tests.support.plants import BEEF, plant_of


def plant_with(**lots_by_room):
    chambers = {name: keys | {"lots": lots_by_room.get(name, {})} for name, keys in PLANT_KEYS["chambers"].items()}
    return plant_of(**PLANT_KEYS | {"chambers": chambers})


class Running:
    def __init__(self, state):
        self.state, self.clock = state, SteppedClock(START)

    async def start(self, **lots_by_room):
        self.ledger = Ledger(self.state, self.clock, plant := plant_with(**lots_by_room))
        await self.ledger.apply_plant(plant)

    async def pass_days(self, days):
        before = self.clock.now()
        self.clock.advance(days * DAY_S)
        self.ledger.record_air("a", AirSpan(before, self.clock.now(), days * DAY_S, -18, 90, 2.4, 0.3, 1))
        await self.ledger.save(recalculate=True)
        return self.ledger.stock("a")

    def office(self):
        return LedgerHarness((self.clock.now() - START) / DAY_S, self.state)

    @property
    def entries(self):
        return [entry.order.summary for entry in self.office().reckoning().inventory.journal]


@pytest.fixture
async def running(folder):
    await (made := Running(folder.state)).start(a=BEEF)
    return made


async def test_downtime_is_bridged_and_flagged(running):
    (before,) = await running.pass_days(10)
    running.clock.advance(10 * DAY_S)
    await running.start(a=BEEF)
    (after,) = await running.pass_days(10)
    assert after.segments[0].gap_s == pytest.approx(10 * DAY_S)
    assert after.loss.kg == pytest.approx(3 * before.loss.kg, rel=0.1)


@pytest.mark.parametrize("jump_days", [-5, -20_000, 3650])
async def test_a_wrong_clock_leaves_no_mark_once_it_is_right_again(running, jump_days):
    (before,) = await running.pass_days(10)
    running.clock.wall += jump_days * DAY_S
    await running.pass_days(0.5)
    running.clock.wall -= (jump_days + 0.5) * DAY_S
    await running.start(a=BEEF)
    assert running.ledger.stock("a")[0].loss == pytest.approx(before.loss)


async def test_a_clock_that_is_set_late_books_the_plant_files_lots_then(folder):
    (running := Running(folder.state)).clock.wall = 60.0
    await running.start(a=BEEF)
    assert "clock says that it is 1970" in running.ledger.fault
    running.clock.wall = START
    (lot,) = await running.pass_days(1)
    assert (running.ledger.fault, lot.lot.since) == (None, pytest.approx(START + DAY_S))


async def test_changes_to_the_plant_files_lots_are_booked_once(running):
    for lots in ({"a": BEEF}, {"b": BEEF}, {"b": {"beef": BEEF["beef"] | {"mass_kg": 5}}}, {}, {}):
        running.clock.advance(60)
        await running.start(**lots)
    booked_in = "in chamber=a product=beef-frozen mass_kg="
    assert running.entries == [f"{booked_in}200000", "move chamber=b", f"{booked_in}5", "out"]


async def test_the_plant_file_empties_a_chamber_after_the_clock_was_set_back(running):
    running.clock.wall -= 400 * DAY_S
    await running.start(b=BEEF)
    await running.start()
    assert (running.entries[1:], running.ledger.is_empty("a")) == (["move chamber=b", "out"], True)


async def test_the_plant_file_does_not_undo_what_was_booked_by_hand(running):
    running.clock.advance(DAY_S)
    running.office().book("out", day=1)
    await running.start(a=BEEF)
    await running.start(a={"beef": BEEF["beef"] | {"price_per_kg": 5}})
    assert (running.ledger.is_empty("a"), len(running.entries)) == (True, 2)


async def test_an_entry_from_another_process_is_seen_at_the_next_save(running):
    running.office().book("in", "more", chamber="b")
    await running.ledger.save()
    assert [each.lot.name for each in running.ledger.stock("b")] == ["more"]


async def test_among_many_lots_a_booking_recalculates_its_own_at_once_and_the_rest_in_turn(running):
    await running.start(a={f"lot {number}": BEEF["beef"] for number in range(60)})
    running.clock.advance(DAY_S)
    for lot, recalculated in (("lot 59", 51), ("lot 0", 60)):
        running.office().book("move", lot, day=1, chamber="b")
        await running.ledger.save()
        assert running.ledger.stock("b")[0].lot.name == lot
        assert sum(each.time > START for room in "ab" for each in running.ledger.stock(room)) == recalculated


async def test_a_new_plant_file_has_all_lots_recalculated_at_once_only_if_it_changes_their_settings(running):
    await running.start(a=(lots := {f"lot {number}": BEEF["beef"] for number in range(60)}))
    plant = plant_with(a=lots)
    elsewhere = plant.model_copy(update={"site": plant.site.model_copy(update={"timezone": "Asia/Tokyo"})})
    for new, recalculated in ((plant, 50), (elsewhere, 60)):
        running.clock.advance(DAY_S)
        await running.ledger.apply_plant(new)
        assert sum(each.time == running.clock.now() for each in running.ledger.stock("a")) == recalculated


async def test_air_that_the_disk_refuses_counts_as_if_it_were_stored(running, monkeypatch):
    def refuse(*_):
        raise sqlite3.OperationalError("database or disk is full")

    await running.pass_days(1.02)
    with monkeypatch.context() as full:
        full.setattr(air_log, "add", refuse)
        (in_memory,) = await running.pass_days(0.5)
        assert running.ledger.fault == "database or disk is full"
    await running.ledger.save(recalculate=True)
    assert (running.ledger.fault, running.ledger.stock("a")[0].loss) == (None, pytest.approx(in_memory.loss))
    assert in_memory.segments[0].gap_s == 0
