import sqlite3

import numpy as np
import pytest

from coldkeep.room_log import meters, settings
from tests.support.measured_rooms import START, MeasuredRoom, RoomSetup

SETUP = RoomSetup(4, fans_cycle=True, goods_factor=1.0, drain_meter=True, coil_probe=True, door_openings=30)


def drain(room):
    with room.state.transaction() as connection:
        return meters.load(connection, "fruit", "drain", 0, 2e9)


def test_the_hourly_means_describe_the_room():
    with MeasuredRoom(SETUP) as room:
        history = room.run(1).calculation().room_history("fruit", START, room.clock.now())
        true = room.store.room
    mean = type(history.signals)(*(np.mean(each) for each in history.signals))
    assert 24 * mean.defrosts_per_hour == pytest.approx(2, abs=0.1)
    assert 24 * mean.cooling_kw == pytest.approx(true.totals.energy_kwh, rel=0.02)
    assert 0.7 < mean.cooling_coil_k / mean.cooling_share / true.evaporator.coil_under_air_k < 1.05
    assert np.median(history.swing_k) == pytest.approx(true.evaporator.differential_k, abs=0.4)
    assert (mean.idle_fans_share, mean.humidifier_kg_h) == (0, 0)
    assert 0.015 < mean.door_share < 0.08
    assert 2 < mean.starts_per_hour < 6


def test_a_crash_and_an_outage_lose_no_drain_water_and_count_none_twice():
    with MeasuredRoom(SETUP) as room, MeasuredRoom(SETUP) as undisturbed:
        room.run(0.25)
        room.wait(room._run(room.clock.ticks + 3600))  # Not saved.
        room.store.advance(5 * 3600)
        room.clock.advance(5 * 3600)
        room.restart()
        spans, expected = drain(room.run(0.25)), drain(undisturbed.run(0.75))
        with room.state.transaction() as connection:
            control = settings.load(connection, "fruit", settings.CONTROL)
    assert sum(each.kg for each in spans) == pytest.approx(sum(each.kg for each in expected), abs=0.11)
    assert [each.start for each in spans[1:]] == [each.end for each in spans[:-1]]
    assert [round((each.end - each.start) / 3600) for each in control] == [6, 6]


def test_rows_that_cannot_be_saved_are_kept(monkeypatch):
    def refuse():
        raise sqlite3.OperationalError("database or disk is full")

    with MeasuredRoom(SETUP) as room:
        room.wait(room._run(3 * 3600))
        with monkeypatch.context() as patch:
            patch.setattr(room.state, "write_transaction", refuse)
            room.wait(room.rig.recorder.save(force=True))
        assert (room.rig.recorder.fault, drain(room)) == ("database or disk is full", [])
        room.wait(room.rig.recorder.save(force=True))
        assert (room.rig.recorder.fault, len(drain(room))) == (None, 3)
