"""The weight loss of one kind of goods in one chamber between two times, for each Monte Carlo sample."""

import math
from typing import NamedTuple

import numpy as np

from coldkeep.ledger import drying_rate, monte_carlo
from coldkeep.ledger.air_timeline import DAY_S, AirTimeline
from coldkeep.ledger.drying_rate import GoodsProperties
from coldkeep.physics.arrays import FloatArray
from coldkeep.plant.products import Product

# Assumed standard deviations: the humidity at the goods compared with the probe, and the goods' water activity.
_POSITION_ERROR_PCT, _WATER_ACTIVITY_ERROR_PCT = 0.3, 0.7
# Assumed standard deviations of logarithms: a room's air movement, differences between lots, settling, loss in a gap.
_ROOM_LOG_DEVIATION, LOT_LOG_DEVIATION, _SETTLING_LOG_DEVIATION, _GAP_LOG_DEVIATION = 0.15, 0.15, 0.8, 0.3
_SETTLING_TIME_CONSTANT_S = 10 * DAY_S
# The loss is calculated at these humidity errors, in standard deviations, and interpolated for each sample.
_HUMIDITY_OFFSETS = np.linspace(-3.75, 3.75, 31)


class LossFractions(NamedTuple):
    """The water and carbon lost in one period, as fractions of the mass, for each Monte Carlo sample.

    `water` applies to a typical lot that has no dried surface layer yet.
    """

    water: FloatArray
    carbon: FloatArray
    gap_share: float
    """The share of the loss that lies in gaps in the readings."""
    gap_s: float


def log_deviation(goods: GoodsProperties) -> float:
    """Returns the standard deviation of the logarithm of the goods' drying coefficient, without any evidence."""
    error = math.hypot(math.log(goods.product.error_factor), math.log(getattr(goods.packaging, "error_factor", 1.0)))
    return error / monte_carlo.DEVIATIONS_IN_90_PCT


def own_error_pct(product: Product) -> float:
    """Returns the standard deviation of the vapour deficit that would remain with a perfect probe, in %RH."""
    return math.hypot(_POSITION_ERROR_PCT, _WATER_ACTIVITY_ERROR_PCT * (product.water_activity < 1.0))


def respiration_samples(product: Product, name: str) -> FloatArray:
    """Returns the product's respiration in each sample, as a multiple of its nominal respiration."""
    deviation = math.log(product.respiration_error_factor) / monte_carlo.DEVIATIONS_IN_90_PCT
    return monte_carlo.lognormal_samples(deviation, "respiration", name)


def freshness(age_s: FloatArray) -> FloatArray:
    """Returns how much of the faster early drying remains at this age: from 1 at booking in, towards 0."""
    return np.exp(-age_s / _SETTLING_TIME_CONSTANT_S)


class ChamberLossModel:
    """The Monte Carlo model of the weight loss of one kind of goods in one chamber's air."""

    def __init__(
        self,
        kind: tuple[str, str | None],
        goods: GoodsProperties,
        chamber: str,
        timeline: AirTimeline,
        pressure_pa: float,
    ):
        """`kind` is the product name and the packaging name. Lots of the same kind share their calibration."""
        product = goods.product
        self._timeline = timeline
        self._settling_s = (
            product.settling_days * DAY_S * monte_carlo.lognormal_samples(_SETTLING_LOG_DEVIATION, "settling")
        )
        deviation = math.sqrt(log_deviation(goods) ** 2 - _ROOM_LOG_DEVIATION**2 - LOT_LOG_DEVIATION**2)
        goods_factor = monte_carlo.lognormal_samples(deviation, "goods", *kind)
        self.coefficient = goods_factor * monte_carlo.lognormal_samples(_ROOM_LOG_DEVIATION, "draught", chamber)
        self.respiration = respiration_samples(product, kind[0])
        self.humidity_offset = monte_carlo.normal_samples("humidity", chamber)
        self.own_error_pct = own_error_pct(product)
        temperatures_c = np.nan_to_num(timeline.temperature_c, nan=product.usual_c)
        line = drying_rate.rate_lines(goods, temperatures_c, timeline.air_speed_m_s, pressure_pa)
        # The air in a pile soon becomes saturated when the fans are off.
        ventilated_share = timeline.fans_share if goods.airflow_m3_h_t else 1.0
        water, self._per_pct = ventilated_share * line.water(timeline.humidity_pct), ventilated_share * line.per_pct
        per_offset = self._per_pct * np.hypot(timeline.humidity_error_pct / 2.0, self.own_error_pct)
        # Dew and frost are not product, so they do not reduce the loss.
        self._rates = (water[:, None] + per_offset[:, None] * _HUMIDITY_OFFSETS).clip(0.0)
        grid_positions = np.interp(self.humidity_offset, _HUMIDITY_OFFSETS, np.arange(len(_HUMIDITY_OFFSETS))).clip(
            max=len(_HUMIDITY_OFFSETS) - 1.001
        )
        self._grid_index, self._grid_fraction = grid_positions.astype(np.intp), grid_positions % 1.0
        self._carbon = line.carbon

    def loss_between(self, start: float, end: float, since: float | None, *, is_ahead: bool = False) -> LossFractions:
        """Returns the loss from `start` to `end`. Set `is_ahead` for a forecast.

        `since` is the time when the goods came in. None means that their settling (faster early drying) is over.
        """
        rows, edges = self._timeline.segments_between(start, end)
        seconds, gap_share = np.diff(edges), self._timeline.gap_share[rows]
        settling_weights = (
            np.zeros_like(seconds) if since is None else -np.diff(np.exp((since - edges) / _SETTLING_TIME_CONSTANT_S))
        )
        rates, shares = self._rates[rows], (1.0 - gap_share, gap_share)
        sums = np.array([weight * share for share in shares for weight in (seconds, settling_weights)]) @ rates
        measured, measured_settling, filled, filled_settling = (self._per_sample(each) for each in sums)
        filled = filled + self._settling_s * filled_settling
        # The fault behind a gap may also have stopped the humidifier, so the air in a gap can only be drier.
        # Future air may be drier or more humid.
        gap_deviation = (seconds * gap_share) @ (self._per_pct[rows] * self._timeline.gap_error_pct[rows])
        shift = monte_carlo.normal_samples("ahead") if is_ahead else monte_carlo.normal_samples("gap").clip(0.0)
        gap_factor = 1.0 if is_ahead else monte_carlo.lognormal_samples(_GAP_LOG_DEVIATION, "gap")
        in_gaps = (filled * gap_factor + gap_deviation * shift).clip(0.0)
        water = self.coefficient * (measured + self._settling_s * measured_settling + in_gaps)
        typical_loss = seconds * (rates[:, len(_HUMIDITY_OFFSETS) // 2 + 1] + self._carbon[rows])
        share = typical_loss @ gap_share / typical_loss.sum() if typical_loss.any() else float(gap_share.mean())
        return LossFractions(
            water, self.respiration * (seconds @ self._carbon[rows]), float(share), float(seconds @ gap_share)
        )

    def nominal_rates(self, times: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Returns the nominal rates of water loss and of carbon loss at these times, in kg/s for each kg."""
        rows = self._timeline.edges.searchsorted(times, "right") - 1
        return self._rates[rows, len(_HUMIDITY_OFFSETS) // 2], self._carbon[rows]

    def water_kg(self, times: FloatArray, kg_s: FloatArray, fresh_kg_s: FloatArray) -> FloatArray:
        """Returns the water that typical goods lose, in each sample.

        `kg_s` is their mass times a duration, at each time. `fresh_kg_s` is the same, multiplied by their `freshness`.
        """
        rates = self._rates[self._timeline.edges.searchsorted(times, "right") - 1]
        settled, fresh = self._per_sample(kg_s @ rates), self._per_sample(fresh_kg_s @ rates)
        return np.asarray(self.coefficient * (settled + self._settling_s / _SETTLING_TIME_CONSTANT_S * fresh))

    def _per_sample(self, by_offset: FloatArray) -> FloatArray | float:
        """Interpolates values on the `_HUMIDITY_OFFSETS` grid to the humidity error of each sample."""
        return (
            by_offset.take(self._grid_index) + self._grid_fraction * np.diff(by_offset).take(self._grid_index)
            if by_offset[-1]
            else 0.0
        )

    def settling_factor(self, age_s: float) -> FloatArray:
        """Returns the drying rate of goods at this age, as a multiple of their rate after settling."""
        return 1.0 + self._settling_s / _SETTLING_TIME_CONSTANT_S * math.exp(-age_s / _SETTLING_TIME_CONSTANT_S)
