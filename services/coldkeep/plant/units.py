"""Units as people spell them, and the conversion of temperatures to degrees Celsius."""

from typing import NamedTuple

CELSIUS = "degC"
HUMIDITY = "%RH"


class Conversion(NamedTuple):
    unit: str | None
    gain: float = 1.0
    shift: float = 0.0


_FAHRENHEIT = Conversion(CELSIUS, 5.0 / 9.0, -160.0 / 9.0)
_BY_SPELLING = {
    **dict.fromkeys(["degc", "°c", "ºc", "℃", "c", "celsius", "°с"], Conversion(CELSIUS)),
    **dict.fromkeys(["degf", "°f", "ºf", "℉", "f", "fahrenheit"], _FAHRENHEIT),
    **dict.fromkeys(["k", "kelvin"], Conversion(CELSIUS, 1.0, -273.15)),
    **dict.fromkeys(["%rh", "rh%", "rh", "%r.h.", "%rf"], Conversion(HUMIDITY)),
}

# No probe in a cold store reads outside these, so a value that does is in doubt.
PLAUSIBLE_RANGES = {CELSIUS: (-100.0, 250.0), HUMIDITY: (0.0, 110.0)}


def conversion_from(spelling: str | None) -> Conversion:
    """Any other unit is kept as written, and its values as read."""
    return _BY_SPELLING.get((spelling or "").replace(" ", "").lower(), Conversion(spelling))
