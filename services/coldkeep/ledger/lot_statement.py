"""A lot's statement: its weight loss, allowance and forecast in kilograms, calculated from its loss trajectory."""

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
from coldkeep.ledger.water.balance import BalanceEvidence
from coldkeep.physics.arrays import FloatArray

_FORECAST_HORIZON_S = 730 * DAY_S
# Assumed minimum relative uncertainty of a part of a lot's loss.
_MIN_PARTIAL_UNCERTAINTY = 0.15


class MassEstimate(NamedTuple):
    """An estimated mass, with the bounds of its 90 % uncertainty interval."""

    kg: float
    low_kg: float
    high_kg: float


class LossSegment(NamedTuple):
    """The part of a lot's weight loss that belongs to one period in one chamber. All segments add up to the loss."""

    start: float
    end: float
    chamber: str
    kg: float
    carbon_kg: float
    gap_kg: float
    gap_s: float
    allowance_kg: float | None
    uncertainty_share: float
    """The segment's share of the lot's uncertainty interval."""


class LossForecast(NamedTuple):
    """The expected loss and the allowance at the planned exit, and the day when the loss will exceed the allowance."""

    at_exit: MassEstimate | None
    allowance_at_exit_kg: float | None
    exceeds_allowance_on: date | None


class LossRate(NamedTuple):
    """A lot's present rate of weight loss, and the rate of condensation on it."""

    kg_h: float
    condensation_kg_h: float
    """Dew or frost. It is reported, but never counted as product."""


class RateCorrection(NamedTuple):
    """The corrections that turn the nominal drying rate into the present rate of one lot.

    `water` and `carbon` are factors. `drier_pct` is subtracted from the measured humidity.
    """

    water: float = 1.0
    drier_pct: float = 0.0
    carbon: float = 1.0


@dataclass(frozen=True)
class LotStatement:
    """The calculated figures of one lot at one time: weight loss, allowance, queried weighings and forecast."""

    lot: Lot
    goods: GoodsProperties
    time: float
    loss: MassEstimate
    out_kg: float
    """The mass of the goods that have left, at the time when they left."""
    segments: list[LossSegment]
    allowance_kg: float | None
    weighings: int
    """The number of the lot's own weighings that were used."""
    lots_learned_from: int
    """The number of other lots whose weighings calibrate this lot."""
    water_balance_s: float
    """The part of the lot's stay for which a water balance was used."""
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
        """Whether the whole lot has left, and every departure has a weighing that is not queried."""
        weighed = {each.entry for each in self.lot.weighings} - {query.entry for query in self.queries}
        return not self.lot.remaining_booked_kg and all(each.entry in weighed for each in self.lot.departures)

    def loss_in(self, segments: list[LossSegment]) -> MassEstimate:
        """Returns the loss in some of the lot's segments.

        A weighing does not show when a loss happened, so the interval for a part of the loss has a minimum width.
        """
        if len(segments) == len(self.segments):
            return self.loss
        kg, uncertainty = (
            sum(segment.kg for segment in segments),
            sum(segment.uncertainty_share for segment in segments),
        )
        min_margin_kg = _MIN_PARTIAL_UNCERTAINTY * min(kg, self.loss.kg - kg)
        below_kg, above_kg = (max(uncertainty * abs(bound - self.loss.kg), min_margin_kg) for bound in self.loss[1:])
        return MassEstimate(kg, max(kg - below_kg, 0.0), kg + above_kg)

    def value_of(self, kg: float) -> float | None:
        """Returns the value of `kg` at the lot's price, or None if the lot has no price."""
        return None if (price := self.lot.origin.price_per_kg) is None else price * kg

    def rate(self, line: DryingRateLine[float], humidity_pct: float, *, is_ventilated: bool = True) -> LossRate:
        """Returns the lot's loss rate at this humidity, from the nominal rate `line`."""
        per_h = 3600.0 * self.in_store_kg
        can_dry = is_ventilated or not self.goods.airflow_m3_h_t
        water = line.water(humidity_pct - self.rate_correction.drier_pct) * can_dry
        lost = self.rate_correction.water * max(water, 0.0) + self.rate_correction.carbon * line.carbon
        return LossRate(per_h * lost, per_h * max(-water, 0.0))


def total_loss(statements: Iterable[LotStatement]) -> MassEstimate:
    """Returns the total loss. Intervals are added directly, because errors in one store mostly have the same sign."""
    return MassEstimate(*map(sum, zip((0.0, 0.0, 0.0), *(each.loss for each in statements), strict=True)))


def build_statement(
    trajectory: LossTrajectory,
    goods: GoodsProperties,
    loss_model: ChamberLossModel,
    reference_log_likelihoods: list[FloatArray],
    balances: list[BalanceEvidence],
    zone: tzinfo,
    error_pct: float,
) -> LotStatement:
    """Builds a lot's statement. The forecast advances `trajectory` into the future, so do not use it again.

    `reference_log_likelihoods` come from the weighings of other lots, and `balances` from the lot's chambers.
    `error_pct` is the present standard deviation of the humidity.
    """
    lot, now = trajectory.lot, trajectory.time
    log_likelihoods = [*reference_log_likelihoods, *(each.log_likelihood for each in balances)]
    weights = monte_carlo.importance_weights(sum(log_likelihoods, trajectory.log_likelihood))
    central_weights = monte_carlo.median_weights(trajectory.loss_fraction, weights)
    departed_loss_kg = sum(
        (each.booked_kg * trajectory.losses_at_departures[each.entry] for each in lot.departures),
        np.zeros(monte_carlo.SAMPLE_COUNT),
    )
    loss = estimate_from_samples(
        departed_loss_kg + lot.remaining_booked_kg * trajectory.loss_fraction, central_weights, weights
    )
    segments = _loss_segments(
        trajectory, goods, central_weights, loss.kg, trajectory.variance_share_since_weighing(weights), zone
    )
    mean_logs = np.log([trajectory.water_rate_factor(), loss_model.respiration]) @ weights
    correction = RateCorrection(
        float(np.exp(mean_logs[0])),
        error_pct * float(loss_model.humidity_offset @ weights),
        float(np.exp(mean_logs[1])),
    )
    allowed = _allowed_kg(lot, goods, np.array([now]), zone)
    return LotStatement(
        lot=lot,
        goods=goods,
        time=now,
        loss=loss,
        out_kg=lot.booked_kg - lot.remaining_booked_kg - float(departed_loss_kg @ central_weights),
        segments=segments,
        allowance_kg=None if allowed is None else float(allowed[0]),
        weighings=len(trajectory.evidence),
        lots_learned_from=len(reference_log_likelihoods),
        water_balance_s=sum(each.seconds for each in balances),
        queries=trajectory.queries,
        rate_correction=correction,
        forecast=_forecast(trajectory, goods, departed_loss_kg, loss.kg, weights, central_weights, zone)
        if lot.remaining_booked_kg
        else None,
    )


def estimate_from_samples(lost_kg: FloatArray, central_weights: FloatArray, weights: FloatArray) -> MassEstimate:
    """Returns the central estimate and the 90 % interval. `central_weights` come from `monte_carlo.median_weights`."""
    likely, (low, high) = float(lost_kg @ central_weights), monte_carlo.interval_90_pct(lost_kg, weights)
    return MassEstimate(likely, min(low, likely), max(high, likely))


def _loss_segments(
    trajectory: LossTrajectory,
    goods: GoodsProperties,
    central_weights: FloatArray,
    loss_kg: float,
    recent_variance_share: float,
    zone: tzinfo,
) -> list[LossSegment]:
    """Divides `loss_kg` among the segments of the trajectory.

    The correction from a weighing is spread over the time since the previous weighing, in proportion to the modelled
    loss.
    """
    if not (segments := trajectory.segments):
        now = trajectory.time
        return [LossSegment(now, now, trajectory.lot.chamber, loss_kg, 0.0, 0.0, 0.0, None, 1.0)] if loss_kg else []
    starts, ends = np.array([segment[:2] for segment in segments]).T
    estimated = np.array([segment.lost @ central_weights for segment in segments]) + 1e-20 * (ends - starts)
    carbon_share = np.array([segment.carbon @ central_weights for segment in segments]) / estimated
    anchors = [
        (starts[0], 0.0),
        *(
            (at, float(lost @ central_weights))
            for at, lost in [*trajectory.losses_at_weighings, (ends[-1], trajectory.loss_fraction)]
        ),
    ]
    shares = estimated.copy()
    for (start, before), (end, after) in pairwise(anchors):
        if (between := (starts >= start) & (ends <= end)).any():
            shares[between] *= max(after - before, 1e-20) / estimated[between].sum()
    lot = trajectory.lot
    in_store_kg = sum(
        (each.booked_kg * (ends <= each.time) for each in lot.departures),
        np.full(len(segments), lot.remaining_booked_kg),
    )
    kg = shares * in_store_kg
    pct = _allowed_pct(lot, goods, np.append(starts[0], ends), zone)
    allowed_kg = [None] * len(segments) if pct is None else (np.diff(pct) * in_store_kg / 100.0).tolist()
    is_recent = starts >= anchors[-2][0]
    uncertainties = (
        np.where(is_recent, recent_variance_share, 1.0 - recent_variance_share)
        * kg
        / np.where(is_recent, kg[is_recent].sum(), kg[~is_recent].sum())
    )
    uncertainties = (uncertainties + 1e-20) / (uncertainties + 1e-20).sum()
    kg *= loss_kg / kg.sum()
    return [
        LossSegment(
            segment.start,
            segment.end,
            segment.chamber,
            each,
            each * carbon,
            each * segment.gap_share,
            segment.gap_s,
            allowed,
            uncertainty,
        )
        for segment, each, carbon, allowed, uncertainty in zip(
            segments, kg.tolist(), carbon_share.tolist(), allowed_kg, uncertainties.tolist(), strict=True
        )
    ]


def _allowed_pct(lot: Lot, goods: GoodsProperties, times: FloatArray, zone: tzinfo) -> FloatArray | None:
    """Returns the allowance at `times`. It covers only storage, so each batch's expected loss is added to it."""
    if (pct := allowance.allowed_pct(goods.product, lot.since, times, zone)) is None:
        return None
    return sum((np.interp(times, (batch.time, batch.end), (0.0, batch.loss_pct)) for batch in lot.batches), pct)


def _allowed_kg(lot: Lot, goods: GoodsProperties, times: FloatArray, zone: tzinfo) -> FloatArray | None:
    departure_times = np.array([each.time for each in lot.departures])
    if (pct := _allowed_pct(lot, goods, np.append(departure_times, times), zone)) is None:
        return None
    return (
        pct[: len(departure_times)] @ [each.booked_kg for each in lot.departures]
        + lot.remaining_booked_kg * pct[len(departure_times) :]
    ) / 100.0


def _forecast(
    trajectory: LossTrajectory,
    goods: GoodsProperties,
    departed_loss_kg: FloatArray,
    loss_kg: float,
    weights: FloatArray,
    central_weights: FloatArray,
    zone: tzinfo,
) -> LossForecast:
    """Returns the forecast of a lot that is in store.

    With a planned exit, the loss is compared with the allowance for the whole stay. Without a planned exit, it is
    compared with the allowance that has added up by each day.
    """
    lot, now = trajectory.lot, trajectory.time
    end = max(datetime.combine(lot.planned_exit, time(12), zone).timestamp(), now) if lot.planned_exit else None
    grid_times = np.append(
        np.arange(now, end or now + _FORECAST_HORIZON_S, 3 * 3600.0), end or now + _FORECAST_HORIZON_S
    )
    allowed = _allowed_kg(lot, goods, grid_times, zone)
    if not end and (allowed is None or loss_kg > allowed[0]):
        return LossForecast(None, None, None)
    times, losses_kg, lost = [now], [loss_kg], trajectory.loss_fraction
    while times[-1] < grid_times[-1]:
        # An older lot's trajectory is straighter, so the steps can be longer.
        trajectory.advance(
            min(trajectory.time + max(2.0 * (trajectory.time - lot.since), DAY_S / 2.0), grid_times[-1]), is_ahead=True
        )
        times.append(trajectory.time)
        losses_kg.append(
            float((departed_loss_kg + lot.remaining_booked_kg * (lost := trajectory.loss_fraction)) @ central_weights)
        )
    at_exit = (
        estimate_from_samples(
            departed_loss_kg + lot.remaining_booked_kg * lost, monte_carlo.median_weights(lost, weights), weights
        )
        if end
        else None
    )
    if allowed is None:
        return LossForecast(at_exit, None, None)
    losses_kg[-1] = at_exit.kg if at_exit else losses_kg[-1]
    is_over = np.interp(grid_times, times, losses_kg) > (allowed[-1] if end else allowed)
    exceeds_on = (
        datetime.fromtimestamp(grid_times[is_over.argmax()], zone).date() if is_over.any() and not is_over[0] else None
    )
    return LossForecast(at_exit, float(allowed[-1]) if end else None, exceeds_on)
