"""Small exports of a data logger."""

from tests.support.ledger_harness import on


def write_log(path, rows):
    """`rows` are of the day, the temperature and the probe's humidity."""
    lines = (f"{on(day):%Y-%m-%d %H:%M:%S},{celsius},{pct}" for day, celsius, pct in rows)
    path.write_text("\n".join(["Time,Temperature (°C),Humidity (%RH)", *lines]))
    return path


def steady(first, last, celsius=-18, pct=75.5, a_day=48):
    """By default at 90 % over ice."""
    return [(step / a_day, celsius, pct) for step in range(round(first * a_day), round(last * a_day) + 1)]
