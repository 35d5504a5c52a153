import numpy as np
import pytest

from coldkeep.plant.live_values import LiveValues
from coldkeep.plant.scan import Layout, Scan, round_float32
from tests.support.plants import ManualClock

LAYOUT = Layout("probe", ("air",), ("degC",))


@pytest.fixture
def clock():
    return ManualClock()


@pytest.fixture
def live(clock):
    made = LiveValues(clock)
    made.set_layouts([LAYOUT])
    return made


def test_a_point_is_bad_before_its_first_scan(live):
    assert (live.reading("probe.air").quality, live.last_value_age_s("probe")) == ("bad", None)


def test_a_value_that_is_not_renewed_goes_bad_with_its_old_stamp(live, clock):
    stamp = clock.now()
    live.update(Scan.of(LAYOUT, stamp, np.array([-18.0]), valid_for=4))
    clock.advance(4)
    assert live.reading("probe.air").good_value == -18
    clock.advance(1)
    reading = live.reading("probe.air")
    assert (reading.value, reading.quality, reading.reason, reading.time) == (
        None,
        "bad",
        "stale: last read 5 s ago",
        stamp,
    )


@pytest.mark.parametrize("jump_s", [-600, 3e8])
def test_age_ignores_the_wall_clock(live, clock, jump_s):
    live.update(Scan.of(LAYOUT, clock.now(), np.array([-18.0]), valid_for=4))
    clock.wall += jump_s
    assert live.reading("probe.air").quality == "good"
    clock.advance(5)
    assert live.reading("probe.air").quality == "bad"


def test_a_reconfigured_device_keeps_no_value(live, clock):
    live.update(Scan.of(LAYOUT, clock.now(), np.array([-18.0]), valid_for=4))
    live.set_layouts([LAYOUT])
    assert live.reading("probe.air").good_value == -18
    live.set_layouts([LAYOUT], forget=["probe"])
    assert live.reading("probe.air").quality == "bad"


def test_missed_ticks_are_skipped(clock):
    clock.advance(10.5)
    assert [clock.next_tick(last, 1.0) for last in (10.0, 9.0, 2.0)] == [11.0, 10.0, 10.0]


@pytest.mark.parametrize(
    ("value", "shown"),
    [(30.559999465942383, 30.56), (1234567.875, 1234567.875), (0.1 + 0.2, 0.1 + 0.2), (2.0**24, 2.0**24)],
)
def test_only_float32_noise_is_tidied(value, shown):
    assert round_float32(value) == shown
