import codecs
import json
import re
from importlib.resources import files
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from ruamel.yaml import YAML

from coldkeep.plant import loader, profiles
from coldkeep.plant.point_lines import point_line
from coldkeep.runtime.errors import InputError
from tests.support.plants import plant_of
from tests.support.tools import ROOT

PLANT = """\
site: {name: North store, timezone: Europe/Kyiv}

devices:
  probe:
    protocol: modbus-tcp
    host: 127.0.0.1
    port: 5020
    unit_id: 240
    interval: 1s
    timeout: 1s
    points:
      humidity: {table: holding, address: 0, type: float32, order: CDAB, unit: "%RH"}
      air: {table: input, address: 1, type: int16, scale: 0.1, unit: degC, invalid: [0x8000]}
      defrost: {register: 40011, type: bool, bit: 5}
  plc:
    protocol: opcua
    url: opc.tcp://127.0.0.1:4840
    security: none
    points:
      water_setpoint: {node: "nsu=urn:store:plc;s=Water", unit: degC, write: {min: 5, max: 55}}

chambers:
  freezer-1:
    temperature: [probe.air]
    humidity: [probe.humidity]
    cooling: forced-air
    mode: advise
"""
STARTER = files("coldkeep.plant").joinpath("starter.yaml").read_text("utf-8")


def load(text, **environment):
    return loader.load_text(text, Path("plant.yaml"), environment)


def mistakes(text):
    with pytest.raises(InputError) as raised:
        load(text)
    return [line for line in str(raised.value).splitlines() if line.startswith("plant.yaml")]


def changed(text, old, new):
    assert old in text
    return text.replace(old, new, 1)


def test_the_documented_file_is_valid():
    plant, warnings = load(PLANT)
    assert plant.devices["probe"].points["defrost"].location == ("holding", 10)
    assert plant.devices["probe"].points["air"].invalid == (0x8000,)
    assert warnings == []


def test_every_error_comes_at_once_with_line_key_and_remedy():
    text = PLANT
    for old, new in [
        ("Europe/Kyiv", "Europe/Kyev"),
        ("modbus-tcp", "modbus_tcp"),
        ("interval: 1s", "intervall: 1s"),
        ("type: float32", "type: flaot32"),
        ("address: 1, type: int16, scale: 0.1", "address: 1, scale: lots"),
        ("min: 5, max: 55", "min: 55, max: 5"),
        ("[probe.air]", "[probe.aer]"),
        ("mode: advise", "mode: advice"),
    ]:
        text = changed(text, old, new)
    assert mistakes(text) == [
        'plant.yaml:1: site.timezone: "Europe/Kyev" is not a time zone. Did you mean "Europe/Kyiv"?',
        'plant.yaml:5: devices.probe.protocol: "modbus_tcp" is not known. Did you mean "modbus-tcp"?',
        'plant.yaml:9: devices.probe.intervall: is not a key here. Did you mean "interval"?',
        'plant.yaml:12: devices.probe.points.humidity.type: "flaot32" is not known. Did you mean "float32"?',
        'plant.yaml:13: devices.probe.points.air.scale: "lots" is not a number. Write it like 2.5, with no unit.',
        "plant.yaml:13: devices.probe.points.air.type: is missing, and is never guessed. "
        "Choose from: bool, int16, uint16, int32, uint32, int64, uint64, float32, float64.",
        "plant.yaml:20: devices.plc.points.water_setpoint.write.min: 55 is above max, 5. Swap them.",
        'plant.yaml:24: chambers.freezer-1.temperature: "probe.aer" is not a point. Did you mean "probe.air"?',
        'plant.yaml:27: chambers.freezer-1.mode: "advice" is not known. Did you mean "advise"?',
    ]


SECOND_DEVICE = "  two: {protocol: modbus-rtu-over-tcp, host: 127.0.0.1, port: 5020, profile: xy-md02}\n  plc:"


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("host:", "hots:", 6, 'Did you mean "host"?'),
        ("    host: 127.0.0.1\n", "", 4, "devices.probe.host: is missing"),
        ("127.0.0.1\n", "127.0.0.1:502\n", 6, 'Put the port under "port"'),
        ("port: 5020", "port: 70000", 7, "at most 65535"),
        ("port: 5020", "port: true", 7, "not a whole number"),
        ("port: 5020", "port: ${PORT}", 7, "PORT is not set"),
        ("port: 5020", "port: 5020\n    port: 502", 8, "already given on line 7"),
        ("interval: 1s", "interval: 0s", 9, "at least 10ms"),
        ("interval: 1s", "interval: soon", 9, "like 500ms"),
        ("    timeout", "\ttimeout", 10, "spaces, not tabs"),
        ('"%RH"', "%RH", 12, "in quotes"),
        ("bit: 5}", "bit: 5", 15, "opens on line 14"),
        ("scale: 0.1", "scale: 0,1", 13, "scale: cannot be 0"),
        ("scale: 0.1", "scale: 1,5", 13, "decimal point"),
        ("scale: 0.1", "scale: .nan", 13, "not a number"),
        ("scale: 0.1", "scale:0.1", 13, "space after the colon"),
        ("[0x8000]", "[-999.9]", 13, "before scaling"),
        ("[0x8000]", "[0x8000], write: {min: 0, max: 1}", 13, "read-only"),
        ("[0x8000]", "[0x8000], interval: 100ms", 13, "faster than the device"),
        ("[0x8000]", "[0x8000], valid_when: {defrots: 0}", 13, 'Did you mean "defrost"?'),
        ("[0x8000]", "[0x8000], interval: 5s, valid_when: {defrost: 0}", 13, "same interval"),
        ("address: 0,", "address: 65535,", 12, "past the last register"),
        ("table: holding, address: 0", "address: 40001", 12, 'write "register: 40001"'),
        ("register: 40011", "register: 20011", 14, "not a manual's register number"),
        ("register: 40011", "register: 40011, address: 10", 14, "Keep one"),
        ("register: 40011", "register: 40011, table: input", 14, 'is in "holding"'),
        ("register: 40011, type: bool, bit: 5", "register: 11, type: int16", 14, "table: holding, address: 10"),
        ("type: bool, bit: 5", "type: int16, bit: 5", 14, 'needs "type: bool"'),
        ("bit: 5", "bit: 5, readable: false, write: {min: 0, max: 1}", 14, "the other bits cannot be kept"),
        ("type: bool, bit: 5", "type: uint16, write: {min: -5, max: 5}", 14, "-5 does not fit a uint16"),
        ("  plc:", SECOND_DEVICE, 15, 'shares 127.0.0.1:5020 with "probe"'),
        ("  plc:", "  plc.1:", 15, "cannot contain a dot"),
        ("opc.tcp://127", "http://127", 17, "like opc.tcp://"),
        ("security: none", "security: none\n    password: x", 19, 'needs "username"'),
        ("nsu=urn:store:plc;s=Water", "Water", 20, "coldkeep browse"),
        ("max: 55", "max: 55, refresh: 5s", 20, "twice schedule.control"),
        ("[probe.air]", "[air]", 24, 'Did you mean "probe.air"?'),
        ("[probe.air]", "[probe.humidity]", 24, "is in %RH, but this key needs degC"),
        ("[probe.air]", "[probe.air, probe.air]", 24, "twice"),
        ("[probe.air]", "[]", 24, "at least one"),
        ("mode: advise", "mode: auto", 27, 'auto needs a "humidifier"'),
        ("mode: advise", "lots: {a: {product: beef-frozn, mass_kg: 1}}", 27, 'Did you mean "beef-frozen"?'),
        ("mode: advise", "lots: [beef]", 27, "not a list"),
        ("chambers:", "chamber:", 22, 'Did you mean "chambers"?'),
        ("advise\n", "advise\nnorthbound: {modbus: {slots: {freezer-2: 1}}}", 28, 'Did you mean "freezer-1"?'),
        ("advise\n", "advise\nnorthbound: {opcua: {}}", 28, "users: is missing"),
        ("advise\n", "advise\n---\nsite: {}", 29, "second document"),
    ],
)
def test_an_error_is_named_at_its_line(old, new, line, message):
    found = [each for each in mistakes(changed(PLANT, old, new)) if "warning:" not in each]
    assert any(each.startswith(f"plant.yaml:{line}: ") and message in each for each in found), found
    assert len(found) == 1 or new == "scale: 0,1", found


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (", write: {min: 5, max: 55}", "", 'auto cannot write "plc.water_setpoint"'),
        ("min: 5, max: 55", "min: 5, max: 10", "allows nothing in the model's range"),
        ("water_setpoint: plc.water_setpoint", "water_setpoint: plc.air_setpoint", "Give each output its own point"),
        ("      water_setpoint: plc.water_setpoint\n", "", 'needs "water_setpoint" too'),
        ("    cooling: forced-air", "", "sets the fog limit"),
        ("air_speed_m_s: 1.2", "air_speed_m_s: 5", "at most 4"),
    ],
)
def test_a_humidifier_that_could_not_be_run_safely_is_refused(old, new, message):
    (found,) = mistakes(changed(changed(STARTER, "mode: advise", "mode: auto"), old, new))
    assert message in found


def test_a_manuals_number_as_an_address_gets_a_warning_with_both_readings():
    plant, (warning,) = load(changed(PLANT, "address: 0,", "address: 40003,"))
    assert warning.startswith("plant.yaml:12: devices.probe.points.humidity.address: warning: 40003 looks like")
    assert '"register: 40003", or "table: holding, address: 2"' in warning
    assert plant.devices["probe"].points["humidity"].location == ("holding", 40003)
    assert load(changed(PLANT, "address: 0,", "address: 0x9c43,")).warnings == []


def test_secrets_are_never_echoed():
    text = changed(PLANT, "opc.tcp://", "opc.tcp://me:hunter2@") + "northbound: {opcua: {users: {scada: hunter2}}}"
    found = mistakes(text)
    assert len(found) == 2
    assert "hunter2" not in str(found)


def test_values_keep_their_spelling():
    text = changed(PLANT, "mode: advise", "mode: off\n    lots: {007: {product: Apple, mass_kg: 1e3}}")
    text = changed(text, "security: none", "username: no\n    password: ${SECRET}")
    plant = load(changed(text, "port: 5020", "port: ${PORT}"), PORT="1502", SECRET="0123: #x}").plant
    assert (plant.chambers["freezer-1"].mode, list(plant.chambers["freezer-1"].lots)) == ("off", ["007"])
    assert (plant.devices["plc"].username, plant.devices["plc"].password.get_secret_value()) == ("no", "0123: #x}")
    assert plant.devices["probe"].port == 1502


def test_anchors_and_merges_work():
    text = changed(changed(PLANT, "  probe:", "  probe: &probe"), "  plc:", "  two: {<<: *probe, unit_id: 2}\n  plc:")
    devices = load(text).plant.devices
    assert (devices["two"].unit_id, devices["two"].points) == (2, devices["probe"].points)


CYRILLIC = PLANT.replace("North store", "Північний холодильник").replace("degC", "°C")


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + CYRILLIC.encode(),
        CYRILLIC.replace("\n", "\r\n").encode("utf-16"),
        codecs.BOM_UTF16_BE + CYRILLIC.encode("utf-16-be"),
        CYRILLIC.encode("utf-16-le"),
        CYRILLIC.encode("utf-32"),
        CYRILLIC.replace("\n", "\r").encode(),
        CYRILLIC.encode("cp1251"),
        CYRILLIC.replace(" ", "\xa0").encode(),
        f"---\n{CYRILLIC}...\n".encode(),
        json.dumps(YAML(typ="safe").load(CYRILLIC), indent="\t").encode(),
        json.dumps(YAML(typ="safe").load(CYRILLIC), separators=(",", ":")).encode(),
    ],
    ids=["bom", "notepad", "utf-16-be", "no mark", "utf-32", "cr", "cp1251", "pasted", "markers", "json", "tight json"],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, content):
    (tmp_path / "plant.yaml").write_bytes(content)
    assert loader.load(tmp_path / "plant.yaml").plant == load(CYRILLIC).plant


def test_a_guessed_encoding_is_said(tmp_path):
    (tmp_path / "plant.yaml").write_bytes(PLANT.replace("North store", "Kühlhaus Süd").encode("cp1252"))
    plant, (warning,) = loader.load(tmp_path / "plant.yaml")
    assert plant.site.name == "Kühlhaus Süd"
    assert "read as cp1252" in warning


ALIAS_BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"# nothing\n", "is empty"),
        (b"- a\n- b\n", '"key: value"'),
        (bytes(range(256)), "not a text file"),
        (b"a: \x07", "not YAML"),
        ("a: b\nsite: 冷冻仓库".encode("gbk"), ":2: has text that is not UTF-8"),
        ("site: Süd\n".encode() + b"# \xe9\n", ":2: has text that is not UTF-8"),
        (b"[" * 5000, "nested too deeply"),
        (b"a: &a [*a]", "contains itself"),
        (ALIAS_BOMB.encode(), "aliases"),
        (b"#" * (9 * 2**20), "limit of 8 MB"),
    ],
    ids=range(11),
)
def test_what_is_no_plant_file_is_refused_with_the_cause(tmp_path, content, message):
    (tmp_path / "plant.yaml").write_bytes(content)
    with pytest.raises(InputError, match=message):
        loader.load(tmp_path / "plant.yaml")


def places(tree, path=()):
    for key, value in tree.items() if isinstance(tree, dict) else ():
        yield (*path, key)
        yield from places(value, (*path, key))


FULL = changed(STARTER, "mode: advise", "mode: auto") + "northbound: {modbus: {slots: {freezer-1: 1}}}\n"


@pytest.mark.parametrize("place", list(places(YAML(typ="safe").load(FULL))), ids=".".join)
def test_junk_at_any_key_gives_a_plant_or_a_placed_error(place):
    tree = YAML(typ="safe").load(FULL)
    parent = tree
    for key in place[:-1]:
        parent = parent[key]
    for junk in (None, "", "x", -1, [], [[]], ["x"], {}, {"x": None}, {"x": {"y": 1}}, "1e999"):
        parent[place[-1]] = junk
        try:
            outcome = load(json.dumps(tree)).plant.site.name and "plant.yaml:1: valid"
        except InputError as error:
            outcome = str(error)
        assert re.match(r"plant\.yaml:\d+: ", outcome)
        assert "Input should" not in outcome


@given(st.text(min_size=1).filter(lambda text: text == text.strip()))
def test_any_text_survives_being_written_as_a_point(text):
    line = point_line("a", {"register": "40001", "type": "int16", "description": text})
    plant = load(f"devices:\n  d:\n    protocol: modbus-tcp\n    host: localhost\n    points:\n      {line}\n").plant
    assert plant.devices["d"].points["a"].description == text


@pytest.mark.parametrize("name", profiles.builtin_profiles())
@pytest.mark.parametrize("link", ["protocol: modbus-tcp, host: 127.0.0.1", "protocol: modbus-rtu, port: /dev/ttyS0"])
def test_each_shipped_profile_loads_cleanly_and_can_write_nothing(name, link):
    plant, warnings = load(f"devices: {{d: {{{link}, profile: {name}}}}}")
    assert warnings == []
    assert {point.write for point in plant.devices["d"].points.values()} == {None}


def test_a_device_overrides_its_profile_key_by_key():
    points = {"temperature": {"offset": -0.3}, "dew_point": {"register": 40009}, "door": {"register": 10001}}
    keys = {"protocol": "modbus-rtu", "port": "/dev/ttyS0", "profile": "vaisala-hmp4", "unit_id": 7, "points": points}
    device = plant_of(devices={"d": keys}).devices["d"]
    assert (device.unit_id, device.link_settings) == (7, "19200 8N2")
    assert {name: point.location[1] for name, point in device.points.items()} == {
        "temperature": 2,
        "dew_point": 8,
        "door": 0,
        "humidity": 0,
    }
    assert (device.points["temperature"].offset, device.points["temperature"].order) == (-0.3, "CDAB")


def test_a_users_profile_is_found_beside_the_plant_file_and_its_errors_are_placed_in_it(tmp_path):
    (tmp_path / "plant.yaml").write_text("devices: {d: {protocol: modbus-tcp, host: localhost, profile: own.yaml}}")
    with pytest.raises(InputError, match=r"own\.yaml: cannot be read(.*)\n1 error"):
        loader.load(tmp_path / "plant.yaml")
    (tmp_path / "own.yaml").write_text("points:\n  air: {register: 30001, type: int61}\n")
    with pytest.raises(InputError, match=r"own\.yaml:2: devices\.d\.points\.air\.type"):
        loader.load(tmp_path / "plant.yaml")
    (tmp_path / "own.yaml").write_text("points:\n  air: {register: 30001, type: int16}\n", "utf-16")
    assert loader.load(tmp_path / "plant.yaml").plant.devices["d"].points["air"].location == ("input", 0)


def test_a_misspelt_profile_is_one_error():
    (found,) = mistakes(
        changed(PLANT, "    timeout: 1s\n", "    profile: vaisala-hpm4\n").replace("probe.air", "probe.temperature")
    )
    assert 'Did you mean "vaisala-hmp4"?' in found


@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*.yaml")), ids=lambda path: path.name)
def test_each_example_is_valid_and_stays_on_loopback(path):
    assert loader.load(path, {"PLC_PASSWORD": "password", "SCADA_PASSWORD": "password"}).warnings == []
    assert set(re.findall(r"(?:host: |//|listen: )([\w.]+)", path.read_text())) == {"127.0.0.1"}


@pytest.mark.parametrize("start", ["*", "!", "!a!", "&a ", "@", "%", "{", "'", "|"])
def test_a_secret_that_lacks_its_quotes_is_never_echoed(start):
    with pytest.raises(InputError) as refusal:
        loader.load_text(f"history:\n  influxdb:\n    token: {start}hunter22\n", Path("plant.yaml"), {})
    assert "hunter22" not in str(refusal.value)
