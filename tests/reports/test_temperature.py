import math
from dataclasses import replace
from datetime import date
from zoneinfo import ZoneInfo

import pytest

from coldkeep.alarms import alarm_log
from coldkeep.alarms.alarm_log import Alarm, AlarmState
from coldkeep.alarms.manager import AlarmCondition, AlarmManager
from coldkeep.plant.schema.alarms import Priority
from coldkeep.reports.period import Period
from coldkeep.runtime.errors import InputError
from tests.reports.records import LOGGER, Record, at, expire_minutes, scans_of, steps
from tests.support.histories import keep
from tests.support.plants import ManualClock

DAY, START = "2026-03-10", at("2026-03-10")


@pytest.mark.parametrize("sealed", [False, True])
def test_an_hour_has_the_lowest_mean_and_highest_of_its_good_values(folder, sealed):
    air = steps(-20, (0, 15, -22), (70, 85, math.nan), (130, 130.5, math.nan))
    keep(folder, scans_of(START, 180, 10, temperature_c=air, humidity_pct=90), sealed=sealed)
    record = Record(folder, DAY, now=START + 4 * 3600 + 20)
    assert record.rows("Hours") == [
        ("00:00", -22, -20.5, -20, 100, 90, ""),
        ("01:00", -20, -20, -20, 75, 90, "Gap"),
        ("02:00", -20, -20, -20, 99.1, 90, ""),
        ("03:00", None, None, None, 0, None, "No data"),
    ]
    assert record.rows("Gaps") == [("01:10", "01:25", 15, "No data"), ("03:00", "04:00", 60, "No data")]
    assert "for 1 h 15 min, in 2 gaps" in record.words


def test_time_that_has_not_come_is_no_gap(folder):
    keep(folder, scans_of(START, 200, 10, temperature_c=-20))
    record = Record(folder, DAY, now=START + 90 * 60 + 25)
    assert (len(record.rows("Hours")), record.rows("Gaps"), record.figures["Coverage"]) == (2, [], 100)
    with pytest.raises(InputError, match="2026-03-11 has not begun"):
        Record(folder, "2026-03-11", now=START + 60)


@pytest.mark.parametrize(
    ("zone", "day", "hours", "rows"),
    [
        ("Europe/Kyiv", "2026-03-29", 23, 23),
        ("Europe/Kyiv", "2026-10-25", 25, 25),
        ("America/Santiago", "2026-09-06", 23, 23),
        ("America/Havana", "2026-11-01", 25, 25),
        ("Asia/Kolkata", DAY, 24, 24),
        ("Asia/Kathmandu", DAY, 24, 24),
        ("Australia/Lord_Howe", "2026-04-05", 24.5, 25),
    ],
)
def test_a_day_is_the_sites_own(folder, zone, day, hours, rows):
    last = 60 + round(60 * hours)
    keep(folder, scans_of(at(day, zone) - 3600, last + 60, 300, temperature_c=steps(0, (60, last, -20))))
    found = Record(folder, day, zone=zone).rows("Hours")
    assert [row[1:5] for row in found] == [(-20, -20, -20, 100)] * rows
    days = Record(folder, month=day[:7], zone=zone).rows("Days")
    assert days[int(day[-2:]) - 1][:5] == (date.fromisoformat(day), -20, -20, -20, 100)


@pytest.mark.parametrize(
    ("day", "month"),
    [
        (None, None),
        (DAY, "2026-03"),
        ("2026-02-30", None),
        ("2026-W10-1", None),
        ("9999-12-31", None),
        (None, "2026-13"),
    ],
)
def test_a_period_must_be_one_day_or_one_month(day, month):
    with pytest.raises(InputError, match="like 2026-03"):
        Period.of_day_or_month(day, month, ZoneInfo("UTC"))


def test_an_excursion_outlasts_the_delay(folder):
    air = steps(-18, (60, 90, -10), (120, 130, -9), (130, 151, -12), (300, 360, -26), (1420, 1460, -15))
    keep(folder, scans_of(START, 1500, temperature_c=air, defrost=steps(0, (110, 140, 1), (1400, 1470, 1))))
    record = Record(folder, DAY)
    assert record.rows("Excursions") == [
        ("02:00", "02:31", 31, -9, "for 20 min", "", "Too warm"),
        ("05:00", "06:00", 60, -26, "no", "", "Too cold"),
        ("23:40", "00:20", 40, -15, "yes", "", "Too warm"),
    ]
    assert "Shorter periods outside the limits: 1." in record.words
    assert [row[0] for row in record.rows("Hours") if row[-1] == "Excursion"] == ["02:00", "05:00", "23:00"]
    assert Record(folder, "2026-03-11").rows("Excursions") == record.rows("Excursions")[-1:]
    assert Record(folder, DAY, now=START + 340 * 60).rows("Excursions")[-1][-2] == "Still in progress"


def test_a_gap_does_not_hide_an_excursion(folder):
    air = steps(-20, (80, 85, math.nan), (60, 105, -10), (200, 210, -10), (210, 270, math.nan))
    keep(folder, scans_of(START, 300, temperature_c=air))
    assert Record(folder, DAY).rows("Excursions") == [
        ("01:00", "01:45", 45, -10, "not known", "Spans a gap", "Too warm"),
        ("03:20", "03:30", 10, -10, "not known", "Next to a gap", "Possible"),
    ]


def test_nothing_is_assessed_without_limits_or_without_data(folder):
    keep(folder, scans_of(START, 60, temperature_c=5))
    unlimited, empty = Record(folder, DAY, limits=None), Record(folder, "2026-03-20")
    assert "No limits are set" in unlimited.words
    assert (unlimited.figures["Excursions"], empty.figures["Excursions"], empty.figures["Mean"]) == (None, None, None)
    assert empty.rows("Gaps") == [("00:00", "00:00", 1440, "No data")]


def test_the_time_between_a_loggers_samples_is_no_gap(folder):
    air = steps(-20, (60, 90, -22), (180, 240, -10), (600, 630, math.nan))
    scans = list(scans_of(START - 900, 1470, 1800, tags=LOGGER, temperature_c=air))
    scans[3].time += 70
    del scans[30]
    keep(folder, scans, sealed=True)
    record = Record(folder, DAY)
    assert record.rows("Hours")[0] == ("00:00", -22, pytest.approx(-21, abs=0.02), -20, 100, None, "yes", "")
    assert record.rows("Gaps") == [("09:45", "10:15", 30, "No data"), ("14:45", "15:15", 30, "No data")]
    assert record.rows("Excursions") == [("02:45", "03:45", 60, -10, "not known", "Imported", "Too warm")]
    assert "imported come from a data logger" in record.words


def test_a_logger_fills_the_services_gaps_and_counts_no_time_twice(folder):
    keep(folder, scans_of(START, 120, 1800, tags=LOGGER, temperature_c=-22))
    keep(folder, scans_of(START, 90, temperature_c=-20))
    assert [row[1:5] for row in Record(folder, DAY).rows("Hours")[:2]] == [(-22, -20, -20, 100), (-22, -21, -20, 100)]


@pytest.mark.parametrize("interval", [45, 90, 2700, 7200])
def test_any_interval_covers_the_day_in_minutes_and_in_hours(folder, interval):
    keep(folder, scans_of(START - 1000, 1700, interval, temperature_c=-20), sealed=True)
    in_minutes = Record(folder, DAY).rows("Hours")
    expire_minutes(folder)
    assert {row[1:] for row in in_minutes + Record(folder, DAY).rows("Hours")} == {(-20, -20, -20, 100, None, "")}


def test_hourly_values_claim_no_more_than_they_know(folder):
    air = steps(-20, (70, 75, -10), (180, 300, -12), (400, 415, math.nan))
    keep(folder, scans_of(START, 1440, temperature_c=air), sealed=True)
    expire_minutes(folder)
    record = Record(folder, DAY)
    assert [(*row[:4], row[-1]) for row in record.rows("Excursions")] == [
        ("01:00", "02:00", 60, -10, "Possible"),
        ("03:00", "05:00", 120, -12, "Too warm"),
    ]
    assert record.rows("Hours")[6] == ("06:00", -20, -20, -20, 75, None, "Incomplete")
    assert "only hourly values" in record.words


async def test_an_acknowledgement_keeps_its_time_when_the_alarm_ends(folder):
    clock = ManualClock()
    register = AlarmManager(folder.state, clock, lambda alarm: None)
    register.update([AlarmCondition("freezer", "temperature", Priority.HIGH, "Too warm.", 0, chambers=("freezer",))])
    clock.advance(600)
    register.acknowledge(register.find(1), "Olena")
    clock.advance(600)
    register.update([])
    await register.save()
    keep(folder, [])
    assert Record(folder, "2027-01-15").rows("Alarms") == [("08:00", "Too warm.", "cleared", "Olena", "08:10", "")]


def test_only_the_chambers_alarms_of_the_period_are_listed(folder):
    cases = {
        "over before": ("freezer", "probe", AlarmState.ENDED, START - 90, START - 60),
        "still active": ("freezer", "probe", AlarmState.UNACKNOWLEDGED, START - 90, START - 90),
        "later": ("freezer", "probe", AlarmState.UNACKNOWLEDGED, START + 86400, START + 86400),
        "elsewhere": ("apples", "probe", AlarmState.RETURNED, START, START),
        "of a device": ("freezer", "device", AlarmState.RETURNED, START, START + 5),
    }
    alarms = [Alarm(n, *case[:2], Priority.LOW, text, *case[2:]) for n, (text, case) in enumerate(cases.items())]
    alarms = [replace(it, cleared=None if it.is_active else it.changed + 1) for it in alarms]
    alarm_log.save(folder.state, [replace(it, chambers=(it.source,) * (it.kind != "device")) for it in alarms])
    keep(folder, [])
    assert Record(folder, DAY).rows("Alarms") == [("23:58", "still active", "active", None, None, "Not acknowledged")]


def test_the_record_of_all_chambers_begins_with_an_overview(folder):
    keep(folder, scans_of(START, 1440, 600, temperature_c=-20))
    assert Record(folder, DAY, names=("freezer", "apples")).rows("Chambers") == [
        ("freezer", -20, -20, -20, 100, 0, 0, 0, ""),
        ("apples", None, None, None, 0, None, 1, 0, "No data"),
    ]
