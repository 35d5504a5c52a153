"""A chamber's water balance: the water that its goods have lost, and the evidence that this gives for each lot."""

import math
import sqlite3
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from coldkeep.ledger import chamber_loss_model, drying_rate, monte_carlo
from coldkeep.ledger.air_timeline import DAY_S
from coldkeep.ledger.chamber_loss_model import LOT_LOG_DEVIATION, ChamberLossModel
from coldkeep.ledger.inventory import Lot
from coldkeep.ledger.room_history import RoomHistory, known_mean
from coldkeep.ledger.stock_hours import LotHours, stays_in
from coldkeep.ledger.water import terms
from coldkeep.ledger.water.periods import BalancePeriod, PeriodBuilder, PeriodStatus
from coldkeep.ledger.water.terms import Term, Uncertain
from coldkeep.physics.arrays import FloatArray
from coldkeep.plant.schema.plant import Plant
from coldkeep.room_log import buckets, meters
from coldkeep.room_log.hours import HOUR_S
from coldkeep.room_log.meters import WaterSpan

# Assumed: the liquid water on the fins varies by this much, and a room with no defrost signal defrosts this often.
_FILM_KG, _USUAL_DEFROST_INTERVAL_S = 0.7, 12 * HOUR_S
# Assumed relative errors of the loss model: within the measured time, and for the time that the balance does not cover.
_MODEL_ERROR, _EXTRAPOLATION_ERROR = 0.03, 0.15
MIN_EVIDENCE_S = 12 * HOUR_S
# A balance is implausible if it is this many standard deviations beyond all but the most extreme Monte Carlo samples.
_TOLERANCE_DEVIATIONS, _EXTREME_QUANTILES = 3.0, (0.001, 0.999)


class WaterRecords(NamedTuple):
    """The stored water measurements of one chamber."""

    drain: list[WaterSpan]
    buckets: list[WaterSpan]
    supply: list[WaterSpan]

    @classmethod
    def load(cls, connection: sqlite3.Connection, chamber: str, start: float, end: float) -> "WaterRecords":
        """Loads the measurements that lie between the two times."""
        end += buckets.MAX_AHEAD_S
        readings = [
            WaterSpan(it.start, it.end, it.kg) for it in buckets.load(connection, chamber) if not it.cancelled_by
        ]
        drain, collected = (
            [span for span in spans if start <= span.start and span.end <= end]
            for spans in (meters.load(connection, chamber, "drain", start, end), readings)
        )
        return cls(
            drain, collected, meters.load(connection, chamber, "supply", start, end) if drain or collected else []
        )


@dataclass(frozen=True)
class BalanceTotal:
    """The sum of some periods of a water balance."""

    terms: dict[Term, Uncertain]
    seconds: float

    @property
    def water_kg(self) -> float:
        """The water that the goods lost."""
        return sum(float(each.mean) for each in self.terms.values())

    @property
    def deviation_kg(self) -> float:
        return math.hypot(*(each.deviation for each in self.terms.values()))

    @property
    def water_estimate(self) -> tuple[float, float, float]:
        """`water_kg`, with the bounds of its 90 % interval. Goods cannot gain water, so none is below 0."""
        margin_kg = monte_carlo.DEVIATIONS_IN_90_PCT * self.deviation_kg
        return max(self.water_kg, 0.0), max(self.water_kg - margin_kg, 0.0), max(self.water_kg + margin_kg, 0.0)


class BalanceEvidence(NamedTuple):
    """What the water balance of one chamber says about one lot."""

    log_likelihood: FloatArray
    seconds: float
    """The part of the lot's stay that the balance covers."""


class WaterBalance:
    """The water balance of one chamber over the hours of a history."""

    def __init__(
        self,
        name: str,
        plant: Plant,
        history: RoomHistory,
        records: WaterRecords,
        loss_model_of: Callable[[LotHours], ChamberLossModel],
    ) -> None:
        self.history, self._name, self._drain, self._loss_model_of = history, name, records.drain, loss_model_of
        self._times = history.grid.starts + HOUR_S / 2.0
        self._drying_kg = {each.lot.entry: self._drying_mass_kg(each) for each in history.stock.lots}
        self._nominal_kg = {
            each.lot.entry: HOUR_S * self._drying_kg[each.lot.entry] * self._nominal_rates(each)[0]
            for each in history.stock.lots
        }
        nominal_kg = np.zeros(history.grid.count)
        for each in history.stock.lots:
            nominal_kg[each.hours] += self._nominal_kg[each.lot.entry]
        hourly_terms = terms.hourly_terms(history, plant.chambers.get(name), records.supply)
        is_ventilated = any(each.chamber == name for each in plant.exchangers.values())
        self._builder = PeriodBuilder(history, hourly_terms, nominal_kg, history.stock.total(), is_ventilated)
        self.periods = self._builder.periods(records.drain, records.buckets, plant.site.zone)

    @property
    def used_periods(self) -> list[BalancePeriod]:
        return [each for each in self.periods if each.status is PeriodStatus.USED]

    def blocked_period(self, now: float) -> BalancePeriod | None:
        """Returns the last 24 hours of the meter, or a recent last bucket reading, if it shows a blocked drain."""
        if recent := [span for span in self._drain if span.end > now - DAY_S]:
            is_continuous = sum(span.end - span.start for span in recent) >= recent[-1].end - recent[0].start - 1.0
            latest = self._builder.judged(self._builder.period(recent), self.periods) if is_continuous else None
        else:
            latest = next((each for each in self.periods[-1:] if each.is_bucket and each.end > now - 3 * DAY_S), None)
        return latest if latest and latest.status is PeriodStatus.BLOCKED else None

    def total(self, periods: Sequence[BalancePeriod]) -> BalanceTotal:
        """Returns the sum of complete periods. The frost on the coil adds an error at each end of a run of periods."""
        sums = {
            term: Uncertain(*np.array([each.terms[term] for each in periods]).sum(axis=0).tolist())
            for term in periods[0].terms
        }
        seconds = sum(each.end - each.start for each in periods)
        runs = 1 + sum(after.start - before.end > 1.0 for before, after in pairwise(periods))
        hours, _ = self.history.grid.part(periods[0].start - 2 * DAY_S, periods[-1].end + 2 * DAY_S)
        defrosts_per_hour = known_mean(self.history.signals.defrosts_per_hour[hours], min_share=0.0)
        interval_s = HOUR_S / defrosts_per_hour if defrosts_per_hour else _USUAL_DEFROST_INTERVAL_S
        step_kg = min((each.step_kg for each in periods if each.step_kg), default=0.0)
        # The frost is anywhere between nothing and the amount of one defrost, so its distribution is uniform.
        held_kg = max(abs(float(sums[Term.DRAIN].mean)) / seconds * interval_s, step_kg)
        sums[Term.FROST] = Uncertain(0.0, math.sqrt(2 * runs) * math.hypot(held_kg / math.sqrt(12.0), _FILM_KG))
        return BalanceTotal({term: sums[term] for term in Term}, seconds)

    def is_plausible(self, periods: Sequence[BalancePeriod]) -> bool:
        """Whether the booked goods could have lost the water that these periods measured."""
        return self._is_plausible(
            self.total(periods), self._expected_kg(self.history.stock.lots, self._shares(periods))
        )

    def carbon_kg(self, periods: Sequence[BalancePeriod]) -> Uncertain:
        """Returns the loss by respiration in the periods. It leaves as gas, so no drain can measure it."""
        shares, kg = self._shares(periods), np.zeros(monte_carlo.SAMPLE_COUNT)
        for each in self.history.stock.lots:
            nominal_kg = HOUR_S * (each.kg * self._nominal_rates(each)[1]) @ shares[each.hours]
            kg += nominal_kg * self._loss_model_of(each).respiration
        return Uncertain(float(np.median(kg)), float(kg.std()))

    def evidence_for(self, lot: Lot) -> BalanceEvidence | None:
        """Returns the evidence from the periods during the lot's stay, or None if there is none that can be used."""
        lots, grid = self.history.stock.lots, self.history.grid
        stays = stays_in(lot, self._name, -math.inf, grid.end)
        own = next((each for each in lots if each.lot.entry == lot.entry), None)
        periods = [each for each in self.used_periods if any(a < each.end and each.start < b for a, b in stays)]
        if own is None or sum(each.end - each.start for each in periods) < MIN_EVIDENCE_S:
            return None
        total, shares = self.total(periods), self._shares(periods)
        # The balance measures all lots together. This lot's own deviation from typical goods is part of each sample,
        # and the deviations of the other lots are noise.
        lot_deviation = monte_carlo.lognormal_samples(LOT_LOG_DEVIATION, "lot") - 1.0
        expected_kg = self._expected_kg(lots, shares) + lot_deviation * self._expected_kg([own], shares)
        if not self._is_plausible(total, expected_kg):
            return None
        nominal_kg = {each.lot.entry: float(self._nominal_kg[each.lot.entry] @ shares[each.hours]) for each in lots}
        others_share = math.hypot(*(kg for entry, kg in nominal_kg.items() if entry != lot.entry))
        others_share /= sum(nominal_kg.values()) or 1.0
        covered_s = HOUR_S * float(shares @ grid.shares(stays))
        uncovered_share = max(1.0 - covered_s / sum(end - start for start, end in stays), 0.0)
        error = math.hypot(_MODEL_ERROR, LOT_LOG_DEVIATION * others_share, _EXTRAPOLATION_ERROR * uncovered_share)
        variance = total.deviation_kg**2 + (error * total.water_kg) ** 2
        return BalanceEvidence(-((expected_kg - total.water_kg) ** 2) / (2.0 * variance), covered_s)

    @staticmethod
    def _is_plausible(total: BalanceTotal, expected_kg: FloatArray) -> bool:
        low_kg, high_kg = np.quantile(expected_kg, _EXTREME_QUANTILES)
        # The error of a meter grows with its reading, so it must not excuse a reading that is far too high.
        tolerance_kg = _TOLERANCE_DEVIATIONS * min(total.deviation_kg, high_kg)
        return bool(low_kg - _TOLERANCE_DEVIATIONS * total.deviation_kg <= total.water_kg <= high_kg + tolerance_kg)

    def _shares(self, periods: Sequence[BalancePeriod]) -> FloatArray:
        return self.history.grid.shares((each.start, each.end) for each in periods)

    def _expected_kg(self, lots: Sequence[LotHours], shares: FloatArray) -> FloatArray:
        """Returns the water that these lots lose in each Monte Carlo sample, if they are typical of their kind."""
        masses: dict[object, tuple[LotHours, FloatArray]] = {}
        for each in lots:
            _, kg = masses.setdefault((each.lot.goods_kind, each.goods), (each, np.zeros((2, len(shares)))))
            drying_kg = self._drying_kg[each.lot.entry]
            kg[:, each.hours] += [drying_kg, drying_kg * chamber_loss_model.freshness(self.history.stock.age_s(each))]
        by_kind = (
            self._loss_model_of(each).water_kg(self._times, *(HOUR_S * shares * kg)) for each, kg in masses.values()
        )
        return sum(by_kind, np.zeros(monte_carlo.SAMPLE_COUNT))

    def _nominal_rates(self, each: LotHours) -> tuple[FloatArray, FloatArray]:
        return self._loss_model_of(each).nominal_rates(self._times[each.hours])

    def _drying_mass_kg(self, each: LotHours) -> FloatArray:
        """Returns the lot's mass in each hour, reduced for the loss so far and for the dried layer that slows it."""
        rates, _ = self._nominal_rates(each)
        drying = rates.mean() * self.history.stock.age_s(each)
        slowing = np.sqrt(1.0 + 2.0 * drying / drying_rate.halving_loss_kg_kg(each.goods))
        return np.asarray(each.kg * np.exp(-2.0 * drying / (1.0 + slowing)) / slowing)
