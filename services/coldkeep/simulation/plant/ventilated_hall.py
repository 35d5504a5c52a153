"""A simulated packing hall with heat recovery."""

import math
import random
from dataclasses import dataclass

from coldkeep.simulation.plant import vapour
from coldkeep.simulation.plant.surroundings import DAY_S, Weather

_CELLS, _SOLVE_INTERVAL_S, _LAG_S = 8, 600.0, 240.0
_FAN_HOURS = (0.0, 22.0)


@dataclass(kw_only=True)
class VentilatedHall:
    """A heated hall whose exhaust air warms the fresh air in a tube bank. The bank is calculated cell by cell."""

    rng: random.Random
    weather: Weather
    air_kg_s: float
    inner_kw_k: float
    outer_kw_k: float
    cleanness: float = 1.0
    """The remaining share of the dry tubes' conductance. A value below 1 simulates fouling."""

    def __post_init__(self) -> None:
        self._biases_k = [self.rng.uniform(-0.2, 0.2) for _ in range(3)]
        self._bias_pct, self.age_s, self._solved_at_s = self.rng.uniform(-2.0, 2.0), 0.0, 0.0
        self.supply_c = self._steady_c = self._solve_exchanger()

    @property
    def fans_run(self) -> bool:
        return _FAN_HOURS[0] <= self.age_s % DAY_S / 3600.0 < _FAN_HOURS[1]

    @property
    def air(self) -> tuple[float, float]:
        """The hall's temperature and humidity. Both peak in the afternoon, when the packing lines are washed."""
        daily_cycle = math.cos(2.0 * math.pi * (self.age_s / DAY_S - 0.6))
        return 17.0 + daily_cycle, 72.0 + 10.0 * daily_cycle

    def advance(self, seconds: float) -> None:
        self.age_s += seconds
        self.weather.advance_to(self.age_s)
        if self.age_s - self._solved_at_s >= _SOLVE_INTERVAL_S:
            self._steady_c, self._solved_at_s = self._solve_exchanger(), self.age_s
        self.supply_c = vapour.first_order_lag(
            self.supply_c, self._steady_c if self.fans_run else self.air[0], seconds, _LAG_S
        )

    def signals(self) -> dict[str, float]:
        true_c = {"air": self.air[0], "outdoor": self.weather.air_c, "supply": self.supply_c}
        temperatures = {
            name: self.rng.gauss(c + bias, 0.04) for (name, c), bias in zip(true_c.items(), self._biases_k, strict=True)
        }
        return temperatures | {
            "humidity": self.rng.gauss(self.air[1] + self._bias_pct, 0.2),
            "outdoor_humidity": 100.0 * self.weather.vapour_pa / vapour.over_water_pa(self.weather.air_c),
            "fans": self.fans_run,
        }

    def _solve_exchanger(self) -> float:
        """Returns the steady supply air temperature. Also sets `coldest_wet_c`, the coldest wet wall's temperature."""
        lane_kw_k, (air_c, humidity_pct) = self.air_kg_s * vapour.AIR_KJ_KG_K / _CELLS, self.air
        dirt = (1.0 / self.cleanness - 1.0) * (1.0 / self.inner_kw_k + 1.0 / self.outer_kw_k)
        inner, outer = self.inner_kw_k / _CELLS**2, 1.0 / (1.0 / self.outer_kw_k + dirt) / _CELLS**2
        inner, outer = (each / (1.0 + each / lane_kw_k / 2.0) for each in (inner, outer))
        latent_k_pa = vapour.RATIO_PER_PA * vapour.EVAPORATION_KJ_KG / vapour.AIR_KJ_KG_K
        supply_c, self.coldest_wet_c = [self.weather.air_c] * _CELLS, math.inf
        for _ in range(_CELLS):
            exhaust_c, exhaust_pa = air_c, humidity_pct / 100.0 * vapour.over_water_pa(air_c)
            for cell, cold_c in enumerate(supply_c):
                wall_c = (inner * exhaust_c + outer * cold_c) / (inner + outer)
                for _ in range(4):
                    dew_pa = max(exhaust_pa - (wall_pa := vapour.saturated_pa(wall_c)), 0.0)
                    excess = inner * (exhaust_c - wall_c + latent_k_pa * dew_pa) - outer * (wall_c - cold_c)
                    wall_c += excess / (inner * (1.0 + latent_k_pa * 0.07 * wall_pa * (dew_pa > 0.0)) + outer)
                self.coldest_wet_c = min(self.coldest_wet_c, wall_c if dew_pa else math.inf)
                supply_c[cell] += outer * (wall_c - cold_c) / lane_kw_k
                exhaust_c -= inner * (exhaust_c - wall_c) / lane_kw_k
                exhaust_pa -= inner * dew_pa / lane_kw_k
        return sum(supply_c) / _CELLS
