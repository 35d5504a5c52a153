"""Grouping, floods, outages and restarts."""

import pytest

from coldkeep.alarms.notify.outbox import MAX_NOTIFICATIONS
from tests.alarms.notify.timeline import Timeline

WARM = "HIGH priority temperature alarm, freezer"
LADDER = {"all": {"to": "shift", "escalate": {"after": "15min", "to": "chief"}}}


def test_the_first_leave_at_once_and_later_ones_are_bundled_unless_more_urgent(folder):
    site = Timeline(folder.state, group_interval="5min")
    site.cause("a", "medium")
    site.cause("b", "low")
    assert site.run(1) == ["10:00 shift: 2 alarms: 1 MEDIUM, 1 LOW"]
    assert site.messages[0].body.count("Check the door.") == 2
    site.cause("c", "medium")
    assert site.run(1) == []
    del site.causes["b"]
    assert site.run(4) == ["10:05 shift: 2 alarms: 1 MEDIUM, 1 back to normal"]
    site.cause("freezer")
    assert site.run(10) == [f"10:06 shift: {WARM}"]


@pytest.mark.parametrize("room", [400, 3000])
def test_a_flood_makes_a_few_short_messages_with_the_most_urgent_first(folder, room):
    site = Timeline(folder.state, console_url="http://127.0.0.1:8080")
    site.room = room
    for number in range(200):
        site.cause(f"room {number}", "high" if number % 50 == 0 else "low")
        if number % 10 == 0:
            site.run(1 / 12, step_s=5)
    site.run(3)
    site.causes.clear()
    site.run(3)
    assert site.news == [
        "10:00 shift: HIGH priority temperature alarm, room 0",
        "10:01 shift: 120 alarms: 2 HIGH, 118 LOW",
        "10:02 shift: 79 alarms: 1 HIGH, 78 LOW",
        "10:04 shift: 200 alarms: 200 back to normal",
    ]
    assert max(len(message.body) for message in site.messages) <= room
    *listed, rest, _, link = site.messages[1].body.splitlines()
    assert [line[:4] for line in listed[:3]] == ["HIGH", "HIGH", "LOW "]
    assert rest == f"And {120 - len(listed)} more ({120 - len(listed)} temperature): see the console."
    assert link == "http://127.0.0.1:8080"


@pytest.mark.parametrize("trouble", ["down", "hanging"])
def test_a_dead_channel_blocks_no_other_and_is_an_alarm_that_the_others_carry(folder, trouble):
    routes = {"all": {"to": "shift"}, "urgent": {"to": "chief", "priorities": "high"}}
    site = Timeline(folder.state, "shift chief", routes=routes)
    getattr(site, trouble).add("shift")
    site.cause("freezer")
    assert [line[6:] for line in site.run(60)] == [f"chief: {WARM}", "chief: MEDIUM priority delivery alarm, shift"]
    assert site.messages[1].body.startswith("Notifications cannot be sent through the channel shift: ")
    assert 15 < site.attempts.count("shift") < 40
    getattr(site, trouble).clear()
    assert [line[6:] for line in site.run(5)] == [
        f"shift: {WARM}",
        "chief: Back to normal: MEDIUM priority delivery alarm, shift",
    ]


def test_after_an_outage_each_alarm_is_sent_in_its_current_state(folder):
    site = Timeline(folder.state)
    site.down.add("shift")
    site.cause("freezer")
    site.cause("dock")
    site.run(10)
    site.register.acknowledge(site.alarm("freezer"), "operator")
    del site.causes["dock"]
    site.run(10)
    site.down.clear()
    assert [line[6:] for line in site.run(10)] == ["shift: 2 alarms: 1 HIGH, 1 back to normal"]
    assert "Acknowledged by operator." in site.messages[0].body
    assert "back to normal 2027-01-04 10:10 EET.\nThe alarm was: dock is too warm." in site.messages[0].body


def test_an_escalation_that_has_not_left_is_withdrawn_by_an_acknowledgement(folder):
    site = Timeline(folder.state, "shift chief", routes=LADDER)
    site.down.add("chief")
    site.cause("freezer")
    site.run(20)
    for source in ("freezer", "chief"):
        site.register.acknowledge(site.alarm(source), "operator")
    site.causes.clear()
    site.run(5)
    site.down.clear()
    site.run(5)
    assert [line[6:] for line in site.news if " chief:" in line] == ["chief: this channel works again"]
    assert site.dispatcher.failing_channels() == {}


def test_a_long_outage_keeps_the_queue_bounded_and_the_active_alarm_in_it(folder):
    site = Timeline(folder.state)
    site.down.add("shift")
    site.cause("freezer", "low")
    site.run(1)
    for _ in range(10):
        for number in range(100):
            site.cause(f"door {number}")
        site.run(1, step_s=60)
        for number in range(100):
            site.register.acknowledge(site.alarm(site.causes.pop(f"door {number}").source), "operator")
        site.run(1, step_s=60)
    site.down.clear()
    assert [line[6:] for line in site.run(5)] == [f"shift: {MAX_NOTIFICATIONS} alarms: 1 LOW, 499 back to normal"]
    assert site.messages[0].body.startswith("LOW priority temperature alarm, freezer")
    assert "501 more notifications were dropped, because the queue was full." in site.messages[0].body


@pytest.mark.parametrize(("minutes_away", "escalated"), [(3, "10:15"), (60, "11:05"), (-120, "08:15")])
async def test_a_restart_in_mid_alarm_repeats_nothing_and_keeps_the_timer(folder, minutes_away, escalated):
    site = Timeline(folder.state, "shift chief", routes=LADDER)
    site.cause("freezer")
    site.run(5)
    await site.save()
    site.crash(minutes_away)
    assert site.run(20) == [f"{escalated} chief: Escalated: {WARM}"]
    await site.save()
    site.crash()
    site.causes.clear()
    assert [line[6:] for line in site.run(5)] == [f"{name}: Back to normal: {WARM}" for name in ("shift", "chief")]


async def test_what_happens_just_before_a_crash_is_still_sent(folder):
    site = Timeline(folder.state)
    site.cause("freezer")
    site.register.update(site.causes.values())
    await site.register.save()
    site.crash()
    assert site.run(1) == [f"10:00 shift: {WARM}"]
    await site.save()
    site.register.acknowledge(site.alarm("freezer"), "operator")
    site.causes.clear()
    site.register.update([])
    await site.register.save()
    site.crash()
    assert site.run(1) == [f"10:01 shift: Back to normal: {WARM}"]


async def test_clock_jumps_do_not_move_an_escalation(folder):
    site = Timeline(folder.state, "shift chief", routes=LADDER)
    site.cause("freezer")
    site.run(5)
    site.clock.wall += 3600
    assert site.run(20) == [f"11:15 chief: Escalated: {WARM}"]


async def test_on_a_full_disk_it_works_from_memory_and_saves_when_it_can(folder, caplog):
    def limit_pages(count):
        with folder.state.transaction() as connection:
            connection.execute(f"PRAGMA max_page_count = {count}")

    site = Timeline(folder.state, "shift chief")
    site.down.add("chief")
    limit_pages(1)
    for number in range(50):
        site.cause(f"room {number}")
    for _ in range(2):
        site.run(1)
        await site.save()
    assert site.news[0] == "10:00 shift: 50 alarms: 50 HIGH"
    assert caplog.text.count("The queue of notifications cannot be saved: database or disk is full") == 1
    limit_pages(10**6)
    await site.save()
    site.crash()
    site.down.clear()
    assert site.run(0.5, step_s=30) == ["10:02 chief: 50 alarms: 50 HIGH"]


async def test_after_a_damaged_queue_alarms_are_sent_again(folder, caplog):
    site = Timeline(folder.state)
    site.cause("freezer")
    site.run(1)
    await site.save()
    with folder.state.transaction() as connection:
        connection.execute("UPDATE delivery SET content = CAST(x'7bff' AS TEXT)")
    site.crash()
    assert site.run(1) == [f"10:01 shift: {WARM}"]
    assert "The queue of notifications is damaged" in caplog.text
