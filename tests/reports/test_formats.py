import csv
import io
import math
import re
from datetime import UTC, date, datetime, time
from pathlib import Path
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.utils.escape import unescape

from coldkeep.reports import charts
from coldkeep.reports.document import (
    SIMULATED_WARNING,
    Band,
    Bar,
    BarChart,
    Caution,
    Column,
    Figure,
    Heading,
    Limit,
    Line,
    Paragraph,
    Report,
    Row,
    Signature,
    Table,
    TimeChart,
)
from coldkeep.reports.formats import Format, render
from coldkeep.runtime.errors import InputError

KYIV = ZoneInfo("Europe/Kyiv")
NAMES = ["=1+1", "<script>", "$a$", "@x", "#N/A", "\t=1", "a\x00\x1b\ud800b", "Камера 冷库", "'[a/b]:?*'", "_x0041_"]
# The clocks in Kyiv go back between these two.
TWICE = [datetime(2026, 10, 25, hour, 30, tzinfo=UTC) for hour in (0, 1)]
TABLE = Table(
    "Values",
    [Column("When"), Column("Air", "°C", 2)],
    [
        Row([date(2026, 3, 1), -1234.567], "Too cold"),
        Row([time(6, 30), math.nan]),
        Row([datetime(2026, 3, 1, 22, tzinfo=UTC), -0.001]),
        *(Row([moment, None]) for moment in TWICE),
    ],
    Row(["All", 3]),
)


def report_of(*blocks, is_simulated=False):
    return Report(title="Record", zone=KYIV, is_simulated=is_simulated, blocks=blocks)


def named_everywhere(name):
    blocks = [
        *(kind(name) for kind in (Heading, Paragraph, Caution)),
        *[Table(name, [Column(name, name)], [Row([name], name)], Row([name]))] * 2,
        Table(name, [Column(name)], [], if_empty=name),
        TimeChart(name, name, 0, 60, [Line(name, [(0, 1)])], Band(name, [(0, 0, 2)]), [Limit(name, 3)]),
        BarChart(name, name, [Bar(name, 1, (0, 2), 1, name)], 1, name, name, name),
        Signature([name], name),
    ]
    figures = [Figure(name, name, name, 0, name, name)]
    return Report(title=name, zone=KYIV, is_simulated=False, subtitles=[name], figures=figures, blocks=blocks)


def lines_of(report):
    return list(csv.reader(io.StringIO(render(report, Format.CSV).decode("utf-8-sig"))))


def book_of(report):
    return openpyxl.load_workbook(io.BytesIO(render(report, Format.XLSX)))


def test_a_files_suffix_picks_the_format():
    assert render(report_of(), Path("a.CSV")) == b"\xef\xbb\xbfRecord\r\n"
    with pytest.raises(InputError, match=r"must end in \.html, \.csv or \.xlsx"):
        render(report_of(), Path("a.pdf"))


def test_csv_has_bare_numbers_and_local_times():
    assert lines_of(report_of(TABLE))[3:] == [
        ["When", "Air (°C)", "Note"],
        ["2026-03-01", "-1234.57", "Too cold"],
        ["06:30", "", ""],
        ["2026-03-02 00:00", "0.00", ""],
        ["2026-10-25 03:30 +03:00", "", ""],
        ["2026-10-25 03:30 +02:00", "", ""],
        ["All", "3.00", ""],
    ]


def test_a_workbook_has_real_numbers_and_dates():
    sheet = book_of(report_of(TABLE))["Values"]
    assert (sheet["B4"].value, sheet["B4"].number_format, sheet["B5"].value) == (-1234.567, "#,##0.00", None)
    assert [sheet[f"A{row}"].value.isoformat() for row in (4, 5, 6)] == [
        "2026-03-01T00:00:00",
        "06:30:00",
        "2026-03-02T00:00:00",
    ]
    assert sheet["A8"].number_format == 'yyyy-mm-dd hh:mm" +02:00"'
    assert sheet.column_dimensions["A"].width > len("2026-10-25 03:30 +02:00")


@pytest.mark.parametrize("name", NAMES, ids=ascii)
def test_a_users_text_stays_text(name):
    report = named_everywhere(name)
    assert [field for line in lines_of(report) for field in line if re.match(r"\s*[=+@-]", field)] == []

    book = book_of(report)
    filled = [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.value is not None]
    assert {cell.data_type for cell in filled} == {"s"}
    assert unescape(book.worksheets[1]["A4"].value) == name
    assert len(book.sheetnames) == 4
    assert [each for each in book.sheetnames if not re.fullmatch(r"(?!')[^\\/?*\[\]:\0-\x1f]{1,31}(?<!')", each)] == []

    page = render(report, Format.HTML).decode()
    assert not re.search("<script|[\x00-\x09\x0b-\x1f]|https?:", page)
    drawings = [ElementTree.fromstring(each) for each in re.findall(r"<svg viewBox=\"0 0 700.*?</svg>", page)]
    assert [name in each.itertext() for each in drawings] == [name.isprintable()] * 2


def test_long_sheet_names_keep_their_ends_and_differ():
    tables = [each for end in "ab" for each in (Heading("🍎" * 40 + end), TABLE)]
    names = book_of(report_of(Table("History", [], []), *tables)).sheetnames
    assert names == ["Report", "History 2", "🍎" * 12 + " Values", "🍎" * 12 + " Valu 2"]


def test_every_format_and_sheet_says_that_data_is_simulated():
    report = report_of(TABLE, is_simulated=True)
    assert SIMULATED_WARNING in render(report, Format.HTML).decode()
    assert lines_of(report)[1] == [SIMULATED_WARNING]
    assert [sheet["A2"].value for sheet in book_of(report)] == [SIMULATED_WARNING] * 2
    assert SIMULATED_WARNING not in render(report_of(TABLE), Format.HTML).decode()


def test_lines_and_bands_break_at_gaps():
    values = list(enumerate([1, 2, None, 3, math.nan, 4, 5]))
    chart = TimeChart("", "", 0, 6, [Line("", values)], Band("", [(x, y, y) for x, y in values]))
    drawing = ElementTree.fromstring(charts.time_chart(chart, KYIV))
    assert [path.get("d").count("L") for path in drawing.iter("path")] == [1, 1, 1]
    assert len(list(drawing.iter("polygon"))) == 3
    assert charts.time_chart(TimeChart("", "", 0, 6, [Line("", [(0, None)])]), KYIV) is None


@settings(max_examples=30)
@given(st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=3), st.floats(1, 4e8))
def test_any_values_are_drawn_inside_the_frame(values, length_s):
    line = Line("", [(1.8e9, value) for value in values])
    drawing = ElementTree.fromstring(charts.time_chart(TimeChart("", "", 1.8e9, 1.8e9 + length_s, [line]), KYIV))
    assert all(0 <= float(y) <= 140 for y in drawing.find(".//path").get("d").split()[2::3])
    bars = ElementTree.fromstring(charts.bar_chart(BarChart("", "", [Bar("", value) for value in values])))
    assert all(0 <= float(bar.get("x")) <= 652.1 - float(bar.get("width")) for bar in bars.iter("rect"))
