"""The plant file's keys for humidifiers, heaters and the handshake."""

import pytest

from coldkeep.runtime.errors import InputError
from tests.support.plants import FILM, PAN
from tests.support.rooms import FREEZER, ORCHARD, ManualRoom, wired

STEAM = {"type": "steam", "capacity_kg_h": 8} | wired("steam_setpoint")


@pytest.mark.parametrize(
    ("chamber", "limits", "words"),
    [
        ({"humidifier": FILM | {"type": "flim"}}, {}, 'Did you mean "film"'),
        ({"humidifier": {"capacity_kg_h": 8, "steam_setpoint": "plc.steam_setpoint"}}, {}, "type: is missing"),
        ({"humidifier": "pan"}, {}, 'starting with "type"'),
        ({"humidifier": FILM}, {}, 'auto needs a "humidifier" with "enable"'),
        ({"humidifier": FILM | wired("enable", "air_setpoint")}, {}, "air_setpoint: is not a key here"),
        ({"humidifier": FILM | wired("enable") | {"airflow_m3_h": 20_000}}, {}, "4.3 m/s between the plates"),
        ({"humidifier": FILM | wired("enable") | {"water_flow_kg_h": 12}}, {}, "Raise it to at least 1200"),
        ({"humidifier": FILM | wired("enable") | {"inlet_temperature": "room.air"}}, {}, '"inlet_humidity" too'),
        ({"humidifier": STEAM}, {"steam_setpoint": {"min": 20}}, "could never be turned off"),
        ({"humidifier": STEAM}, {"steam_setpoint": {"max": 1000}}, "is a percentage"),
        ({"humidifier": STEAM}, {"steam_setpoint": {"max": 10}}, "allows nothing"),
        (
            {"humidifier": PAN | wired("air_setpoint", "water_setpoint"), "heater": ORCHARD["heater"]},
            {},
            'needs "enable"',
        ),
        ({"heater": {"power_kw": 6, "stop_above_c": 5}}, {}, '"heater" with "setpoint"'),
        ({"heater": {"power_kw": 6, "setpoint": "plc.reheat"}}, {}, "stop_above_c: is missing"),
        ({"heater": ORCHARD["heater"] | {"max_humidity_pct": 90}}, {}, "would work against each other"),
        ({"cooler": {"airflow_m3_h": 9000}}, {}, '"coil_temperature" too'),
        ({"sample": {"product": "ice"}}, {}, "area_m2: is missing"),
        ({"sample": {"product": "apple", "area_m2": 1}}, {}, "is for ice"),
        ({"sample": {"product": "apple", "scale": "room.coil"}}, {}, '"unit: g" or "unit: kg"'),
        ({"heartbeat": "plc.enable"}, {}, "Give each output its own point"),
        ({"heartbeat": "room.coil"}, {}, 'auto cannot write "room.coil"'),
        ({"local": "plc.lcal"}, {}, "is not a point"),
        ({}, {"heartbeat": {"per_day": 100}}, 'only "min" and "max"'),
        ({}, {"enable": {"per_minute": 1}}, "is a switch"),
        ({}, {"water_setpoint": {"safe": 60}}, "60 is outside 0 to 55"),
    ],
)
def test_each_error_is_named_once(chamber, limits, words):
    with pytest.raises(InputError) as refusal:
        ManualRoom(FREEZER | chamber, limits=limits)
    assert words in str(refusal.value)
    assert str(refusal.value).count("plant.yaml:") == 1 + (words == 'Did you mean "film"'), refusal.value
