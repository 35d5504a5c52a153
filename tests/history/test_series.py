"""What goes in comes out, from rows and from blocks alike."""

import random
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from coldkeep.history import series
from coldkeep.history.series import SeriesQuery
from coldkeep.history.store.scan_series import Tier
from coldkeep.history.store.writer import HistoryWriter
from coldkeep.plant.scan import BAD, GOOD, UNCERTAIN
from coldkeep.plant.schema.history import History
from tests.support.histories import DAY, HOUR, MIDNIGHT, count_of, keep, scan_of, stored, values_of
from tests.support.plants import ManualClock

both_forms = pytest.mark.parametrize("sealed", [False, True], ids=["rows", "blocks"])
A = SeriesQuery("device", "d", "a")


@both_forms
def test_values_come_back_exactly_with_their_quality(folder, sealed):
    values = [-18.2, 4294967295.0, 1e300, float(np.float32(30.56)), 0.0]
    doubtful = scan_of(9, a=5, b=6)
    doubtful.degrade(0, UNCERTAIN, "wobbly")
    doubtful.degrade(1, BAD, "broken")
    keep(folder, [*(scan_of(time, a=value, b=1) for time, value in enumerate(values)), doubtful], sealed=sealed)
    assert count_of(folder, "scans") == (0 if sealed else 6)
    assert values_of(stored(folder, "a")) == [-18.2, 4294967295.0, 1e300, 30.56, 0.0, 5.0]
    assert stored(folder, "a")[-1][3:5] == (UNCERTAIN, "wobbly")
    assert [sample[2:5] for sample in stored(folder, "b", start=4, end=9)] == [(1, GOOD, None), (None, BAD, "broken")]
    assert series.latest_time(folder.scans_database) == 9


@both_forms
def test_history_outlasts_points_being_added_removed_and_reordered(folder, sealed):
    keep(folder, [scan_of(1, a=1, b=10)], sealed=True)
    keep(folder, [scan_of(2, c=200, b=20, a=2), scan_of(3, c=300), scan_of(4, a=6, b=40)], sealed=sealed)
    assert values_of(stored(folder, "a")) == [1, 2, 6]
    for tier in (Tier.MINUTE, Tier.HOUR):
        assert [(each.low, each.value, each.high) for each in stored(folder, "a", tier)] == [(1, 3, 6)]
    assert stored(folder, "never") is None


@both_forms
def test_rollups_count_only_good_values_and_tell_their_coverage(folder, sealed):
    scans = [scan_of(MIDNIGHT + time, 10.0, a=time / 10) for time in (*range(0, 90, 10), 180, HOUR)]
    scans[5].degrade(0, UNCERTAIN, "wobbly")
    scans[9].degrade(0, BAD, "broken")
    keep(folder, scans, sealed=sealed)

    def rollups(tier):
        return [(s.time_ms // 1000 - MIDNIGHT, s.low, s.value, s.high, s.coverage) for s in stored(folder, "a", tier)]

    assert rollups(Tier.MINUTE) == [
        (0, 0, 2, 4, 0.8333),
        (60, 6, 7, 8, 0.5),
        (180, None, None, None, 0),
        (HOUR, 360, 360, 360, 0.1667),
    ]
    assert rollups(Tier.HOUR) == [(0, 0, 3.875, 8, 0.0222), (HOUR, 360, 360, 360, 0.0028)]
    assert stored(folder, "a", Tier.MINUTE)[2].quality == BAD


def test_a_change_of_interval_weighs_the_mean_by_time(folder):
    fast, slow = [scan_of(t, 1.0, a=0) for t in range(30)], [scan_of(t, 10.0, a=10) for t in (30, 40, 50)]
    keep(folder, fast + slow, sealed=True)
    assert [(each.value, each.coverage) for each in stored(folder, "a", Tier.MINUTE)] == [(5, 1)]


@pytest.mark.parametrize("seed", range(4))
def test_compaction_restarts_and_clock_jumps_lose_and_double_nothing(folder, seed):
    dice, clock, expected = random.Random(seed), ManualClock(), {"d": [], "e": []}
    for _ in range(8):
        with closing(HistoryWriter(folder.scans_database, clock)) as writer:
            for _ in range(12):
                scans = []
                for _ in range(dice.randrange(60)):
                    clock.advance(dice.choice([0, 1, 40, 90]))
                    source, value = dice.choice("de"), dice.randrange(1000) / 10
                    scans.append(scan_of(clock.now(), source=source, **dict(dice.sample([("a", value), ("b", 0)], 2))))
                    expected[source].append((clock.now() * 1e3, value))
                writer.commit(scans)
                writer.run_maintenance(History(), dice.choice([0, 1]))
                clock.wall += dice.choice([0, 0, 0, -300, -2 * HOUR, DAY])
    assert count_of(folder, "blocks") > 100
    for source, pairs in expected.items():
        found = stored(folder, "a", source=source)
        assert sorted((each.time_ms, each.value) for each in found) == sorted(pairs)
        assert found == sorted(found)
        hours = {}
        for time_ms, value in pairs:
            hours.setdefault(time_ms // 3_600_000 * 3_600_000, []).append(value)
        assert [(s.time_ms, s.low, s.value, s.high) for s in stored(folder, "a", Tier.HOUR, source)] == [
            (time_ms, min(values), pytest.approx(np.mean(values), rel=1e-5), max(values))
            for time_ms, values in sorted(hours.items())
        ]


def test_the_hour_that_is_running_stays_open(folder):
    now = ManualClock().now()
    keep(folder, [scan_of(now - 2 * HOUR, a=1), scan_of(now, a=2)], sealed=True)
    assert (count_of(folder, "scans"), count_of(folder, "blocks")) == (1, 3)


def test_an_hour_too_large_for_one_block_is_split(folder):
    points = dict.fromkeys(map(str, range(99)), 0)
    keep(folder, (scan_of(time, a=time, **points) for time in range(HOUR)), sealed=True)
    assert count_of(folder, "blocks WHERE tier = 'scan'") == 2
    assert values_of(stored(folder, "a")) == list(range(HOUR))
    assert values_of(stored(folder, "a", Tier.MINUTE)) == [29.5 + 60 * minute for minute in range(60)]


@both_forms
def test_pages_join_up_even_between_scans_of_the_same_time(folder, sealed):
    keep(folder, [scan_of(HOUR - 1 + number // 3, a=number) for number in range(9)], sealed=sealed)
    found, query = [], A
    while page := series.page(folder.scans_database, query, 2):
        found += page
        query = replace(query, after=page[-1][:2])
    assert values_of(found) == list(range(9))


@both_forms
@pytest.mark.parametrize(("step", "stamped_to_s"), [(0.5, 0.5), (2, 60), (60, HOUR)])
def test_thinning_keeps_a_spike_and_a_fault(folder, sealed, step, stamped_to_s):
    scans = [scan_of(number * step, a=99 if number == 1234 else number % 3) for number in range(5000)]
    scans[4000].degrade(0, BAD, "broken")
    keep(folder, scans, sealed=sealed)
    samples = series.downsample(folder.scans_database, A, 30)
    assert 20 <= len(samples) <= 30
    assert samples == sorted(samples)
    spike_ms, fault_ms = (number * step // stamped_to_s * stamped_to_s * 1e3 for number in (1234, 4000))
    assert {(spike_ms, 99), (fault_ms, None)} <= {(sample.time_ms, sample.value) for sample in samples}


def test_thinning_leaves_few_scans_as_they_are(folder):
    keep(folder, [scan_of(day * DAY + 77, a=day) for day in range(20)], sealed=True)
    assert series.downsample(folder.scans_database, A, 20) == stored(folder, "a")
    assert series.downsample(folder.scans_database, replace(A, start=100 * DAY), 20) == []


def test_a_long_range_whose_scans_have_expired_reads_no_minutes(folder):
    keep(folder, [scan_of(day * DAY, a=day) for day in range(20)], sealed=True)
    with closing(folder.scans_database.connect()) as connection, connection:
        connection.execute("DELETE FROM blocks WHERE tier = 'scan'")
        connection.execute("UPDATE blocks SET data = x'00' WHERE tier = 'minute'")
    assert values_of(series.downsample(folder.scans_database, A, 30)) == list(range(20))


def test_sources_whose_names_begin_alike_are_kept_apart(folder):
    names = ["d", "d1", "d ", 'd"', 'd", [', "d\\", "D", "dЖ"]
    keep(folder, [scan_of(1, source=name, a=number) for number, name in enumerate(names)])
    assert [values_of(stored(folder, "a", source=name)) for name in names] == [[it] for it in range(len(names))]
