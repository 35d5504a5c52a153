"""What one kind of goods loses in one chamber between two times, case by case."""

import math
from typing import NamedTuple

import numpy as np

from coldkeep.ledger import drying_rate, monte_carlo
from coldkeep.ledger.air_timeline import DAY_S, AirTimeline
from coldkeep.ledger.drying_rate import GoodsProperties
from coldkeep.physics.arrays import FloatArray

# Assumed, as standard deviations. The air at the goods is not quite the probe's, nor is their water activity known.
_PLACE_PCT, _ACTIVITY_PCT = 0.3, 0.7
# Likewise, of logarithms: a room's draught, one lot against the next, its settling, and the loss in a gap.
_ROOM, LOT_LOG_DEVIATION, _SETTLING, _GAP = 0.15, 0.15, 0.8, 0.3
_SETTLED_IN_S = 10 * DAY_S
# The loss is worked out at these errors of the humidity, in standard deviations, and interpolated for each case.
_OFFSETS = np.linspace(-3.75, 3.75, 31)


class LossFractions(NamedTuple):
    """Shares of the mass. The water is that of a lot which is like the others, and has no dried layer yet."""

    water: FloatArray
    carbon: FloatArray
    gap_share: float
    gap_s: float


class ChamberLossModel:
    def __init__(
        self,
        kind: tuple[str, str | None],
        goods: GoodsProperties,
        chamber: str,
        climate: AirTimeline,
        pressure_pa: float,
    ):
        """`kind` names product and packaging. Lots of one kind share what is learned."""
        product = goods.product
        self._climate, self._settling_s = (
            climate,
            product.settling_days * DAY_S * monte_carlo.lognormal_samples(_SETTLING, "settling"),
        )
        error = math.hypot(math.log(product.error_factor), math.log(getattr(goods.packaging, "error_factor", 1.0)))
        deviation = math.sqrt((error / monte_carlo.DEVIATIONS_IN_90_PCT) ** 2 - _ROOM**2 - LOT_LOG_DEVIATION**2)
        self.coefficient = monte_carlo.lognormal_samples(deviation, "goods", *kind) * monte_carlo.lognormal_samples(
            _ROOM, "draught", chamber
        )
        breath = math.log(product.respiration_error_factor) / monte_carlo.DEVIATIONS_IN_90_PCT
        self.respiration = monte_carlo.lognormal_samples(breath, "respiration", kind[0])
        self.humidity_offset = monte_carlo.normal_samples("humidity", chamber)
        self.own_error_pct = math.hypot(_PLACE_PCT, _ACTIVITY_PCT * (product.water_activity < 1.0))
        temperatures_c = np.nan_to_num(climate.temperature_c, nan=product.usual_c)
        line = drying_rate.rate_lines(goods, temperatures_c, climate.air_speed_m_s, pressure_pa)
        # The air in a pile is soon saturated when nothing blows through it.
        blown = climate.fans_share if goods.airflow_m3_h_t else 1.0
        water, self._per_pct = blown * line.water(climate.humidity_pct), blown * line.per_pct
        per_offset = self._per_pct * np.hypot(climate.humidity_error_pct / 2.0, self.own_error_pct)
        # Dew and rime are not product, so they make up for nothing.
        self._rates = (water[:, None] + per_offset[:, None] * _OFFSETS).clip(0.0)
        places = np.interp(self.humidity_offset, _OFFSETS, np.arange(len(_OFFSETS))).clip(max=len(_OFFSETS) - 1.001)
        self._below, self._beyond = places.astype(np.intp), places % 1.0
        self._carbon = line.carbon

    def loss_between(self, start: float, end: float, since: float | None, *, is_ahead: bool = False) -> LossFractions:
        """`since` is when the goods came in. With None they have long settled."""
        rows, edges = self._climate.segments_between(start, end)
        seconds, gap_share = np.diff(edges), self._climate.gap_share[rows]
        settled = np.zeros_like(seconds) if since is None else -np.diff(np.exp((since - edges) / _SETTLED_IN_S))
        rates, shares = self._rates[rows], (1.0 - gap_share, gap_share)
        sums = np.array([weight * share for share in shares for weight in (seconds, settled)]) @ rates
        read, read_early, bridged, bridged_early = (self._by_case(each) for each in sums)
        bridged = bridged + self._settling_s * bridged_early
        # Whatever stopped the readings may have stopped the humidifier too. The future may go either way.
        drier = (seconds * gap_share) @ (self._per_pct[rows] * self._climate.gap_error_pct[rows])
        shift = monte_carlo.normal_samples("ahead") if is_ahead else monte_carlo.normal_samples("gap").clip(0.0)
        in_gaps = (bridged * (1.0 if is_ahead else monte_carlo.lognormal_samples(_GAP, "gap")) + drier * shift).clip(
            0.0
        )
        water = self.coefficient * (read + self._settling_s * read_early + in_gaps)
        likely = seconds * (rates[:, len(_OFFSETS) // 2 + 1] + self._carbon[rows])
        share = likely @ gap_share / likely.sum() if likely.any() else float(gap_share.mean())
        return LossFractions(
            water, self.respiration * (seconds @ self._carbon[rows]), float(share), float(seconds @ gap_share)
        )

    def _by_case(self, by_offset: FloatArray) -> FloatArray | float:
        return (
            by_offset.take(self._below) + self._beyond * np.diff(by_offset).take(self._below) if by_offset[-1] else 0.0
        )

    def settling_factor(self, age_s: float) -> FloatArray:
        """How many times faster than later the goods dry at that age."""
        return 1.0 + self._settling_s / _SETTLED_IN_S * math.exp(-age_s / _SETTLED_IN_S)
