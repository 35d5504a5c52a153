"""One known night in a cold room, to be written in any style and read back."""

from datetime import UTC, datetime, timedelta

import pytest

from coldkeep.loggers.reader import ReaderOptions, read

CELSIUS = [-1.5, 0.0, 2.5, 3.0, 1.5, -0.5]
HUMIDITY = [88.5, 90.0, 92.5, 95.0, 91.0, 89.5]
HEADING = "Time,Temp (°C),RH (%)"
ROW = "{iso},{c},{rh}"


def moments(start="2024-03-14 23:00", minutes=30, count=6):
    first = datetime.fromisoformat(start).replace(tzinfo=UTC)
    return [first + timedelta(minutes=minutes * number) for number in range(count)]


NIGHT = moments()


def rows(template=ROW, times=NIGHT):
    """In the template, cc and rhc have decimal commas."""
    lines = []
    for number, at in enumerate(times):
        celsius, humidity = CELSIUS[number % 6], HUMIDITY[number % 6]
        numbers = {"c": celsius, "rh": humidity, "f": round(celsius * 1.8 + 32, 2), "k": round(celsius + 273.15, 2)}
        numbers |= {f"{name}c": str(value).replace(".", ",") for name, value in numbers.items()}
        clocks = {"t": at, "iso": f"{at:%Y-%m-%d %H:%M:%S}", "epoch": int(at.timestamp())}
        lines.append(template.format(n=number + 1, day=at.timestamp() / 86400 + 25569, **numbers, **clocks))
    return lines


def export(heading=HEADING, template=ROW, times=NIGHT):
    return "\n".join([heading, *rows(template, times), ""])


def read_files(folder, *contents, suffix=".csv", **options):
    paths = [folder / f"{letter}{suffix}" for letter, _ in zip("abcdef", contents, strict=False)]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read(paths, ReaderOptions(**options))


def assert_night(log, *, times=NIGHT, offset_h=0, warned=()):
    """Warned holds a part of each warning that there must be."""
    assert log.times_s.tolist() == [at.timestamp() - offset_h * 3600 for at in times]
    assert (log.first, log.last) == (times[0].replace(tzinfo=None), times[-1].replace(tzinfo=None))
    assert log.temperature_c == pytest.approx([CELSIUS[number % 6] for number in range(len(times))], abs=1e-9)
    assert log.humidity_pct == pytest.approx([HUMIDITY[number % 6] for number in range(len(times))])
    assert log.readings == len(times)
    assert_warned(log, *warned)


def assert_warned(log, *parts):
    assert [part for part in parts if not any(part in warning for warning in log.warnings)] == [], log.warnings
    assert len(log.warnings) == len(parts), log.warnings
