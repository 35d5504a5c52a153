"""A simulated freezer with its own condensing unit, which a thermostat starts and stops."""

import random
from dataclasses import dataclass
from math import ceil

from coldkeep.simulation.plant import vapour
from coldkeep.simulation.plant.batch_goods import BatchGoods
from coldkeep.simulation.plant.surroundings import Door, Weather

_MAX_STEP_S = 30.0
_WALLS_LAG_S, _SUN_K, _DOOR_KW_K = 6 * 3600.0, 2.0, 0.25
_DEFROST_EVERY_S, _DEFROST_S, _DEFROST_KW, _DEFROST_TO_ROOM = 8 * 3600.0, 1200.0, 9.0, 0.4
# In cold weather, the condenser fan control keeps the condensing pressure up, so the COP stops rising.
_MIN_CONDENSING_C, _CONDENSER_K, _EVAPORATOR_K = 20.0, 14.0, 8.0
_STANDBY_KW, _HUMIDITY = 0.08, 0.88


@dataclass(kw_only=True)
class ThermostatFreezer:
    """The demo's blast freezer. It provides the readings for batches and for monitoring a refrigeration unit."""

    rng: random.Random
    weather: Weather
    door: Door
    setpoint_c: float
    leak_kw_k: float
    fans_kw: float
    capacity_kw: float
    band_k: float = 1.0
    air_kj_k: float = 3000.0
    goods_kj_k: float = 2e5
    goods_kw_k: float = 1.0
    capacity_share: float = 1.0
    """The remaining share of the cooling capacity, at the same power. A value below 1 simulates a fault."""
    batch_goods: BatchGoods | None = None

    def __post_init__(self) -> None:
        self.air_c = self._goods_c = self.setpoint_c
        self._walls_c, self._probe_bias_k = self.weather.air_c, self.rng.uniform(-0.3, 0.3)
        self.age_s = self.power_kw = self.energy_kwh = self.removed_kwh = 0.0
        self.is_running = False

    @property
    def is_defrosting(self) -> bool:
        return self.age_s % _DEFROST_EVERY_S >= _DEFROST_EVERY_S - _DEFROST_S

    def advance(self, seconds: float) -> None:
        steps = ceil(seconds / _MAX_STEP_S)
        for _ in range(steps):
            self.weather.advance_to(self.age_s)
            self._step(seconds / steps)
            self.age_s += seconds / steps

    def signals(self) -> dict[str, float]:
        air_c = round(self.rng.gauss(self.air_c + self._probe_bias_k, 0.04), 1)
        return {
            "air": air_c,
            "core": self.batch_goods.read_probe() if self.batch_goods else air_c,
            "ambient": round(self.rng.gauss(self.weather.air_c, 0.1), 1),
            "power": self.power_kw * self.rng.gauss(1.0, 0.01),
            "energy": round(self.energy_kwh, 2),
            "compressor": self.is_running,
            "defrost": self.is_defrosting,
            "door": self.door.is_open(self.age_s),
        }

    def _step(self, seconds: float) -> None:
        outdoor_c, is_defrosting = self.weather.air_c, self.is_defrosting
        if abs(self.air_c - self.setpoint_c) > self.band_k:
            self.is_running = self.air_c > self.setpoint_c
        self.is_running &= not is_defrosting
        condensing_c, evaporating_c = max(outdoor_c + _CONDENSER_K, _MIN_CONDENSING_C), self.air_c - _EVAPORATOR_K
        healthy_capacity_kw = (
            self.capacity_kw * (1.0 - 0.012 * (condensing_c - 30.0)) * (1.0 + 0.04 * (self.air_c - self.setpoint_c))
        )
        cop = 0.45 * (273.15 + evaporating_c) / (condensing_c - evaporating_c)
        self.power_kw = _STANDBY_KW + self.is_running * healthy_capacity_kw / cop + is_defrosting * _DEFROST_KW
        removed_kw = self.is_running * self.capacity_share * healthy_capacity_kw
        self._walls_c = vapour.first_order_lag(self._walls_c, outdoor_c + _SUN_K, seconds, _WALLS_LAG_S)
        from_goods_kw = self.goods_kw_k * (self._goods_c - self.air_c)
        gained_kw = self.leak_kw_k * (self._walls_c - self.air_c) + from_goods_kw
        gained_kw += _DOOR_KW_K * (8.0 - self.air_c) * self.door.open_share(self.age_s, self.age_s + seconds)
        gained_kw += _DEFROST_TO_ROOM * _DEFROST_KW if is_defrosting else self.fans_kw
        if self.batch_goods:
            vapour_pa = _HUMIDITY * vapour.saturated_pa(self.air_c)
            gained_kw += self.batch_goods.advance(seconds, self.air_c, vapour_pa, fans_run=not is_defrosting)
        self.air_c += (gained_kw - removed_kw) * seconds / self.air_kj_k
        self._goods_c -= from_goods_kw * seconds / self.goods_kj_k
        self.energy_kwh += self.power_kw * seconds / 3600.0
        self.removed_kwh += removed_kw * seconds / 3600.0
