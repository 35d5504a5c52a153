"""Regression cases as data: what a device holds, how its points are described, and what must come out."""

import struct
from typing import get_args

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coldkeep.field.modbus import codec, planner
from coldkeep.plant.scan import Layout, Scan
from coldkeep.plant.schema.modbus import STRUCT_CODE, DataType, Order
from tests.support.modbus_line import Line, Unit
from tests.support.plants import plant_of, read_once, register

NAN, INFINITY = [0x7FC0, 0], [0x7F80, 0]
GOOD_CASES = {
    "a signed register": ([65132], {"scale": 0.1}, -40.4),
    "the same bits unsigned": ([65132], {"type": "uint16"}, 65132),
    "low word first": ([0x7AE1, 0x41F4], {"type": "float32", "order": "CDAB"}, 30.56),
    "big-endian": ([0x41F4, 0x7AE1], {"type": "float32"}, 30.56),
    "bytes swapped": ([0xF441, 0xE17A], {"type": "float32", "order": "BADC"}, 30.56),
    "little-endian": ([0xE17A, 0xF441], {"type": "float32", "order": "DCBA"}, 30.56),
    "a swapped int16": ([0x3412], {"order": "BADC"}, 0x1234),
    "an int16 has no words to swap": ([0x1234], {"order": "CDAB"}, 0x1234),
    "a negative int32": ([0xFFFE, 0xFFFF], {"type": "int32", "order": "CDAB"}, -2),
    "a uint32 past float32": ([0xFFFF, 0xFFFF], {"type": "uint32"}, 4294967295),
    "a uint64, low word first": ([4, 3, 2, 1], {"type": "uint64", "order": "CDAB"}, 0x0001000200030004),
    "a float64": ([0x4009, 0x21FB, 0x5444, 0x2D18], {"type": "float64"}, 3.141592653589793),
    "a set bit": ([0x0020], {"type": "bool", "bit": 5}, 1),
    "a clear bit": ([0xFFDF], {"type": "bool", "bit": 5}, 0),
    "a whole register as bool": ([0x0100], {"type": "bool"}, 1),
    "scale and offset": ([218], {"scale": 0.1, "offset": -40}, -18.2),
    "Fahrenheit": ([0xFFFC], {"scale": 0.1, "unit": "degF"}, -18),
    "freezing point in Fahrenheit": ([320], {"scale": 0.1, "unit": "°F"}, 0),
    "kelvin": ([25515], {"scale": 0.01, "unit": "K"}, -18),
    "a probe reading over 100": ([1030], {"scale": 0.1, "unit": "%RH"}, 103),
    "next to a sentinel": ([0x8001], {"invalid": [0x8000]}, -32767),
}
FAULT_CASES = {
    "a sentinel in hex": ([0x8000], {"invalid": [0x8000]}, "bad", "reports a fault"),
    "the same sentinel signed": ([0x8000], {"invalid": [-32768]}, "bad", "reports a fault"),
    "a sentinel of an unsigned": ([0xFFFF], {"type": "uint16", "invalid": -1}, "bad", "reports a fault"),
    "a float sentinel": ([0xC479, 0xF99A], {"type": "float32", "invalid": [-999.9]}, "bad", "-999.9"),
    "NaN": (NAN, {"type": "float32"}, "bad", "not a number"),
    "a signalling NaN": ([0x7F80, 1], {"type": "float32", "scale": 2}, "bad", "not a number"),
    "infinity": (INFINITY, {"type": "float32"}, "bad", "not a number"),
    "outside its plausible range": ([900], {"plausible": {"min": -50, "max": 50}}, "bad", "outside -50 to 50"),
    "no temperature at all": ([65132], {"type": "uint16", "scale": 0.1, "unit": "degC"}, "uncertain", "6513.2"),
    "swapped words": ([0x0000, 0xC190], {"type": "float32", "unit": "degC"}, "uncertain", "byte order"),
    "more digits than a float has": ([0x20, 0, 0, 1], {"type": "int64"}, "uncertain", "too large"),
}


async def read_between_neighbours(words, keys):
    points = {"before": register(0), "it": register(1, **keys), "after": register(1 + len(words))}
    async with Line(Unit(holding=dict(enumerate([7, *words, 9])))) as line:
        found = await read_once(line.device(points))
    assert (found["before"].reading.good_value, found["after"].reading.good_value) == (7, 9)
    return found["it"].reading


@pytest.mark.parametrize(("words", "keys", "value"), GOOD_CASES.values(), ids=GOOD_CASES)
async def test_decodes(words, keys, value):
    assert (await read_between_neighbours(words, keys)).good_value == value


@pytest.mark.parametrize(("words", "keys", "quality", "reason"), FAULT_CASES.values(), ids=FAULT_CASES)
async def test_a_faulty_point_affects_no_other(words, keys, quality, reason):
    reading = await read_between_neighbours(words, keys)
    assert reading.quality == quality
    assert reason in reading.reason
    assert (reading.value is None) == (quality == "bad")


async def test_words_swap_inside_each_float_of_a_block():
    floats = {name: register(at, type="float32", order="CDAB") for name, at in (("rh", 0), ("air", 2))}
    async with Line(Unit(holding=dict(enumerate([0x7AE1, 0x41F4, 0x0000, 0xC190])))) as line:
        found = await read_once(line.device(floats))
    assert [each.reading.value for each in found.values()] == [30.56, -18]
    assert line.spans == [(0, 4)]


async def test_all_four_tables_by_manual_numbers():
    unit = Unit(coil=dict.fromkeys(range(12), 0) | {11: 1}, discrete={0: 1}, input={0: 30}, holding={0: 40, 10000: 41})
    numbers = {"c1": "00001", "c12": 12, "d": 10001, "i": 30001, "h": 40001, "far": 410001}
    points = {name: {"register": n, "type": "int16" if name in "i h far" else "bool"} for name, n in numbers.items()}
    async with Line(unit) as line:
        found = await read_once(line.device(points))
    assert [each.reading.good_value for each in found.values()] == [0, 1, 1, 30, 40, 41]


@pytest.mark.parametrize(
    ("status", "quality", "value"),
    [(1 << 11, "good", 1250), (1 << 11 | 1 << 7, "good", -1250), (0, "uncertain", 1250), (1 << 11 | 1, "bad", None)],
)
async def test_a_status_register_governs_a_weight(status, quality, value):
    async with Line(Unit(holding={6: status, 7: 0, 8: 1250, 9: 0, 10: 0})) as line:
        reading = (await read_once(line.device({}, profile="laumas-tlu")))["gross"].reading
    assert (reading.quality, reading.value) == (quality, value)


@pytest.mark.parametrize("condition", ["valid_when", "negative_when"])
async def test_a_point_is_bad_when_its_status_cannot_be_read(condition):
    points = {"weight": register(0, **{condition: {"status": 1}}), "status": register(500)}
    async with Line(Unit(holding={0: 5})) as line:
        reading = (await read_once(line.device(points)))["weight"].reading
    assert (reading.quality, reading.reason) == ("bad", '"status", on which it depends, is not good')


async def test_an_implausible_value_shows_the_other_orders_and_neighbours():
    async with Line(Unit(holding={0: 0x41F4, 1: 0x7AE1, 2: 0x41F4})) as line:
        found = (await read_once(line.device({"air": register(1, type="float32", unit="degC")})))["air"]
    assert found.raw == "7AE1 41F4"
    assert [text.partition(" gives")[0] for text in found.alternatives] == [
        "order: CDAB",
        "order: BADC",
        "order: DCBA",
        "address: 0",
    ]
    assert (found.alternatives[0], found.alternatives[3]) == ("order: CDAB gives 30.56", "address: 0 gives 30.56")


async def test_a_signed_value_read_as_unsigned_is_pointed_out():
    async with Line(Unit(holding={0: 65132})) as line:
        found = await read_once(line.device({"air": register(0, type="uint16", scale=0.1, unit="degC")}))
    assert "type: int16 gives -40.4" in found["air"].alternatives


def modbus_points(points):
    device = {"protocol": "modbus-tcp", "host": "127.0.0.1", "points": points}
    return dict(enumerate(plant_of(devices={"d": device}).devices["d"].points.values()))


@pytest.mark.parametrize("order", get_args(Order))
@pytest.mark.parametrize("data_type", get_args(DataType))
def test_encoding_then_decoding_round_trips(data_type, order):
    code = STRUCT_CODE[data_type]
    bits = 8 * struct.calcsize(code)
    block = planner.ReadBlock(modbus_points({"p": register(0, type=data_type, order=order)}))
    if code in "fd":
        raws = st.floats(width=bits, allow_nan=False)
    else:
        low = -(2 ** (bits - 1)) if code.islower() else 0
        raws = st.integers(low, 1 if data_type == "bool" else low + 2**bits - 1)

    @given(raws)
    def round_trip(raw):
        wire = codec.encode(raw, data_type, order)
        scan = Scan.failed(Layout("d", ("p",), (None,)), 0, "unread")
        block.decoder.decode_into(scan, wire)
        assert codec.decode(wire, data_type, order) == raw
        assert scan.values[0] == float(raw)

    round_trip()


@given(
    st.lists(st.tuples(st.integers(0, 300), st.sampled_from(["int16", "float32", "int64"])), min_size=1, max_size=12),
    st.integers(4, 125),
)
def test_a_plan_holds_each_value_whole_in_the_fewest_requests(places, limit):
    points = modbus_points({f"p{n}": register(address, type=kind) for n, (address, kind) in enumerate(places)})
    blocks = planner.plan(points, limit, None)
    assert sorted(position for block in blocks for position in block.points) == list(points)
    for block in blocks:
        assert block.span.count <= limit
        for span in map(planner.AddressRange.of, block.points.values()):
            assert block.span.start <= span.start < span.end <= block.span.end

    uncovered, fewest = [planner.AddressRange.of(point) for point in points.values()], 0
    while uncovered:
        reach = min(span.start for span in uncovered) + limit
        uncovered, fewest = [span for span in uncovered if span.end > reach], fewest + 1
    assert len(blocks) == fewest
