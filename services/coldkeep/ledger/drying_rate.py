"""The nominal drying rate of goods: the rate from their product data alone, without weighings.

At a constant temperature, the rate is almost linear in the humidity. It is therefore represented as a straight line.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Generic, TypeVar

import numpy as np

from coldkeep.physics import pile, shrinkage
from coldkeep.physics.arrays import FloatArray
from coldkeep.physics.moist_air import STANDARD_PRESSURE_PA, Air
from coldkeep.plant.products import Packaging, Product

DEFAULT_AIR_SPEED_M_S = 0.3
_STEP_K = 0.5
_TRIAL_LOSS_KG_KG = 0.005

_Value = TypeVar("_Value", float, FloatArray)


@dataclass(frozen=True)
class GoodsProperties:
    """The properties that determine how goods dry: product, packaging and, for a ventilated pile, airflow."""

    product: Product
    packaging: Packaging | None = None
    airflow_m3_h_t: float | None = None


@dataclass(frozen=True)
class DryingRateLine(Generic[_Value]):
    """The drying rate as a linear function of the humidity, in kg per second for each kg of goods.

    A negative water rate means that dew or frost forms. `carbon` is the loss by respiration.
    """

    at_saturation: _Value
    per_pct: _Value
    carbon: _Value

    def water(self, humidity_pct: _Value) -> _Value:
        """Returns the rate of water loss at this humidity."""
        return self.at_saturation + self.per_pct * (100.0 - humidity_pct)


def rate_line_at(
    goods: GoodsProperties, temperature_c: float, air_speed_m_s: float, pressure_pa: float
) -> DryingRateLine[float]:
    """Returns the line for one temperature, by linear interpolation between cached lines."""
    steps, share = divmod(temperature_c / _STEP_K, 1.0)
    below, above = (_cached_line(goods, step * _STEP_K, air_speed_m_s, pressure_pa) for step in (steps, steps + 1.0))
    return DryingRateLine(
        *(low + share * (high - low) for low, high in zip(vars(below).values(), vars(above).values(), strict=True))
    )


def rate_lines(
    goods: GoodsProperties, temperatures_c: FloatArray, speeds_m_s: FloatArray, pressure_pa: float
) -> DryingRateLine[FloatArray]:
    """Returns the lines for arrays of temperatures and air speeds: the array form of `rate_line_at`."""
    coefficients, speeds_m_s = np.empty((3, len(temperatures_c))), speeds_m_s.round(2)
    for speed_m_s in np.unique(speeds_m_s).tolist():
        rows = speeds_m_s == speed_m_s
        below = np.unique(np.floor(temperatures_c[rows] / _STEP_K))
        steps_c = np.union1d(below, below + 1.0) * _STEP_K
        table = np.array(
            [[*vars(_cached_line(goods, celsius, speed_m_s, pressure_pa)).values()] for celsius in steps_c.tolist()]
        )
        coefficients[:, rows] = [np.interp(temperatures_c[rows], steps_c, column) for column in table.T]
    return DryingRateLine(*coefficients)


@lru_cache(maxsize=1024)
def halving_loss_kg_kg(goods: GoodsProperties) -> float:
    """Returns the loss at which the dried surface layer halves the rate, or infinity if the goods form no layer."""
    if not goods.product.dried_layer_pa_s_m4_kg2:
        return np.inf
    air = Air.from_humidity(goods.product.usual_c, 30.0, STANDARD_PRESSURE_PA)
    fresh, dried = (_water_loss_rate(goods, air, DEFAULT_AIR_SPEED_M_S, lost) for lost in (0.0, _TRIAL_LOSS_KG_KG))
    return _TRIAL_LOSS_KG_KG * dried / (fresh - dried) if fresh > dried else np.inf


@lru_cache(maxsize=16384)
def _cached_line(
    goods: GoodsProperties, temperature_c: float, air_speed_m_s: float, pressure_pa: float
) -> DryingRateLine[float]:
    wet, drier = (
        _water_loss_rate(goods, Air.from_humidity(temperature_c, pct, pressure_pa), air_speed_m_s) for pct in (100, 90)
    )
    carbon = shrinkage.CARBON_KG_J * float(goods.product.surface.respiration_w_kg(temperature_c))
    return DryingRateLine(wet, (drier - wet) / 10.0, carbon)


def _water_loss_rate(goods: GoodsProperties, air: Air, air_speed_m_s: float, lost_kg_kg: float = 0.0) -> float:
    alpha, bare = float(shrinkage.heat_transfer_w_m2_k(air_speed_m_s)), goods.product.surface

    def loss_rate_of(surface: shrinkage.Surface) -> float:
        if goods.airflow_m3_h_t:
            return float(
                pile.march(surface, air, goods.airflow_m3_h_t, alpha, lost_kg_kg=lost_kg_kg).loss_kg_kg_s.mean()
            )
        balance = shrinkage.surface_balance(
            surface,
            air.temperature_c,
            air.vapour_pressure_pa,
            alpha,
            lost_kg_kg=lost_kg_kg,
            pressure_pa=air.pressure_pa,
        )
        return float(balance.loss_kg_kg_s)

    if goods.packaging is None:
        return loss_rate_of(bare)
    wrapped = replace(bare, wrapping_resistance_pa_s_m2_kg=goods.packaging.resistance_pa_s_m2_kg)
    open_share = goods.packaging.open_pct / 100.0
    return open_share * loss_rate_of(bare) + (1.0 - open_share) * loss_rate_of(wrapped)
