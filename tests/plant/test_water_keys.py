import pytest

from coldkeep.runtime.errors import InputError
from tests.support.plants import plant_of, register

POINTS = {"air": "degC", "wet": "%RH", "litres": "L", "cubic": "m3", "pulses": None}
ROOM = {"temperature": "plc.air", "humidity": "plc.wet"}


def plant_with(site=None, **chambers):
    points = {name: register(at, **({"unit": unit} if unit else {})) for at, (name, unit) in enumerate(POINTS.items())}
    plc = {"protocol": "modbus-tcp", "host": "127.0.0.1", "points": points}
    return plant_of(site=site or {}, devices={"plc": plc}, chambers=chambers)


def test_a_room_is_not_sealed_and_has_no_wood_unless_the_file_says_so():
    plant = plant_with({"outdoor_temperature": "plc.air"}, room=ROOM | {"drain_meter": "plc.cubic"})
    room = plant.chambers["room"]
    assert (room.sealed, room.wooden_bins_kg_t, plant.outdoor_temperature_of("room")) == (False, 0, "plc.air")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"room": ROOM | {"drain_meter": "plc.pulses"}}, 'has no unit. This key needs a counter with "unit: L"'),
        ({"room": ROOM | {"drain_meter": "plc.air"}}, "is in degC"),
        ({"room": ROOM | {"drain_meter": "plc.litre"}}, 'Did you mean "plc.litres"'),
        ({"room": {"temperature": "plc.air", "drain_meter": "plc.litres"}}, "humidity"),
        ({"room": ROOM | {"wooden_bins_kg_t": -1}}, "wooden_bins_kg_t"),
        (dict.fromkeys("ab", ROOM | {"drain_meter": "plc.litres"}), 'is already the drain_meter of "a"'),
        ({"room": ROOM, "site": {"outdoor_temperature": "plc.wet"}}, "this key needs degC"),
    ],
)
def test_each_error_is_named(keys, words):
    with pytest.raises(InputError, match=words):
        plant_with(**keys)
