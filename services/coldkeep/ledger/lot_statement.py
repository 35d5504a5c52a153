"""A lot's figures in kilograms, from its course."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, time, tzinfo
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from coldkeep.ledger import allowance, monte_carlo
from coldkeep.ledger.air_timeline import DAY_S
from coldkeep.ledger.chamber_loss_model import ChamberLossModel
from coldkeep.ledger.drying_rate import DryingRateLine, GoodsProperties
from coldkeep.ledger.inventory import Lot
from coldkeep.ledger.loss_trajectory import LossTrajectory, QueriedWeighing
from coldkeep.physics.arrays import FloatArray

_HORIZON_S = 730 * DAY_S
# Assumed.
_LEAST_DOUBT = 0.15


class MassEstimate(NamedTuple):
    kg: float
    low_kg: float
    high_kg: float


class LossSegment(NamedTuple):
    """Of the loss. The parts of a lot add up to it."""

    start: float
    end: float
    chamber: str
    kg: float
    carbon_kg: float
    gap_kg: float
    gap_s: float
    allowance_kg: float | None
    uncertainty_share: float
    """Its share of the lot's interval."""


class LossForecast(NamedTuple):
    at_exit: MassEstimate | None
    allowance_at_exit_kg: float | None
    exceeds_allowance_on: date | None


class LossRate(NamedTuple):
    kg_h: float
    condensation_kg_h: float
    """Dew or rime. It is reported, and never booked as product."""


class RateCorrection(NamedTuple):
    """What turns the goods' figures into this lot's present rate."""

    water: float = 1.0
    drier_pct: float = 0.0
    carbon: float = 1.0


@dataclass(frozen=True)
class LotStatement:
    lot: Lot
    goods: GoodsProperties
    time: float
    loss: MassEstimate
    out_kg: float
    """What has left, as it was when it left."""
    segments: list[LossSegment]
    allowance_kg: float | None
    weighings: int
    """Its own that were used."""
    lots_learned_from: int
    """The other lots that it has learned from."""
    queries: list[QueriedWeighing]
    rate_correction: RateCorrection
    forecast: LossForecast | None

    @property
    def in_store_kg(self) -> float:
        return max(self.lot.booked_kg - self.out_kg - self.loss.kg, 0.0) if self.lot.remaining_booked_kg else 0.0

    @property
    def is_over_allowance(self) -> bool:
        return self.allowance_kg is not None and self.loss.kg > self.allowance_kg

    @property
    def is_weighed_out(self) -> bool:
        weighed = {each.entry for each in self.lot.weighings} - {query.entry for query in self.queries}
        return not self.lot.remaining_booked_kg and all(each.entry in weighed for each in self.lot.departures)

    def loss_in(self, parts: list[LossSegment]) -> MassEstimate:
        """A scale does not tell when a loss happened, so a part is never very sure."""
        if len(parts) == len(self.segments):
            return self.loss
        kg, doubt = sum(part.kg for part in parts), sum(part.uncertainty_share for part in parts)
        least_kg = _LEAST_DOUBT * min(kg, self.loss.kg - kg)
        below_kg, above_kg = (max(doubt * abs(bound - self.loss.kg), least_kg) for bound in self.loss[1:])
        return MassEstimate(kg, max(kg - below_kg, 0.0), kg + above_kg)

    def value_of(self, kg: float) -> float | None:
        return None if (price := self.lot.origin.price_per_kg) is None else price * kg

    def rate(self, line: DryingRateLine[float], humidity_pct: float, *, is_ventilated: bool = True) -> LossRate:
        per_h = 3600.0 * self.in_store_kg
        water = line.water(humidity_pct - self.rate_correction.drier_pct) * (
            is_ventilated or not self.goods.airflow_m3_h_t
        )
        lost = self.rate_correction.water * max(water, 0.0) + self.rate_correction.carbon * line.carbon
        return LossRate(per_h * lost, per_h * max(-water, 0.0))


def total_loss(statements: Iterable[LotStatement]) -> MassEstimate:
    """The intervals are simply added, since lots in one store mostly err the same way."""
    return MassEstimate(*map(sum, zip((0.0, 0.0, 0.0), *(each.loss for each in statements), strict=True)))


def build_statement(
    course: LossTrajectory,
    goods: GoodsProperties,
    exposed: ChamberLossModel,
    borrowed: list[FloatArray],
    zone: tzinfo,
    error_pct: float,
) -> LotStatement:
    """It uses up the course, which goes on into the future. `error_pct` is the present deviation of the humidity."""
    lot, now, weights = course.lot, course.time, monte_carlo.importance_weights(sum(borrowed, course.log_likelihood))
    middle = monte_carlo.median_weights(course.loss_fraction, weights)
    gone = sum(
        (each.booked_kg * course.losses_at_departures[each.entry] for each in lot.departures),
        np.zeros(monte_carlo.SAMPLE_COUNT),
    )
    loss = estimate_from_samples(gone + lot.remaining_booked_kg * course.loss_fraction, middle, weights)
    parts = _parts(course, goods, middle, loss.kg, course.variance_share_since_weighing(weights), zone)
    logs = np.log([course.water_rate_factor(), exposed.respiration]) @ weights
    pace = RateCorrection(
        float(np.exp(logs[0])), error_pct * float(exposed.humidity_offset @ weights), float(np.exp(logs[1]))
    )
    allowed = _allowed_kg(lot, goods, np.array([now]), zone)
    return LotStatement(
        lot=lot,
        goods=goods,
        time=now,
        loss=loss,
        out_kg=lot.booked_kg - lot.remaining_booked_kg - float(gone @ middle),
        segments=parts,
        allowance_kg=None if allowed is None else float(allowed[0]),
        weighings=len(course.evidence),
        lots_learned_from=len(borrowed),
        queries=course.queries,
        rate_correction=pace,
        forecast=_forecast(course, goods, gone, loss.kg, weights, middle, zone) if lot.remaining_booked_kg else None,
    )


def estimate_from_samples(lost_kg: FloatArray, middle: FloatArray, weights: FloatArray) -> MassEstimate:
    likely, (low, high) = float(lost_kg @ middle), monte_carlo.interval_90_pct(lost_kg, weights)
    return MassEstimate(likely, min(low, likely), max(high, likely))


def _parts(
    course: LossTrajectory, goods: GoodsProperties, middle: FloatArray, loss_kg: float, open_share: float, zone: tzinfo
) -> list[LossSegment]:
    """Each weighing's correction is spread back to the one before, in step with the estimate."""
    if not (legs := course.segments):
        now = course.time
        return [LossSegment(now, now, course.lot.chamber, loss_kg, 0.0, 0.0, 0.0, None, 1.0)] if loss_kg else []
    starts, ends = np.array([leg[:2] for leg in legs]).T
    estimated = np.array([leg.lost @ middle for leg in legs]) + 1e-20 * (ends - starts)
    carbon_share = np.array([leg.carbon @ middle for leg in legs]) / estimated
    known = [
        (starts[0], 0.0),
        *((at, float(lost @ middle)) for at, lost in [*course.losses_at_weighings, (ends[-1], course.loss_fraction)]),
    ]
    shares = estimated.copy()
    for (start, before), (end, after) in pairwise(known):
        if (between := (starts >= start) & (ends <= end)).any():
            shares[between] *= max(after - before, 1e-20) / estimated[between].sum()
    lot = course.lot
    held_kg = sum(
        (each.booked_kg * (ends <= each.time) for each in lot.departures), np.full(len(legs), lot.remaining_booked_kg)
    )
    kg = shares * held_kg
    pct = _allowed_pct(lot, goods, np.append(starts[0], ends), zone)
    allowed_kg = [None] * len(legs) if pct is None else (np.diff(pct) * held_kg / 100.0).tolist()
    is_open = starts >= known[-2][0]
    doubts = (
        np.where(is_open, open_share, 1.0 - open_share) * kg / np.where(is_open, kg[is_open].sum(), kg[~is_open].sum())
    )
    doubts = (doubts + 1e-20) / (doubts + 1e-20).sum()
    kg *= loss_kg / kg.sum()
    return [
        LossSegment(
            leg.start, leg.end, leg.chamber, each, each * carbon, each * leg.gap_share, leg.gap_s, allowed, doubt
        )
        for leg, each, carbon, allowed, doubt in zip(
            legs, kg.tolist(), carbon_share.tolist(), allowed_kg, doubts.tolist(), strict=True
        )
    ]


def _allowed_pct(lot: Lot, goods: GoodsProperties, times: FloatArray, zone: tzinfo) -> FloatArray | None:
    """Allowances are for storage, so what a batch is expected to lose comes on top."""
    if (pct := allowance.allowed_pct(goods.product, lot.since, times, zone)) is None:
        return None
    return sum((np.interp(times, (it.time, it.end), (0.0, it.loss_pct)) for it in lot.batches), pct)


def _allowed_kg(lot: Lot, goods: GoodsProperties, times: FloatArray, zone: tzinfo) -> FloatArray | None:
    left = np.array([each.time for each in lot.departures])
    if (pct := _allowed_pct(lot, goods, np.append(left, times), zone)) is None:
        return None
    return (
        pct[: len(left)] @ [each.booked_kg for each in lot.departures] + lot.remaining_booked_kg * pct[len(left) :]
    ) / 100.0


def _forecast(
    course: LossTrajectory,
    goods: GoodsProperties,
    gone: FloatArray,
    loss_kg: float,
    weights: FloatArray,
    middle: FloatArray,
    zone: tzinfo,
) -> LossForecast:
    """With a planned exit the allowance is that of the whole stay; without one, that of each day."""
    lot, now = course.lot, course.time
    end = max(datetime.combine(lot.planned_exit, time(12), zone).timestamp(), now) if lot.planned_exit else None
    hours = np.append(np.arange(now, end or now + _HORIZON_S, 3 * 3600.0), end or now + _HORIZON_S)
    allowed = _allowed_kg(lot, goods, hours, zone)
    if not end and (allowed is None or loss_kg > allowed[0]):
        return LossForecast(None, None, None)
    times, losses_kg, lost = [now], [loss_kg], course.loss_fraction
    while times[-1] < hours[-1]:
        # The older a lot is, the straighter its course.
        course.advance(min(course.time + max(2.0 * (course.time - lot.since), DAY_S / 2.0), hours[-1]), is_ahead=True)
        times.append(course.time)
        losses_kg.append(float((gone + lot.remaining_booked_kg * (lost := course.loss_fraction)) @ middle))
    at_exit = (
        estimate_from_samples(gone + lot.remaining_booked_kg * lost, monte_carlo.median_weights(lost, weights), weights)
        if end
        else None
    )
    if allowed is None:
        return LossForecast(at_exit, None, None)
    losses_kg[-1] = at_exit.kg if at_exit else losses_kg[-1]
    is_over = np.interp(hours, times, losses_kg) > (allowed[-1] if end else allowed)
    passes = datetime.fromtimestamp(hours[is_over.argmax()], zone).date() if is_over.any() and not is_over[0] else None
    return LossForecast(at_exit, float(allowed[-1]) if end else None, passes)
