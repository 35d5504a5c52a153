"""The weight loss of one lot over time, corrected by the lot's weighings.

A loss is a fraction of the booked mass, with one value for each Monte Carlo sample. A "marked sample" is something
else: a part of the goods that is weighed repeatedly.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from coldkeep.ledger import chamber_loss_model, monte_carlo
from coldkeep.ledger.air_timeline import DAY_S
from coldkeep.ledger.chamber_loss_model import ChamberLossModel
from coldkeep.ledger.inventory import Lot, LotDeparture, LotWeighing
from coldkeep.physics.arrays import FloatArray

# A trade scale is accurate to about one part in 5,000. This is taken as two standard deviations.
_SCALE_ERROR = 2e-4
# Fractions of a loss, fitted to simulated seasons: the model error over a month, and the drift after a weighing.
_MODEL_ERROR, _MODEL_ERROR_PERIOD_S, _DRIFT = 0.04, 30 * DAY_S, 0.03
# Assumed relative difference between the loss of a part and the loss of the whole lot.
_PART_ERROR = 0.15
# Assumed: in nine of ten batches, the loss is within a factor of two of the modelled loss.
_BATCH_ERROR = math.log(2.0) / monte_carlo.DEVIATIONS_IN_90_PCT
# A difference within this many standard deviations of the scale error is never queried.
_TOLERANCE_DEVIATIONS = 4.0


class WeighingEvidence(NamedTuple):
    """The result of one weighing in the form that calibrates other lots.

    It holds the measured loss since the previous weighing, and the loss of typical goods in each Monte Carlo sample.
    """

    entry: int
    time: float
    chamber: str
    measured_loss: float
    expected_loss: FloatArray
    scale_variance: float


class QueriedWeighing(NamedTuple):
    """A weighing that is marked as implausible and is not used, with the message that explains why."""

    entry: int
    message: str


class TrajectorySegment(NamedTuple):
    """A lot's modelled loss in one period in one chamber. `lost` includes `carbon`, the loss by respiration."""

    start: float
    end: float
    chamber: str
    lost: FloatArray
    carbon: FloatArray
    gap_share: float
    gap_s: float


@dataclass
class _SinceWeighing:
    """The modelled loss since a lot, or one of its marked samples, was last weighed."""

    time: float
    mass_kg: float = 0.0
    lost: FloatArray = field(default_factory=lambda: np.zeros(monte_carlo.SAMPLE_COUNT))
    typical: FloatArray = field(default_factory=lambda: np.zeros(monte_carlo.SAMPLE_COUNT))


class LossTrajectory:
    """The cumulative weight loss of one lot in each Monte Carlo sample, advanced step by step through time.

    `is_fresh` means that the goods came in at `lot.since`, so that they dry faster at first (settling).
    """

    def __init__(
        self, lot: Lot, loss_model_for: Callable[[str], ChamberLossModel], halving_loss: float, *, is_fresh: bool = True
    ):
        self.lot, self.time = lot, lot.since
        self._loss_model_for, self._halving_loss = loss_model_for, halving_loss
        self.log_likelihood = np.zeros(monte_carlo.SAMPLE_COUNT)
        self.segments: list[TrajectorySegment] = []
        self.losses_at_weighings: list[tuple[float, FloatArray]] = []
        """The time and the loss at each weighing of the lot that was used."""
        self.losses_at_departures: dict[int, FloatArray] = {}
        self.evidence: list[WeighingEvidence] = []
        self.queries: list[QueriedWeighing] = []
        self._fresh_since = lot.since if is_fresh else None
        self._drying = np.zeros(monte_carlo.SAMPLE_COUNT)
        """The nominal water loss so far, as it would be without a dried layer."""
        self._anchor, self._anchor_variance = np.zeros(monte_carlo.SAMPLE_COUNT), 0.0
        self._since_weighing, self._marked_samples = _SinceWeighing(lot.since), dict[str, _SinceWeighing]()

    @property
    def loss_fraction(self) -> FloatArray:
        """The total loss at `time`, including the uncertainty of the last weighing and the drift since then."""
        scatter = math.sqrt(self._anchor_variance) * monte_carlo.normal_samples("scale")
        new_loss = self._since_weighing.lost * monte_carlo.lognormal_samples(_DRIFT, "drift")
        return self._compound_loss(self._anchor + scatter, new_loss).clip(0.0, 1.0)

    def variance_share_since_weighing(self, weights: FloatArray) -> float:
        """Returns the share of the loss's variance that has arisen since the last weighing."""
        new_loss = self._since_weighing.lost * monte_carlo.lognormal_samples(_DRIFT, "drift")
        new_variance, old_variance = (
            float(weights @ (each - weights @ each) ** 2) for each in (new_loss, self._anchor)
        )
        return new_variance / (new_variance + old_variance + self._anchor_variance) if new_variance else 0.0

    def replay_entries(self, until: float, marks: Iterable[float] = ()) -> None:
        """Advances through all entries of the lot, up to `until` or until the lot left.

        A segment ends at each of the times in `marks`.
        """
        lot, until = self.lot, self.lot.left_at or until
        changes = [
            *(stay.since for stay in lot.stays),
            *(time for batch in lot.batches for time in (batch.time, batch.end)),
        ]
        cuts = [time for time in (*marks, *changes) if lot.since < time < until]
        events: list[tuple[float, LotWeighing | LotDeparture | None]] = [
            (each.order.time, each) for each in lot.weighings
        ]
        events += [*((each.time, each) for each in lot.departures), *((time, None) for time in (*cuts, until))]
        for time, event in sorted(events, key=lambda each: each[0]):
            self.advance(time)
            if isinstance(event, LotWeighing):
                (self._apply_sample_weighing if event.sample else self._apply_weighing)(event)
            elif event:
                self.losses_at_departures.setdefault(event.entry, self.loss_fraction)

    def advance(self, until: float, *, is_ahead: bool = False) -> None:
        """Adds one segment, from `time` to `until`. Set `is_ahead` for a forecast."""
        if until <= self.time:
            return
        chamber = self._chamber_at(self.time)
        batch = next((each for each in self.lot.batches if each.time <= self.time and until <= each.end), None)
        if batch and self._chamber_at(batch.time) == chamber:
            self._advance_in_batch(
                until, chamber, batch.loss_pct / 100.0 * (until - self.time) / (batch.end - batch.time)
            )
            return
        loss_model = self._loss_model_for(chamber)
        lost = loss_model.loss_between(self.time, until, self._fresh_since, is_ahead=is_ahead)
        before, self._drying = self._drying, self._drying + lost.water / loss_model.coefficient
        water = loss_model.coefficient * (self._loss_with_layer(self._drying) - self._loss_with_layer(before))
        lot_loss = water * monte_carlo.lognormal_samples(chamber_loss_model.LOT_LOG_DEVIATION, "lot") + lost.carbon
        self._add_segment(
            TrajectorySegment(self.time, until, chamber, lot_loss, lost.carbon, lost.gap_share, lost.gap_s),
            water + lost.carbon,
        )

    def _advance_in_batch(self, until: float, chamber: str, share: float) -> None:
        """Adds a segment with a batch's loss, which thickens the dried layer like any other loss."""
        layered_loss = self._loss_with_layer(self._drying) + share
        self._drying = layered_loss + layered_loss**2 / (2.0 * self._halving_loss)
        lost = -math.log1p(-share) * monte_carlo.lognormal_samples(_BATCH_ERROR, "batch", self.lot.origin.product)
        self._add_segment(
            TrajectorySegment(self.time, until, chamber, lost, np.zeros(monte_carlo.SAMPLE_COUNT), 0.0, 0.0), lost
        )

    def _add_segment(self, segment: TrajectorySegment, typical: FloatArray) -> None:
        for since in (self._since_weighing, *self._marked_samples.values()):
            since.lost, since.typical = since.lost + segment.lost, since.typical + typical
        self.segments.append(segment)
        self.time = segment.end

    def water_rate_factor(self) -> FloatArray:
        """Returns the lot's present rate of water loss, as a multiple of its nominal rate."""
        loss_model = self._loss_model_for(self.lot.chamber)
        lot_factor = monte_carlo.lognormal_samples(chamber_loss_model.LOT_LOG_DEVIATION, "lot")
        settling = 1.0 if self._fresh_since is None else loss_model.settling_factor(self.time - self._fresh_since)
        return np.asarray(
            loss_model.coefficient * lot_factor * settling / np.sqrt(1.0 + 2.0 * self._drying / self._halving_loss)
        )

    def _chamber_at(self, time: float) -> str:
        return next(stay.chamber for stay in reversed(self.lot.stays) if stay.since <= time)

    def _loss_with_layer(self, drying: FloatArray) -> FloatArray:
        """Returns the loss with a growing dried layer, for goods that would lose `drying` without a layer."""
        return np.asarray(2.0 * drying / (1.0 + np.sqrt(1.0 + 2.0 * drying / self._halving_loss)))

    @staticmethod
    def _compound_loss(before: FloatArray, lost: FloatArray) -> FloatArray:
        """Returns the total loss after a further loss `lost`, which applies only to the remaining mass."""
        return np.asarray(before - (1.0 - before) * np.expm1(-lost))

    def _apply_weighing(self, weighing: LotWeighing) -> None:
        """Applies a weighing of the lot: a Kalman filter update in each sample, from the previous weighing."""
        measured, scale_variance = 1.0 - weighing.weighed_kg / weighing.booked_kg, _scale_variance(weighing)
        expected, since = self._compound_loss(self._anchor, self._since_weighing.lost), self._since_weighing
        new_loss = measured - float(monte_carlo.importance_weights(self.log_likelihood) @ self._anchor)
        noise = scale_variance + (_PART_ERROR * measured) ** 2 * (1.0 - weighing.share)
        variance = self._anchor_variance + self._model_variance(new_loss, since)
        if measured < -_TOLERANCE_DEVIATIONS * math.sqrt(noise):
            problem = (
                f"The entered weight is {weighing.weighed_kg:,.10g} kg. "
                f"That is more than the {weighing.booked_kg:,.10g} kg that were booked in."
            )
            remedy = (
                f"If the weight is wrong, cancel entry {weighing.entry} and enter it again. "
                "If the weight is right, correct the lot's mass_kg with the command line or the API."
            )
            self.queries.append(QueriedWeighing(weighing.entry, f"{problem} The weighing is not used. {remedy}"))
            return
        if message := self._query_message(
            weighing, measured, expected, scale_variance + self._anchor_variance, weighing.booked_kg
        ):
            if not weighing.order.confirmed:
                self.queries.append(QueriedWeighing(weighing.entry, message))
                return
            # Confirmed, as after a counting error or a theft: correct the stock, but not the loss model.
            if weighing.share == 1.0:
                self._anchor_at(np.full(monte_carlo.SAMPLE_COUNT, measured), scale_variance)
        else:
            self.log_likelihood -= (measured - expected) ** 2 / (2.0 * (variance + noise))
            self._add_evidence(weighing, new_loss / (1.0 - measured + new_loss), since, scale_variance)
            kalman_gain = variance / (variance + noise)
            self._anchor_at(expected + kalman_gain * (measured - expected), (1.0 - kalman_gain) * variance)
        if weighing.order.kind == "out":
            self.losses_at_departures[weighing.entry] = np.full(monte_carlo.SAMPLE_COUNT, max(measured, 0.0))

    def _apply_sample_weighing(self, weighing: LotWeighing) -> None:
        """Applies a weighing of a marked sample. It updates the likelihood, but does not set the loss directly."""
        assert weighing.sample is not None
        since = None if getattr(weighing.order, "is_new", False) else self._marked_samples.get(weighing.sample)
        if since is not None:
            measured, scale_variance = math.log(since.mass_kg / weighing.weighed_kg), _scale_variance(weighing)
            expected = since.lost * monte_carlo.lognormal_samples(_PART_ERROR, "sample", weighing.sample)
            if not (message := self._query_message(weighing, measured, expected, scale_variance, since.mass_kg)):
                variance = scale_variance + self._model_variance(measured, since)
                self.log_likelihood -= (measured - expected) ** 2 / (2 * variance)
                self._add_evidence(weighing, measured, since, scale_variance)
            elif not weighing.order.confirmed:
                self.queries.append(QueriedWeighing(weighing.entry, message))
                return
        self._marked_samples[weighing.sample] = _SinceWeighing(self.time, weighing.weighed_kg)

    def _model_variance(self, lost: float, since: _SinceWeighing) -> float:
        """Returns the variance of the model error since the previous weighing.

        The model error stays similar for weeks, so daily weighings add little information to monthly weighings.
        """
        months = max((self.time - since.time) / _MODEL_ERROR_PERIOD_S, 0.1)
        return (_MODEL_ERROR * lost) ** 2 / min(months, 1.0)

    def _query_message(
        self, weighing: LotWeighing, measured: float, expected: FloatArray, variance: float, base_kg: float
    ) -> str | None:
        """Returns the message for an implausible weighing, or None if the weighing is plausible."""
        weights = monte_carlo.importance_weights(self.log_likelihood)
        tolerance = _TOLERANCE_DEVIATIONS * math.sqrt(variance)
        low, high = monte_carlo.interval_90_pct(expected, weights)
        likely = float(monte_carlo.median_weights(expected, weights) @ expected)
        floor = 0.0 if weighing.sample else float(weights @ self._anchor) * weighing.share**2
        min_plausible = floor + (low - floor) / 4.0
        max_plausible = max(likely + 3.0 * (high - likely), 2.0 * high - floor)
        # Exactly the same mass as before was probably copied and not weighed.
        is_copied = measured == 0.0 and low > tolerance / 2.0
        if min_plausible - tolerance <= measured <= max_plausible + tolerance and not is_copied:
            return None
        change_kg = base_kg - weighing.weighed_kg
        base = "the sample weighed before" if weighing.sample else "was booked in"
        return (
            f"The entered weight is {weighing.weighed_kg:,.10g} kg. That is {_format_kg(abs(change_kg))} "
            f"{'less' if change_kg >= 0 else 'more'} than {base}. "
            f"Coldkeep expected a loss of {_format_kg(max(low, 0.0) * base_kg)} to {_format_kg(high * base_kg)}. "
            f"This weighing (entry {weighing.entry}) is not used yet. "
            "If the weight is wrong, cancel the weighing and enter the correct weight. "
            "If the weight is right, confirm the weighing."
        )

    def _add_evidence(
        self, weighing: LotWeighing, measured: float, since: _SinceWeighing, scale_variance: float
    ) -> None:
        chamber = self.segments[-1].chamber if self.segments else self.lot.chamber
        self.evidence.append(
            WeighingEvidence(weighing.entry, self.time, chamber, measured, since.typical, scale_variance)
        )

    def _anchor_at(self, lost: FloatArray, variance: float) -> None:
        """Sets the loss at this weighing as the anchor: the starting point for all later losses."""
        self._anchor, self._anchor_variance, self._since_weighing = lost, variance, _SinceWeighing(self.time)
        self.losses_at_weighings.append((self.time, lost.clip(0.0, 1.0)))


def _scale_variance(weighing: LotWeighing) -> float:
    """Returns the variance of the difference between two weighings, with masses as fractions of the weighed mass."""
    error = weighing.order.error_kg / weighing.weighed_kg if weighing.order.error_kg else _SCALE_ERROR
    return 2.0 * (error / 2.0) ** 2


def _format_kg(mass_kg: float) -> str:
    return f"{mass_kg:,.0f} kg" if mass_kg >= 100 else f"{mass_kg:.3g} kg"
