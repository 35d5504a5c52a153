from datetime import date

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from coldkeep.runtime.errors import InputError
from tests.loggers.samples import assert_night, moments, read_files, rows

DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%-m/%-d/%y", "%d.%m.%y", "%d-%b-%Y"]
TEMPERATURES = [("Temp", "°C", "c"), ("Temperatur", "°F", "f"), ("Ch1", "deg C", "c")]
DECOYS = [("Dew point", "°C", "-3"), ("Battery", "%", "97"), ("No.", "", "{n}"), ("Event", "", "")]
DAMAGE = [b"", b",", b";", b'"', b"\n", b"\0", b"\xff", b"9", b"-", b":", b" ", b"e99", b"1970-01-01", b"99999", b"Z"]


@st.composite
def exports(draw):
    def one_of(*choices):
        return draw(st.sampled_from(choices))

    # Twelve rows from 23:00 always pass a midnight, which settles the order of the date.
    times = moments(f"{draw(st.dates(date(2015, 1, 1), date(2025, 12, 31)))} 23:00", one_of(10, 30, 60), 12)
    day, clock = one_of(*DATES), one_of("%H:%M", "%H:%M:%S", "%-I:%M:%S %p")
    separator, comma = one_of(",", ";", "\t", "|"), one_of("", "c")
    name, unit, key = one_of(*TEMPERATURES)
    columns = [(name, unit, f"{{{key}{comma}}}"), (one_of("RH", "Humidity"), "%", f"{{rh{comma}}}")]
    columns = draw(st.permutations(columns + draw(st.lists(st.sampled_from(DECOYS), unique=True))))
    split = [("Date", "", f"{{t:{day}}}"), ("Time", "", f"{{t:{clock}}}")]
    position = draw(st.integers(0, len(columns)))
    columns[position:position] = one_of(split, [("Date/Time", "", f"{{t:{day} {clock}}}")])
    names, units, cells = zip(*columns, strict=True)
    headings = one_of([names, units], [[f"{name} ({unit})" if unit else name for name, unit, _ in columns]])
    quote = '"' if separator == "," and comma else one_of("", '"')
    *heading, template = (separator.join(quote + cell + quote for cell in row) for row in [*headings, cells])
    above = one_of([], ["Room 1", ""], [f"Serial{separator}1234567", f"Interval{separator}00:10:00", ""])
    lines = rows(template, times)[:: one_of(1, -1)]
    lines.insert(draw(st.integers(1, 12)), one_of("", "Door opened", heading[0]))
    text = one_of("\n", "\r\n").join([*above, *heading, *lines])
    return text.encode(one_of("utf-8", "utf-8-sig", "utf-16", "cp1252")), times


@settings(max_examples=100)
@given(exports())
def test_a_known_series_reads_back_in_any_style(tmp_path_factory, drawn):
    content, times = drawn
    assert_night(read_files(tmp_path_factory.getbasetemp(), content), times=times)


@settings(max_examples=100)
@given(exports(), st.lists(st.tuples(st.integers(0, 999), st.integers(0, 40), st.sampled_from(DAMAGE)), min_size=1))
def test_a_damaged_export_is_refused_or_gives_a_sound_log(tmp_path_factory, drawn, changes):
    content = bytearray(drawn[0])
    for thousandths, length, replacement in changes:
        start = len(content) * thousandths // 1000
        content[start : start + length] = replacement
    try:
        log = read_files(tmp_path_factory.getbasetemp(), bytes(content))
    except InputError:
        return
    assert len(log.times_s) == len(log.temperature_c) == len(log.humidity_pct) == log.readings > 0
    assert (np.diff(log.times_s) > 0).all()
    assert (np.abs(log.temperature_c) <= 125).all()
    assert not ((log.humidity_pct < 0) | (log.humidity_pct > 110)).any()
