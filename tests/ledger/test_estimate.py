from datetime import date

import pytest

from tests.support.ledger_harness import DAY_S, PLANT_KEYS, START, LedgerHarness, on


@pytest.fixture
def office():
    """Unweighed, its beef has lost about 560 kg."""
    made = LedgerHarness(100).air()
    made.book("in")
    return made


def width(found):
    return (found.loss.high_kg - found.loss.low_kg) / found.loss.kg


def test_a_gap_is_bridged_from_both_sides_flagged_and_less_sure(office):
    gapped = LedgerHarness(100).air(days=(0, 40), pct=88).air(days=(60, 100), pct=92)
    gapped.book("in")
    (part,) = (found := gapped.lot()).segments
    assert part.gap_s == pytest.approx(20 * DAY_S)
    assert part.gap_kg == pytest.approx(0.2 * part.kg, rel=0.15)
    assert found.loss.kg == pytest.approx(office.lot().loss.kg, rel=0.05)
    assert width(found) > width(office.lot())
    assert office.lot().segments[0].gap_s == 0


def test_a_room_that_was_never_read_is_not_free_of_loss():
    (office := LedgerHarness(100)).book("in")
    (part,) = office.lot().segments
    assert part.gap_kg == part.kg > 400


def test_a_moved_lot_loses_by_the_air_of_each_room(office):
    office.air("b", pct=70).book("move", day=50, chamber="b")
    first, second = office.lot().segments
    assert (first.chamber, second.chamber, second.start) == ("a", "b", START + 50 * DAY_S)
    assert second.kg == pytest.approx(3 * first.kg, rel=0.1)


@pytest.mark.parametrize("daily_kg", [2, 5, 14])
def test_two_weighings_find_the_lots_own_rate(office, daily_kg):
    unweighed = office.lot()
    for day in (25, 50):
        office.book("weigh", day=day, weighed_kg=100_000 - daily_kg * day)
    found = office.lot()
    assert found.loss.kg == pytest.approx(100 * daily_kg, rel=0.06)
    assert found.loss.low_kg < 100 * daily_kg < found.loss.high_kg
    assert (found.weighings, found.queries) == (2, [])
    assert width(found) < width(unweighed) / 6


def test_a_sample_calibrates_the_lot_but_is_trusted_less_than_all_of_it(office):
    for day in range(0, 100, 10):
        office.book("weigh", day=day, sample="pallet 7", weighed_kg=500 - 0.06 * day, error_kg=0.02)
    found = office.lot()
    assert found.loss.kg == pytest.approx(1200, rel=0.1)
    assert 0.3 < width(found) < 0.7


def test_a_replaced_sample_starts_again(office):
    office.book("weigh", day=0, sample="tray", weighed_kg=10)
    office.book("weigh", day=50, sample="tray", weighed_kg=12, is_new=True)
    assert (office.lot().weighings, office.lot().queries) == (0, [])


def test_a_weighed_lot_calibrates_the_next_of_that_product_in_that_room_only(office):
    office.air("b").book("out", day=50, weighed_kg=99_300)
    others = {"next": {}, "elsewhere": {"chamber": "b"}, "pork": {"product": "pork-frozen"}}
    for name, fields in others.items():
        office.book("in", name, 50, **fields)
    _, taught, elsewhere, pork = office.statements()
    assert (taught.lots_learned_from, elsewhere.lots_learned_from, pork.lots_learned_from) == (1, 0, 0)
    assert taught.loss.kg == pytest.approx(700, rel=0.2)
    assert elsewhere.loss.kg == pytest.approx(285, rel=0.1)
    assert width(taught) < width(elsewhere) / 2


def test_a_lot_that_was_weighed_out_has_lost_just_that(office):
    office.book("out", day=80, weighed_kg=99_400)
    found = office.lot()
    assert found.loss == pytest.approx((600, 600, 600))
    assert (found.is_weighed_out, found.out_kg, found.forecast) == (True, pytest.approx(99_400), None)


@pytest.mark.parametrize("weighed_kg", [9_970, 90_000, 100_000, 100_500, 997_000])
def test_an_absurd_weighing_is_queried_and_changes_nothing(office, weighed_kg):
    before = office.lot().loss
    entry = office.book("weigh", day=50, weighed_kg=weighed_kg)
    office.book("in", "next", 60)
    found, following = office.statements()
    assert (found.loss, following.lots_learned_from) == (pytest.approx(before), 0)
    assert [query.entry for query in found.queries] == [entry]
    assert f"entry {entry}" in found.queries[0].message


def test_a_confirmed_weighing_changes_the_stock_and_calibrates_nothing(office):
    office.correct(office.book("weigh", day=50, weighed_kg=90_000), confirmed=True)
    found = office.lot()
    assert (found.queries, found.weighings) == ([], 0)
    assert found.loss.kg == pytest.approx(10_000 + 245, abs=30)


def test_a_gain_cannot_be_confirmed_as_it_would_hide_all_later_loss(office):
    office.book("weigh", day=10, weighed_kg=101_000, confirmed=True)
    assert "correct the lot's mass_kg" in office.lot().queries[0].message
    assert office.lot().loss.kg > 500


def test_the_time_since_the_last_weighing_carries_the_uncertainty(office):
    office.book("weigh", day=50, weighed_kg=90_000, confirmed=True)
    found = office.lot()
    weighed, since = (found.loss_in([part]) for part in found.segments)
    assert (weighed.high_kg / weighed.kg < 1.01, since.high_kg / since.kg > 2.5) == (True, True)


def test_the_forecast_comes_true_if_the_air_stays_as_it_is():
    office = LedgerHarness(30).air(pct=80)
    office.book("in", planned_exit=on(120).date())
    forecast = office.lot().forecast
    office.today = 120.5
    then = office.air(days=(30, None), pct=80).lot()
    assert forecast.at_exit.kg == pytest.approx(then.loss.kg, rel=0.07)
    assert forecast.at_exit.low_kg < then.loss.kg < forecast.at_exit.high_kg
    assert forecast.allowance_at_exit_kg == pytest.approx(then.allowance_kg) == pytest.approx(432.6, abs=0.1)
    # At 11 kg a day, the whole stay's allowance lasts 39 days.
    assert date(2026, 2, 6) <= forecast.exceeds_allowance_on <= date(2026, 2, 10)


def test_with_no_planned_exit_the_day_is_that_on_which_the_loss_overtakes_the_allowance():
    office = LedgerHarness(
        10, products={"beef-frozen": {"first_days_allowance_pct": 0.2, "monthly_allowance_pct": 0}}
    ).air()
    office.book("in")
    day = office.lot().forecast.exceeds_allowance_on
    office.air(days=(10, 60))
    for office.today, is_over in (((day - on(0).date()).days - 2, False), ((day - on(0).date()).days + 4, True)):
        assert office.lot().is_over_allowance == is_over


def test_a_lot_that_stays_within_its_allowance_is_given_no_day():
    office = LedgerHarness(30).air(pct=98)
    office.book("in", planned_exit=on(120).date())
    assert office.lot().forecast.exceeds_allowance_on is None


def test_lots_in_more_rooms_than_are_kept_in_mind_come_out_as_each_does_alone():
    rooms = [f"room {number}" for number in range(40)]
    office = LedgerHarness(9, chambers=dict.fromkeys(rooms, PLANT_KEYS["chambers"]["a"]))
    for number, room in enumerate(rooms):
        office.air(room, pct=70 + number / 2).book("in", room, day=number % 4, chamber=room)
        office.book("move", room, day=5, chamber=rooms[(7 * number + 1) % 40])
    together = office.statements()
    assert [each.lot.name for each in together] == [lot.name for lot in office.reckoning().inventory.lots]
    assert [each.loss for each in together] == [pytest.approx(office.lot(each.lot.name).loss) for each in together]
