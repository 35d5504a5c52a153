"""Times in the site's zone, and temperatures on the scale that a browser has chosen."""

import re
from dataclasses import dataclass
from datetime import datetime, tzinfo

from coldkeep.plant.units import CELSIUS, HUMIDITY
from coldkeep.web.templates import figure

_NUMBER = r"[-−]?\d+(?:\.\d+)?(?:e[-+]\d+)?"
_IN_CELSIUS = re.compile(rf"(?<![\w.])(?:(?<=from )({_NUMBER}) to )?({_NUMBER}) (?:°C|degC)")
_BEFORE_A_UNIT = re.compile(r"(?<=\d) (?=[°%µ]|kg\b|kW\b)")
_SPELLINGS = {HUMIDITY: "% RH", "um": "µm"}


@dataclass(frozen=True)
class DisplayFormatter:
    zone: tzinfo
    is_fahrenheit: bool = False

    @property
    def degrees(self) -> str:
        return "°F" if self.is_fahrenheit else "°C"

    def to_display_scale(self, celsius: float) -> float:
        return 1.8 * celsius + 32.0 if self.is_fahrenheit else celsius

    def temperature(self, celsius: float | None) -> str:
        return figure(None if celsius is None else self.to_display_scale(celsius))

    def quantity(self, value: float | None, unit: str | None) -> str:
        if value is None:
            return "—"
        if unit == CELSIUS:
            value, unit = round(self.to_display_scale(value), 2), self.degrees
        elif unit == HUMIDITY:
            value = round(value, 2)
        return f"{f'{value:z.7g}'.replace('-', '−')} {_SPELLINGS.get(unit or '', unit or '')}".rstrip()

    def sentence(self, text: str | None) -> str:
        def converted(found: re.Match[str]) -> str:
            ends = (float(number.replace("−", "-")) for number in found.groups() if number)
            return f"{' to '.join(map(self.temperature, ends))} °F"

        scaled = _IN_CELSIUS.sub(converted, text or "") if self.is_fahrenheit else text or ""
        return _BEFORE_A_UNIT.sub("\N{NO-BREAK SPACE}", scaled)

    def time(self, moment: datetime | float, pattern: str = "%Y-%m-%d %H:%M") -> str:
        seconds = moment.timestamp() if isinstance(moment, datetime) else moment
        return datetime.fromtimestamp(seconds, self.zone).strftime(pattern)
