"""The periods of a water balance, each a day of the drain meter or one bucket reading, and whether each can be used."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo
from enum import StrEnum
from itertools import pairwise

import numpy as np

from coldkeep.ledger.air_timeline import DAY_S
from coldkeep.ledger.room_history import RoomHistory, known_mean
from coldkeep.ledger.water.terms import METER_ERROR, Term, Uncertain
from coldkeep.physics.arrays import FloatArray
from coldkeep.room_log.hours import HOUR_S
from coldkeep.room_log.meters import WaterSpan

# A blocked drain is detected by comparison with the periods in this time before it.
COMPARISON_S = 14 * DAY_S
# A drain counts as blocked below this share of its usual water, and always below this share of the expected water.
_BLOCKED_SHARE_OF_USUAL, _BLOCKED_SHARE_OF_EXPECTED = 0.2, 0.03
# It counts as blocked only if this much was expected: in kg, and in steps of the meter or amounts of one defrost.
_MIN_EXPECTED_KG, _MIN_EXPECTED_STEPS = 3.0, 2.5
_MIN_JUDGED_S, _MIN_COOLING_SHARE, _MIN_AIR_COVERAGE = 20 * HOUR_S, 0.05, 0.75
# Assumed: the share of the coil's water that never reaches the meter. It stays as ice, or evaporates in the tray.
_UNDRAINED_SHARE = Uncertain(0.02, 0.03)


class PeriodStatus(StrEnum):
    """Whether a period is used as evidence, or else why not. The values are public."""

    USED = "used"
    BLOCKED = "blocked"
    NEAR_BLOCKED = "near-blocked"
    """Next to a blocked or uncooled period. It may lack water, or have the water that was held back."""
    NOT_COOLED = "not-cooled"
    DOORS = "doors"
    INCOMPLETE = "incomplete"
    EMPTY = "empty"
    BATCH = "batch"
    VENTILATED = "ventilated"


@dataclass(frozen=True)
class BalancePeriod:
    """The water balance of one period. The frost on the coil at its start and end is not included."""

    start: float
    end: float
    is_bucket: bool
    drain_kg: float
    terms: Mapping[Term, Uncertain]
    nominal_kg: float
    """The water that the goods would lose according to their product data."""
    status: PeriodStatus
    step_kg: float = 0.0
    """The smallest amount that the meter counted in an hour, or 0 if it counted nothing."""
    cooling_share: float | None = None

    @property
    def expected_drain_kg(self) -> float:
        corrections_kg = sum(float(each.mean) for term, each in self.terms.items() if term is not Term.DRAIN)
        return self.nominal_kg - corrections_kg


@dataclass(frozen=True)
class PeriodBuilder:
    """The calculation of a chamber's balance periods from its hourly records."""

    history: RoomHistory
    terms: Mapping[Term, Uncertain]
    nominal_kg: FloatArray
    """The goods' nominal water loss in each hour."""
    stock_kg: FloatArray
    is_ventilated: bool

    def periods(self, drain: Sequence[WaterSpan], buckets: Sequence[WaterSpan], zone: tzinfo) -> list[BalancePeriod]:
        """Returns the periods in time order. A bucket reading is left out if the meter covers a part of its time."""
        # The end of the record, after the last water, may be the start of a blockage that cannot be detected yet.
        flowing = [index for index, span in enumerate(drain) if span.kg > 0.0]
        is_long_dry = drain and drain[-1].end - drain[flowing[-1] if flowing else 0].end >= DAY_S
        drain = drain if is_long_dry else drain[: flowing[-1] + 1 if flowing else 0]
        periods = [self.period(spans) for spans in _by_day(drain, zone)]
        periods += [
            replace(self.period([bucket]), is_bucket=True, step_kg=0.0)
            for bucket in buckets
            if not any(each.start < bucket.end and bucket.start < each.end for each in periods)
        ]
        periods.sort(key=lambda each: each.start)
        judged = [self.judged(period, periods) for period in periods]
        for index, (before, after) in enumerate(pairwise(list(judged))):
            for own_index, own, other in ((index, before, after), (index + 1, after, before)):
                if own.status is PeriodStatus.USED and other.status in (PeriodStatus.BLOCKED, PeriodStatus.NOT_COOLED):
                    judged[own_index] = replace(own, status=PeriodStatus.NEAR_BLOCKED)
        return judged

    def period(self, spans: Sequence[WaterSpan]) -> BalancePeriod:
        """Returns the balance over consecutive spans, without the check for a blocked drain."""
        history, start, end, drain_kg = self.history, spans[0].start, spans[-1].end, sum(each.kg for each in spans)
        hours, shares = history.grid.part(start, end)

        def total(hourly: FloatArray | float) -> float:
            mean = known_mean(np.asarray(hourly)[hours], shares, _MIN_AIR_COVERAGE)
            return math.nan if mean is None else mean * (end - start) / HOUR_S

        terms = {term: Uncertain(total(each.mean), total(each.deviation)) for term, each in self.terms.items()}
        is_complete = not any(math.isnan(each.mean) for each in terms.values())
        nominal_kg, lots = float(self.nominal_kg[hours] @ shares), [each.lot for each in history.stock.lots]
        # The door's error is compared with the product data, because a choice by the measured water would bias the sum.
        reasons = {
            PeriodStatus.VENTILATED: self.is_ventilated,
            PeriodStatus.INCOMPLETE: not is_complete,
            PeriodStatus.EMPTY: not self.stock_kg[hours].any(),
            PeriodStatus.BATCH: any(each.time < end and start < each.end for lot in lots for each in lot.batches),
            PeriodStatus.DOORS: terms[Term.DOORS].deviation > max(nominal_kg, _MIN_EXPECTED_KG * (end - start) / DAY_S),
        }
        drained = Uncertain(1.0 + float(_UNDRAINED_SHARE.mean), math.hypot(METER_ERROR, _UNDRAINED_SHARE.deviation))
        return BalancePeriod(
            start=start,
            end=end,
            is_bucket=False,
            drain_kg=drain_kg,
            terms={Term.DRAIN: drained.times(Uncertain(drain_kg, 0.0)), **(terms if is_complete else {})},
            nominal_kg=nominal_kg,
            status=next((status for status, applies in reasons.items() if applies), PeriodStatus.USED),
            step_kg=min((each.kg for each in spans if each.kg > 0.0), default=0.0),
            cooling_share=known_mean(history.signals.cooling_share[hours], shares),
        )

    @staticmethod
    def judged(period: BalancePeriod, periods: Sequence[BalancePeriod]) -> BalancePeriod:
        """Returns the period with the status of a blocked drain, if it has far less water than it should have."""
        if period.status not in (PeriodStatus.USED, PeriodStatus.DOORS):
            return period
        earlier = [
            each
            for each in periods
            if period.start - COMPARISON_S <= each.end <= period.start + 1.0 and each.status is period.status
        ]
        ratios = [each.drain_kg / kg for each in earlier if (kg := each.expected_drain_kg) >= _MIN_EXPECTED_KG]
        usual_ratio = float(np.quantile(ratios, 0.75)) if ratios else 0.0
        expected_kg = period.expected_drain_kg
        step_kg = min((each.step_kg for each in (*earlier, period) if each.step_kg), default=0.0)
        is_enough_expected = (usual_ratio or 1.0) * expected_kg >= max(_MIN_EXPECTED_KG, _MIN_EXPECTED_STEPS * step_kg)
        lowest_kg = max(_BLOCKED_SHARE_OF_USUAL * usual_ratio, _BLOCKED_SHARE_OF_EXPECTED) * expected_kg
        if period.drain_kg >= lowest_kg or not is_enough_expected:
            return period
        if period.end - period.start < _MIN_JUDGED_S:
            # A few hours without water are normal between defrosts, but a bucket must not report a loss of zero.
            return replace(period, status=PeriodStatus.INCOMPLETE) if period.is_bucket else period
        # Without cooling, the water condenses on cold walls and not on the coil.
        is_idle = period.cooling_share is not None and period.cooling_share < _MIN_COOLING_SHARE
        return replace(period, status=PeriodStatus.NOT_COOLED if is_idle else PeriodStatus.BLOCKED)


def _by_day(spans: Sequence[WaterSpan], zone: tzinfo) -> list[list[WaterSpan]]:
    """Groups the spans by day. A gap in the meter's record also starts a new group."""
    groups: list[list[WaterSpan]] = []
    day = None
    for span in spans:
        previous_day, day = day, datetime.fromtimestamp(span.start, zone).date()
        if day != previous_day or span.start != groups[-1][-1].end:
            groups.append([])
        groups[-1].append(span)
    return groups
