import pytest
from hypothesis import given
from hypothesis import strategies as st

from coldkeep.estimate.ledger import Ledger
from coldkeep.estimate.loss import Rate, loss_rate
from coldkeep.history.folder import DataFolder
from coldkeep.physics.moist_air import Air
from coldkeep.plant.products import products
from coldkeep.plant.schema.chambers import Lot
from tests.support.plants import ManualClock

BEEF = Lot(product="beef-frozen", mass_kg=100_000)
ONE_KG_H = Rate(1.0, 0.25, 4.0, 0.0)
HOUR_S = 3600


@pytest.fixture
def state(tmp_path):
    with DataFolder(tmp_path) as folder:
        yield folder.state


def book(ledger, rate=ONE_KG_H):
    ledger.book("freezer", "beef", BEEF, rate, longest_step_s=HOUR_S)
    return ledger.account("beef")


def test_frozen_beef_loses_about_two_percent_a_year():
    assert loss_rate(BEEF, 0, Air.from_humidity(-18, 90), 0.3, 2).kg_h * 8760 == pytest.approx(2000, rel=0.05)


def test_chilled_beef_meets_its_three_day_allowance():
    lot, lost_kg = Lot(product="beef-chilled", mass_kg=100), 0.0
    for _ in range(72):
        lost_kg += loss_rate(lot, lost_kg, Air.from_humidity(0, 85), 0.3, 2).kg_h
    assert lost_kg == pytest.approx(0.58, rel=0.05)


@pytest.mark.parametrize(("product", "published"), [("apple", 42), ("cabbage", 223), ("carrot", 1207)])
def test_produce_carries_its_published_transpiration(product, published):
    surface = products()[product].surface
    assert 1e12 * surface.area_m2_kg / surface.skin_resistance_pa_s_m2_kg == pytest.approx(published, rel=0.01)


def test_near_saturation_the_interval_spans_from_nothing_to_several_times_the_estimate():
    rate = loss_rate(BEEF, 0, Air.from_humidity(-18, 98), 0.3, 2 / 0.839)
    assert rate.low_kg_h == 0
    assert rate.high_kg_h > 6 * rate.kg_h > 0


def test_rime_is_reported_and_not_booked():
    rate = loss_rate(BEEF, 0, Air.from_humidity(-18, 104), 0.3, 2 / 0.839)
    assert rate.kg_h == 0
    assert rate.condensation_kg_h > 0


def test_a_ventilated_pile_loses_less_than_the_same_goods_in_the_open():
    air = Air.from_humidity(4, 70)
    in_the_open = loss_rate(Lot(product="carrot", mass_kg=1000), 0, air, 0.3, 2).kg_h
    assert 0 < loss_rate(Lot(product="carrot", mass_kg=1000, airflow_m3_h_t=50), 0, air, 0.3, 2).kg_h < in_the_open / 2


@given(st.sampled_from(sorted(products())), st.floats(-80, 60), st.floats(1, 110), st.floats(0, 1000), st.booleans())
def test_the_interval_holds_the_estimate_in_any_air(product, temperature_c, probe_pct, lost_kg, is_pile):
    lot = Lot(product=product, mass_kg=1000, airflow_m3_h_t=50 if is_pile else None)
    rate = loss_rate(lot, lost_kg, Air.from_probe(temperature_c, probe_pct), 0.3, 2)
    assert 0 <= rate.low_kg_h <= rate.kg_h <= rate.high_kg_h < 1e4


def test_loss_is_the_integral_of_the_rate(state):
    ledger = Ledger(state, clock := ManualClock())
    assert book(ledger).loss_kg == 0
    clock.advance(HOUR_S)
    account = book(ledger, Rate(3.0, 0.75, 12.0, 0.0))
    assert (account.low_kg, account.loss_kg, account.high_kg, account.bridged_kg) == (0.5, 2.0, 8.0, 0)


async def test_the_total_survives_a_restart_and_the_downtime_is_bridged_and_flagged(state):
    ledger = Ledger(state, clock := ManualClock())
    book(ledger)
    clock.advance(HOUR_S)
    before = book(ledger)
    await ledger.save()
    clock.advance(10 * HOUR_S)
    restarted = Ledger(state, clock)
    assert restarted.account("beef") == before
    after = book(restarted)
    assert (after.loss_kg, after.bridged_kg, after.bridged_s) == (11, 10, 10 * HOUR_S)
    assert (after.low_kg, after.high_kg) == (before.low_kg, 4 + 80)


@pytest.mark.parametrize("jump_s", [-HOUR_S, 10 * 365 * 86400])
def test_a_jump_of_the_wall_clock_books_nothing(state, jump_s):
    ledger = Ledger(state, clock := ManualClock())
    book(ledger)
    clock.advance(HOUR_S)
    clock.wall += jump_s
    assert book(ledger).loss_kg == 1


@pytest.mark.parametrize(("jump_days", "booked_days", "unbooked_days"), [(-5, 0, 0), (3650, 31, 3619)])
async def test_a_wrong_clock_at_a_restart_cannot_wreck_the_account(state, jump_days, booked_days, unbooked_days):
    ledger = Ledger(state, clock := ManualClock())
    book(ledger)
    await ledger.save()
    clock.wall += jump_days * 86400
    account = book(Ledger(state, clock))
    assert (account.loss_kg, account.unbooked_s) == (24 * booked_days, unbooked_days * 86400)
