from zoneinfo import ZoneInfo

import numpy as np
import pytest

from coldkeep.runtime.errors import InputError
from tests.loggers.samples import HUMIDITY, NIGHT, assert_night, assert_warned, export, moments, read_files

WARM = export("Time,Temp °C", "{iso},{c}")


def moist(times=NIGHT):
    return export("Time,RH %", "{iso},{rh}", times)


@pytest.mark.parametrize(
    ("contents", "warned"),
    [
        ([WARM, moist()], []),
        ([moist(), WARM], []),
        ([export("Time,Unit,Value", "{iso},F,{f}"), export("Time,Unit,Value", "{iso},%RH,{rh}")], []),
        ([WARM, export("Humidity of room 1\nTime,Value", "{iso},{rh}")], ["was read as the humidity"]),
        ([export(), export()], ["repeat an earlier row's time: 6."]),
    ],
)
def test_files_of_the_same_times_are_paired(tmp_path, contents, warned):
    assert_night(read_files(tmp_path, *contents), warned=warned)


def test_humidity_at_other_times_is_interpolated_and_its_mean_is_of_what_was_logged(tmp_path):
    log = read_files(tmp_path, WARM, moist(moments("2024-03-14 22:45")))
    assert log.humidity_pct == pytest.approx([89.25, 91.25, 93.75, 93.0, 90.25, 89.5])
    assert log.mean_humidity_pct == pytest.approx(np.mean(HUMIDITY))


def test_humidity_does_not_reach_far_past_its_last_value(tmp_path):
    log = read_files(tmp_path, WARM, moist(NIGHT[:3]))
    assert log.humidity_pct == pytest.approx([*HUMIDITY[:3], *[np.nan] * 3], nan_ok=True)
    assert_warned(log, "no humidity near the times of 3 temperatures")


@pytest.mark.parametrize(
    ("contents", "cause"),
    [([moist()], "Add the temperature file"), ([WARM, moist(moments("2023-01-20"))], "logged at other times")],
)
def test_humidity_without_its_temperature_is_refused(tmp_path, contents, cause):
    with pytest.raises(InputError, match=cause):
        read_files(tmp_path, *contents)


def test_files_in_any_order_and_style_are_joined(tmp_path):
    times = moments(count=12)
    later = export("Datum;Temp °F;Feuchte", "{t:%d.%m.%Y %R};{fc};{rhc}", times[6:])
    assert_night(read_files(tmp_path, later, export()), times=times)


def test_a_file_takes_its_date_order_from_another(tmp_path):
    days = [moments(f"2024-03-{day} 08:00") for day in ("04", "20")]
    contents = [export(template="{t:%m/%d/%Y %R},{c},{rh}", times=times) for times in days]
    assert_night(read_files(tmp_path, *contents), times=days[0] + days[1])


def test_a_file_takes_its_offset_from_another(tmp_path):
    log = read_files(tmp_path, WARM.replace("Time", "Time (UTC+02:00)"), moist())
    assert_night(log, offset_h=2, warned=["b.csv: states no offset from UTC"])


def test_a_clock_change_in_one_file_holds_for_the_next(tmp_path):
    times = [at.astimezone(ZoneInfo("Europe/Berlin")) for at in moments("2024-10-26 22:00", count=18)]
    log = read_files(tmp_path, export(times=times[:12]), export(times=times[12:]))
    assert np.diff(log.times_s).tolist() == [1800] * 17


def test_two_loggers_at_once_are_warned_of(tmp_path):
    log = read_files(tmp_path, export(), export(times=moments("2024-03-14 23:10")))
    assert log.readings == 12
    assert_warned(log, "If they come from two loggers, read one file at a time")
