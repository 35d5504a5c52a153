"""Who is notified of what, and when."""

import pytest

from tests.alarms.notify.timeline import Timeline

WARM = "HIGH priority temperature alarm, freezer"
LADDER = {"to": "shift", "escalate": [{"after": "15min", "to": "chief"}, {"after": "40min", "to": "owner"}]}


@pytest.fixture
def ladder(folder):
    site = Timeline(folder.state, "shift chief owner", routes={"all": LADDER | {"remind_every": "30min"}})
    site.cause("freezer")
    return site


def test_with_no_routes_all_are_notified_once_and_a_message_says_all_that_is_known(folder):
    site = Timeline(folder.state, "shift chief", console_url="http://127.0.0.1:8080")
    site.cause("freezer")
    assert site.run(60) == [f"10:00 shift: {WARM}", f"10:00 chief: {WARM}"]
    assert site.messages[0] == (
        f"Depot: {WARM}",
        "freezer is too warm.\n200 kg are at risk.\nCheck the door.\nRaised 2027-01-04 10:00 EET.\n\n"
        "http://127.0.0.1:8080",
        "failure",
    )


def test_a_simulated_store_says_so(folder):
    site = Timeline(folder.state, simulated=True)
    site.cause("freezer")
    assert site.run(1) == [f"10:00 shift: [Simulated] Depot: {WARM}"]
    assert site.messages[0].body.startswith("This store is simulated.")


@pytest.mark.parametrize(
    ("cause", "notified"),
    [
        ({"priority": "high"}, ["urgent"]),
        ({"priority": "low", "chambers": ["freezer", "dock"]}, ["dock"]),
        ({"priority": "low", "chambers": ["freezer"]}, []),
        ({"priority": "low", "kind": "device"}, ["it"]),
        ({"priority": "medium", "kind": "device", "chambers": ["dock"]}, ["urgent", "dock", "it"]),
    ],
)
def test_routes_by_priority_chamber_and_kind(folder, cause, notified):
    routes = {
        "urgent": {"to": "urgent", "priorities": ["high", "medium"]},
        "dock": {"to": "dock", "chambers": "dock"},
        "it": {"to": "it", "kinds": "device"},
        "it again": {"to": "it", "kinds": ["device", "gateway"]},
    }
    site = Timeline(folder.state, "urgent dock it", routes=routes)
    site.cause("freezer", **cause)
    site.run(5)
    assert site.attempts == notified


@pytest.mark.parametrize(
    ("start", "is_notified"),
    [
        ("2027-01-08 17:59", False),
        ("2027-01-08 18:00", True),
        ("2027-01-09 07:59", True),
        ("2027-01-09 08:00", False),
        ("2027-01-09 18:00", False),
        ("2027-01-08 07:00", False),
        ("2027-07-09 18:00", True),
    ],
)
def test_fridays_night_goes_over_midnight_in_the_sites_zone(folder, start, is_notified):
    site = Timeline(folder.state, start=start, routes={"night": {"to": "shift", "hours": "18:00-8:00", "days": "Fri"}})
    site.cause("freezer")
    assert bool(site.run(1)) is is_notified


def test_what_is_still_unacknowledged_when_the_hours_begin_is_sent_then(folder):
    day = LADDER | {"hours": "08:00-08:30"}
    site = Timeline(folder.state, "shift chief owner", "2027-01-04 07:00", routes={"day": day})
    for source in ("freezer", "seen", "gone"):
        site.cause(source)
    assert site.run(30) == []
    site.register.acknowledge(site.alarm("seen"), "operator")
    del site.causes["gone"]
    assert site.run(120) == [f"08:00 shift: {WARM}", f"08:15 chief: Escalated: {WARM}"]
    assert site.run(23 * 60, step_s=600)[0] == f"08:00 shift: Reminder: {WARM}"


def test_escalation_and_reminders_while_nobody_acknowledges(ladder):
    assert ladder.run(61) == [
        f"10:00 shift: {WARM}",
        f"10:15 chief: Escalated: {WARM}",
        f"10:30 shift: Reminder: {WARM}",
        f"10:30 chief: Reminder: {WARM}",
        f"10:40 owner: Escalated: {WARM}",
        *(f"11:00 {name}: Reminder: {WARM}" for name in ("shift", "chief", "owner")),
    ]
    assert "Nobody has acknowledged this alarm." in ladder.messages[1].body


@pytest.mark.parametrize(
    "answer",
    [
        lambda register, alarm: register.acknowledge(alarm, "operator"),
        lambda register, alarm: register.suppress(alarm, "operator", "loading", 86400),
        lambda register, alarm: register.suppress(alarm, "engineer", "repair", None),
    ],
    ids=["acknowledged", "shelved", "out of service"],
)
def test_an_answer_stops_them_and_only_those_who_were_notified_hear_of_the_return(ladder, answer):
    assert len(ladder.run(20)) == 2
    answer(ladder.register, ladder.alarm("freezer"))
    assert ladder.run(100) == []
    ladder.causes.clear()
    assert ladder.run(60) == [f"12:00 {name}: Back to normal: {WARM}" for name in ("shift", "chief")]
    assert "Raised 2027-01-04 10:00 EET, back to normal 2027-01-04 12:00 EET." in ladder.messages[-1].body


def test_an_alarm_that_comes_off_the_shelf_begins_again(ladder):
    ladder.run(10)
    ladder.register.suppress(ladder.alarm("freezer"), "operator", "loading", 3600)
    assert ladder.run(80) == [f"11:10 shift: {WARM}", f"11:25 chief: Escalated: {WARM}"]


def test_a_rise_in_priority_is_sent_even_after_an_acknowledgement(folder):
    site = Timeline(folder.state)
    site.cause("freezer", "low")
    site.run(5)
    site.register.acknowledge(site.alarm("freezer"), "operator")
    site.cause("freezer", "high")
    assert site.run(5) == [f"10:05 shift: {WARM}"]


def test_an_alarm_that_comes_and_goes_escalates_by_the_time_that_it_has_been_active(ladder):
    ladder.run(10)
    ladder.causes.clear()
    assert ladder.run(50) == [f"10:10 shift: Back to normal: {WARM}"]
    ladder.cause("freezer")
    assert ladder.run(10) == [f"11:00 shift: {WARM}", f"11:05 chief: Escalated: {WARM}"]


def test_a_reload_takes_effect_on_an_active_alarm(ladder):
    ladder.run(5)
    ladder.configure("shift guard", routes={"all": {"to": ["shift", "guard"]}})
    assert ladder.run(60) == [f"10:05 guard: {WARM}"]
    ladder.configure("guard")
    ladder.causes.clear()
    assert ladder.run(5) == [f"11:05 guard: Back to normal: {WARM}"]


async def test_the_heartbeat_message_comes_once_at_its_times_and_counts_the_alarms(folder):
    sign = {"at": ["08:00", "12:00"], "days": ["mon", "tuesday"], "to": "chief"}
    site = Timeline(folder.state, "shift chief", routes={"all": {"to": "shift"}}, sign_of_life=sign)
    assert site.run(150, step_s=60) == ["12:00 chief: heartbeat message"]
    assert site.messages[-1].body == "Coldkeep is running at 2027-01-04 12:00 EET. No active alarms."
    await site.save()
    site.crash()
    site.cause("freezer")
    assert site.run(30, step_s=60) == [f"12:30 shift: {WARM}"]
    await site.save()
    site.crash(minutes_away=20 * 60)
    assert site.run(5 * 24 * 60, step_s=3600) == ["09:00 chief: heartbeat message", "12:00 chief: heartbeat message"]
    assert site.messages[-1].body.endswith("Open alarms: 1 (1 unacknowledged).")
