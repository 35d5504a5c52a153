"""Odd plant files and tables, and the large but ordinary ones that the limits must let through."""

import struct
import zlib
from pathlib import Path

import pytest

from coldkeep.files import tables
from coldkeep.plant import loader
from coldkeep.plant.register_list.convert import ImportOptions, import_points
from coldkeep.runtime.errors import InputError
from tests.fuzz import bombs
from tests.fuzz.bombs import DEVICE
from tests.fuzz.mutations import members_of

POINT = "register: 40001, type: int16, scale: 0.1, unit: degC"


def load(content, folder=Path()):
    return loader.load_text(content, folder / "plant.yaml", {})


def refusal(content, folder=Path()):
    with pytest.raises(InputError) as caught:
        load(content, folder)
    return str(caught.value)


def devices_with_a_profile(folder, devices, points):
    (folder / "own.yaml").write_text("points:\n" + "".join(f"  p{n}: {{{POINT}}}\n" for n in range(points)))
    return "devices:\n" + "".join(f"  d{n}: {{{DEVICE}, profile: own.yaml}}\n" for n in range(devices))


def imported(folder, content):
    (folder / "list").write_text(content)
    return import_points(folder / "list", ImportOptions())


def rows_of(content):
    return tables.sheets_of(content, Path("list"), lambda cell: str(cell or ""))[0][0].rows


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('site: "\\UFFFFFFFF"', "escape or a %YAML version is out of range"),
        ('site: "\\U00110000"', "escape or a %YAML version is out of range"),
        (f"%YAML 1.{'1' * 5000}\n---\nsite:", "escape or a %YAML version is out of range"),
        ('devices: {d: {profile: "a\\0.yaml"}}', "is not a valid file name"),
        (f"devices: {{d: {{protocol: opcua, user_certificate: {'x' * 300}}}}}", "cannot be read: File name too long"),
    ],
    ids=range(5),
)
def test_what_python_cannot_hold_is_refused_with_the_cause(content, cause):
    assert cause in refusal(content)


def test_an_anchor_may_be_given_again_and_no_line_of_the_file_is_printed(recwarn):
    loaded = load(
        f"site: {{name: &a North, currency: &a UAH}}\n{bombs.shared_points(f'{POINT}, description: *a', 1, 1)}"
    )
    assert loaded.plant.find_point("d0.p0").description == "UAH"
    assert [str(each.message) for each in recwarn if "anchor" in str(each.message)] == []


def test_a_long_value_is_quoted_in_part_between_its_place_and_the_remedy():
    (line,) = (each for each in refusal(f"site: {{pressure_kpa: {'x' * 5000}}}").splitlines() if "xxx" in each)
    assert line.startswith('plant.yaml:1: site.pressure_kpa: "xxx')
    assert line.endswith('xxx" is not a number. Write it like 2.5, with no unit.')
    assert len(line) < 600


def test_a_thousand_devices_of_fifty_points_load(tmp_path):
    plant = load(devices_with_a_profile(tmp_path, 1000, 50), tmp_path).plant
    assert sum(len(device.points) for device in plant.devices.values()) == 50_000


def test_a_profile_counts_for_each_device_that_names_it(tmp_path):
    assert "profiles add up to more than 2,000,000" in refusal(devices_with_a_profile(tmp_path, 1000, 500), tmp_path)


def test_repeated_names_are_numbered_and_only_the_first_warnings_are_shown(tmp_path):
    found = imported(tmp_path, "Name,Register,Type\na 2,40001,u16\n" + "a,40001,u16\n" * 151)
    names = [line.split(":")[0].strip() for line in found.profile.splitlines()[1:]]
    assert names == ["a_2", "a", *(f"a_{n}" for n in range(3, 153))]
    assert found.warnings[100:] == ["And 50 more warnings."]


def test_an_address_of_thousands_of_digits_is_an_error_in_its_row(tmp_path):
    with pytest.raises(InputError, match=r'list:2: address: "9+ … 9+…" is not a whole number'):
        imported(tmp_path, f"Name,PDU address,Table,Type\na,{'9' * 5000},holding,u16\n")


def test_rows_that_hold_only_formats_do_not_count(tmp_path):
    assert imported(tmp_path, "Name,Register,Type\na,40001,u16\n" + ",,\n" * 1_000_000).count == 1
    rows = rows_of(bombs.book('<row><c><v>7</v></c></row><row r="1048576"><c s="0"/></row>'))
    assert [row for row in rows if any(row)] == [["7"]]


def test_parts_of_a_workbook_that_are_not_read_may_hold_anything():
    parts = {
        "xl/media/logo.svg": "<!DOCTYPE svg><svg/>",
        "xl/calcChain.xml": f"<calcChain>{'<c/>' * 600_000}</calcChain>",
    }
    content = bombs.book('<row><c t="s"><v>0</v></c></row>', strings="<si><t>Name</t></si>", parts=parts)
    assert rows_of(content) == [["Name"]]


def test_a_part_that_is_longer_than_stated_is_refused_even_with_a_fitting_checksum():
    content = bytearray(bombs.with_zeros(members_of(bombs.book()), bombs.STYLES, 1, stated=900))
    struct.pack_into("<I", content, content.rindex(b"PK\x01\x02") + 16, zlib.crc32(bytes(901)))
    with pytest.raises(InputError, match="larger than its stated size"):
        rows_of(bytes(content))
