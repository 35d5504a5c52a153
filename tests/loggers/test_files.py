import io
import zipfile

import openpyxl
import pytest

from coldkeep.loggers import sources
from coldkeep.loggers.reader import read
from coldkeep.runtime.errors import InputError
from tests.loggers.samples import CELSIUS, HEADING, HUMIDITY, NIGHT, assert_night, export, moments, read_files, rows


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(line)
    book.save(content := io.BytesIO())
    return content.getvalue()


def sheet(times=NIGHT, warmer=0):
    readings = zip(times, CELSIUS, HUMIDITY, strict=True)
    return [HEADING.split(","), *([at.replace(tzinfo=None), c + warmer, rh] for at, c, rh in readings)]


@pytest.mark.parametrize(
    ("encoding", "heading"),
    [
        *((name, HEADING) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *((name, "Heure,Température (°C),Humidité (%)") for name in ("cp1252", "cp850", "mac_roman")),
        ("cp1250", "Czas,Temperatura (°C),Wilgotność"),
        ("cp1251", "Час,Температура (°C),Вологість"),
        ("cp866", "Время,Температура (°C),Влажность"),
        ("gbk", "时间,温度℃,湿度"),
        ("cp932", "日時,温度(℃),湿度"),
        ("cp949", "시간,온도(℃),습도"),
    ],
)
def test_encodings(tmp_path, encoding, heading):
    assert_night(read_files(tmp_path, export(heading).encode(encoding)))


def test_a_rare_encoding_can_be_named(tmp_path):
    content = export("Время,Температура (°C),Влажность").encode("koi8-r")
    assert_night(read_files(tmp_path, content, encoding="koi8-r"))


@pytest.mark.parametrize(
    "content",
    [
        *(export().replace(",", mark) for mark in (";", "\t", "|", ", ", "   ")),
        *(export().replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",,\n")),
        export("Time;Temp, °C;RH, %", "{iso};{cc};{rhc}"),
        export(template='"{iso}","{cc}","{rhc}"'),
        export("Date Time Temp (°C) RH (%)", "{iso} {c} {rh}"),
        export("Time Temp(C) RH(%)", "{iso} {cc} {rhc}"),
        export(template="{iso},{c:.2E},{rh:.2E}"),
        "sep=^\n" + export().replace(",", "^"),
        export() + "\x1a\0\0\0",
    ],
)
def test_separators_and_line_ends(tmp_path, content):
    assert_night(read_files(tmp_path, content))


@pytest.mark.parametrize(
    "content",
    [
        export().replace(",", "\t"),
        export(
            "<html><table><tr><th>Time</th><th>Temp &deg;C</th><th>RH %</th></tr>",
            "<tr><td>{iso}</td><td><b>{c}</b></td><td>{rh}</td></tr>",
        ),
        export(
            "<?xml version='1.0'?><Row><Cell>Time</Cell><Cell/><Cell>Temp °C</Cell><Cell>RH %</Cell></Row>",
            '<Row><Cell><Data>{iso}</Data></Cell><Cell ss:Index="3">{c}</Cell><Cell>{rh}</Cell></Row>',
        ),
        workbook(Data=sheet()),
    ],
    ids=["text", "html", "xml", "xlsx"],
)
def test_a_file_is_known_by_its_content_and_not_its_name(tmp_path, content):
    assert_night(read_files(tmp_path, content, suffix=".xls"))


def test_a_workbook_with_a_cover_and_split_date_and_time(tmp_path):
    split = [[None, at.date(), at.time(), c, rh] for at, c, rh in sheet()[1:]]
    cover = [["Date", "Mean temp °C"], [NIGHT[0].date(), 9.0]]
    content = workbook(Cover=cover, Data=[["Room 1"], [], [None, "Date", "Time", "Temp °C", "RH %"], *split])
    assert_night(read_files(tmp_path, content))


def test_sheets_that_follow_one_another_are_one_log(tmp_path):
    times = moments(count=12)
    assert_night(read_files(tmp_path, workbook(B=sheet(times[6:]), A=sheet(times[:6]))), times=times)


def test_sheets_of_the_same_days_need_a_choice(tmp_path):
    content = workbook(Dock=sheet(warmer=5), Apples=sheet())
    assert_night(read_files(tmp_path, content, sheet="apples"))
    with pytest.raises(InputError, match=r'"Dock", "Apples". Choose one with --sheet'):
        read_files(tmp_path, content)
    with pytest.raises(InputError, match=r'no sheet "Pears". Give --sheet one of "Dock", "Apples"'):
        read_files(tmp_path, content, sheet="Pears")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b" \r\n", "is empty"),
        (b"%PDF-1.7", "is a PDF"),
        (b"\xd0\xcf\x11\xe0" + bytes(60), "old .xls"),
        (b"PK\x03\x04 cut short", "is damaged"),
        (bytes(range(1, 256)) * 4, "neither text nor a workbook"),
        (HEADING, "no table of readings"),
        ("Time;Temp (°C) S/N 20240101,  #20240101;RH (%)\n", "no table of readings"),
        (export(template="{t:%H:%M},{c},{rh}"), "needs a date with its year"),
        ("Remark\n" * sources.HEAD_ROWS + export(), "in its first 1,000 lines"),
        (export(template="{iso},{cc},{rhc}"), "commas seem to be both decimal marks and separators"),
        ("x" * 700_000, "a line of over 100,000 characters"),
        ("x\n" * (sources.MAX_ROWS + 1), "limit of 2,000,000 rows"),
    ],
    ids=lambda value: value[:20],
)
def test_an_unusable_file_is_refused_with_its_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=rf"a\.csv.*{cause}"):
        read_files(tmp_path, content)


@pytest.mark.parametrize(
    ("option", "value"),
    [("date_order", "dym"), ("temperature_unit", "X"), ("timezone", "Europe/Nowhere"), ("timezone", "+25:00")]
    + [("encoding", name) for name in ("cp9", "hex")]
    + [(f"{column}_column", "Pressure") for column in ("time", "temperature", "humidity")],
)
def test_a_wrong_option_is_named(tmp_path, option, value):
    with pytest.raises(InputError, match="--" + option.replace("_", "-")) as refusal:
        read_files(tmp_path, export(), **{option: value})
    assert value in str(refusal.value)


def test_paths_that_hold_no_export(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(200 * 2**20 + 1)
    for names, cause in [([], "No file"), (["x"], "No such file"), (["."], "directory"), (["huge.csv"], "200 MB")]:
        with pytest.raises(InputError, match=cause):
            read([tmp_path / name for name in names])


@pytest.mark.parametrize(
    ("limit", "value", "contents", "cause"),
    [
        ("MAX_ROWS", 10, [export(), export()], "b.csv: exceeds the limit of 10 rows"),
        ("MAX_WORKBOOK_ROWS", 5, [workbook(Data=sheet())], "more than 5 rows. Save it as CSV"),
        ("LARGEST_MARKUP_MB", 0, ["<table><tr><td>1"], "HTML or XML above the limit"),
    ],
    ids=["files together", "workbook", "markup"],
)
def test_limits(tmp_path, monkeypatch, limit, value, contents, cause):
    monkeypatch.setattr(sources, limit, value)
    with pytest.raises(InputError, match=cause):
        read_files(tmp_path, *contents)


def test_a_workbook_that_unpacks_too_large_is_refused(tmp_path):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(101 * 2**20))
    with pytest.raises(InputError, match="unpacks to more than the limit of 100 MB"):
        read_files(tmp_path, content.getvalue())


def test_a_long_file_keeps_its_dates_and_line_numbers_from_batch_to_batch(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "_BATCH_CHARACTERS", 5000)
    times = moments(minutes=1, count=2000)
    lines = [line if ",00:00," in line else line[10:] for line in rows("{t:%Y-%m-%d,%H:%M},{c},{rh}", times)]
    content = "\n".join(["Date," + HEADING, "2024-03-14" + lines[0], *lines[1:], "2024-05-01,00:00,999,"])
    assert_night(read_files(tmp_path, content), times=times, warned=["a.csv:2002: 999"])


def test_a_refusal_that_lists_long_names_is_kept_short(tmp_path):
    content = workbook(**{f"Sheet of the logger number {number}": sheet() for number in range(60)})
    with pytest.raises(InputError, match=r'has no sheet "Other"\. Give --sheet one of .* … ') as caught:
        read_files(tmp_path, content, sheet="Other")
    assert len(str(caught.value)) < 600
