import random

import pytest

from coldkeep.room_log.counter import MeterCounter


def counted(readings, kg_per_count=1.0, step_s=60.0):
    """The water that was counted, and the minutes that no span covers."""
    counter, spans = MeterCounter(), []
    for number, reading in enumerate(readings):
        counter, span = counter.updated(reading, step_s * number, kg_per_count)
        spans += [span] if span else []
    covered_s = sum(each.end - each.start for each in spans)
    return sum(each.kg for each in spans), (step_s * (len(readings) - 1) - covered_s) / 60


@pytest.mark.parametrize(
    ("readings", "kg"),
    [
        ([10, 12, 12, 15], 5),
        ([0, 0, 2, 3], 3),
        ([65530, 65535, 0, 4], 10),
        ([32760, 32767, -32768, -32760], 16),
        ([2**32 - 3, 2], 5),
        ([99_998, 3], 5),
        ([500, 502, 0, 0, 503], 3),
        ([40, 0, 41], 1),
        ([500, 65535, 502], 2),
        ([500, 650, 501, 503], 3),
        ([65530, 0, 65532], 2),
    ],
    ids=[
        "rise",
        "new",
        "uint16",
        "int16",
        "uint32",
        "digits",
        "blink",
        "small blink",
        "spike",
        "small spike",
        "blink at top",
    ],
)
def test_wraps_blinks_and_spikes_lose_no_water_and_invent_none(readings, kg):
    assert counted(readings) == (kg, 0)


def test_a_wrap_is_found_in_scaled_readings():
    assert counted([6553.0, 6553.5, 0.4], kg_per_count=0.1)[0] == pytest.approx(1.0)


def test_a_meter_in_whole_cubic_metres_counts_each_step():
    assert counted([7000, 7000, 8000], kg_per_count=1000.0) == (1000, 0)


@pytest.mark.parametrize("base", [0, 80_000], ids=["reset", "replaced meter"])
def test_after_a_reset_the_unknown_time_is_a_gap_and_counting_continues(base):
    kg, gap_minutes = counted([5000, 5002, *(base + count for count in range(31))])
    assert (kg + gap_minutes, gap_minutes in (11, 12)) == (33, True)


def test_hours_at_zero_are_no_reset_and_no_loss_of_zero():
    assert counted([300, *[0] * 600]) == (0, 600)
    assert counted([300, *[0] * 600, 330]) == (30, 0)


def test_the_water_of_an_outage_is_counted_afterwards():
    assert counted([1000, 3000], step_s=86400) == (2000, 0)


def test_after_the_clock_is_set_back_counting_starts_again():
    counter, span = MeterCounter("m", 10.0, 5000.0).updated(12.0, 100.0, 1.0)
    assert (span, counter.updated(13.0, 160.0, 1.0)[1]) == (None, (100.0, 160.0, 1.0))


@pytest.mark.parametrize("seed", range(20))
def test_any_mix_of_wraps_blinks_and_spikes_gives_the_true_total(seed):
    rng, true, readings = random.Random(seed), 60_000, [60_000]
    for _ in range(1000):
        true += rng.choice([0, 0, 1, 40])
        readings.append(rng.choices([true % 65536, 0, 30_000], [90, 8, 2])[0])
    assert counted([*readings, (true + 1) % 65536])[0] == true + 1 - 60_000
