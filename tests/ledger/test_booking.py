import pytest

from coldkeep.runtime.errors import InputError
from tests.support.ledger_harness import LedgerHarness, on


@pytest.fixture
def office():
    made = LedgerHarness(40).air().air("b", pct=70)
    made.book("in", day=10)
    return made


def test_a_back_dated_entry_and_a_correction_give_what_the_right_entries_would_have(office):
    office.book("weigh", day=30, weighed_kg=99_800)
    office.book("move", day=20, chamber="b")
    office.correct(1, at=on(5))
    office.cancel(office.book("out", day=35, mass_kg=500))
    right = LedgerHarness(40).air().air("b", pct=70)
    right.book("in", day=5)
    right.book("move", day=20, chamber="b")
    right.book("weigh", day=30, weighed_kg=99_800)
    assert (office.lot().loss, office.lot().segments) == (right.lot().loss, right.lot().segments)
    trail = office.reckoning().inventory.audit_trail_of("beef")
    assert [(each.id, each.replaces, each.reason) for each in trail if each.replaces] == [
        (4, 1, "mistyped"),
        (6, 5, "never happened"),
    ]
    assert (len(trail), trail[0].order.at, trail[0].who) == (6, on(10), "clerk")


@pytest.mark.parametrize(
    ("kind", "fields", "message"),
    [
        ("in", {}, "already in store"),
        ("in", {"lot": "x", "chamber": "d"}, '"d" is not a known chamber'),
        ("in", {"lot": "x", "product": "beef"}, '"beef" is not a known product'),
        ("in", {"lot": "x", "mass_kg": 0}, "mass_kg: must be greater than"),
        ("in", {"lot": "x", "mass_kg": float("nan")}, "mass_kg: must be a finite number"),
        ("in", {"lot": "x", "planned_exit": "2026-01-02"}, "before the entry itself"),
        ("in", {"lot": "x", "day": 41}, "is in the future"),
        ("in", {"lot": "x\n"}, "lot: "),
        ("move", {"chamber": "a"}, 'already in "a"'),
        ("move", {"chamber": "b", "day": 9}, 'No lot named "beef" is in store .* It came in later, on 2026-01-11'),
        ("out", {"weighed_kg": 25_000}, "To book out a part, also give its mass_kg"),
        ("move", {"lot": "beeff", "chamber": "b"}, 'Did you mean "beef"'),
        ("split", {"into": "x", "mass_kg": 100_000}, "a split must leave some"),
        ("split", {"into": "beef", "mass_kg": 1}, "already in store"),
        ("out", {"mass_kg": 100_001}, "100001 kg cannot leave"),
        ("weigh", {"weighed_kg": 1, "is_new": True}, "Only a sample can be new"),
    ],
)
def test_an_impossible_entry_is_explained_and_leaves_no_trace(office, kind, fields, message):
    with pytest.raises(InputError, match=message):
        office.book(kind, **{"day": 20} | fields)
    assert len(office.reckoning().inventory.journal) == 1


def test_a_change_that_would_undo_a_later_entry_names_it(office):
    office.book("out", day=30, mass_kg=60_000)
    for change in (lambda: office.cancel(1), lambda: office.correct(1, mass_kg=5), lambda: office.book("out", day=20)):
        with pytest.raises(InputError, match="That would make entry 2 impossible"):
            change()


def test_only_the_latest_version_of_an_entry_can_be_changed(office):
    office.correct(1, mass_kg=5)
    with pytest.raises(InputError, match="Entry 1 has been replaced by entry 2"):
        office.cancel(1)
    with pytest.raises(InputError, match="has no entry 3"):
        office.cancel(3)


def test_a_name_is_free_again_once_its_lot_has_left(office):
    office.book("out", day=20)
    office.book("in", day=20, mass_kg=7)
    assert [(each.lot.booked_kg, each.lot.remaining_booked_kg) for each in office.statements()] == [
        (100_000, 0),
        (7, 7),
    ]


def test_a_clock_that_was_never_set_books_nothing():
    with pytest.raises(InputError, match="clock says that it is 1970"):
        LedgerHarness(today=-56 * 365).book("in")


def test_a_refusal_gives_the_sites_time():
    with pytest.raises(InputError, match="on 2026-01-01 at 02:00 EET"):
        LedgerHarness(site={"timezone": "Europe/Kyiv"}).book("out")
