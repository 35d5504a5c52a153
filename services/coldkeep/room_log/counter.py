"""The conversion of a water meter's readings into amounts of water. Real counters wrap, reset, and blink to 0."""

import math
from dataclasses import dataclass, replace

from coldkeep.room_log.meters import WaterSpan

# No evaporator or humidifier passes more water than this. The first figure allows for a defrost or a full tank.
_MAX_STEP_KG, _MAX_KG_S = 500.0, 500.0 / 3600.0
# After an unexplained jump, the counter must keep its new level for this long before counting continues from there.
_CONFIRMATION_S = 600.0
# A counter has wrapped only if it was within this share of its range from the top, and is now as near to the bottom.
_WRAP_SHARE = 0.05


@dataclass(frozen=True)
class MeterCounter:
    """The stored state of one meter. Readings are in kg."""

    identity: str = ""
    """The point and its scaling. Readings with another identity cannot be compared with these."""
    reading: float | None = None
    read_at: float = 0.0
    last_rise: float = 0.0
    suspect: float | None = None
    """A reading that does not continue from `reading`, and that is not confirmed yet."""
    suspect_since: float = 0.0

    def updated(self, reading: float, now: float, kg_per_count: float) -> tuple["MeterCounter", WaterSpan | None]:
        """Returns the new state, and the water since the last accepted reading. None if that water is not known.

        `kg_per_count` is the water for one step of the raw value. It gives the readings at which a register wraps.
        """
        if self.reading is None or now < self.read_at:
            return MeterCounter(self.identity, reading, now), None
        if now == self.read_at:
            return self, None
        if (kg := self._water_kg(reading, now, kg_per_count)) is not None:
            last_rise = self.last_rise if kg == 0.0 else max(kg, 0.0)
            return MeterCounter(self.identity, reading, now, last_rise), WaterSpan(self.read_at, now, kg)
        # A reading of 0 is never taken as a reset, because the old count may still return.
        if reading == 0.0 or self.suspect is None or not 0.0 <= reading - self.suspect <= _MAX_STEP_KG:
            return replace(self, suspect=reading or None, suspect_since=now), None
        if now - self.suspect_since < _CONFIRMATION_S:
            return replace(self, suspect=reading), None
        return MeterCounter(self.identity, reading, now), None

    def _water_kg(self, reading: float, now: float, kg_per_count: float) -> float | None:
        """Returns the water that explains the reading, or None if no plausible amount does."""
        assert self.reading is not None
        rise, most_kg = reading - self.reading, _MAX_STEP_KG + _MAX_KG_S * (now - self.read_at)
        if 0.0 <= rise <= most_kg + kg_per_count:
            return rise
        if reading == 0.0 or rise > 0.0:
            return None
        # A register wraps at a power of two, and a display at a power of ten. A signed register becomes negative.
        digits = math.ceil(math.log10(max(self.reading / kg_per_count, 1.0) + 1e-6))
        for counts in (2**16, 2**32) if reading < 0.0 else (2**15, 2**16, 2**31, 2**32, 10 ** max(digits, 4)):
            kg = rise + (range_kg := counts * kg_per_count)
            if self.reading < range_kg and 0.0 < kg <= min(most_kg, _WRAP_SHARE * range_kg):
                return kg
        # The last rise was a false reading, so it is subtracted again.
        return rise if -rise <= self.last_rise * (1.0 + 1e-9) and -rise < reading else None
