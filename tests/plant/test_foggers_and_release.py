import json
from pathlib import Path

import pytest

from coldkeep.plant import loader
from coldkeep.runtime.errors import InputError
from tests.support.plants import register

SWITCH, PERCENT = {"min": 0, "max": 1}, {"min": 0, "max": 100}
CRASH = "would keep running if Coldkeep or its computer crashed"


def warnings(fogger=None, chamber=None, **points):
    points = {"air": register(0), "run": register(1, write=SWITCH), "pct": register(2, write=PERCENT)} | points
    unit = {"type": "ultrasonic", "capacity_kg_h": 6, "enable": "d.run"} | (fogger or {})
    room = {"temperature": "d.air", "humidity": "d.air", "mode": "auto", "humidifier": unit} | (chamber or {})
    keys = {
        "devices": {"d": {"protocol": "modbus-tcp", "host": "127.0.0.1", "points": points}},
        "chambers": {"c": room},
    }
    return loader.load_text(json.dumps(keys, indent=1), Path("plant.yaml"), {}).warnings


@pytest.mark.parametrize(
    ("keys", "warned"),
    [
        ({}, ["humidifier"]),
        ({"chamber": {"heater": {"power_kw": 3, "setpoint": "d.pct", "stop_above_c": 5}}}, ["humidifier", "heater"]),
        ({"chamber": {"mode": "advise"}}, []),
        ({"chamber": {"heartbeat": "d.pct"}}, []),
        ({"fogger": {"bus_timeout": "5min"}}, []),
        ({"fogger": {"humidity_setpoint": "d.pct"}}, []),
        ({"run": register(1, write=SWITCH | {"refresh": "1min"})}, []),
    ],
)
def test_a_warning_names_what_nothing_would_stop_after_a_crash(keys, warned):
    found = warnings(**keys)
    assert sorted(line.split(": ")[1] for line in found if CRASH in line) == sorted(f"chambers.c.{it}" for it in warned)


def test_a_fogger_whose_switch_has_too_few_writes_gets_a_warning():
    (found,) = warnings(chamber={"mode": "advise"}, run=register(1, write=SWITCH | {"per_day": 25}))
    assert 'may need 300 writes a day, but its "per_day" is 25' in found


def test_a_fogger_in_a_freezer_asks_for_the_users_word():
    freezer = {"temperature_limits": {"high_c": -15}, "mode": "advise"}
    assert '"below_freezing: true"' in warnings(chamber=freezer)[0]
    assert warnings({"below_freezing": True}, freezer) == []


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"fogger": {"enable": None}}, '"enable" or "demand" or "humidity_setpoint"'),
        ({"fogger": {"capacity_kg_h": None}}, "capacity_kg_h: is missing"),
        ({"fogger": {"type": "ultrasonik"}}, 'Did you mean "ultrasonic"'),
        (
            {"fogger": {"enable": None, "demand": "d.pct"}, "pct": register(2, write={"min": 5, "max": 99})},
            "never be turned off",
        ),
        ({"fogger": {"bus_timeout": "5s"}}, "at least twice schedule.control"),
        ({"fogger": {"bus_timeout": "1min"}, "run": register(1, write=SWITCH | {"per_day": 9})}, '"per_day" forbids'),
        ({"run": register(1, write=SWITCH | {"release": "of"})}, '"of" is neither a number nor "keep"'),
        ({"run": register(1, write=SWITCH | {"release": 2})}, "release: 2 is outside 0 to 1"),
        ({"run": register(1, write=SWITCH | {"table": "holding"})}, 'needs "address" too'),
        ({"run": register(1, write=SWITCH | {"register": 30002})}, "the input table is read-only"),
        ({"run": register(1, write=SWITCH | {"register": 40002, "address": 1})}, "Keep one of them"),
        ({"pct": register(2, write=PERCENT | {"table": "coil", "address": 1})}, "a coil is one bit"),
        ({"pct": register(2, readable=False)}, 'has no "write". Add "write", or remove "readable"'),
        ({"air": register(0, readable=False, write=PERCENT)}, "but this key needs its value"),
    ],
)
def test_an_error_is_named(keys, words):
    with pytest.raises(InputError, match=words):
        warnings(**keys)
