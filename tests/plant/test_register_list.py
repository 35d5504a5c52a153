import csv
import io
import zipfile

import openpyxl
import pytest

from coldkeep.plant import loader
from coldkeep.plant.register_list.convert import ImportOptions, import_points
from coldkeep.runtime.errors import InputError
from tests.support.commands import coldkeep

ROWS = [
    ["Tag name", "Register", "Data Type", "Byte order", "Scale", "Unit", "Description"],
    ["Air Temp", 40001, "INT16", None, 0.1, "°C", "Return air, at the coil"],
    ["Humidity", "40003-40004", "32-bit float", "CDAB", None, "%RH", '=1+1 "${HOME}" #: <b>'],
    ["Fan", 1, "BOOL", None, None, "-", None],
]
EXPECTED = {
    "air_temp": (("holding", 0), "int16", "ABCD", 0.1, "degC", "Return air, at the coil"),
    "humidity": (("holding", 2), "float32", "CDAB", 1.0, "%RH", '=1+1 "${HOME}" #: <b>'),
    "fan": (("coil", 0), "bool", "ABCD", 1.0, None, None),
}


def as_csv(rows, separator=",", **dialect):
    csv.writer(text := io.StringIO(), delimiter=separator, **dialect).writerows(rows)
    return text.getvalue()


def as_workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell in (cell for row in sheet.iter_rows() for cell in row if cell.data_type == "f"):
            cell.data_type = "s"
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.fixture
def imported(tmp_path):
    """Through the profile and back, as the user will load it."""

    def run(content, **choices):
        (tmp_path / "list").write_bytes(content if isinstance(content, bytes) else content.encode())
        (tmp_path / "own.yaml").write_text(import_points(tmp_path / "list", ImportOptions(**choices)).profile)
        (tmp_path / "plant.yaml").write_text("devices: {d: {protocol: modbus-tcp, host: localhost, profile: own.yaml}}")
        plant, warnings = loader.load(tmp_path / "plant.yaml")
        assert warnings == []
        points = plant.devices["d"].points
        return {name: (p.location, p.type, p.order, p.scale, p.shown_unit, p.description) for name, p in points.items()}

    return run


TITLED = [
    ["Controller XR-1"],
    ["Modbus map, rev. 3", None, "page 1"],
    [],
    ROWS[0],
    ["Measurements"],
    *ROWS[1:3],
    [],
    *ROWS[::3],
]
SAVED = {
    "csv": as_csv(ROWS),
    "excel utf-8": as_csv(ROWS).encode("utf-8-sig"),
    "european excel": as_csv(ROWS, ";").replace("0.1", "0,1").encode("cp1252"),
    "unicode text": as_csv(ROWS, "\t").encode("utf-16"),
    "sep line": "sep=;\r\n" + as_csv(ROWS, ";"),
    "all quoted": as_csv(ROWS, quoting=csv.QUOTE_ALL),
    "spare columns": as_csv([[None, *row, None, None] for row in ROWS] + [[None] * 10]),
    "thousands": as_csv(ROWS).replace("40001", '"40,001"').replace(",1,", ',="00001",'),
    "titles and a repeated heading": as_csv(TITLED),
    "xlsx": as_workbook(Cover=[["Controller XR-1"]], Map=TITLED),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_list_reads_the_same_however_it_was_saved(imported, content):
    assert imported(content) == EXPECTED


@pytest.mark.parametrize(
    ("heading", "cells", "choices", "addresses"),
    [
        ("Address", ["0", "5"], {}, [0, 5]),
        ("Address (0-based)", ["1", "5"], {}, [1, 5]),
        ("Register (1-based)", ["1", "5"], {}, [0, 4]),
        ("Address", ["1", "5"], {"numbering": "one-based"}, [0, 4]),
        ("Address (hex)", ["0", "10"], {}, [0, 16]),
        ("Address", ["0x30", "12Ch"], {"numbering": "zero-based"}, [48, 300]),
        ("Address", ["32886", "40003"], {"numbering": "zero-based"}, [32886, 40003]),
        ("Address", ["400001", "465536"], {}, [0, 65535]),
    ],
)
def test_numbering(imported, heading, cells, choices, addresses):
    found = imported(
        as_csv([["Name", heading], *zip("ab", cells, strict=True)]), table="holding", type="int16", **choices
    )
    assert [point[0] for point in found.values()] == [("holding", address) for address in addresses]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Name,Address,Type\na,1,int16\n", "counts from 0 or from 1"),
        ("Name,Address,Type\na,295,int16\nb,32886,int16\n", r"list:2: register: 295 would be a coil"),
        ("Name,Address,Type\na,0,int16\n", "Give --table"),
        ("Name,Register\na,40001\n", "list:2: type: is missing"),
        ("Name,Register,Type\na,40001,integer\n", "does not say which type"),
        ("Name,Register,Type,Order\na,40001,float,little-endian\n", "does not say which byte order"),
        ("Name,Register,Type,Scale\na,40001,int16,x10\n", "Write 0.1"),
        ("Name,Register,Type,Scale\na,40001,int16,0,1\n", "more cells than there are headings"),
        ('Name,Register,Type,Scale\na,40001,int16,"1,000"\n', "decimal comma or a thousands comma"),
        (
            "Name,Register,Type\na,,int16\nb,4OOO1,int16\nc,40003,int16\n",
            r"(?s)list:2: has no address.*list:3.*2 errors",
        ),
        ("Name,Register,Type\n", "no rows"),
        ("Name,Register,Type,Scale\na,40001,int16,0.1\nTotal,140036,,3.6\n", "list:3: type: is missing"),
        ("Sig,Adr\na,40001\n", "--column"),
        (b"\xd0\xcf\x11\xe0 old", "Save it as .xlsx"),
        (b"PK\x03\x04 cut short", "damaged"),
        (as_workbook(One=ROWS, Two=ROWS), '"One", "Two". Choose one with --sheet'),
        ("Name,Register (1-based),Type\na,32886,int16\n", "Give --numbering manual"),
        ("Name,Register,Type,Offset\na,40001,int16,0\nb,40002,int16,2\n", "--column offset="),
        ("Name,Register,Type,Factor\na,40001,int16,10\n", '--column divisor="Factor"'),
        ("Name,Register,Type,Gain\na,40001,int16,100\n", '--column divisor="Gain"'),
        ("Name,Register,Type\na,40011/3,bool\nb,40012.0,bool\n", r"(?s)list:2.*name a bit.*list:3.*name a bit"),
        ("Name,Register,Type,Bit\na,40001,int16,0\nb,40002,float,3\n", r"(?s)list:2: bit.*list:3: bit"),
        ("Name,Register,Type,Unit\na,40001,int16,0.1 °C\nb,40002,int16,°C x10\n", r"(?s)a factor.*a factor"),
    ],
    ids=range(23),
)
def test_what_is_unclear_is_refused_with_the_remedy(imported, content, message):
    with pytest.raises(InputError, match=message):
        imported(content)


def test_a_table_that_the_user_names_is_not_overruled_by_the_look_of_a_number(imported):
    with pytest.raises(InputError, match="Give --numbering manual"):
        imported("Name,Address,Type\na,32886,int16\n", table="holding")


@pytest.mark.parametrize(
    ("content", "columns", "lines"),
    [
        ("Register,Type,Offset\na,40001,INT16S,0\nb,40003,int16,2", {}, ["40001, type: int16}", "40003, type: int16}"]),
        ("Register,Type,Offset\na,40001,int16,-40", {}, ["offset: -40}"]),
        ("Register,Type,Offset\na,40001,int16,40", {"offset": "Offset"}, ["offset: 40}"]),
        ("Register,Type,Offset\na,40001,int16,40", {"offset": ""}, ["type: int16}"]),
        ("Register,Type,Factor\na,40001,int16,10", {"divisor": "Factor"}, ["scale: 0.1}"]),
        ("Register,Type,Decimals,Unit\na,40001,int16,2,1/min", {}, ['scale: 0.01, unit: "1/min"}']),
        ("Register,Type,Bit\na,40001,float,0\nb,40003,word,0\nc,40003,word,1", {}, ["float32}", "bit: 0}", "bit: 1}"]),
        ("Address,Type,FC\na,0,int16,03H", {}, ["table: holding"]),
        (
            "Address,Type\nInput registers (FC04)\na,0,int16\nHolding Registers\nLimits\nb,0,int16",
            {},
            ["table: input", "table: holding"],
        ),
    ],
    ids=range(9),
)
def test_columns_with_two_senses(tmp_path, content, columns, lines):
    (tmp_path / "list").write_text(f"Name,{content}\n")
    found = import_points(tmp_path / "list", ImportOptions(columns=columns)).profile.splitlines()[1:]
    assert [part for part, line in zip(lines, found, strict=True) if part not in line] == []


def test_a_zip_bomb_is_refused(imported):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(101 * 2**20))
    with pytest.raises(InputError, match="limit of 100 MB"):
        imported(content.getvalue())


def test_the_users_choices_fill_what_the_list_leaves_out(imported):
    rows = [["Сигнал", "Adr", "FC", "Divisor"], ["Температура", 1, "04", 10], ["Температура", 3, "03/06", None]]
    columns = {"name": "Сигнал", "address": "Adr"}
    choices = {"columns": columns, "numbering": "one-based", "type": "int32", "order": "CDAB", "sheet": "Two"}
    assert imported(as_workbook(One=ROWS, Two=rows), **choices) == {
        "температура": (("input", 0), "int32", "CDAB", 0.1, None, None),
        "температура_2": (("holding", 2), "int32", "CDAB", 1.0, None, None),
    }


def test_the_command_writes_a_profile_and_overwrites_nothing(tmp_path):
    (tmp_path / "list.csv").write_text("Name,Register,Type,Access\nSetpoint,40001,int16,R/W\n")
    done = coldkeep("import-points", "list.csv", cwd=tmp_path)
    assert done.stdout == "points:\n  setpoint: {register: 40001, type: int16}\n"
    assert "columns not used: Access" in done.stderr
    coldkeep("import-points", "list.csv", "--output", "own.yaml", cwd=tmp_path)
    assert (tmp_path / "own.yaml").read_text() == done.stdout
    assert "exists" in coldkeep("import-points", "list.csv", "--output", "list.csv", cwd=tmp_path, status=2).stderr
