"""Whatever is booked, in whatever order, the stock records balance."""

import contextlib
import tempfile
from pathlib import Path

import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st

from coldkeep.ledger.ledger import Ledger
from coldkeep.ledger.lot_statement import total_loss
from coldkeep.runtime.errors import InputError
from coldkeep.simulation.season.harness import SteppedClock
from coldkeep.storage.folder import DataFolder
from tests.support.ledger_harness import DAY_S, ROOMS, START, LedgerHarness

DAYS = 12
KINDS = ("in", "move", "split", "weigh", "out", "correct", "cancel")


def steps(kinds, rooms=ROOMS):
    each = st.sampled_from(kinds), st.integers(0, 9), st.floats(0, DAYS), st.floats(0.01, 0.99), st.sampled_from(rooms)
    return st.lists(st.tuples(*each), min_size=3, max_size=10)


def office_with(chosen, state=None):
    office = LedgerHarness(DAYS, state).air("a", celsius=2).air("b", (2, 5), 4, 75).air("b", (7, None), 1, 101)
    office.book("in", product="apple", mass_kg=1000)
    for number, (kind, which, day, share, room) in enumerate(chosen):
        books = office.reckoning().inventory
        lot = books.lots[which % len(books.lots)]
        fields = {
            "in": {"lot": f"lot {number}", "chamber": room, "product": ("apple", "pork-chilled")[which % 2]},
            "move": {"chamber": room},
            "split": {"into": f"part {number}", "mass_kg": share * lot.remaining_booked_kg, "chamber": room},
            "weigh": {"weighed_kg": lot.remaining_booked_kg * (1 - share**4 / 20)},
            "out": {"mass_kg": share * lot.remaining_booked_kg if which % 3 else None},
        }
        with contextlib.suppress(InputError):
            if kind == "cancel":
                office.cancel(which + 2)
            elif kind == "correct":
                office.correct(lot.entry, mass_kg=lot.booked_kg * (0.5 + share))
            else:
                office.book(kind, **{"lot": lot.name, "day": day} | fields[kind])
            event(kind)
    return office


@settings(max_examples=40)
@given(steps(KINDS))
def test_what_came_in_is_in_store_or_gone_or_lost(chosen):
    office = office_with(chosen)
    journal, found = office.reckoning().inventory.journal, office.statements()
    replaced = {entry.replaces for entry in journal}
    came_kg = sum(it.order.mass_kg for it in journal if it.id not in replaced and it.order and it.order.kind == "in")
    assert sum(each.in_store_kg + each.out_kg + each.loss.kg for each in found) == pytest.approx(came_kg, rel=1e-9)
    for each in found:
        assert sum(part.kg for part in each.segments) == pytest.approx(each.loss.kg, rel=1e-9)
        assert 0 <= each.loss.low_kg <= each.loss.kg <= each.loss.high_kg <= each.lot.booked_kg
        assert each.in_store_kg <= each.lot.remaining_booked_kg + 1e-6
        assert each.out_kg >= -1e-6


@settings(max_examples=20)
@given(steps(["split"], rooms=["a"]), st.booleans())
def test_splits_make_and_lose_no_weight(chosen, is_weighed):
    first = [("weigh", 0, 0.0, 0.0, "a")] * is_weighed
    parts, whole = office_with(first + chosen).statements(), office_with(first).statements()
    assert len(parts) > 1
    assert total_loss(parts) == pytest.approx(total_loss(whole), rel=1e-9)
    assert sum(each.allowance_kg for each in parts) == pytest.approx(whole[0].allowance_kg)


@settings(max_examples=15)
@given(steps(KINDS), st.lists(st.floats(0, DAYS), max_size=4))
def test_a_reports_periods_change_no_total(chosen, days):
    office = office_with(chosen)
    cut = office.statements([START + day * DAY_S for day in days])
    assert total_loss(cut) == pytest.approx(total_loss(office.statements()), rel=1e-6)


@settings(max_examples=12)
@given(steps(KINDS))
async def test_a_restart_or_a_recomputation_changes_no_figure(chosen):
    def figures(found):
        return sorted((each.lot.name, each.loss, each.in_store_kg, each.segments, each.forecast) for each in found)

    async def in_a_service(state):
        ledger = Ledger(state, SteppedClock(office.now), office.plant)
        await ledger.apply_plant(office.plant)
        first = figures(each for room in ROOMS for each in ledger.stock(room))
        await ledger.save(recalculate=True)
        assert figures(each for room in ROOMS for each in ledger.stock(room)) == first
        return first

    with tempfile.TemporaryDirectory() as path:
        with DataFolder(Path(path)) as folder:
            office = office_with(chosen, folder.state)
            before, with_those_gone = await in_a_service(folder.state), office.statements()
        with DataFolder(Path(path)) as folder:
            assert await in_a_service(folder.state) == before
    assert figures(each for each in with_those_gone if each.lot.remaining_booked_kg) == before
