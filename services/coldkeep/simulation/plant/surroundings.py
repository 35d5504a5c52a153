"""What happens to a store whatever its control does: the weather, and people at the door."""

import math
import random

from coldkeep.simulation.plant.vapour import over_water_pa

DAY_S = 86400.0
# Roughly central Russia, where the published trial was.
_MEAN_C, _YEARLY_K, _WARMEST_DAY, _DAILY_K = 5.0, 14.0, 200, 4.0
_SPELLS_K, _SPELL_H = 3.5, 72.0
_WORKING_HOURS = (7.0, 17.0)


class Weather:
    """It changes once an hour."""

    def __init__(self, chance: random.Random, first_day: int) -> None:
        self._chance, self._first_day = chance, first_day
        self._spell_k, self._hour = chance.gauss(0.0, _SPELLS_K), -1
        self.air_c = self.vapour_pa = 0.0
        self.advance_to(0.0)

    def mean_c(self, days: int) -> float:
        return sum(_seasonal_c(self._first_day + day) for day in range(days)) / days

    def advance_to(self, age_s: float) -> None:
        while self._hour < age_s // 3600:
            self._hour += 1
            kept = math.exp(-1.0 / _SPELL_H)
            self._spell_k = kept * self._spell_k + self._chance.gauss(0.0, _SPELLS_K * math.sqrt(1.0 - kept**2))
            mean_c = _seasonal_c(self._first_day + self._hour / 24) + self._spell_k
            self.air_c = mean_c + _DAILY_K * math.cos(2 * math.pi * (self._hour - 15) / 24)
            self.vapour_pa = min(0.76 * over_water_pa(mean_c), over_water_pa(self.air_c))


class Door:
    """Opened at random in working hours."""

    def __init__(self, chance: random.Random, openings_a_day: float, mean_open_s: float, first_s: float) -> None:
        self._chance, self._mean_open_s = chance, mean_open_s
        self._mean_wait_s = 3600.0 * (_WORKING_HOURS[1] - _WORKING_HOURS[0]) / openings_a_day
        self._opens_s, self._shuts_s = first_s, first_s + mean_open_s

    def open_share(self, from_s: float, to_s: float) -> float:
        while self._shuts_s <= from_s:
            self._opens_s = self._shuts_s + self._chance.expovariate(1.0 / self._mean_wait_s)
            while not _WORKING_HOURS[0] <= self._opens_s % DAY_S / 3600.0 < _WORKING_HOURS[1]:
                self._opens_s += self._chance.expovariate(1.0 / self._mean_wait_s)
            self._shuts_s = self._opens_s + self._chance.expovariate(1.0 / self._mean_open_s)
        return max(min(to_s, self._shuts_s) - max(from_s, self._opens_s), 0.0) / (to_s - from_s)

    def is_open(self, at_s: float) -> bool:
        return self._opens_s <= at_s < self._shuts_s


def _seasonal_c(day: float) -> float:
    return _MEAN_C + _YEARLY_K * math.cos(2 * math.pi * (day - _WARMEST_DAY) / 365)
