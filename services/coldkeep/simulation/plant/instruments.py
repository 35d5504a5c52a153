"""The simulated instruments: probes with lag, noise and bias, and the ice tray."""

import random
from typing import Literal, TypeAlias

from coldkeep.simulation.plant import vapour

MAX_BIAS_PCT = 2.0
_DRIFT_PCT, _DRIFT_OVER_S = 0.5, 200 * 86400.0
_NOISE_PCT, _NOISE_K, _MAX_BIAS_K = 0.2, 0.04, 0.2
_LAG_S = 90.0
_CHIP_PROBABILITY, _CHIP_G = 0.04, (2.0, 30.0)
# The water film on a probe, where 1 covers the probe. The first rate is for a fallout of 1 kg/h in each m³ of the room.
# The second is for each 1 %RH below saturation.
_WETTING_PER_S, _DRYING_PER_S = 0.5, 2e-5
_FAULT_LAG_S = 300.0

InjectedProbeFault: TypeAlias = Literal["stuck", "wet", "iced"]


class SimulatedProbe:
    """A simulated temperature and humidity probe. Like a real probe, it reports humidity over liquid water.

    Fallout makes the probe wet, or in a freezer covers it with ice.
    """

    def __init__(self, rng: random.Random, air_c: float, vapour_pa: float, lag_s: float = _LAG_S) -> None:
        self._rng, self._lag_s = rng, lag_s
        self._initial_bias_pct = rng.uniform(-MAX_BIAS_PCT, MAX_BIAS_PCT)
        self._drift_pct_s = rng.uniform(-_DRIFT_PCT, _DRIFT_PCT) / _DRIFT_OVER_S
        self._bias_k = rng.uniform(-_MAX_BIAS_K, _MAX_BIAS_K)
        self._air_c, self._humidity_pct, self._age_s = air_c, 100.0 * vapour_pa / vapour.over_water_pa(air_c), 0.0
        self._film = self._covered = 0.0
        self.fault: InjectedProbeFault | None = None
        """A fault that a test injects. It does not depend on the air."""

    @property
    def bias_pct(self) -> float:
        return min(max(self._initial_bias_pct + self._drift_pct_s * self._age_s, -MAX_BIAS_PCT), MAX_BIAS_PCT)

    def collect_fallout(self, fallout_kg_h_m3: float, seconds: float) -> None:
        self._film = min(self._film + _WETTING_PER_S * fallout_kg_h_m3 * seconds, 3.0)

    def advance(self, air_c: float, vapour_pa: float, seconds: float) -> None:
        self._age_s += seconds
        self._air_c = vapour.first_order_lag(self._air_c, air_c, seconds, self._lag_s)
        if self.fault != "stuck":
            humidity_pct = 100.0 * vapour_pa / vapour.over_water_pa(air_c)
            self._humidity_pct = vapour.first_order_lag(self._humidity_pct, humidity_pct, seconds, self._lag_s)
        if self._film:
            deficit_pct = max(100.0 - 100.0 * vapour_pa / vapour.saturated_pa(air_c), 0.0)
            self._film = max(self._film - _DRYING_PER_S * deficit_pct * seconds, 0.0)
        is_covered = self.fault in ("wet", "iced") or self._film >= 1.0
        if is_covered or self._covered:
            self._covered = vapour.first_order_lag(self._covered, float(is_covered), seconds, _FAULT_LAG_S)

    def read(self) -> tuple[float, float]:
        """Returns the measured temperature and humidity."""
        noise, humidity_pct = self._rng.gauss, self._humidity_pct + self.bias_pct
        if self._covered:
            over_ice_pct = 100.0 * vapour.saturated_pa(self._air_c) / vapour.over_water_pa(self._air_c)
            covered_pct = 100.0 if self.fault == "wet" else over_ice_pct + self.bias_pct
            humidity_pct += self._covered * (covered_pct - humidity_pct)
        return noise(self._air_c + self._bias_k, _NOISE_K), noise(humidity_pct, _NOISE_PCT)

    def read_over_ice_pct(self) -> float:
        air_c, humidity_pct = self.read()
        return humidity_pct * vapour.over_water_pa(air_c) / vapour.saturated_pa(air_c)


class Thermometer:
    """The temperature sensor of a refrigeration controller, with a resolution of 0.1 K."""

    def __init__(self, rng: random.Random, max_bias_k: float) -> None:
        self._rng, self._bias_k = rng, rng.uniform(-max_bias_k, max_bias_k)

    def read(self, celsius: float) -> float:
        return round(self._rng.gauss(celsius + self._bias_k, _NOISE_K), 1)


class IcePlate:
    """A simulated tray of ice, which is weighed to find the bias of the humidity probe.

    Its air speed differs from the plant file, and its place is a little warmer or colder than the room. Sometimes a
    piece of ice breaks off on the way to the scale.
    """

    def __init__(self, rng: random.Random, area_m2: float) -> None:
        self._rng, self._mass_g = rng, 5000.0
        self._kw_k = area_m2 * 0.0068 * rng.uniform(0.7, 1.3)
        self._warmer_k = rng.uniform(-0.02, 0.02)

    def dry(self, air_c: float, vapour_pa: float, seconds: float, *, fans_run: bool) -> None:
        """Reduces the mass by the sublimation during `seconds`."""
        ice_pa = vapour.saturated_pa(air_c + self._warmer_k)
        # Sublimation cools the ice, which reduces the driving force.
        self_cooling = 1.0 + vapour.KG_H_PA_PER_KW_K * vapour.SUBLIMATION_KJ_KG / 3600.0 * 0.094 * ice_pa
        kg_h_pa = self._kw_k * vapour.KG_H_PA_PER_KW_K * (1.0 if fans_run else 0.6) / self_cooling
        self._mass_g -= kg_h_pa * (ice_pa - vapour_pa) * seconds / 3.6

    def weigh_g(self) -> float:
        if self._rng.random() < _CHIP_PROBABILITY:
            self._mass_g -= self._rng.uniform(*_CHIP_G)
        return float(round(self._rng.gauss(self._mass_g, 0.5)))
