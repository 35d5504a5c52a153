"""The short form of "make soak", and proof that each of its verdicts can fail."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from coldkeep.alarms.alarm_log import Alarm, AlarmState
from coldkeep.alarms.notify.message_format import MessageFormatter
from coldkeep.alarms.notify.outbox import AlarmNotification, Outbox
from coldkeep.alarms.notify.routing_and_escalation import NotificationReason
from coldkeep.plant.schema.alarms import Priority
from tests.soak import faults, verdicts
from tests.soak.run import soak
from tests.support.ledger_harness import PLANT_KEYS
from tests.support.plants import plant_of


@pytest.mark.timeout(600)
async def test_nothing_is_lost_or_broken_through_every_kind_of_fault(tmp_path):
    outcome = await soak(tmp_path, seed=1, span_s=44, apart_s=1.0, longest_s=5.0)
    assert outcome.broken == []
    assert outcome.counts["kills of the service"] >= 3
    assert min(outcome.counts[name] for name in ("values", "bookings", "writes", "alarms")) > 0


def test_a_seed_fixes_the_schedule_and_every_fault_comes():
    first, again, other = (faults.schedule(seed, 22, 1.0, 5.0, with_restarts=True) for seed in (1, 1, 2))
    assert first == again != other
    assert {blow.name for blow in first} == {*faults.FAULTS, *faults.RESTART}


A, B = ("probe", "air", 1000, -20.0), ("probe", "air", 2000, -20.5)


@pytest.mark.parametrize(
    ("arrived", "words"), [([A], "not in InfluxDB"), ([A, B, B], "twice"), ([A, (*B[:3], 7.0)], "differ")]
)
def test_a_lost_doubled_or_changed_value_is_found(arrived, words):
    assert verdicts.scans([A, B], [B, A]) == []
    (found,) = verdicts.scans([A, B], arrived)
    assert words in found


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"confirmed": ["first", "second"]}, "second was confirmed, and is there 0 times"),
        ({"refused": ["first"]}, "first was refused"),
        ({"lots": [{"in_store_kg": 90.0, "out_kg": 5.0, "loss_kg": 4.0}]}, "100.0 kg came in, and 99.0 kg"),
        ({"lots": [{"in_store_kg": 101.0, "out_kg": 0.0, "loss_kg": -1.0}]}, "a part of -1.0 kg"),
    ],
)
def test_a_ledger_that_does_not_balance_is_found(change, words):
    sound = {
        "entries": [{"order": {"kind": "in", "mass_kg": 100.0, "note": "first"}}],
        "lots": [{"in_store_kg": 90.0, "out_kg": 9.0, "loss_kg": 1.0}],
        "confirmed": ["first"],
        "refused": [],
    }
    assert verdicts.ledger(**sound) == []
    (found,) = verdicts.ledger(**sound | change)
    assert words in found


@pytest.mark.parametrize(
    ("change", "words"),
    [({"value": 10.5, "time": 900}, "out of range"), ({"value": 4.0}, "too fast"), ({"rival": 1.0}, "together")],
)
def test_a_write_past_a_limit_is_found(change, words):
    def judged(second):
        limits = SimpleNamespace(min=0.0, max=10.0, per_minute=1.0)
        return verdicts.writes([first, second], lambda _: limits, speed=1)

    first = {"point": "plc.water", "time": 0.0, "value": 2.0, "held": 2.0, "rival": 0.0}
    sound = first | {"time": 60.0, "value": 3.0}
    assert judged(sound) == []
    (found,) = judged(sound | change)
    assert words in found


def test_an_alarm_that_no_mail_names_or_counts_is_found():
    raised = [SimpleNamespace(kind="door", source=source, raised=0.0) for source in ("annex", "freezer")]
    annex, freezer = (f"HIGH priority door alarm, {source}, since 1970-01-01 00:00" for source in ("annex", "freezer"))
    assert verdicts.alarms(raised, [annex, freezer]) == verdicts.alarms(raised, [f"{annex}\nAnd 1 more"]) == []
    (found,) = verdicts.alarms(raised, [annex, freezer.replace("00:00", "00:07")])
    assert "freezer" in found


def test_the_minute_of_another_alarm_in_the_same_mail_does_not_count():
    """The product writes this mail, so the test fails if the verdict can no longer split a mail into its alarms."""
    annex, freezer = (
        Alarm(number, source, "door", Priority.HIGH, "Open.", AlarmState.UNACKNOWLEDGED, raised, raised)
        for number, source, raised in ((1, "annex", 0.0), (2, "freezer", 420.0))
    )
    outbox = Outbox().with_added([AlarmNotification(each, NotificationReason.RAISED) for each in (annex, freezer)])
    mail = MessageFormatter(plant_of(**PLANT_KEYS), simulated=False, now=600.0).message(outbox, 10_000).body
    never_sent = replace(freezer, raised=annex.raised)
    assert verdicts.unnamed_alarms([annex, freezer, never_sent], [mail]) == [never_sent]


def test_a_leak_is_found_and_a_busy_moment_is_not():
    assert verdicts.flatness(verdicts.floors([{"tasks": 15 + 30 * (n % 2)} for n in range(40)])) == []
    assert verdicts.flatness(verdicts.floors([{"tasks": 15 + n} for n in range(40)])) == ["tasks rose from 25 to 45"]
