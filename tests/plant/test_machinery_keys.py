import pytest

from coldkeep.runtime.errors import InputError
from tests.support.plants import TUBES, plant_of, register

POINTS = {"air": "degC", "wet": "%RH", "runs": None, "power": "kW"}
UNIT = {"chambers": "room", "compressor": "plc.runs", "power": "plc.power"}
EXCHANGER = TUBES | {"chamber": "room", "outdoor_temperature": "plc.air"}


def plant_with(**keys):
    points = {name: register(at, **({"unit": unit} if unit else {})) for at, (name, unit) in enumerate(POINTS.items())}
    room = {"temperature": "plc.air", "humidity": "plc.wet"}
    plc = {"protocol": "modbus-tcp", "host": "127.0.0.1", "points": points}
    return plant_of(**{"devices": {"plc": plc}, "chambers": {"room": room}} | keys)


def test_the_least_that_each_needs():
    plant = plant_with(refrigeration={"u": UNIT}, exchangers={"x": EXCHANGER})
    assert (plant.refrigeration["u"].chambers, plant.exchangers["x"].fouling_pct) == (("room",), 15)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"refrigeration": {"u": UNIT | {"chambers": "rom"}}}, 'Did you mean "room"'),
        ({"refrigeration": {"u": UNIT | {"chambers": ["room", "room"]}}}, "twice"),
        ({"refrigeration": {"u": UNIT | {"running_kw": 5}}}, "Keep one"),
        ({"refrigeration": {"u": UNIT | {"power": "plc.air"}}}, "this key needs kW"),
        ({"refrigeration": {"u": UNIT | {"ambient": "plc.air"}}}, '"heat_leak_w_k" too'),
        ({"exchangers": {"x": EXCHANGER | {"exhaust_temperature": "plc.air"}}}, '"exhaust_humidity" too'),
        ({"exchangers": {"x": TUBES | {"outdoor_temperature": "plc.air"}}}, 'or a "chamber" that has both'),
        ({"exchangers": {"x": EXCHANGER | {"bore_m": 30}}}, "bore_m"),
        ({"chambers": {"room": {"temperature": "plc.air", "core_temperature": "plc.cor"}}}, "is not a point"),
    ],
)
def test_each_error_is_named(keys, words):
    with pytest.raises(InputError, match=words):
        plant_with(**keys)
