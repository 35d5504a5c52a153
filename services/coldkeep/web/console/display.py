"""Formatting for the console: times in the site's time zone, and temperatures in the unit that the user has chosen."""

import re
from dataclasses import dataclass
from datetime import datetime, tzinfo

from coldkeep.plant.units import CELSIUS, HUMIDITY
from coldkeep.web.templates import figure, typeset

_NUMBER = r"[-−]?\d+(?:\.\d+)?(?:e[-+]\d+)?"
_CELSIUS_PATTERN = re.compile(rf"(?<![\w.])(?:(?<=from )({_NUMBER}) to )?({_NUMBER}) (?:°C|degC)")
_SPACE_BEFORE_UNIT = re.compile(r"(?<=\d) (?=[°%µ]|kg\b|kW\b)")
_THOUSANDS = re.compile(r"(?<![\w.,])\d{1,3}(?:,\d{3})+(?!,?\d)")
_UNIT_SYMBOLS = {HUMIDITY: "%RH", "um": "µm"}


@dataclass(frozen=True)
class DisplayFormatter:
    """The formatter of times, temperatures and other values for one request. Templates know it as `show`."""

    zone: tzinfo
    is_fahrenheit: bool = False

    @property
    def degrees(self) -> str:
        """The symbol of the temperature unit."""
        return "°F" if self.is_fahrenheit else "°C"

    def to_display_scale(self, celsius: float) -> float:
        return 1.8 * celsius + 32.0 if self.is_fahrenheit else celsius

    def temperature(self, celsius: float | None) -> str:
        return figure(None if celsius is None else self.to_display_scale(celsius))

    def quantity(self, value: float | None, unit: str | None) -> str:
        """Formats a value with its unit. An unknown value becomes a dash."""
        if value is None:
            return "—"
        if unit == CELSIUS:
            value, unit = round(self.to_display_scale(value), 2), self.degrees
        elif unit == HUMIDITY:
            value = round(value, 2)
        return f"{typeset(f'{value:z,.7g}')} {_UNIT_SYMBOLS.get(unit or '', unit or '')}".rstrip()

    def sentence(self, text: str | None) -> str:
        """Prepares a message for display: converts °C to °F if chosen, and keeps numbers and units on one line."""

        def to_fahrenheit(match: re.Match[str]) -> str:
            temperatures_c = (float(number.replace("−", "-")) for number in match.groups() if number)
            return f"{' to '.join(map(self.temperature, temperatures_c))} °F"

        text = _CELSIUS_PATTERN.sub(to_fahrenheit, text or "") if self.is_fahrenheit else text or ""
        return _SPACE_BEFORE_UNIT.sub("\N{NO-BREAK SPACE}", text)

    @staticmethod
    def numbers(text: str) -> str:
        """Groups thousands with spaces. Never pass a user's text: in a name or a reason, the comma must stay."""
        return _SPACE_BEFORE_UNIT.sub("\N{NO-BREAK SPACE}", _THOUSANDS.sub(lambda match: typeset(match[0]), text))

    def time(self, moment: datetime | float, pattern: str = "%Y-%m-%d %H:%M") -> str:
        seconds = moment.timestamp() if isinstance(moment, datetime) else moment
        return datetime.fromtimestamp(seconds, self.zone).strftime(pattern)
