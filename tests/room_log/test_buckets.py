import contextlib
from datetime import UTC

import pytest

from coldkeep.room_log import buckets
from coldkeep.runtime.errors import InputError
from coldkeep.simulation.season.harness import state_in_memory

NOW, HOUR = 1_800_000_000.0, 3600.0


@pytest.fixture
def connection():
    with contextlib.closing(state_in_memory()) as state, state.transaction() as connection:
        yield connection


def add(connection, since_h, at_h, chamber="c"):
    period = tuple(None if hours is None else NOW + HOUR * hours for hours in (since_h, at_h))
    return buckets.add(connection, chamber, 5.0, period, "ada", NOW, UTC)


def test_a_reading_continues_from_the_previous_one_and_ends_now(connection):
    add(connection, -48, -24)
    add(connection, -48, -2, "other")
    assert add(connection, None, None)[2:4] == (NOW - 24 * HOUR, NOW)


@pytest.mark.parametrize(
    ("since_h", "at_h", "message"),
    [
        (None, -60, "first bucket reading"),
        (-2, 1, "in the future"),
        (-2, -3, "from 1 hour to 31 days"),
        (-900, -60, "from 1 hour to 31 days"),
        (-30, -10, "Bucket reading 1 already covers 2027-01-13 08:00 UTC to 2027-01-14 08:00 UTC"),
    ],
)
def test_an_impossible_reading_is_refused(connection, since_h, at_h, message):
    add(connection, -48, -24)
    with pytest.raises(InputError, match=message):
        add(connection, since_h, at_h)
    assert len(buckets.load(connection, "c")) == 1


def test_times_that_were_typed_to_the_minute_do_not_overlap(connection):
    add(connection, -48, -24)
    assert add(connection, -24.01, -1).start == NOW - 24 * HOUR


def test_a_cancelled_reading_stays_on_record_and_frees_its_time(connection):
    add(connection, -48, -24)
    assert buckets.cancel(connection, "c", 1, "bo").event == "c: bo cancelled bucket reading 1, 5 L in 24.0 h."
    add(connection, -48, -24)
    assert [each.cancelled_by for each in buckets.load(connection, "c")] == ["bo", None]
    for chamber, message in (("c", "already cancelled by bo"), ("other", "no bucket reading 1")):
        with pytest.raises(InputError, match=message):
            buckets.cancel(connection, chamber, 1, "bo")
