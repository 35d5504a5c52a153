"""Timelines, a second at a time."""

from dataclasses import replace

import pytest

from coldkeep.alarms import alarm_log
from coldkeep.alarms.manager import AlarmCondition, AlarmManager
from coldkeep.plant.schema.alarms import Priority
from coldkeep.storage.database import Database
from coldkeep.storage.state_db import SCHEMA
from tests.support.plants import ManualClock

PROBE = AlarmCondition("probe", "device", Priority.MEDIUM, "It is dead.", delay_s=10)
DISK = AlarmCondition("history", "storage", Priority.HIGH, "It is full.", delay_s=0)
WARM = AlarmCondition(
    "freezer", "temperature", Priority.HIGH, "It is warm.", delay_s=100, off_delay_s=60, chambers=("freezer",)
)


class Timeline:
    def __init__(self, folder, wall=None):
        self.folder, self.clock, self.changes = folder, ManualClock(), []
        self.clock.wall = wall or self.clock.wall
        self.register = AlarmManager(
            folder.state, self.clock, lambda alarm: self.changes.append((alarm.id, alarm.state))
        )

    def run(self, seconds, *conditions, unknown=()):
        for _ in range(seconds):
            self.clock.advance(1)
            self.register.update(conditions, {(each.source, each.kind) for each in unknown})
        return [(alarm.id, alarm.state) for alarm in self.register.open_alarms()]

    def acknowledge(self, number, who="night shift"):
        return self.register.acknowledge(self.register.find(number), who)

    def set_aside(self, number, seconds):
        return self.register.suppress(self.register.find(number), "night shift", "known", seconds)

    async def restarted(self, down_s=0):
        await self.register.save(force=True)
        return Timeline(self.folder, self.clock.wall + down_s)


@pytest.fixture
def timeline(folder):
    (made := Timeline(folder)).run(15)
    return made


def test_a_problem_must_last_to_be_an_alarm(timeline):
    assert timeline.run(10, PROBE) + timeline.run(1) + timeline.run(10, PROBE) == []
    assert timeline.run(1, PROBE) == [(1, "unacknowledged")]
    assert timeline.run(1, PROBE, DISK) == [(2, "unacknowledged"), (1, "unacknowledged")]


def test_an_acknowledged_alarm_ends_with_its_cause_and_a_flicker_does_not_end_it(timeline):
    timeline.run(1, DISK)
    assert timeline.acknowledge(1).acknowledged_by == "night shift"
    assert timeline.acknowledge(1, "day shift").acknowledged_by == "night shift"
    assert timeline.run(4) == timeline.run(1, DISK) == [(1, "acknowledged")]
    assert timeline.run(5) == []
    assert timeline.run(1, DISK) == [(2, "unacknowledged")]
    assert timeline.changes == [(1, "unacknowledged"), (1, "acknowledged"), (1, "ended"), (2, "unacknowledged")]


def test_an_alarm_stays_open_until_somebody_acknowledges_it(timeline):
    timeline.run(1, DISK)
    assert timeline.run(500) == [(1, "returned")]
    assert timeline.run(1, DISK) == [(1, "unacknowledged")]
    timeline.run(5)
    assert timeline.acknowledge(1).state == "ended"
    assert (timeline.run(1), timeline.register.find(1)) == ([], None)


def test_a_cause_that_cannot_be_seen_pauses_the_delays_and_ends_nothing(timeline):
    assert timeline.run(60, WARM) + timeline.run(500, unknown=[WARM]) + timeline.run(40, WARM) == []
    assert timeline.run(1, WARM) == timeline.run(500, unknown=[WARM]) == timeline.run(59) == [(1, "unacknowledged")]
    assert timeline.run(1) == [(1, "returned")]


def test_an_acknowledged_alarm_that_grows_more_urgent_must_be_seen_again(timeline):
    timeline.run(11, PROBE)
    timeline.acknowledge(1)
    assert timeline.run(1, replace(PROBE, priority=Priority.HIGH)) == [(1, "unacknowledged")]


@pytest.mark.parametrize(("at_the_end", "then"), [([DISK], [(1, "unacknowledged")]), ([], [])])
def test_a_shelved_alarm_is_silent_whatever_its_cause_does_until_its_time_is_up(timeline, at_the_end, then):
    timeline.run(1, DISK)
    timeline.acknowledge(1)
    timeline.set_aside(1, 100)
    timeline.clock.wall += 86400
    assert timeline.run(30) == timeline.run(30, DISK) == timeline.run(39, *at_the_end) == [(1, "shelved")]
    assert (timeline.acknowledge(1).state, len(timeline.changes)) == ("shelved", 3)
    assert timeline.run(1, *at_the_end) == then


async def test_an_alarm_stays_out_of_service_until_it_is_restored(timeline):
    timeline.run(1, DISK)
    timeline.set_aside(1, 100)
    timeline.set_aside(1, None)
    timeline = await timeline.restarted(down_s=10**7)
    assert timeline.run(200, DISK, PROBE) == [(2, "unacknowledged"), (1, "out-of-service")]
    assert timeline.register.restore(timeline.register.find(1)).state == "unacknowledged"


async def test_an_alarm_can_be_suppressed_before_it_comes_and_is_on_record_only_if_it_does(timeline, folder):
    async def on_record():
        await timeline.register.save()
        return len(alarm_log.load_during(Database(folder.path / "state.db", SCHEMA), "freezer", 0, 2e9))

    timeline.register.suppress(timeline.register.open_or_placeholder(WARM), "fitter", "new coil", None)
    assert (timeline.run(10), await on_record()) == ([(1, "out-of-service")], 0)
    assert (timeline.run(101, WARM), await on_record()) == ([(1, "out-of-service")], 1)
    timeline.run(60)
    assert timeline.register.restore(timeline.register.find(1)).state == "ended"
    assert timeline.changes == [(1, "out-of-service"), (1, "ended")]


async def test_alarms_and_their_numbers_survive_a_restart(timeline):
    timeline.run(11, PROBE, DISK)
    timeline.acknowledge(2)
    restarted = await timeline.restarted()
    assert restarted.run(10) == restarted.run(20, DISK, PROBE) == [(1, "unacknowledged"), (2, "acknowledged")]
    assert restarted.changes == []
    assert restarted.run(5) == [(1, "returned")]
    assert (await restarted.restarted()).run(11, PROBE) == [(1, "returned"), (3, "unacknowledged")]


async def test_a_delay_goes_on_after_a_crash_from_at_most_ten_seconds_before(timeline, folder):
    for _ in range(65):
        timeline.run(1, WARM)
        await timeline.register.save()
    crashed = Timeline(folder)
    assert crashed.run(5) + crashed.run(35, WARM) == []
    assert crashed.run(11, WARM) == [(1, "unacknowledged")]


async def test_an_off_delay_goes_on_after_a_restart(timeline):
    timeline.run(101, WARM)
    timeline.run(40)
    restarted = await timeline.restarted()
    assert restarted.run(14 + 19) == [(1, "unacknowledged")]
    assert restarted.run(1) == [(1, "returned")]


@pytest.mark.parametrize(("down_s", "left_s"), [(30, 70), (500, 0), (-500, 0)])
async def test_shelving_counts_on_through_a_restart_and_never_outlasts_its_time(timeline, down_s, left_s):
    timeline.run(1, DISK)
    timeline.set_aside(1, 100)
    restarted = await timeline.restarted(down_s)
    assert restarted.run(max(left_s - 1, 0), DISK) == [(1, "shelved")]
    assert restarted.run(1, DISK) == [(1, "unacknowledged")]
