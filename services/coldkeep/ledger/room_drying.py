"""The drying rate of a room's mix of goods in a given air, for comparing one air with another.

A comparison is a ratio of two rates, so the unknown coefficient of the goods almost cancels. An error in the vapour
deficit does not cancel. This model therefore has every such error in its Monte Carlo samples, including the probe bias.
"""

import math
from collections.abc import Mapping
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from coldkeep.ledger import chamber_loss_model, drying_rate, monte_carlo
from coldkeep.ledger.drying_rate import GoodsProperties
from coldkeep.ledger.lot_statement import MassEstimate
from coldkeep.ledger.room_history import RoomHistory
from coldkeep.ledger.stock_hours import StockHours
from coldkeep.physics.arrays import FloatArray, Floats

_Value = TypeVar("_Value", float, FloatArray)

# Stacked produce is warmer than the air, which raises its vapour deficit. Apples that give 10 W/t have been measured at
# 0.5 K above the air in a bin. Assumed: half of that as the median, at most 1 K, and this deviation of the logarithm.
_WARMER_K_PER_W_T, _MAX_WARMER_K, _WARMER_LOG_DEVIATION = 0.025, 1.0, 0.6
_SATURATION_PCT_PER_K = 7.0
# Assumed: goods that are packed so tightly that they dry slowly also give off their heat less easily.
_WARMER_EXPONENT = -0.5
# The humidity varies in time and space, and dew does not give back what the dry minutes took. Drying therefore ends
# gradually near saturation. Assumed: the width of that range in %RH, its rise with the temperature swing of the cooling
# cycle, and the deviation of that rise's logarithm.
_SMOOTHING_PCT, _SMOOTHING_PCT_PER_K, _SMOOTHING_LOG_DEVIATION = 1.0, 2.0, 0.4
# Assumed mean and standard deviation: how much more slowly goods dry in the same air while the fans are off. The effect
# is small for loose fruit with a tight skin, and large in a stack, whose own air soon becomes more humid than the room.
_STILL_AIR_EFFECT = 0.2, 0.12
# Assumed relative standard deviation of a calculated difference: the probe's gain and position, and the model's error.
DIFFERENCE_ERROR = 0.12
# The low end of the ledger's interval can be 0, which has no logarithm.
_MAX_ERROR_FACTOR = 20.0


class Drying(NamedTuple, Generic[_Value]):
    """The nominal drying in some air, in kg per hour for each kg of goods. The mean of several hours is valid too."""

    water: _Value
    """It is negative in air that is more humid than the surface of the goods."""
    per_pct: _Value
    """The rise of `water` for each 1 %RH by which the air is drier."""
    carbon: _Value
    fans_share: _Value


class RoomDrying:
    """The Monte Carlo model of the drying rate of a fixed mix of goods."""

    def __init__(
        self, mix: Mapping[GoodsProperties, float], pressure_pa: float, error_pct: float, swing_k: float = 0.0
    ) -> None:
        """`mix` has the mass of each kind of goods. `error_pct` is two standard deviations of the probe's bias."""
        self._shares, self._pressure_pa = {goods: kg / sum(mix.values()) for goods, kg in mix.items()}, pressure_pa
        goods = max(mix, key=lambda each: mix[each])
        product = goods.product
        deviation_pct = math.hypot(error_pct / 2.0, chamber_loss_model.own_error_pct(product))
        self._coefficient = monte_carlo.lognormal_samples(chamber_loss_model.log_deviation(goods), "room goods")
        # The model of a ventilated pile already includes the heat of the goods.
        warmer_k = 0.0 if goods.airflow_m3_h_t else min(_WARMER_K_PER_W_T * product.respiration_w_t, _MAX_WARMER_K)
        warming = self._coefficient**_WARMER_EXPONENT * monte_carlo.lognormal_samples(_WARMER_LOG_DEVIATION, "heat")
        self._drier_pct = deviation_pct * monte_carlo.normal_samples("room humidity")
        self._drier_pct += _SATURATION_PCT_PER_K * warmer_k * warming
        cycling_pct = _SMOOTHING_PCT_PER_K * swing_k * monte_carlo.lognormal_samples(_SMOOTHING_LOG_DEVIATION, "swing")
        self._smoothing_pct = np.hypot(_SMOOTHING_PCT, cycling_pct)
        self._respiration = chamber_loss_model.respiration_samples(product, "room")
        self._still_air = _STILL_AIR_EFFECT[0] + _STILL_AIR_EFFECT[1] * monte_carlo.normal_samples("still air")

    @classmethod
    def of_history(cls, history: RoomHistory, pressure_pa: float, *, with_swing: bool = True) -> "RoomDrying | None":
        """Returns the model for the mean stock of a period, or None if the period has no goods or no measured air.

        A caller that calculates the cooling cycle itself must leave out the swing.
        """
        mix, errors_pct, swings_k = mix_of(history.stock), history.humidity_error_pct, history.swing_k
        if not mix or np.isnan(errors_pct).all():
            return None
        swing_k = float(np.nanmedian(swings_k)) if with_swing and not np.isnan(swings_k).all() else 0.0
        return cls(mix, pressure_pa, float(np.nanmean(errors_pct)), swing_k)

    def drying_in(self, history: RoomHistory) -> Drying[FloatArray]:
        """Returns the nominal drying in each hour of the history."""
        return self.drying(history.temperature_c, history.humidity_pct, history.air_speed_m_s, history.fans_share)

    def drying(
        self, temperature_c: FloatArray, humidity_pct: FloatArray, air_speed_m_s: FloatArray, fans_share: FloatArray
    ) -> Drying[FloatArray]:
        """Returns the nominal drying for arrays of air. It is NaN where the air is NaN."""
        is_known = ~np.isnan(temperature_c + humidity_pct)
        rates = np.where(is_known, np.zeros((3, 1)), np.nan)
        for goods, share in self._shares.items():
            line = drying_rate.rate_lines(goods, temperature_c[is_known], air_speed_m_s[is_known], self._pressure_pa)
            ventilated = fans_share[is_known] if goods.airflow_m3_h_t else 1.0
            per_s = [ventilated * line.water(humidity_pct[is_known]), ventilated * line.per_pct, line.carbon]
            rates[:, is_known] += 3600.0 * share * np.array(per_s)
        return Drying(rates[0], rates[1], rates[2], fans_share)

    def rate_samples(self, drying: Drying[float], extra_water: Floats = 0.0) -> FloatArray:
        """Returns the weight loss in kg per hour for each kg, in each sample. `extra_water` is added to the water."""
        return self.water_samples(drying, extra_water) + self._respiration * drying.carbon

    def water_samples(self, drying: Drying[float], extra_water: Floats = 0.0) -> FloatArray:
        """Returns the part of `rate_samples` that is water."""
        width = (self._smoothing_pct * drying.per_pct).clip(1e-30)
        water = width * np.logaddexp(0.0, (drying.water + extra_water + drying.per_pct * self._drier_pct) / width)
        return np.asarray(self._coefficient * water * (1.0 - self._still_air * (1.0 - drying.fans_share)))

    def typical_rates(self, drying: Drying[FloatArray]) -> FloatArray:
        """Returns the weight loss of each hour in kg per hour for each kg, with the median of each uncertain input."""
        water = drying.water + drying.per_pct * float(np.median(self._drier_pct))
        return np.asarray(water.clip(0.0) + drying.carbon)


def mean_drying(drying: Drying[FloatArray], weights: FloatArray) -> Drying[float]:
    """Returns the weighted mean of hourly values. An hour that is not known must have a weight of 0."""
    return Drying(*(float(np.nan_to_num(column) @ weights / weights.sum()) for column in drying))


def mix_of(stock: StockHours) -> dict[GoodsProperties, float]:
    """Returns the mean mass of each kind of goods that was in store."""
    mix: dict[GoodsProperties, float] = {}
    for each in stock.lots:
        mix[each.goods] = mix.get(each.goods, 0.0) + float(each.kg.sum()) / stock.grid.count
    return {goods: kg for goods, kg in mix.items() if kg > 0.0}


def matching_scale(model_kg: FloatArray, loss: MassEstimate) -> FloatArray:
    """Returns the factor for each sample that gives the model's loss the distribution of the ledger's estimate.

    This is quantile mapping. It keeps the order of the samples, so that a dry sample still has a high loss.
    """
    scores = np.sort(monte_carlo.normal_samples("rank"))[model_kg.argsort(kind="stable").argsort()]
    if loss.kg <= 0.0:
        return np.ones(len(model_kg))
    factors = np.where(scores < 0.0, loss.kg / max(loss.low_kg, loss.kg / _MAX_ERROR_FACTOR), loss.high_kg / loss.kg)
    return np.asarray(loss.kg * factors ** (scores / monte_carlo.DEVIATIONS_IN_90_PCT) / model_kg.clip(1e-300))
