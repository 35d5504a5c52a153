import pytest

from coldkeep.equipment import baseline
from coldkeep.equipment.compressor_cycles import CycleAccumulator, CycleTotals, UnitSample


def day(cop=2.0, ambient_c=20.0, duty=0.5, load_kw=10.0, hours=24):
    seconds, heat_kwh = 3600 * hours, load_kw * hours
    return CycleTotals(seconds, duty * seconds, heat_kwh / cop, heat_kwh, ambient_c * seconds, -20 * seconds)


def test_only_whole_cycles_count():
    cycles, minutes = CycleAccumulator(), [True] * 3 + [False] * 5 + ([True] * 4 + [False] * 6) * 2 + [True] * 2
    ended = [cycles.add(UnitSample(is_on, 0.1 * is_on, 20.0, -20.0, 4.8), 60.0) for is_on in minutes]
    first, second = filter(None, ended)
    assert first == second
    assert (first.seconds, first.duty, first.capacity_kw, first.cop) == pytest.approx((600, 0.4, 12, 2))


def test_an_interrupted_cycle_is_dropped_and_a_compressor_that_never_stops_is_still_counted():
    cycles, running = CycleAccumulator(), UnitSample(True, 0.1, 20.0, -20.0, 12.0)
    cycles.add(running._replace(is_running=False), 60.0)
    cycles.add(running, 60.0)
    cycles.interrupt()
    ended = [(minute, it.seconds, it.duty) for minute in range(300) if (it := cycles.add(running, 60.0))]
    assert ended == [(240, 7200, 1)]


def test_drift_is_reported_only_from_three_days_at_like_temperatures():
    assert baseline.drift(day(1.5), [day()] * 3) == pytest.approx((-0.25, 0))
    assert baseline.drift(day(1.5), [day()] * 2).worst is None
    assert baseline.drift(day(1.5, ambient_c=30), [day()] * 3).worst is None
    assert baseline.drift(day(1.5, hours=4), [day()] * 3).worst is None
    assert baseline.drift(day(2 * 60 / 63, ambient_c=23), [day()] * 3).cop == pytest.approx(0)


def test_the_baseline_does_not_follow_a_slow_decline():
    days = ()
    for number in range(100):
        days = baseline.updated_baseline(day(2.0 - 0.005 * number), days)
    assert baseline.drift(day(1.5), days).cop == pytest.approx(-0.25, abs=0.01)
