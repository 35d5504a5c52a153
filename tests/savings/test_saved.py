"""Savings from records that the test writes: a room whose humidity is known by construction."""

import contextlib
import math
import random

import pytest

from coldkeep.ledger import air_log, booking_transaction, orders
from coldkeep.ledger.air_log import AirSpan
from coldkeep.ledger.loss_calculation import LossCalculation
from coldkeep.room_log import hours, settings
from coldkeep.room_log.hours import RoomHour, RoomSignals
from coldkeep.room_log.settings import SettingSpan
from coldkeep.savings.saved import ChamberSavings
from coldkeep.simulation.season.harness import state_in_memory
from coldkeep.trials import store
from coldkeep.trials.order import TrialOrder
from coldkeep.trials.trial import Trial, TrialState, randomised_arms
from tests.support.measured_rooms import START, RoomSetup, plant_for

HOUR, DAY = 3600.0, 86400.0


class Records:
    """200 t of apples. The air has 86 %RH at 10 °C outdoors, 0.4 %RH less for each kelvin more, and 8 more in auto."""

    def __init__(self, price_per_kg=1.0):
        self.state, self.now, self.rng = state_in_memory(), START, random.Random(1)
        self.plant = plant_for(RoomSetup(0, humidifier="nothing"))
        order = orders.In(lot="a", chamber="fruit", product="apple", mass_kg=200_000.0, price_per_kg=price_per_kg)
        with booking_transaction.open_transaction(self.state, self.plant, "ada", START) as booking:
            booking.add(order)

    def close(self):
        self.state.close()

    def days(self, count, is_auto, outdoor_c=10.0, gain_pct=8.0, has_weather=True):
        start, unknown = self.now, RoomSignals(*[math.nan] * 11)
        with self.state.write_transaction() as connection:
            for _ in range(count):
                today_c, noise = outdoor_c + self.rng.gauss(0, 3), self.rng.gauss(0, 0.2)
                humidity = 86 - 0.4 * (today_c - 10) + gain_pct * is_auto + noise
                signals = unknown._replace(outdoor_c=today_c if has_weather else math.nan, humidifier_kw=0.2 * is_auto)
                for _ in range(24):
                    air_log.add(
                        connection, "fruit", [AirSpan(self.now, self.now + HOUR, HOUR, 1.5, humidity, 2, 0.3, 1)]
                    )
                    hours.save(connection, "fruit", RoomHour(self.now, HOUR, 1.0, signals))
                    self.now += HOUR
            settings.save(connection, "fruit", settings.CONTROL, SettingSpan(start, self.now, float(is_auto)))
        return self

    def trial(self, state=TrialState.FINISHED, days=14, gain_pct=8.0):
        order, started = TrialOrder(chamber="fruit", compare="control", a=0.0, b=1.0), self.now
        arms = randomised_arms(7, self.rng)
        for arm in arms[:days]:
            self.days(1, arm == "B", gain_pct=gain_pct)
        ended = None if state is TrialState.RUNNING else self.now
        with self.state.write_transaction() as connection:
            store.add(connection, Trial(0, order, "ada", state, started, arms, ended=ended))
        return self

    @property
    def calculation(self):
        return LossCalculation.from_database(self.state.transaction, self.plant, self.now)

    @property
    def savings(self):
        return ChamberSavings("fruit", self.calculation)


@pytest.fixture
def records():
    with contextlib.ExitStack() as stack:
        yield lambda **keys: stack.enter_context(contextlib.closing(Records(**keys)))


def test_with_neither_a_trial_nor_a_baseline_there_is_no_figure(records):
    for it, advice in (
        (records().days(3, False), "Or record 14 days with goods in advise mode as a baseline"),
        (records().days(30, True), "run a trial of auto against the room's own control"),
        (records().days(10, False).days(20, True), "run a trial of auto against the room's own control"),
        (records().days(20, False, has_weather=False).days(5, True), "run a trial of auto"),
        (records().trial(TrialState.RUNNING, 10), "Trial 1 is running"),
        (records().trial(TrialState.STOPPED, 4).days(5, True), "run a trial of auto"),
        (records().trial(TrialState.STOPPED, 4), "Trial 1 gave no result that counts."),
    ):
        assert (it.savings.saving(), advice in it.savings.how_to_measure) == (None, True), it.savings.how_to_measure


def test_a_trial_counts_the_hours_in_auto_during_and_after_it(records):
    it = records().trial().days(7, True).days(5, False)
    saving = it.savings.saving()
    assert (saving.methods, saving.hours) == (["trial"], pytest.approx(14 * 24, abs=16))
    assert saving.gain.extra_kwh.value == pytest.approx(saving.hours * 0.2 * 1.5, rel=0.02)
    assert saving.gain.money.value == pytest.approx(saving.gain.saved_kg.value - 0.12 * 100, rel=0.03)
    # The ledger's loss on a day without auto, minus its loss on a day with auto, is about the saving of one day.
    with_auto, without = it.calculation.room_losses("fruit", [START + 16 * DAY, START + 21 * DAY, it.now])
    assert saving.gain.saved_kg.value / 14 == pytest.approx((without.kg - with_auto.kg) / 5, rel=0.3)
    assert "Trial 1 compared auto with the room's own control, in 7 randomised blocks" in saving.descriptions[0]


def test_periods_add_up_and_a_period_without_auto_has_no_figure(records):
    savings = records().trial().days(10, True).days(5, False).savings
    parts = savings.saving(START, START + 14 * DAY), savings.saving(START + 14 * DAY, math.inf)
    assert sum(it.gain.saved_kg.value for it in parts) == pytest.approx(savings.saving().gain.saved_kg.value, rel=0.03)
    assert savings.saving(START + 24 * DAY, math.inf) is None


def test_auto_with_a_humidifier_that_gives_no_water_saves_nothing(records):
    it = records().trial().days(2, True).days(30, True, gain_pct=0.0)
    assert it.savings.saving().hours < 11 * 24


def test_a_trial_that_found_nothing_shows_nothing(records):
    assert not records().trial(gain_pct=0.0).days(30, True, gain_pct=0.0).savings.saving().gain.saved_kg.excludes_zero


def test_a_baseline_agrees_with_a_trial_and_is_named(records):
    baseline = records().days(21, False).days(14, True).savings.saving()
    trial = records().days(7, False).trial().days(7, True).savings.saving()
    assert (baseline.methods, baseline.since, baseline.hours) == (["baseline"], START + 21 * DAY, 14 * 24)
    assert baseline.gain.saved_kg.value == pytest.approx(trial.gain.saved_kg.value, rel=0.15)
    assert "baseline of 21 days before 2027-02-05, adjusted for the outdoor temperature" in baseline.descriptions[0]


def test_colder_weather_is_not_credited_to_auto(records):
    """Unadjusted, the 4 %RH that the cold brings would be half of a real saving."""
    kg = records().days(21, False).days(14, True, outdoor_c=0.0, gain_pct=0.0).savings.saving().gain.saved_kg
    real_kg = records().days(21, False).days(14, True).savings.saving().gain.saved_kg.value
    assert (kg.excludes_zero, abs(kg.value) < 0.1 * real_kg) == (False, True)


def test_a_trial_of_auto_replaces_the_baseline(records):
    assert records().days(21, False).days(5, True).trial().savings.saving().methods == ["trial"]


def test_without_a_price_there_is_weight_but_no_money(records):
    gain = records(price_per_kg=None).trial().savings.saving().gain
    assert (gain.money, gain.saved_kg.excludes_zero) == (None, True)
