"""What goods lose in a logged air: over the log, over a year of such air, and if it were more humid."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from coldkeep.ledger import drying_rate, monte_carlo, orders
from coldkeep.ledger.air_timeline import DAY_S, AirTimeline
from coldkeep.ledger.chamber_loss_model import ChamberLossModel, LossFractions
from coldkeep.ledger.drying_rate import GoodsProperties
from coldkeep.ledger.inventory import ChamberStay, Lot
from coldkeep.ledger.loss_trajectory import LossTrajectory
from coldkeep.ledger.lot_statement import MassEstimate, estimate_from_samples
from coldkeep.physics.arrays import FloatArray

YEAR_S = 365 * DAY_S
# Meat that is stored chilled is replaced about this often, and each batch dries anew.
CHILLED_STAY_S = 3 * DAY_S
_ROOM = "the logged room"
_EVEN = np.full(monte_carlo.SAMPLE_COUNT, 1.0 / monte_carlo.SAMPLE_COUNT)


class YearlyLoss(NamedTuple):
    loss: MassEstimate
    saved: MassEstimate
    water_kg: float
    """The part of the loss that the air takes up."""


class _RepeatingLossModel(ChamberLossModel):
    """The log's air, over and over."""

    period: tuple[float, float]

    def loss_between(self, start: float, end: float, since: float | None, *, is_ahead: bool = False) -> LossFractions:
        once, times = super().loss_between(*self.period, since), (end - start) / (self.period[1] - self.period[0])
        return LossFractions(times * once.water, times * once.carbon, once.gap_share, times * once.gap_s)


@dataclass(frozen=True)
class LoggedStorage:
    kind: tuple[str, str | None]
    goods: GoodsProperties
    mass_kg: float
    climate: AirTimeline
    period: tuple[float, float]
    pressure_pa: float

    @property
    def stay_s(self) -> float:
        """After this the room is filled anew."""
        return CHILLED_STAY_S if self.goods.product.dried_layer_pa_s_m4_kg2 else YEAR_S

    def loss_over_log(self) -> tuple[MassEstimate, float]:
        """And the seconds that were bridged."""
        course = self._course(
            ChamberLossModel(self.kind, self.goods, _ROOM, self.climate, self.pressure_pa), *self.period
        )
        length_s, kg = self.period[1] - self.period[0], self.mass_kg * course.loss_fraction
        if length_s > self.stay_s:
            kg = self._year(0.0)[0] * length_s / YEAR_S
        return _estimate(kg), sum(leg.gap_s for leg in course.segments)

    def yearly_losses(self, lowest_pcts: list[float]) -> list[YearlyLoss]:
        """As it is, and then with the humidity kept from falling below each of these."""
        found = [self._year(0.0), *map(self._year, lowest_pcts)]
        before, years = _estimate(found[0][0]), []
        for kg, water_kg in found:
            loss, (_, low, high) = _estimate(kg), _estimate(found[0][0] - kg)
            # Not the median saving, which would not add up with the two losses.
            saved = max(before.kg - loss.kg, 0.0)
            years.append(
                YearlyLoss(loss, MassEstimate(saved, min(low, saved), max(high, saved)), _estimate(water_kg).kg)
            )
        return years

    def _year(self, lowest_pct: float) -> tuple[FloatArray, FloatArray]:
        climate = replace(self.climate, humidity_pct=self.climate.humidity_pct.clip(lowest_pct))
        exposed = _RepeatingLossModel(self.kind, self.goods, _ROOM, climate, self.pressure_pa)
        exposed.period = self.period
        course = self._course(exposed, 0.0, self.stay_s)
        kg, (leg,) = self.mass_kg * YEAR_S / self.stay_s * course.loss_fraction, course.segments
        return kg, kg * (1.0 - leg.carbon / leg.lost.clip(1e-30))

    def _course(self, exposed: ChamberLossModel, start: float, end: float) -> LossTrajectory:
        origin = orders.In(lot="goods", chamber=_ROOM, product=self.kind[0], mass_kg=self.mass_kg)
        lot = Lot(origin.lot, 0, origin, self.mass_kg, None, [ChamberStay(start, _ROOM)])
        # Nothing says that the goods came in as the log began.
        course = LossTrajectory(lot, lambda _: exposed, drying_rate.halving_loss_kg_kg(self.goods), is_fresh=False)
        course.advance(end)
        return course


def _estimate(kg: FloatArray) -> MassEstimate:
    return estimate_from_samples(kg, monte_carlo.median_weights(kg, _EVEN), _EVEN)
