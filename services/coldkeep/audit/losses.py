"""The weight loss of goods in the logged air: during the log, in a whole year, and in a year at a higher humidity."""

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
# Chilled meat is replaced about this often, and each new load starts to dry from fresh.
CHILLED_STAY_S = 3 * DAY_S
_ROOM = "the logged room"
_EQUAL_WEIGHTS = np.full(monte_carlo.SAMPLE_COUNT, 1.0 / monte_carlo.SAMPLE_COUNT)


class YearlyLoss(NamedTuple):
    """The weight loss in one year, and the saving compared with the air as it was logged."""

    loss: MassEstimate
    saved: MassEstimate
    water_kg: float
    """The part of the loss that is water, which the air absorbs. The rest is carbon from respiration."""


class _RepeatingLossModel(ChamberLossModel):
    """A loss model in which the logged air repeats for as long as needed."""

    period: tuple[float, float]

    def loss_between(self, start: float, end: float, since: float | None, *, is_ahead: bool = False) -> LossFractions:
        per_period = super().loss_between(*self.period, since)
        repeats = (end - start) / (self.period[1] - self.period[0])
        return LossFractions(
            repeats * per_period.water, repeats * per_period.carbon, per_period.gap_share, repeats * per_period.gap_s
        )


@dataclass(frozen=True)
class LoggedStorage:
    """Goods stored in the logged air. Their loss is calculated with the ledger's Monte Carlo model."""

    kind: tuple[str, str | None]
    """The names of the product and the packaging."""
    goods: GoodsProperties
    mass_kg: float
    air_timeline: AirTimeline
    period: tuple[float, float]
    pressure_pa: float

    @property
    def stay_s(self) -> float:
        """The storage time of one load. After this time, the room is filled with fresh goods."""
        return CHILLED_STAY_S if self.goods.product.dried_layer_pa_s_m4_kg2 else YEAR_S

    def loss_over_log(self) -> tuple[MassEstimate, float]:
        """The loss during the log, and the seconds in gaps that were filled with estimated values."""
        loss_model = ChamberLossModel(self.kind, self.goods, _ROOM, self.air_timeline, self.pressure_pa)
        trajectory = self._trajectory(loss_model, *self.period)
        length_s, kg = self.period[1] - self.period[0], self.mass_kg * trajectory.loss_fraction
        if length_s > self.stay_s:
            kg = self._yearly_samples(0.0)[0] * length_s / YEAR_S
        return _estimate(kg), sum(segment.gap_s for segment in trajectory.segments)

    def yearly_losses(self, min_humidities_pct: list[float]) -> list[YearlyLoss]:
        """The yearly loss in the air as logged, followed by the yearly loss for each minimum humidity."""
        samples = [self._yearly_samples(0.0), *map(self._yearly_samples, min_humidities_pct)]
        as_logged, years = _estimate(samples[0][0]), []
        for kg, water_kg in samples:
            loss, (_, low, high) = _estimate(kg), _estimate(samples[0][0] - kg)
            # The median saving is not used, because it would not equal the difference between the two losses.
            saved = max(as_logged.kg - loss.kg, 0.0)
            years.append(
                YearlyLoss(loss, MassEstimate(saved, min(low, saved), max(high, saved)), _estimate(water_kg).kg)
            )
        return years

    def _yearly_samples(self, min_humidity_pct: float) -> tuple[FloatArray, FloatArray]:
        """Monte Carlo samples of the yearly loss and of its water part, in kg, at a minimum humidity."""
        air_timeline = replace(self.air_timeline, humidity_pct=self.air_timeline.humidity_pct.clip(min_humidity_pct))
        loss_model = _RepeatingLossModel(self.kind, self.goods, _ROOM, air_timeline, self.pressure_pa)
        loss_model.period = self.period
        trajectory = self._trajectory(loss_model, 0.0, self.stay_s)
        kg = self.mass_kg * YEAR_S / self.stay_s * trajectory.loss_fraction
        (segment,) = trajectory.segments
        return kg, kg * (1.0 - segment.carbon / segment.lost.clip(1e-30))

    def _trajectory(self, loss_model: ChamberLossModel, start: float, end: float) -> LossTrajectory:
        origin = orders.In(lot="goods", chamber=_ROOM, product=self.kind[0], mass_kg=self.mass_kg)
        lot = Lot(origin.lot, 0, origin, self.mass_kg, None, [ChamberStay(start, _ROOM)])
        # Not fresh: the goods may have been in the room before the log began.
        trajectory = LossTrajectory(
            lot, lambda _: loss_model, drying_rate.halving_loss_kg_kg(self.goods), is_fresh=False
        )
        trajectory.advance(end)
        return trajectory


def _estimate(kg: FloatArray) -> MassEstimate:
    return estimate_from_samples(kg, monte_carlo.median_weights(kg, _EQUAL_WEIGHTS), _EQUAL_WEIGHTS)
