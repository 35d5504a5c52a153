"""The water balance of simulated rooms, whose true loss is known."""

import contextlib
import functools
import sqlite3
from dataclasses import replace
from datetime import UTC

import pytest

from coldkeep.ledger import orders
from coldkeep.ledger.loss_calculation import LossCalculation
from coldkeep.ledger.lot_statement import total_loss
from coldkeep.room_log import buckets
from coldkeep.status.water import water_balance_view
from tests.support.measured_rooms import START, MeasuredRoom, RoomSetup, plant_for

DAY = 86400.0
SEALED = RoomSetup(2, goods_factor=3.0, sealed=True, drain_meter=True)


@functools.cache
def recorded(setup=SEALED, days=5):
    with MeasuredRoom(setup) as room:
        return room.run(days).recording(), room.store.room.lost_kg


@contextlib.contextmanager
def edited(*statements, setup=None):
    """The sealed room's records after some SQL, and with another plant file."""
    recording, _ = recorded()
    with contextlib.closing(sqlite3.connect(":memory:")) as connection:
        connection.deserialize(recording.state_db)
        for statement in statements:
            connection.execute(statement)
        plant = plant_for(setup or SEALED)
        yield LossCalculation.from_database(lambda: contextlib.nullcontext(connection), plant, recording.now)


def loss(calculation):
    return total_loss(calculation.statements(calculation.inventory.lots))


def view(calculation, name="fruit"):
    return water_balance_view(name, calculation)


def test_a_sealed_room_is_measured_without_a_weighing():
    _, true_kg = recorded()
    with edited() as calculation, edited("DELETE FROM metered_water") as unmetered:
        measured, guessed, balance = loss(calculation), loss(unmetered), view(calculation)
    assert measured.kg == pytest.approx(true_kg, rel=0.15)
    assert measured.low_kg < true_kg < measured.high_kg < 1.4 * measured.low_kg
    assert guessed.high_kg > 5 * guessed.low_kg
    assert (balance.evidence, balance.is_drain_blocked) == ("strong", False)
    assert sum(each.kg for each in balance.total.terms) == pytest.approx(balance.total.water_loss_kg)
    assert balance.total.loss_kg == pytest.approx(balance.total.water_loss_kg + balance.total.carbon_kg)
    assert balance.total.carbon_kg > 0


def test_a_humidifiers_water_is_not_counted_as_loss():
    setup = RoomSetup(7, humidifier="humidistat", goods_factor=0.6, drain_meter=True, water_meter=True)
    recording, true_kg = recorded(setup, 4)
    with recording.calculation() as calculation:
        measured, balance = loss(calculation), view(calculation)
    assert sum(each.drain_kg for each in balance.periods) > 1.5 * true_kg
    assert measured.low_kg < true_kg < measured.high_kg < 4 * measured.low_kg


def test_with_heavy_traffic_it_teaches_little_and_says_so():
    recording, true_kg = recorded(RoomSetup(5, "freezer", goods_factor=1.0, drain_meter=True, door_openings=150), 3)
    with recording.calculation() as calculation:
        estimate, balance = loss(calculation), view(calculation, "freezer")
    assert sum(each.drain_kg for each in balance.periods) > 1.5 * true_kg
    assert estimate.low_kg < true_kg < estimate.high_kg
    assert estimate.high_kg > 5 * estimate.low_kg
    assert balance.evidence == "weak"
    assert "says little about this room, because of its door" in balance.messages[0]


@pytest.mark.parametrize("share", [0.0, 0.1], ids=["blocked", "nearly blocked"])
def test_a_blocked_drain_is_reported_and_is_no_loss_of_zero(share):
    _, true_kg = recorded()
    with edited(f"UPDATE metered_water SET kg = {share} * kg WHERE start > {START + 3.2 * DAY}") as calculation:
        balance, estimate = view(calculation), loss(calculation)
    assert balance.is_drain_blocked
    assert [each.status for each in balance.periods][2:5] == ["used", "near-blocked", "blocked"]
    assert estimate.kg == pytest.approx(true_kg, rel=0.2)


def test_a_drain_that_never_gave_water_leaves_the_handbook_figure():
    with edited("UPDATE metered_water SET kg = 0") as blocked, edited("DELETE FROM metered_water") as unmetered:
        assert view(blocked).is_drain_blocked
        assert loss(blocked) == loss(unmetered)


def test_the_hours_before_a_blockage_can_be_detected_are_not_used():
    with edited(f"UPDATE metered_water SET kg = 0 WHERE start > {START + 4.3 * DAY}") as calculation:
        assert view(calculation).periods[-1].end.timestamp() < START + 4.4 * DAY


def test_water_that_was_held_back_and_then_flushed_is_not_used():
    blocked = f"UPDATE metered_water SET kg = 0 WHERE start BETWEEN {START + 1.5 * DAY} AND {START + 2.8 * DAY}"
    with edited(blocked, f"UPDATE metered_water SET kg = 200 WHERE start = {START + 3 * DAY}") as calculation:
        balance = view(calculation)
    assert [each.status for each in balance.periods][:5] == ["used", "near-blocked", "blocked", "near-blocked", "used"]
    assert not balance.is_drain_blocked


def test_a_room_that_needs_no_cooling_has_no_blocked_drain():
    with edited("UPDATE metered_water SET kg = 0", "UPDATE room_hours SET cooling_share = 0") as calculation:
        balance = view(calculation)
    assert (balance.is_drain_blocked, balance.periods[1].status, balance.evidence) == (False, "not-cooled", "none")


def test_a_meter_with_the_wrong_unit_is_not_believed():
    with edited("UPDATE metered_water SET kg = 1000 * kg") as wrong, edited("DELETE FROM metered_water") as unmetered:
        assert loss(wrong) == loss(unmetered)
        balance = view(wrong)
    assert (balance.evidence, balance.total) == ("implausible", None)
    assert "Check the unit and the scale" in balance.messages[1]


def test_wood_and_leaks_move_the_estimate_and_widen_it():
    found = {}
    for name, keys in {"plain": {}, "wood": {"wooden_bins": True}, "leaky": {"sealed": False}}.items():
        with edited(setup=replace(SEALED, **keys)) as calculation:
            total = view(calculation).total
            found[name] = total.water_loss_kg, total.water_loss_interval_kg[1] - total.water_loss_kg
    # 34 t of wood absorb 4 % of their mass, with a time constant of 30 days.
    assert found["wood"][0] - found["plain"][0] == pytest.approx(34_000 * 0.04 * 0.152, rel=0.03)
    assert found["leaky"][0] < found["plain"][0]
    assert found["plain"][1] < found["leaky"][1] < found["wood"][1]


def test_bucket_readings_measure_as_a_meter_does_and_can_be_cancelled():
    with edited() as metered, edited("DELETE FROM metered_water") as calculation:
        guessed, days = loss(calculation), view(metered).periods
        with calculation.connection() as connection:
            for day in days[:4]:
                period = day.start.timestamp(), day.end.timestamp()
                buckets.add(connection, "fruit", day.drain_kg, period, "ada", calculation.now, UTC)

        def again():
            return loss(LossCalculation.from_database(calculation.connection, calculation.plant, calculation.now))

        assert again().kg == pytest.approx(loss(metered).kg, rel=0.05)
        with calculation.connection() as connection:
            for number in range(1, 5):
                buckets.cancel(connection, "fruit", number, "ada")
        assert again() == guessed


def test_a_bucket_is_not_added_to_the_meter_and_an_empty_one_is_a_blocked_drain():
    bucket = f"INSERT INTO buckets VALUES (1, 'fruit', {START + 3 * DAY}, {START + 4.5 * DAY}, 0, 'ada', NULL)"
    with edited() as plain, edited(bucket) as both, edited(bucket, "DELETE FROM metered_water") as only_bucket:
        assert loss(both) == loss(plain)
        assert view(only_bucket).is_drain_blocked


def test_several_lots_share_the_rooms_loss_and_a_weighed_loss_does_not_move():
    with MeasuredRoom(SEALED) as room:

        def book(order):
            room.wait(room.rig.ledger.book("ada", lambda booking: booking.add(order)))

        book(orders.Split(lot="Apples", into="Small", mass_kg=20_000.0))
        room.run(3)
        large, small = (calculation := room.calculation()).statements(calculation.inventory.lots)
        assert large.loss.kg + small.loss.kg == pytest.approx(room.store.room.lost_kg, rel=0.15)
        # The room's sum says less about a small lot, which may differ from the rest.
        assert small.loss.high_kg / small.loss.low_kg > 1.15 * large.loss.high_kg / large.loss.low_kg
        assert calculation.statements([small.lot])[0].loss == small.loss
        book(orders.Out(lot="Small", weighed_kg=19_970.0))
        calculation = room.calculation()
        assert calculation.statements(calculation.inventory.lots)[1].loss.kg == pytest.approx(30.0)
