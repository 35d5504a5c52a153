"""One lot's loss through time, case by case, as a share of its booked mass; and what its weighings say."""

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

# A trade scale is good to about one part in 5,000, which is taken as two standard deviations.
_SCALE_ERROR = 2e-4
# Shares of a loss, fitted to simulated seasons: the model's error over a month, and its drift after a weighing.
_MODEL_ERROR, _MODEL_ERROR_OVER_S, _DRIFT = 0.04, 30 * DAY_S, 0.03
# Assumed: how a part of the lot differs from all of it.
_PART_ERROR = 0.15
# Assumed: nine batches in ten lose within a factor of two of their model.
_BATCH_ERROR = math.log(2.0) / monte_carlo.DEVIATIONS_IN_90_PCT
# Standard deviations of the scale that never lead to a query.
_SLACK = 4.0


class WeighingEvidence(NamedTuple):
    """What a weighing says of other lots: the loss since the one before, and what each case expects of such goods."""

    entry: int
    time: float
    chamber: str
    measured_loss: float
    expected_loss: FloatArray
    scale_variance: float


class QueriedWeighing(NamedTuple):
    entry: int
    message: str


class TrajectorySegment(NamedTuple):
    start: float
    end: float
    chamber: str
    lost: FloatArray
    carbon: FloatArray
    gap_share: float
    gap_s: float


@dataclass
class _SinceWeighing:
    """What has happened since a lot, or one of its samples, was weighed."""

    time: float
    mass_kg: float = 0.0
    lost: FloatArray = field(default_factory=lambda: np.zeros(monte_carlo.SAMPLE_COUNT))
    typical: FloatArray = field(default_factory=lambda: np.zeros(monte_carlo.SAMPLE_COUNT))


class LossTrajectory:
    def __init__(
        self, lot: Lot, exposure_in: Callable[[str], ChamberLossModel], halving_loss: float, *, is_fresh: bool = True
    ):
        self.lot, self.time, self._exposure_in, self._halving = lot, lot.since, exposure_in, halving_loss
        self.log_likelihood = np.zeros(monte_carlo.SAMPLE_COUNT)
        self.segments: list[TrajectorySegment] = []
        self.losses_at_weighings: list[tuple[float, FloatArray]] = []
        """The loss at each weighing that was believed."""
        self.losses_at_departures: dict[int, FloatArray] = {}
        self.evidence: list[WeighingEvidence] = []
        self.queries: list[QueriedWeighing] = []
        self._fresh_since = lot.since if is_fresh else None
        self._drying = np.zeros(monte_carlo.SAMPLE_COUNT)
        self._anchor, self._anchor_variance = np.zeros(monte_carlo.SAMPLE_COUNT), 0.0
        self._since, self._samples = _SinceWeighing(lot.since), dict[str, _SinceWeighing]()

    @property
    def loss_fraction(self) -> FloatArray:
        scatter = math.sqrt(self._anchor_variance) * monte_carlo.normal_samples("scale")
        return self._after(
            self._anchor + scatter, self._since.lost * monte_carlo.lognormal_samples(_DRIFT, "drift")
        ).clip(0.0, 1.0)

    def variance_share_since_weighing(self, weights: FloatArray) -> float:
        """Of the loss's variance, the part that has come since the last weighing."""
        gained = self._since.lost * monte_carlo.lognormal_samples(_DRIFT, "drift")
        own, before = (float(weights @ (each - weights @ each) ** 2) for each in (gained, self._anchor))
        return own / (own + before + self._anchor_variance) if own else 0.0

    def replay_entries(self, until: float, marks: Iterable[float] = ()) -> None:
        """Through all of the lot's entries. A leg ends at each of the `marks`."""
        lot, until = self.lot, self.lot.left_at or until
        changes = [*(stay.since for stay in lot.stays), *(time for it in lot.batches for time in (it.time, it.end))]
        cuts = [time for time in (*marks, *changes) if lot.since < time < until]
        happenings: list[tuple[float, LotWeighing | LotDeparture | None]] = [
            (each.order.time, each) for each in lot.weighings
        ]
        happenings += [*((each.time, each) for each in lot.departures), *((time, None) for time in (*cuts, until))]
        for time, what in sorted(happenings, key=lambda each: each[0]):
            self.advance(time)
            if isinstance(what, LotWeighing):
                (self._weigh_sample if what.sample else self._weigh)(what)
            elif what:
                self.losses_at_departures.setdefault(what.entry, self.loss_fraction)

    def advance(self, until: float, *, is_ahead: bool = False) -> None:
        if until <= self.time:
            return
        chamber = self._chamber_at(self.time)
        batch = next((it for it in self.lot.batches if it.time <= self.time and until <= it.end), None)
        if batch and self._chamber_at(batch.time) == chamber:
            self._in_batch(until, chamber, batch.loss_pct / 100.0 * (until - self.time) / (batch.end - batch.time))
            return
        lost = (exposed := self._exposure_in(chamber)).loss_between(
            self.time, until, self._fresh_since, is_ahead=is_ahead
        )
        before, self._drying = self._drying, self._drying + lost.water / exposed.coefficient
        water = exposed.coefficient * (self._through_layer(self._drying) - self._through_layer(before))
        own = water * monte_carlo.lognormal_samples(chamber_loss_model.LOT_LOG_DEVIATION, "lot") + lost.carbon
        self._add(
            TrajectorySegment(self.time, until, chamber, own, lost.carbon, lost.gap_share, lost.gap_s),
            water + lost.carbon,
        )

    def _in_batch(self, until: float, chamber: str, share: float) -> None:
        """Its loss thickens the dried layer like any other."""
        through = self._through_layer(self._drying) + share
        self._drying = through + through**2 / (2.0 * self._halving)
        lost = -math.log1p(-share) * monte_carlo.lognormal_samples(_BATCH_ERROR, "batch", self.lot.origin.product)
        self._add(
            TrajectorySegment(self.time, until, chamber, lost, np.zeros(monte_carlo.SAMPLE_COUNT), 0.0, 0.0), lost
        )

    def _add(self, leg: TrajectorySegment, typical: FloatArray) -> None:
        for since in (self._since, *self._samples.values()):
            since.lost, since.typical = since.lost + leg.lost, since.typical + typical
        self.segments.append(leg)
        self.time = leg.end

    def water_rate_factor(self) -> FloatArray:
        """How many times faster than by its figures it loses water now."""
        exposed, lot_factor = (
            self._exposure_in(self.lot.chamber),
            monte_carlo.lognormal_samples(chamber_loss_model.LOT_LOG_DEVIATION, "lot"),
        )
        settling = 1.0 if self._fresh_since is None else exposed.settling_factor(self.time - self._fresh_since)
        return np.asarray(
            exposed.coefficient * lot_factor * settling / np.sqrt(1.0 + 2.0 * self._drying / self._halving)
        )

    def _chamber_at(self, time: float) -> str:
        return next(stay.chamber for stay in reversed(self.lot.stays) if stay.since <= time)

    def _through_layer(self, drying: FloatArray) -> FloatArray:
        """The loss, where a layer grows with it, of goods that without one would have lost `drying`."""
        return np.asarray(2.0 * drying / (1.0 + np.sqrt(1.0 + 2.0 * drying / self._halving)))

    @staticmethod
    def _after(before: FloatArray, lost: FloatArray) -> FloatArray:
        """What is gone cannot be lost again."""
        return np.asarray(before - (1.0 - before) * np.expm1(-lost))

    def _weigh(self, weighing: LotWeighing) -> None:
        """A Kalman step in each case, from the last weighing to this one."""
        seen, scale_variance = 1.0 - weighing.weighed_kg / weighing.booked_kg, _scale_variance(weighing)
        expected, since = self._after(self._anchor, self._since.lost), self._since
        gained = seen - float(monte_carlo.importance_weights(self.log_likelihood) @ self._anchor)
        noise = scale_variance + (_PART_ERROR * seen) ** 2 * (1.0 - weighing.share)
        variance = self._anchor_variance + self._model_variance(gained, since)
        if seen < -_SLACK * math.sqrt(noise):
            more = f"{weighing.weighed_kg:.10g} kg is more than the {weighing.booked_kg:.10g} kg that were booked in."
            remedy = f"Correct or cancel entry {weighing.entry}, or correct the lot's mass_kg."
            self.queries.append(QueriedWeighing(weighing.entry, f"{more} It is left out. {remedy}"))
            return
        if doubt := self._doubt(weighing, seen, expected, scale_variance + self._anchor_variance, weighing.booked_kg):
            if not weighing.order.confirmed:
                self.queries.append(QueriedWeighing(weighing.entry, doubt))
                return
            # A miscount or a theft: the books follow it, and nothing is learned from it.
            if weighing.share == 1.0:
                self._anchor_at(np.full(monte_carlo.SAMPLE_COUNT, seen), scale_variance)
        else:
            self.log_likelihood -= (seen - expected) ** 2 / (2.0 * (variance + noise))
            self._lend(weighing, gained / (1.0 - seen + gained), since, scale_variance)
            trust = variance / (variance + noise)
            self._anchor_at(expected + trust * (seen - expected), (1.0 - trust) * variance)
        if weighing.order.kind == "out":
            self.losses_at_departures[weighing.entry] = np.full(monte_carlo.SAMPLE_COUNT, max(seen, 0.0))

    def _weigh_sample(self, weighing: LotWeighing) -> None:
        assert weighing.sample is not None
        since = None if getattr(weighing.order, "is_new", False) else self._samples.get(weighing.sample)
        if since is not None:
            seen, scale_variance = math.log(since.mass_kg / weighing.weighed_kg), _scale_variance(weighing)
            expected = since.lost * monte_carlo.lognormal_samples(_PART_ERROR, "sample", weighing.sample)
            if not (doubt := self._doubt(weighing, seen, expected, scale_variance, since.mass_kg)):
                self.log_likelihood -= (seen - expected) ** 2 / (
                    2 * (scale_variance + self._model_variance(seen, since))
                )
                self._lend(weighing, seen, since, scale_variance)
            elif not weighing.order.confirmed:
                self.queries.append(QueriedWeighing(weighing.entry, doubt))
                return
        self._samples[weighing.sample] = _SinceWeighing(self.time, weighing.weighed_kg)

    def _model_variance(self, lost: float, since: _SinceWeighing) -> float:
        """Daily weighings say little more than monthly ones, as the model errs the same way for weeks."""
        months = max((self.time - since.time) / _MODEL_ERROR_OVER_S, 0.1)
        return (_MODEL_ERROR * lost) ** 2 / min(months, 1.0)

    def _doubt(
        self, weighing: LotWeighing, seen: float, expected: FloatArray, variance: float, of_kg: float
    ) -> str | None:
        weights, slack = monte_carlo.importance_weights(self.log_likelihood), _SLACK * math.sqrt(variance)
        (low, high), likely = (
            monte_carlo.interval_90_pct(expected, weights),
            float(monte_carlo.median_weights(expected, weights) @ expected),
        )
        floor = 0.0 if weighing.sample else float(weights @ self._anchor) * weighing.share**2
        least, most = floor + (low - floor) / 4.0, max(likely + 3.0 * (high - likely), 2.0 * high - floor)
        # The very same mass as before has more likely been copied than weighed.
        is_copied = seen == 0.0 and low > slack / 2.0
        if least - slack <= seen <= most + slack and not is_copied:
            return None
        change_kg = of_kg - weighing.weighed_kg
        return (
            f"{weighing.weighed_kg:.10g} kg is a {'loss' if change_kg >= 0 else 'gain'} of {_kg(abs(change_kg))}, "
            f"where a loss of {_kg(max(low, 0.0) * of_kg)} to {_kg(high * of_kg)} is likely. It is left out. "
            f"Correct, cancel or confirm entry {weighing.entry}."
        )

    def _lend(self, weighing: LotWeighing, seen: float, since: _SinceWeighing, scale_variance: float) -> None:
        chamber = self.segments[-1].chamber if self.segments else self.lot.chamber
        self.evidence.append(WeighingEvidence(weighing.entry, self.time, chamber, seen, since.typical, scale_variance))

    def _anchor_at(self, lost: FloatArray, variance: float) -> None:
        self._anchor, self._anchor_variance, self._since = lost, variance, _SinceWeighing(self.time)
        self.losses_at_weighings.append((self.time, lost.clip(0.0, 1.0)))


def _scale_variance(weighing: LotWeighing) -> float:
    """Of the difference between two weighings, as a share."""
    error = weighing.order.error_kg / weighing.weighed_kg if weighing.order.error_kg else _SCALE_ERROR
    return 2.0 * (error / 2.0) ** 2


def _kg(mass_kg: float) -> str:
    return f"{mass_kg:,.0f} kg" if mass_kg >= 100 else f"{mass_kg:.3g} kg"
