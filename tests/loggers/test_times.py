from datetime import timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from coldkeep.runtime.errors import InputError
from tests.loggers.samples import (
    CELSIUS,
    HEADING,
    NIGHT,
    assert_night,
    assert_warned,
    export,
    moments,
    read_files,
    rows,
)

UNPROVEN = "If that is wrong, give --date-order"
ONE_MORNING = moments("2024-03-04 08:00")


def dated(form, times=NIGHT, heading="Time", above=""):
    return export(f"{above}\n{heading};Temp °C;RH %", f"{{t:{form}}};{{c}};{{rh}}", times)


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%dT%H:%M:%S.000", "%Y/%m/%d %H:%M", "%d.%m.%Y %H:%M", "%-d. %-m. %Y %-H.%M.%S", "%d/%m/%y %H:%M"),
        *("%m/%d/%y %I:%M:%S %p", "%-m/%-d/%Y %-I:%M%p", "%y-%m-%d %H:%M", "%H:%M:%S %d/%b/%Y", "%b %d, %Y %H:%M"),
        *("%a %b %d %H:%M:%S EST %Y", "%d März %Y %H:%M", "%d березня %Y %H:%M", "%Y年%m月%d日 %H时%M分"),
        *("%Y%m%d%H%M%S", "%Y%m%dT%H%M", "%d/%m/%Y %Hh%M", "%Y-%m-%d %H:%M'%S"),
    ],
)
def test_dates_and_times_in_one_cell(tmp_path, form):
    log = read_files(tmp_path, dated(form))
    assert_night(log)
    assert not log.is_utc


@pytest.mark.parametrize(
    ("heading", "form"),
    [
        *(("Date;Time", f"%d.%m.%Y;{clock}") for clock in ("%H:%M", "%I:%M %p", "%H%M", "%H%M%S", "%-H.%M")),
        ("Time;Date", "%H:%M;%d.%m.%Y"),
        ("Date;Time", "%Y-%m-%d 00:00:00;%H:%M"),
        ("Date;Time;AM/PM", "%m/%d/%Y;%I:%M;%p"),
        ("Date;Elapsed;Time", "%Y-%m-%d;00:%M:00;%H:%M"),
        ("Date;Hour;Minute", "%Y-%m-%d;%-H;%-M"),
        ("Year;Month;Day;Hour;Minute", "%Y;%-m;%-d;%-H;%-M"),
    ],
)
def test_dates_and_times_in_several_cells(tmp_path, heading, form):
    assert_night(read_files(tmp_path, dated(form, heading=heading)))


@pytest.mark.parametrize(("heading", "form"), [("Date", "%Y%m%d%H"), ("Date;Hour", "%Y-%m-%d;%-H")])
def test_whole_hours(tmp_path, heading, form):
    times = moments("2024-03-14 22:00", minutes=60)
    assert_night(read_files(tmp_path, dated(form, times, heading)), times=times)


@pytest.mark.parametrize("marks", ["am pm", "a.\xa0m. p.\xa0m.", "a p", "dop. odp.", "π.μ. μ.μ.", "上午 下午"])
def test_twelve_hour_clocks_over_noon_and_midnight(tmp_path, marks):
    times, (morning, afternoon) = moments(minutes=60, count=18), marks.split(" ")
    content = dated("%Y-%m-%d %I:%M %p", times).replace("AM", morning).replace("PM", afternoon)
    assert_night(read_files(tmp_path, content), times=times)


@pytest.mark.parametrize(("cell", "is_utc"), [("{epoch}", True), ("{epoch}000", True), ("{day:.6f}", False)])
def test_times_as_numbers(tmp_path, cell, is_utc):
    log = read_files(tmp_path, export(template=cell + ",{c},{rh}"))
    assert_night(log)
    assert log.is_utc == is_utc


@pytest.mark.parametrize(
    ("content", "options", "offset_h"),
    [
        (dated("%FT%TZ"), {}, 0),
        (dated("%FT%T+0530"), {}, 5.5),
        (dated("%F %I:%M %p -05:00"), {"timezone": "Europe/Kyiv"}, -5),
        (dated("%F %T CET"), {}, 1),
        (dated("%F %T", heading="Date Time, GMT-08:00"), {"timezone": "+02:00"}, -8),
        (dated("%F;%T", heading="Date;Time (zone UTC+3)"), {}, 3),
        (dated("%F %T", heading="Timezone : Europe/Berlin"), {}, 1),
        (dated("%F %T", above="Time zone: UTC+08:00"), {}, 8),
        (dated("%F %T", above="Time zone;(UTC-05:00) Eastern Time"), {}, -5),
        (dated("%F %T", above="Date-time values are in UTC +05:45"), {}, 5.75),
        (dated("%F %T", above="Time zone: UTC+08:00"), {"timezone": "-03:00"}, -3),
        (dated("%F %T"), {"timezone": "Europe/Kyiv"}, 2),
    ],
)
def test_offsets_from_utc(tmp_path, content, options, offset_h):
    log = read_files(tmp_path, content, **options)
    assert_night(log, offset_h=offset_h)
    assert log.is_utc


@pytest.mark.parametrize("order", ["%d/%m/%Y", "%m/%d/%Y"])
@pytest.mark.parametrize(
    ("times", "above", "warned"),
    [
        (moments("2024-03-01 08:00", minutes=15, count=1300), "", []),
        (moments("2024-03-04 23:00"), "", []),
        (ONE_MORNING, "Started on 4 March 2024", []),
        (moments("2024-03-03 08:00"), "", []),
        (moments("2024-03-04 08:00", minutes=1440), "", [UNPROVEN]),
    ],
    ids=["a late 13th", "one midnight", "preamble", "either way", "daily"],
)
def test_the_date_order_is_settled_from_the_whole_file(tmp_path, order, times, above, warned):
    assert_night(read_files(tmp_path, dated(order + " %H:%M", times, above=above)), times=times, warned=warned)


@pytest.mark.parametrize(
    ("content", "options", "warned"),
    [
        (dated("%m/%d/%Y %R", ONE_MORNING), {"date_order": "mdy"}, []),
        (dated("%d/%m/%Y %R", ONE_MORNING), {"date_order": "dmy"}, []),
        (dated("%y/%m/%d %R", ONE_MORNING), {"date_order": "ymd"}, []),
        (dated("%m/%d/%Y %R", ONE_MORNING, heading="Time (MM/DD/YYYY)"), {}, []),
        (dated("%m/%d/%Y %R", ONE_MORNING, above="Calibrated 11/30/2023"), {}, []),
        (dated("%d.%m.%Y %R", ONE_MORNING), {}, [UNPROVEN]),
    ],
)
def test_the_date_order_of_a_single_day(tmp_path, content, options, warned):
    assert_night(read_files(tmp_path, content, **options), times=ONE_MORNING, warned=warned)


def test_a_late_event_does_not_sway_the_date_order(tmp_path):
    times = moments("2024-04-08 23:00")
    assert_night(read_files(tmp_path, dated("%m.%d.%y %R", times) + "11.12.24 10:00;;;Stopped"), times=times)


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (dated("%d/%m/%Y %R", ONE_MORNING), {}, '"04/03/2024 08:00" .* Give --date-order dmy or --date-order mdy'),
        (dated("%d/%m/%Y %R"), {"date_order": "mdy"}, "14/03/2024 is not a valid date with the month first"),
        (dated("%d/%m/%Y %R") + dated("%m/%d/%Y %R"), {}, "mixes two orders"),
        (dated("%F"), {}, "has no time of day. Name both columns with --time-column"),
        (dated("%F;%H.%M", heading="Date;Hour").replace(".30", ".50"), {}, "has no time of day"),
        (dated("%F %I:%M", moments("2024-03-14 11:00")), {}, "12-hour clock with no AM or PM"),
    ],
)
def test_times_that_cannot_be_identified_are_refused(tmp_path, content, options, cause):
    with pytest.raises(InputError, match=cause):
        read_files(tmp_path, content, **options)


@pytest.mark.parametrize("minutes", [10, 60])
@pytest.mark.parametrize("way", ["bare", "option", "offsets", "newest first"])
@pytest.mark.parametrize(
    ("zone", "start", "went"),
    [
        ("Europe/Berlin", "2024-03-30 20:00", "forward"),
        ("Europe/Berlin", "2024-10-26 20:00", "back"),
        ("America/Chicago", "2024-03-10 03:00", "forward"),
        ("America/Chicago", "2024-11-03 02:00", "back"),
    ],
)
def test_clock_changes_lose_no_reading_and_leave_no_gap(tmp_path, zone, start, went, way, minutes):
    times = moments(start, minutes, count=60)
    lines = rows(
        "{t:%F %T%z},{c},{rh}" if way == "offsets" else "{iso},{c},{rh}",
        [at.astimezone(ZoneInfo(zone)) for at in times],
    )
    content = "\n".join([HEADING, *(lines[::-1] if way == "newest first" else lines)])
    log = read_files(tmp_path, content, timezone=zone if way == "option" else None)
    assert log.temperature_c.tolist() == CELSIUS * 10
    assert set(np.diff(log.times_s)) == {minutes * 60}
    assert log.last == times[-1].astimezone(ZoneInfo(zone)).replace(tzinfo=None)
    if way in ("option", "offsets"):
        assert (log.times_s[0], log.warnings) == (times[0].timestamp(), [])
    else:
        assert_warned(log, f"the clock went {went} an hour")


@pytest.mark.parametrize(("start", "offset_h"), [("2024-03-31 00:00", 1), ("2024-10-27 00:00", 2)])
def test_a_clock_that_ignores_its_zones_change_is_read_as_steady(tmp_path, start, offset_h):
    times = moments(start, count=12)
    log = read_files(tmp_path, export(times=times), timezone="Europe/Berlin")
    assert_night(log, times=times, offset_h=offset_h, warned=["so no correction was made for them"])


def test_a_missing_hour_on_an_ordinary_night_is_a_gap(tmp_path):
    times = NIGHT[:3] + [at + timedelta(hours=1) for at in NIGHT[3:]]
    assert_night(read_files(tmp_path, export(times=times)), times=times)


def test_rows_out_of_order_are_sorted(tmp_path):
    content = "\n".join([HEADING, *rows()[4:], *rows()[:4]])
    assert_night(read_files(tmp_path, content), warned=["a.csv:4: the time goes backwards"])


def test_readings_that_lost_their_seconds_are_all_kept(tmp_path):
    times = moments(minutes=0.5)
    log = read_files(tmp_path, dated("%F %R", times))
    assert log.times_s.tolist() == [at.timestamp() for at in times]
    assert_warned(log, "the times have no seconds")


@pytest.mark.parametrize("year", [1970, 2000])
def test_rows_from_a_clock_that_was_not_set_are_left_out(tmp_path, year):
    content = export() + f"{year}-01-01 00:00:10,9,50\n{year}-01-01 00:30:10,9,50"
    assert_night(read_files(tmp_path, content), warned=["a clock that was not set. Rows left out for this reason: 2"])
