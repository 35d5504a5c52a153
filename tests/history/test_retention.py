from contextlib import closing

import numpy as np
import pytest

from coldkeep.history import series
from coldkeep.history.series import SeriesQuery
from coldkeep.history.store.event_queue import InfluxEvent
from coldkeep.history.store.scan_series import Tier
from coldkeep.history.store.writer import HistoryWriter
from coldkeep.plant.schema.history import History
from tests.support.histories import DAY, HOUR, MIDNIGHT, count_of, scan_of, stored, values_of
from tests.support.plants import ManualClock

SHORT = {"scans": "1d", "minutes": "3d", "hours": "5d"}
LOCAL = History(retention=SHORT)
FORWARDING = History(retention=SHORT, influxdb={"url": "http://127.0.0.1:1", "database": "d"})


@pytest.fixture
def clock():
    return ManualClock()


@pytest.fixture
def writer(folder, clock):
    with closing(HistoryWriter(folder.scans_database, clock)) as made:
        yield made


def tiers_left(folder):
    return [tier for tier in Tier if stored(folder, "a", tier)]


def test_each_tier_goes_in_its_turn_and_charts_fall_back_on_what_is_left(folder, clock, writer):
    writer.commit([scan_of(MIDNIGHT, a=1), scan_of(MIDNIGHT + 1, a=5), InfluxEvent("events", 0, {}, {"text": "x"})])
    left = []
    for _ in range(4):
        writer.run_maintenance(LOCAL, 60)
        chart = series.downsample(folder.scans_database, SeriesQuery("device", "d", "a"), 100)
        left.append((tiers_left(folder), values_of(chart), count_of(folder, "notices")))
        clock.advance(1.9 * DAY)
    assert left == [(list(Tier), [1, 5], 1), (["minute", "hour"], [1, 5], 0), (["hour"], [1, 5], 0), ([], [], 0)]


def test_a_rollup_is_kept_at_least_as_long_as_its_scans(folder, clock, writer):
    writer.commit([scan_of(MIDNIGHT, a=1)])
    for _ in range(2):
        writer.run_maintenance(History(retention={"scans": "9d", "minutes": "1d", "hours": "1d"}), 60)
        clock.advance(8 * DAY)
    assert tiers_left(folder) == list(Tier)


def test_a_clock_that_jumps_years_ahead_deletes_nothing_and_a_restart_forgets_no_age(folder, clock, writer):
    for time in (MIDNIGHT, MIDNIGHT + DAY):
        clock.advance(0.9 * DAY)
        writer.commit([scan_of(time, a=time)])
        writer.run_maintenance(LOCAL, 60)
    later = ManualClock()
    later.wall += 20 * 365 * DAY
    with closing(HistoryWriter(folder.scans_database, later)) as restarted:
        restarted.run_maintenance(LOCAL, 60)
        assert len(stored(folder, "a")) == 2
        later.advance(0.2 * DAY)
        restarted.run_maintenance(LOCAL, 60)
    assert values_of(stored(folder, "a")) == [MIDNIGHT + DAY]


def test_what_influxdb_has_not_confirmed_survives_its_retention(folder, clock, writer):
    writer.commit([scan_of(MIDNIGHT, a=1), scan_of(MIDNIGHT + HOUR, a=2), InfluxEvent("events", 0, {}, {"text": "x"})])
    writer.acknowledgements.acknowledge(rows=(1, 1))
    for _ in range(2):
        writer.run_maintenance(FORWARDING, 60)
        clock.advance(100 * DAY)
    assert (values_of(stored(folder, "a")), count_of(folder, "notices"), writer.usage().unsent_scans) == ([2], 1, 1)


def test_at_the_cap_unsent_scans_go_last_and_are_counted(folder, clock, writer):
    noise = np.random.default_rng(1)
    for hour in range(6):
        clock.advance(1)
        values = (dict(zip("abcdefghij", noise.random(10), strict=True)) for _ in range(1000))
        writer.commit([scan_of(MIDNIGHT + hour * HOUR + time, **each) for time, each in enumerate(values)])
        if hour == 4:
            writer.acknowledgements.acknowledge(rows=(4001, 5000))
        writer.run_maintenance(FORWARDING, 60)

    def hours_left_under(cap):
        writer.run_maintenance(FORWARDING.model_copy(update={"max_size": cap}), 60)
        assert writer.usage().used_bytes <= cap
        return sorted({(sample.time_ms // 1000 - MIDNIGHT) // HOUR for sample in stored(folder, "a")})

    assert hours_left_under(writer.usage().used_bytes - 1) == [0, 1, 2, 3, 5]
    assert (writer.usage().lost_scans, tiers_left(folder)) == (0, list(Tier))
    cap = writer.usage().used_bytes - 130_000
    assert hours_left_under(cap) == [2, 3, 5]
    assert (writer.usage().lost_scans, tiers_left(folder)) == (2000, ["scan", "hour"])
    assert folder.scans_database.path.stat().st_size <= cap
