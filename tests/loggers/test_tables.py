import numpy as np
import pytest

from coldkeep.runtime.errors import InputError
from tests.loggers.samples import (
    CELSIUS,
    HEADING,
    HUMIDITY,
    NIGHT,
    ROW,
    assert_night,
    assert_warned,
    export,
    read_files,
    rows,
)

NO_UNIT = "give --temperature-unit F"
SEVERAL = ["--temperature-column", "--humidity-column"]


@pytest.mark.parametrize(
    ("heading", "template"),
    [
        ('"Title: Room 1, ""north"""\n\n' + HEADING, ROW),
        ("Serial,20240101\nStart,2024-03-14 23:00,1\nHigh alarm,8.0 °C\n\n" + HEADING, ROW),
        ("Event time,Limit °C\n2024-03-01 10:00,8\n2024-03-02 10:00,8\n\n" + HEADING, ROW),
        (",Min,Max\nTemp °C,-1.5,3\nRH %,88,95\n" + HEADING, ROW),
        ("Time,Temp,Humidity\n,°F,%", "{iso},{f},{rh}"),
        ("TIMESTAMP,RECORD,AirTF_Avg,RH\nTS,RN,Deg F,%\n,,Avg,Smp", "{iso},{n},{f},{rh}"),
        (",Time,1,2\nS/N,,77,77\nProperty,,Humidity,Temperature °C", "{n},{iso},{rh},{c}"),
        ("Time,No.1,No.2\n,°C,%", ROW),
        (",Hi,Air,Low,Air\nTime,Temp °C,Temp °C,Temp °C,Hum", "{iso},9,{c},-9,{rh}"),
        (",Temp (°C),,,RH (%),,\nTime,Min,Avg,Max,Min,Avg,Max", "{iso},-9,{c},9,50,{rh},99"),
        ('Time,"Temp\n(°C)","RH\n(%)"', ROW),
        (HEADING + "\n\n[Data]\n-----", ROW),
        ("Temperature unit: Fahrenheit\nTime,Temperature,Humidity", "{iso},{f},{rh}"),
        ("Time,Value,Unit,Value,Unit", "{iso},{rh},%RH,{f},DEGREE F"),
        ("Time,A,B", "{iso},{rh} %,{f} °F"),
        ("Time,RH (%),Temp (°C)", "{t:%m/%d/%Y, %I:%M %p},{rh},{c}"),
        ("Time,RH (%),Temp (°C)", "{n},{iso},{rh},{c}"),
        ("Time,Temp (°C),RH (%),Status", "{day},{c},{rh},B10000000"),
        ("Time,Temp (°C),Time,RH (%)", "{iso},{c},{iso},{rh}"),
    ],
)
def test_the_table_is_found_under_any_preamble_and_headings(tmp_path, heading, template):
    assert_night(read_files(tmp_path, export(heading, template)))


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *((name, "f") for name in ("Temp ( F )", "Temperature_Fahrenheit", "T/℉", "Temp (*F)", "Temp Â°F", "degF")),
        *(
            (name, "c")
            for name in ("Celsius", "no name[°C]", "Unit 3 ºC", "Room F temp (°C)", "Dewsbury (°C)", "Voltaire St (°C)")
        ),
        ("Temperature (K)", "k"),
        ("Temp (oF)", "f"),
    ],
)
def test_temperature_headings(tmp_path, heading, cell):
    assert_night(read_files(tmp_path, export(f"Time,{heading},RH", f"{{iso}},{{{cell}}},{{rh}}")))


@pytest.mark.parametrize("heading", ["%rF", "rel. Feuchte", "Humedad", "Ch2 (%)", "Moisture (%RH)", "RHI", "vlazhnost"])
def test_humidity_headings(tmp_path, heading):
    assert_night(read_files(tmp_path, export(f"Time,Temp °C,{heading}")))


@pytest.mark.parametrize(
    "decoy",
    [
        *("Dew point (°C)", "Taupunkt °C", "Td °C", "Wet bulb temp °C", "Heat index °C", "Temp setpoint °C"),
        *("Max temp °C", "High alarm (%RH)", "Abs humidity (g/m³)", "h (kJ/kg)", "Battery (%)", "Fan %", "Serial No"),
        *("Gust (km/h)", "UV (W/cm2h)", "Running (h)", "Temp_flag °C", "RH quality"),
    ],
)
def test_decoy_columns_are_skipped(tmp_path, decoy):
    assert_night(read_files(tmp_path, export(f"Time,{decoy},Temp °C,RH %", "{iso},7,{c},{rh}")))


@pytest.mark.parametrize(
    ("heading", "template", "options", "warned"),
    [
        *((f"Time,{name},RH", ROW, {}, [NO_UNIT]) for name in ("Temp", "Temperature of the air", "Temp room F")),
        ("Time,Temp,RH", "{iso},{f},{rh}", {"temperature_unit": "f"}, []),
        (HEADING, "{iso},{k},{rh}", {"temperature_unit": "K"}, ["was read in K"]),
        ("Time,Temp °C,Temp °F,RH", "{iso},{c},{f},{rh}", {}, []),
        ("Time,Outdoor temp °C,Outdoor RH,Indoor temp °C,Indoor RH", "{iso},9,50,{c},{rh}", {}, SEVERAL),
        ("Time,T1 °C,T2 °C,RH2", "{iso},9,{c},{rh}", {}, SEVERAL[:1]),
        ("Time,T1 °C,RH1,T2 °C,RH2", "{iso},9,50,{c},{rh}", {"temperature_column": "T2"}, SEVERAL[1:]),
        ("Time,x,y", ROW, {"temperature_column": "x", "humidity_column": "y"}, [NO_UNIT]),
        ("", ROW, {"temperature_column": "2", "humidity_column": "3", "temperature_unit": "C"}, []),
        ("Sent,Taken,Temp °C,RH", "{t:%Y-%m-%d %H:%M}:07,{iso},{c},{rh}", {"time_column": "Taken"}, []),
        ("Date,Temp °C,RH,Door,At", "{t:%F},{c},{rh},0,{t:%H:%M}", {"time_column": "Date+At"}, []),
    ],
)
def test_an_ambiguity_is_reported_and_an_option_settles_it(tmp_path, heading, template, options, warned):
    assert_night(read_files(tmp_path, export(heading, template), **options), warned=warned)


@pytest.mark.parametrize(
    ("heading", "template", "options", "cause"),
    [
        ("Time,x,y", ROW, {}, '"x", "y". Name the columns with --temperature-column'),
        ("Temp °C,RH %", "{iso},{c},{rh},1", {}, '"column 2", "column 3", "column 4". Name the columns'),
        (HEADING, "{iso},18.5-,{rh}", {}, 'has no temperature.* "18.5-" in "Temp .* is not a reading'),
        ("Time,Temp °C", "{iso},2,90", {}, "more cells than headings"),
        ("Time,Dew point °C,RH %", ROW, {}, "has no temperature"),
        ("Time,T1 °C,T2 °C", ROW, {"temperature_column": "T"}, 'matches "T1 °C", "T2 °C"'),
        (HEADING, "{iso},{k},{rh}", {}, "271.65 °C .* Check --temperature-column and --temperature-unit"),
    ],
)
def test_columns_that_cannot_be_identified_are_refused(tmp_path, heading, template, options, cause):
    with pytest.raises(InputError, match=cause):
        read_files(tmp_path, export(heading, template), **options)


@pytest.mark.parametrize(
    ("line", "warned"),
    [
        *((line, []) for line in ("", ",,", "Door opened", HEADING, "2024-03-15 00:10:00,,,Logged")),
        ('2024-03-15 00:10:00,,,"stray', []),
        ("Maximum,3.0,95.0", []),
        ("2024-02-30 00:10:00,5,90", ['a.csv:5: "2024-02-30 00:10:00" is not a date']),
        ("2024-03-15 25:10:00,5,90", ["is not a date"]),
        (rows()[2], ["repeat an earlier row's time: 1."]),
        ("2024-03-15 00:00:00,9,90", ["1 with a different temperature"]),
        *(
            (f"2024-03-15 00:10:00,{code},", ["is not a plausible air temperature"])
            for code in (-999, -88.8, 327.67, "inf")
        ),
        *(
            (f"2024-03-15 00:10:00,{cell},", [f'a.csv:5: "{cell}" in "Temp (°C)" is not a reading'])
            for cell in ("NAN", "---", "E01", "#N/A", "> 85.0", "3 V", "5 min", "90 %", "1_0")
        ),
    ],
)
def test_a_row_that_is_no_reading_is_left_out(tmp_path, line, warned):
    assert_night(read_files(tmp_path, "\n".join([HEADING, *rows()[:3], line, *rows()[3:]])), warned=warned)


@pytest.mark.parametrize("cell", ["−1.5", "-1.5 °C", "29.3°F", '="-1.5"', "-001.50", "-1.5*", "-1.5 LO", "－１．５"])
def test_spellings_of_a_number(tmp_path, cell):
    assert_night(read_files(tmp_path, export().replace("-1.5", cell)))


@pytest.mark.parametrize("heading", ["Time,Battery V,Signal", "Start,Duration,Extreme"])
def test_a_second_table_with_other_headings_is_not_read(tmp_path, heading):
    content = export() + f"\n{heading}\n2024-03-16 10:00:00,3.1,70\n"
    assert_night(read_files(tmp_path, content), warned=["a.csv:9: starts a table with different headings"])


def test_a_smaller_table_higher_up_is_warned_of(tmp_path):
    content = "\n".join(["Time,Temp (°F),RH (%)", *rows()[:3], export()])
    assert_night(read_files(tmp_path, content), warned=["a.csv:2: starts a table with different headings"])


def test_headings_repeated_without_their_units(tmp_path):
    lines = rows("{iso},{f},{rh}")
    assert_night(read_files(tmp_path, "\n".join(["Time,Temp,RH\n,°F,%", lines[0], "Time,Temp,RH", *lines[1:]])))


def test_humidity_is_kept_over_100_and_dropped_where_it_cannot_be(tmp_path):
    log = read_files(tmp_path, export().replace("88.5", "102.5").replace("90.0", "255").replace("92.5", ""))
    assert log.humidity_pct == pytest.approx([102.5, np.nan, np.nan, *HUMIDITY[3:]], nan_ok=True)
    assert (log.readings, log.mean_humidity_pct, log.mean_temperature_c) == pytest.approx((6, 94.5, 5 / 6))
    assert_warned(log, "a.csv:3: 255 %")


def test_humidity_as_a_fraction(tmp_path):
    assert_night(read_files(tmp_path, export("Time,Temp °C,RH", ROW + "e-2")), warned=["1 was assumed to mean 100 %"])


def test_humidity_is_calculated_from_a_dew_point_if_there_is_no_other(tmp_path):
    log = read_files(tmp_path, export("Time,Temp °F,Dew point", "{iso},50,41"))
    assert log.humidity_pct == pytest.approx([100 * 872.6 / 1228.2] * 6, abs=0.02)
    assert_warned(log, "calculated from the dew point")


@pytest.mark.parametrize(("heading", "template"), [("Time,°C", "{iso},{c}"), ("Time,Unit,Value", "{iso},C,{cc}")])
def test_temperature_alone(tmp_path, heading, template):
    log = read_files(tmp_path, export(heading, template))
    assert (log.temperature_c.tolist(), log.mean_humidity_pct, log.warnings) == (CELSIUS, None, [])
    assert np.isnan(log.humidity_pct).all()


@pytest.mark.parametrize(
    ("heading", "template", "warned"),
    [
        ("entity_id,state,last_changed", "sensor.a_temperature,{c},{iso}\nsensor.a_humidity,{rh},{iso}", [NO_UNIT]),
        ("Time,Channel,Value,Unit", "{iso},1,{f},°F\n{iso},2,{rh},%RH", []),
        ("Time,Quantity,Value", "{iso},Temperature,{f}°F\n{iso},Humidity,{rh}%", []),
    ],
)
def test_quantities_named_row_by_row(tmp_path, heading, template, warned):
    assert_night(read_files(tmp_path, export(heading, template)), warned=warned)


def test_several_sensors_in_one_table_need_a_choice(tmp_path):
    content = export("Sensor," + HEADING, "Dock,{iso},9,50\nApples," + ROW)
    assert_night(read_files(tmp_path, content, sensor="apples"))
    for options in ({}, {"sensor": "Pears"}):
        with pytest.raises(InputError, match=r'--sensor one of "Dock", "Apples"|"Dock", "Apples". Choose one with'):
            read_files(tmp_path, content, **options)


def test_the_log_says_how_it_was_read(tmp_path):
    log = read_files(tmp_path, export("Date (GMT+02:00),Temp °F,RH", "{t:%d/%m/%Y %H:%M},{f},{rh}"))
    assert log.read_as == [
        f'{tmp_path / "a.csv"}: time from "Date (GMT+02:00)", day first (no other order fits the dates); '
        'temperature from "Temp °F" in °F; humidity from "RH"; clock in UTC+02:00'
    ]


@pytest.mark.parametrize("heading", ["Temp (0.1 °C),RH (0.1 %)", "Temp [1/10 °C],RH [% x10]"])
def test_whole_numbers_under_a_heading_in_tenths_are_scaled(tmp_path, heading):
    lines = [f"{at:%F %T},{10 * c:.0f},{10 * rh:.0f}" for at, c, rh in zip(NIGHT, CELSIUS, HUMIDITY, strict=True)]
    assert_night(read_files(tmp_path, "\n".join([f"Time,{heading}", *lines])), warned=["multiplied by 0.1"] * 2)
    assert_night(read_files(tmp_path, export(f"Time,{heading}")))
