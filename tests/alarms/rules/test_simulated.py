"""Days of a simulated store. Whole months are in the benchmarks."""

import pytest

from coldkeep.simulation.plant.humidifiers import DeliveredOutput
from tests.support.months import watch_days


def without_output(room):
    room.humidifier.run = lambda *_: DeliveredOutput()


def without_water(room):
    room.is_short_of_water = True


@pytest.mark.parametrize(
    ("mishap", "kinds"), [(lambda room: None, []), (without_output, ["no-effect"]), (without_water, ["low-water"])]
)
async def test_a_freezer_raises_the_one_alarm_that_names_its_fault(folder, mishap, kinds):
    watched, _, doors = await watch_days("frozen-beef", 1, 1, folder, mishap)
    assert doors > 0
    assert [kind for _, _, kind, _ in watched.changes] == kinds
    assert all("more per day than at the target" in alarm.cost for alarm in watched.alarms.open_alarms())
