import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coldkeep.history.store import codec
from coldkeep.plant.scan import round_float32, round_float32_array
from coldkeep.storage.database import DamagedDataError

NUMBERS = [
    st.floats(),
    st.floats(width=32),
    st.integers(-(2**53), 2**53).map(float),
    st.builds(lambda whole, decimals: whole / 10**decimals, st.integers(-99999, 99999), st.integers(0, 7)),
]


@st.composite
def tables(draw):
    rows = draw(st.integers(1, 12))
    kinds = draw(st.lists(st.sampled_from(NUMBERS), min_size=1, max_size=4))
    columns = [draw(st.lists(kind | st.just(np.nan), min_size=rows, max_size=rows)) for kind in kinds]
    times = draw(st.lists(st.integers(-(10**13), 10**14), min_size=rows, max_size=rows))
    return np.array(times), np.array(columns).T[None]


@given(tables())
@settings(max_examples=200)
def test_any_numbers_and_times_come_back_exactly(table):
    times, planes = table
    found = codec.unpack(codec.pack(times, planes, ["Ж"]))
    assert found.times_ms.tolist() == times.tolist()
    assert np.array_equal(found.planes, planes, equal_nan=True)
    assert found.metadata == ["Ж"]


def test_one_point_of_a_wide_block_is_the_same_as_in_the_whole():
    planes = np.random.default_rng(1).normal(size=(3, 300, 150))
    planes[1], planes[2] = planes[1].round(2), planes[2].astype(np.float32)
    planes[:, 7, ::3] = np.nan
    data = codec.pack(np.arange(300), planes)
    assert np.array_equal(codec.unpack(data).planes, planes, equal_nan=True)
    for position in (0, 15, 16, 143, 144, 149):
        assert np.array_equal(codec.unpack(data, position).planes, planes[:, :, [position]], equal_nan=True)


def test_no_changed_or_missing_byte_goes_unnoticed():
    data = codec.pack(np.arange(5), np.ones((1, 5, 2)))
    for at in range(len(data)):
        for spoiled in (data[:at], data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :]):
            with pytest.raises(DamagedDataError):
                codec.unpack(spoiled)
            with pytest.raises(DamagedDataError):
                codec.verify(spoiled)


@given(st.lists(st.one_of(*NUMBERS, NUMBERS[3].map(np.float32).map(float)).filter(lambda x: abs(x) > 1e-15 or not x)))
def test_influxdb_is_given_the_same_numbers_as_the_api(values):
    assert round_float32_array(np.array(values)).tolist() == [round_float32(value) for value in values]
