"""The probes, with their lag, noise and bias, and the ice plate."""

import random
from typing import Literal, TypeAlias

from coldkeep.simulation.plant import vapour

LARGEST_BIAS_PCT = 2.0
_DRIFT_PCT, _DRIFT_OVER_S = 0.5, 200 * 86400.0
_NOISE_PCT, _NOISE_K, _LARGEST_BIAS_K = 0.2, 0.04, 0.2
_LAG_S = 90.0
_CHIPPED_SHARE, _CHIP_G = 0.04, (2.0, 30.0)
# The film of water on a probe, where 1 covers it: what a fallout of 1 kg/h in each m3 adds in a second, and what each
# percent below saturation dries.
_CAUGHT_PER_S, _DRIED_PER_S = 0.5, 2e-5
_FAILING_S = 300.0

InjectedProbeFault: TypeAlias = Literal["stuck", "wet", "iced"]


class SimulatedProbe:
    """Like a real one, it reports humidity over liquid water. Fallout wets it, or in a freezer ices it over."""

    def __init__(self, chance: random.Random, air_c: float, vapour_pa: float, lag_s: float = _LAG_S) -> None:
        self._chance, self._lag_s = chance, lag_s
        self._first_bias_pct = chance.uniform(-LARGEST_BIAS_PCT, LARGEST_BIAS_PCT)
        self._drift_pct_s = chance.uniform(-_DRIFT_PCT, _DRIFT_PCT) / _DRIFT_OVER_S
        self._bias_k = chance.uniform(-_LARGEST_BIAS_K, _LARGEST_BIAS_K)
        self._air_c, self._humidity_pct, self._age_s = air_c, 100.0 * vapour_pa / vapour.over_water_pa(air_c), 0.0
        self._film = self._covered = 0.0
        self.fault: InjectedProbeFault | None = None
        """One that is forced on it, whatever the air does."""

    @property
    def bias_pct(self) -> float:
        return min(max(self._first_bias_pct + self._drift_pct_s * self._age_s, -LARGEST_BIAS_PCT), LARGEST_BIAS_PCT)

    def collect_fallout(self, fallout_kg_h_m3: float, seconds: float) -> None:
        self._film = min(self._film + _CAUGHT_PER_S * fallout_kg_h_m3 * seconds, 3.0)

    def advance(self, air_c: float, vapour_pa: float, seconds: float) -> None:
        self._age_s += seconds
        self._air_c = vapour.first_order_lag(self._air_c, air_c, seconds, self._lag_s)
        if self.fault != "stuck":
            humidity_pct = 100.0 * vapour_pa / vapour.over_water_pa(air_c)
            self._humidity_pct = vapour.first_order_lag(self._humidity_pct, humidity_pct, seconds, self._lag_s)
        if self._film:
            deficit_pct = max(100.0 - 100.0 * vapour_pa / vapour.saturated_pa(air_c), 0.0)
            self._film = max(self._film - _DRIED_PER_S * deficit_pct * seconds, 0.0)
        is_covered = self.fault in ("wet", "iced") or self._film >= 1.0
        if is_covered or self._covered:
            self._covered = vapour.first_order_lag(self._covered, float(is_covered), seconds, _FAILING_S)

    def read(self) -> tuple[float, float]:
        """Temperature and humidity."""
        noise, humidity_pct = self._chance.gauss, self._humidity_pct + self.bias_pct
        if self._covered:
            over_ice_pct = 100.0 * vapour.saturated_pa(self._air_c) / vapour.over_water_pa(self._air_c)
            covered_pct = 100.0 if self.fault == "wet" else over_ice_pct + self.bias_pct
            humidity_pct += self._covered * (covered_pct - humidity_pct)
        return noise(self._air_c + self._bias_k, _NOISE_K), noise(humidity_pct, _NOISE_PCT)

    def read_over_ice_pct(self) -> float:
        air_c, humidity_pct = self.read()
        return humidity_pct * vapour.over_water_pa(air_c) / vapour.saturated_pa(air_c)


class Thermometer:
    """Of a refrigeration controller, which reads in tenths."""

    def __init__(self, chance: random.Random, largest_bias_k: float) -> None:
        self._chance, self._bias_k = chance, chance.uniform(-largest_bias_k, largest_bias_k)

    def read(self, celsius: float) -> float:
        return round(self._chance.gauss(celsius + self._bias_k, _NOISE_K), 1)


class IcePlate:
    """Its draught is not the one in the plant file, and its spot is a little warmer or colder than the room.

    Now and then it is chipped on the way to the scale.
    """

    def __init__(self, chance: random.Random, area_m2: float) -> None:
        self._chance, self._mass_g = chance, 5000.0
        self._kw_k = area_m2 * 0.0068 * chance.uniform(0.7, 1.3)
        self._warmer_k = chance.uniform(-0.02, 0.02)

    def dry(self, air_c: float, vapour_pa: float, seconds: float, *, fans_run: bool) -> None:
        ice_pa = vapour.saturated_pa(air_c + self._warmer_k)
        # Sublimation cools the ice, which takes back a part of the driving force.
        self_cooling = 1.0 + vapour.KG_H_PA_PER_KW_K * vapour.SUBLIMATION_KJ_KG / 3600.0 * 0.094 * ice_pa
        kg_h_pa = self._kw_k * vapour.KG_H_PA_PER_KW_K * (1.0 if fans_run else 0.6) / self_cooling
        self._mass_g -= kg_h_pa * (ice_pa - vapour_pa) * seconds / 3.6

    def weigh_g(self) -> float:
        if self._chance.random() < _CHIPPED_SHARE:
            self._mass_g -= self._chance.uniform(*_CHIP_G)
        return float(round(self._chance.gauss(self._mass_g, 0.5)))
