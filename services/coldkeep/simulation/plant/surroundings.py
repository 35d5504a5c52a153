"""The disturbances that do not depend on the control: the weather and the door openings."""

import math
import random

from coldkeep.simulation.plant.vapour import over_water_pa

DAY_S = 86400.0
# Roughly the climate of central Russia, where the published trial took place.
_MEAN_C, _YEARLY_K, _WARMEST_DAY, _DAILY_K = 5.0, 14.0, 200, 4.0
_SPELLS_K, _SPELL_H = 3.5, 72.0
_WORKING_HOURS = (7.0, 17.0)


class Weather:
    """The outdoor air: a yearly cycle, a daily cycle, and random warm and cold spells. It changes once an hour."""

    def __init__(self, rng: random.Random, first_day: int) -> None:
        self._rng, self._first_day = rng, first_day
        self._spell_k, self._hour = rng.gauss(0.0, _SPELLS_K), -1
        self.air_c = self.vapour_pa = 0.0
        self.advance_to(0.0)

    def mean_c(self, days: int) -> float:
        """Returns the mean seasonal temperature of the first `days` days, without the random part."""
        return sum(_seasonal_c(self._first_day + day) for day in range(days)) / days

    def advance_to(self, age_s: float) -> None:
        while self._hour < age_s // 3600:
            self._hour += 1
            correlation = math.exp(-1.0 / _SPELL_H)
            self._spell_k = correlation * self._spell_k + self._rng.gauss(
                0.0, _SPELLS_K * math.sqrt(1.0 - correlation**2)
            )
            mean_c = _seasonal_c(self._first_day + self._hour / 24) + self._spell_k
            self.air_c = mean_c + _DAILY_K * math.cos(2 * math.pi * (self._hour - 15) / 24)
            self.vapour_pa = min(0.76 * over_water_pa(mean_c), over_water_pa(self.air_c))


class Door:
    """A door that opens at random times during working hours."""

    def __init__(self, rng: random.Random, openings_a_day: float, mean_open_s: float, first_s: float) -> None:
        self._rng, self._mean_open_s = rng, mean_open_s
        self._mean_wait_s = 3600.0 * (_WORKING_HOURS[1] - _WORKING_HOURS[0]) / openings_a_day
        self._opens_s, self._shuts_s = first_s, first_s + mean_open_s

    def open_share(self, from_s: float, to_s: float) -> float:
        """Returns the share of the period during which the door is open. It also draws the next opening when needed."""
        while self._shuts_s <= from_s:
            self._opens_s = self._shuts_s + self._rng.expovariate(1.0 / self._mean_wait_s)
            while not _WORKING_HOURS[0] <= self._opens_s % DAY_S / 3600.0 < _WORKING_HOURS[1]:
                self._opens_s += self._rng.expovariate(1.0 / self._mean_wait_s)
            self._shuts_s = self._opens_s + self._rng.expovariate(1.0 / self._mean_open_s)
        return max(min(to_s, self._shuts_s) - max(from_s, self._opens_s), 0.0) / (to_s - from_s)

    def is_open(self, at_s: float) -> bool:
        return self._opens_s <= at_s < self._shuts_s


def _seasonal_c(day: float) -> float:
    return _MEAN_C + _YEARLY_K * math.cos(2 * math.pi * (day - _WARMEST_DAY) / 365)
