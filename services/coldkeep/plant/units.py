"""The accepted spellings of units, and the conversion of temperatures to degrees Celsius."""

from typing import NamedTuple

CELSIUS = "degC"
HUMIDITY = "%RH"


class Conversion(NamedTuple):
    """A linear conversion to a standard unit: value * gain + shift."""

    unit: str | None
    gain: float = 1.0
    shift: float = 0.0


# The kilograms of water in one unit of a water meter.
WATER_KG_IN = {"L": 1.0, "kg": 1.0, "m3": 1000.0, "l": 1.0, "m³": 1000.0}

_FAHRENHEIT = Conversion(CELSIUS, 5.0 / 9.0, -160.0 / 9.0)
_BY_SPELLING = {
    **dict.fromkeys(["degc", "°c", "ºc", "℃", "c", "celsius", "°с"], Conversion(CELSIUS)),
    **dict.fromkeys(["degf", "°f", "ºf", "℉", "f", "fahrenheit"], _FAHRENHEIT),
    **dict.fromkeys(["k", "kelvin"], Conversion(CELSIUS, 1.0, -273.15)),
    **dict.fromkeys(["%rh", "rh%", "rh", "%r.h.", "%rf"], Conversion(HUMIDITY)),
}

# No probe in a cold store reads outside these ranges, so a value outside them is uncertain.
PLAUSIBLE_RANGES = {CELSIUS: (-100.0, 250.0), HUMIDITY: (0.0, 110.0)}


def conversion_from(spelling: str | None) -> Conversion:
    """The conversion for a unit as the user spelt it. An unknown unit and its values stay unchanged."""
    return _BY_SPELLING.get((spelling or "").replace(" ", "").lower(), Conversion(spelling))
