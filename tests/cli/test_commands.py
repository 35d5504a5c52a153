import asyncio
import json
import os
import pty
import re
import signal
import subprocess
import sys

import pytest

from tests.support.commands import COLDKEEP, Background, coldkeep, write_plant
from tests.support.modbus_line import Line, Unit
from tests.support.peers import Libmodbus, free_port
from tests.support.plants import register

FREEZER = ("--chamber-temp", -18, "--chamber-rh", 95)
CHILLED = ("--temp", 2, "--rh", 90)


def calc(*arguments):
    return json.loads(coldkeep("calc", *arguments, "--json").stdout)


def test_help_imports_nothing_heavy():
    code = "import sys, coldkeep.cli; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "pydantic", "fastapi", "asyncua", "pymodbus"} & set(modules)
    assert "import-points" in coldkeep("--help").stdout
    assert re.fullmatch(r"coldkeep \d+\.\d+\.\d+\n", coldkeep("--version").stdout)


def test_init_writes_a_valid_loopback_file_and_never_overwrites(tmp_path):
    coldkeep("init", cwd=tmp_path)
    done = coldkeep("check", "plant.yaml", cwd=tmp_path)
    assert ("2 devices, 4 points, 2 writable points, 1 chamber, 1 lot" in done.stdout, done.stderr) == (True, "")
    assert set(re.findall(r"\d+\.\d+\.\d+\.\d+", (tmp_path / "plant.yaml").read_text())) == {"127.0.0.1"}
    (tmp_path / "plant.yaml").write_text("mine")
    assert "exists" in coldkeep("init", cwd=tmp_path, status=2).stderr
    assert (tmp_path / "plant.yaml").read_text() == "mine"


@pytest.mark.parametrize("command", ["check", "read", "run", "browse", "map"])
def test_a_wrong_or_missing_file_exits_with_2_and_leaves_nothing(tmp_path, command):
    assert "No such file" in coldkeep(command, "plant.yaml", cwd=tmp_path, status=2).stderr
    (tmp_path / "plant.yaml").write_text("devcies: {}\nsite: {timezone: Kyiv}\n")
    done = coldkeep(command, "plant.yaml", cwd=tmp_path, status=2)
    assert (done.stdout, done.stderr.count("Did you mean")) == ("", 2)
    assert [path.name for path in tmp_path.iterdir()] == ["plant.yaml"]


async def test_check_touches_no_device_and_read_never_writes(tmp_path):
    points = {"[red]air": register(0, scale=0.1, unit="degC", write={"min": -50, "max": 0})}
    async with Line(Unit(holding={0: 65132})) as line:
        plant = write_plant(tmp_path, devices={"probe": line.device(points)})
        await asyncio.to_thread(coldkeep, "check", plant)
        assert line.connections == 0
        table = (await asyncio.to_thread(coldkeep, "read", plant)).stdout
    assert table.splitlines()[1].split() == ["probe.[red]air", "FE6C", "-40.4", "degC", "good"]
    assert [each.function for each in line.asked] == [3]


def test_read_reports_a_dead_device_beside_a_live_one_and_exits_with_1(tmp_path):
    with Libmodbus() as server:
        link = {"protocol": "modbus-tcp", "host": "127.0.0.1", "points": {"air": register(0)}}
        plant = write_plant(
            tmp_path, devices={"live": link | {"port": server.port}, "dead": link | {"port": free_port()}}
        )
        live, dead = json.loads(coldkeep("read", plant, "--json", status=1).stdout)["points"]
    assert (live["name"], live["value"], live["quality"], live["reason"]) == ("live.air", 0, "good", None)
    assert (dead["value"], dead["quality"]) == (None, "bad")
    assert "connection refused" in dead["reason"]


def test_watch_stays_live_and_shows_alternatives(tmp_path):
    with Libmodbus() as server:
        points = {"air": register(0, type="float32", unit="degC")}
        link = {"protocol": "modbus-tcp", "host": "127.0.0.1", "port": server.port, "points": points}
        server.set("holding", 0, [0x7AE1, 0x41F4])
        with Background("read", write_plant(tmp_path, devices={"probe": link}), "--watch") as watch:
            watch.wait_for("order: CDAB gives 30.56")
            server.set("holding", 0, [0xC190, 0])
            watch.wait_for(r"C190 0000 +-18 +degC +good")
            assert watch.stop(signal.SIGINT) == 0


def test_a_narrow_terminal_loses_nothing_and_shows_a_shared_reason_once(tmp_path):
    with Libmodbus() as server:
        link = {"protocol": "modbus-tcp", "host": "127.0.0.1", "port": server.port}
        points = {"return_air_temperature_at_the_coil": register(0, type="float32", unit="degC"), "b": register(0)}
        server.set("holding", 0, [0x7AE1, 0x41F4])
        devices = {"live": link | {"points": points}, "dead": link | {"port": free_port(), "points": points}}
        command = [*COLDKEEP, "read", write_plant(tmp_path, devices=devices)]
        screen, terminal = pty.openpty()
        subprocess.run(command, stdout=terminal, env=os.environ | {"COLUMNS": "80"}, check=False)
    shown = os.read(screen, 10_000).decode()
    assert re.search(r"5\.848\d+e\+35 +degC +uncertain\s+implausible", shown)
    assert (shown.count("[1]"), shown.count("connection refused")) == (3, 1)


def test_token_prints_the_token_alone(tmp_path):
    assert re.fullmatch(
        r"ck_[\w-]{43}\n", coldkeep("token", "a", "--role", "viewer", "--data", tmp_path / "new").stdout
    )
    coldkeep("token", "a", "--revoke", "--data", tmp_path / "new")
    assert "no token" in coldkeep("token", "a", "--revoke", "--data", tmp_path / "new", status=2).stderr
    assert "engineer" in coldkeep("token", "a", "--role", "admin", "--data", tmp_path, status=2).stderr
    assert "--role" in coldkeep("token", "a", "--data", tmp_path, status=2).stderr


def test_profiles_are_listed_and_printed():
    assert len(coldkeep("profiles").stdout.splitlines()) == 12
    assert "max_registers: 15" in coldkeep("profiles", "eliwell-idplus").stdout
    assert "xy-md02" in coldkeep("profiles", "xymd02", status=2).stderr


def test_calc_air_converts_both_ways():
    assert calc("air", "--temp", -18, "--rh", 100)["probe_humidity_pct"] == pytest.approx(83.9, abs=0.05)
    found = calc("air", "--temp", -18, "--probe-rh", 83.9)
    assert (found["humidity_pct"], found["frost_point_c"]) == pytest.approx((100, -18), abs=0.07)
    assert re.search(r"Dew point +9\.27\d? °C", coldkeep("calc", "air", "--temp", 20, "--rh", 50).stdout)


@pytest.mark.parametrize(
    ("medium", "diameter_um", "limit_um", "verdict"),
    [
        (("steam", "--medium-temp", 100), 113.7, 17, "fallout"),
        (("air", "--medium-temp", 20, "--medium-rh", 70), 15.4, 17, "absorbed"),
        (("air", "--medium-temp", 20, "--medium-rh", 70, "--cooling", "finned-coil"), 15.4, 10, "fallout"),
        (("air", "--medium-temp", 6, "--medium-rh", 62), 0, 17, "no-fog"),
        (("air", "--medium-temp", 6, "--medium-rh", 0), 0, 17, "no-fog"),
    ],
)
def test_calc_fog(medium, diameter_um, limit_um, verdict):
    found = calc("fog", "--medium", *medium, *FREEZER)
    assert found["diameter_um"] == pytest.approx(diameter_um, rel=0.03)
    assert (found["limit_um"], found["verdict"]) == (limit_um, verdict)


def test_calc_pan_rates_inverts_and_sizes():
    rated = calc("pan", *FREEZER, "--air-temp", 30, "--water-temp", 35)
    assert (rated["water_kg_h"], rated["verdict"]) == (pytest.approx(3.6, rel=0.1), "fallout")
    found = calc("pan", *FREEZER, "--output-kg-h", 2)
    assert (found["water_kg_h"], found["limited_by"]) == (pytest.approx(2, abs=0.03), None)
    assert calc("pan", *FREEZER, "--output-kg-h", 20)["limited_by"] in ("fog", "fog-in-pan")
    sized = calc("pan", *FREEZER, "--duty-kg-h", 5, "--air-temp", 30, "--water-temp", 30)
    assert (sized["water_kg_h"], sized["verdict"]) == (pytest.approx(5, rel=0.03), "absorbed")


def test_calc_film_settles_at_the_wet_bulb_and_warns_of_ice():
    found = calc("film", "--air-temp", 4, "--air-rh", 85)
    assert (found["water_out_c"], found["warnings"]) == (pytest.approx(2.99, abs=0.01), [])
    assert 85 < found["outlet_humidity_pct"] < 100
    warmed = calc("film", "--air-temp", 4, "--air-rh", 85, "--water-temp", 10, "--flow", "cross-flow")
    assert warmed["water_kg_h"] > 5 * found["water_kg_h"]
    assert "freeze" in coldkeep("calc", "film", "--air-temp", 1, "--air-rh", 60).stdout


@pytest.mark.parametrize(
    ("heat_kw", "moisture_kg_h", "more", "line", "suffices", "action", "amount"),
    [
        (10, 3, (), 12_000, True, "none", 0),
        (10, 3, ("--design-line-kj-kg", 9000), 12_000, True, "humidify", 1),
        (10, 4.5, ("--design-line-kj-kg", 9000), 8000, True, "reheat", 1.25),
        (4, 3.6, (), 4000, False, "reheat", 3.385),
        (10, 0, (), None, True, "none", 0),
        (10, -2, (), None, False, "humidify", 2),
        (-1, 3.6, (), -1000, False, "reheat", 8.385),
    ],
)
def test_calc_room(heat_kw, moisture_kg_h, more, line, suffices, action, amount):
    found = calc("room", *CHILLED, "--heat-kw", heat_kw, "--moisture-kg-h", moisture_kg_h, *more)
    assert (found["process_line_kj_kg"], found["cooler_alone_suffices"], found["action"]) == (line, suffices, action)
    assert found["cooler_limit_kj_kg"] == pytest.approx(7385, rel=0.002)
    assert found["water_kg_h"] + found["reheat_kw"] == pytest.approx(amount, abs=0.005)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("film", "--air-temp", 4, "--air-rh", 85, "--water-flow-kg-h", 1e7, "--gap", 0.002), "floods the gaps"),
        (("film", "--air-temp", 30, "--air-rh", 20, "--water-flow-kg-h", 20), "run dry"),
        (("room", *CHILLED, "--heat-kw", 1, "--moisture-kg-h", 1, "--design-line-kj-kg", 5000), "below 7385"),
        (("air", "--temp", "nan", "--rh", 50), "not a finite number"),
        (("air", "--temp", 5), "either --rh"),
        (("fog", "--medium", "steam", "--medium-temp", 60, *FREEZER), "at least 100.0"),
        (("fog", "--medium", "air", "--medium-temp", 20, *FREEZER), "needs --medium-rh"),
        (("fog", "--medium", "air", "--medium-temp", 150, "--medium-rh", 70, *FREEZER), "would be pure steam"),
        (("pan", *FREEZER, "--air-temp", 30), "--water-temp"),
        (("pan", *FREEZER, "--air-temp", -30, "--water-temp", 20), "cannot cool"),
    ],
)
def test_calc_names_what_is_wrong(arguments, message):
    assert message in coldkeep("calc", *arguments, status=2).stderr
