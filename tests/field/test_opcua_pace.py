"""Which of a subscription's messages become scans."""

import numpy as np

from coldkeep.field.opcua.rate_limiter import ScanRateLimiter


def admitted(times, interval):
    pace = ScanRateLimiter(interval, publishing_interval=1.0)
    return [time for time in times if pace.try_acquire(time)]


def test_both_sweeps_are_kept_where_a_server_sends_them_in_pairs():
    """As node-opcua does with 5,000 items, when it samples just after it publishes."""
    times = [second + lag for second in range(0, 60, 2) for lag in (0.0, 0.1)]
    assert admitted(times, interval=1.0) == times


def test_jitter_loses_no_message():
    times = list(np.arange(600) + np.random.default_rng(1).uniform(0.0, 0.9, 600))
    assert admitted(times, interval=1.0) == times


def test_a_slow_point_is_scanned_at_its_own_interval():
    assert admitted(range(45), interval=10.0) == [0, 9, 19, 29, 39]


def test_a_silence_is_not_made_up_for_by_a_flood():
    assert admitted([0.0, 1.0, 60.0, 60.1, 60.2, 60.3, 61.0], interval=1.0) == [0.0, 1.0, 60.0, 60.1, 61.0]
