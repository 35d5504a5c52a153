"""The view of a chamber's water balance, shared by the API, the console and the command line. The fields are public."""

import math
from collections import Counter
from datetime import datetime
from typing import Literal, TypeAlias

from pydantic import BaseModel, ConfigDict, Field

from coldkeep.ledger import monte_carlo
from coldkeep.ledger.air_timeline import DAY_S
from coldkeep.ledger.loss_calculation import LossCalculation
from coldkeep.ledger.orders import Moment
from coldkeep.ledger.water.balance import MIN_EVIDENCE_S, BalanceTotal, WaterBalance
from coldkeep.ledger.water.periods import BalancePeriod, PeriodStatus
from coldkeep.ledger.water.terms import Term
from coldkeep.room_log import buckets
from coldkeep.room_log.buckets import BucketReading
from coldkeep.runtime.clock import as_datetime
from coldkeep.status.savings import Interval

Evidence: TypeAlias = Literal["strong", "moderate", "weak", "implausible", "none"]
DEFAULT_DAYS, MAX_DAYS = 28, 400
# The largest half width of the interval, as a share of the water loss, for strong and for moderate evidence.
_STRONG_MARGIN, _MODERATE_MARGIN = 0.25, 0.6

TERM_LABELS = {
    Term.DRAIN: "Water from the coil",
    Term.FROST: "Frost held on the coil",
    Term.HUMIDIFIER: "Water from the humidifier",
    Term.SETTLED: "Humidifier water that settles",
    Term.DOORS: "Air through the door",
    Term.LEAKS: "Air through leaks",
    Term.WOOD: "Water absorbed by wood",
}
STATUS_LABELS = {
    PeriodStatus.USED: "used",
    PeriodStatus.BLOCKED: "the drain seems blocked",
    PeriodStatus.NEAR_BLOCKED: "next to a time without drain water",
    PeriodStatus.NOT_COOLED: "the room was not cooled",
    PeriodStatus.DOORS: "too much air through the door",
    PeriodStatus.INCOMPLETE: "the air or the humidifier was not recorded, or a short reading had no water",
    PeriodStatus.EMPTY: "no lots are booked",
    PeriodStatus.BATCH: "a batch was running",
    PeriodStatus.VENTILATED: "the room is ventilated with outdoor air",
}
_REMEDIES = {
    Term.DRAIN: "It comes from the meter, and from water that does not reach the meter.",
    Term.FROST: "It becomes smaller as more days are measured.",
    Term.HUMIDIFIER: 'It is much smaller if the humidifier has a "water_meter".',
    Term.SETTLED: "It is smaller while the humidifier gives little water.",
    Term.DOORS: 'It is smaller with less traffic, with a "door" signal, and with "outdoor_temperature".',
    Term.LEAKS: 'It is much smaller in an airtight room, with "sealed: true".',
    Term.WOOD: "It becomes smaller in the months after the bins came in.",
}


class BucketOrder(BaseModel):
    """A reading of the drain water that a bucket has collected."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    litres: float = Field(ge=0, le=100_000, strict=True)
    since: Moment | None = Field(None, description="When the bucket began to collect. The default is the last reading.")
    at: Moment | None = Field(None, description="When the water was measured. The default is now.")

    @property
    def period(self) -> tuple[float | None, float | None]:
        return self.since.timestamp() if self.since else None, self.at.timestamp() if self.at else None


class BucketView(BaseModel):
    """A stored bucket reading."""

    id: int
    litres: float
    since: datetime
    at: datetime
    who: str
    cancelled_by: str | None

    @classmethod
    def of(cls, reading: BucketReading) -> "BucketView":
        times = {"since": as_datetime(reading.start), "at": as_datetime(reading.end)}
        return cls(id=reading.id, litres=reading.kg, who=reading.who, cancelled_by=reading.cancelled_by, **times)


class BalancePeriodView(BaseModel):
    """One day of the drain meter, or one bucket reading."""

    start: datetime
    end: datetime
    source: Literal["meter", "bucket"]
    status: PeriodStatus
    drain_kg: float
    humidifier_kg: float | None
    water_loss_kg: float | None = Field(description="The water that the goods lost. Null unless the period is used.")
    water_loss_interval_kg: Interval | None
    handbook_kg: float = Field(description="The water that the goods would lose according to the product data.")


class BalanceTermView(BaseModel):
    """One term of the balance. The terms add up to the water that the goods lost."""

    term: Term
    kg: float
    margin_kg: float = Field(description="Half of the width of the term's 90 % interval.")


class BalanceTotalView(BaseModel):
    """The sum of the periods that are used."""

    days: float
    terms: list[BalanceTermView]
    water_loss_kg: float
    water_loss_interval_kg: Interval
    carbon_kg: float = Field(description="The estimated loss by respiration, which no drain can measure.")
    loss_kg: float = Field(description="The weight loss: water and carbon.")
    loss_interval_kg: Interval


class WaterBalanceView(BaseModel):
    """The water balance of a chamber in the last days."""

    chamber: str
    start: datetime
    end: datetime
    evidence: Evidence = Field(description="How much the balance tells the ledger.")
    messages: list[str]
    is_drain_blocked: bool
    total: BalanceTotalView | None
    periods: list[BalancePeriodView]
    buckets: list[BucketView]


def water_balance_view(name: str, calculation: LossCalculation, days: float = DEFAULT_DAYS) -> WaterBalanceView:
    """Calculates the chamber's balance. This blocks."""
    start, now = calculation.now - days * DAY_S, calculation.now
    balance = calculation.water_balance(name, start)
    periods = [each for each in balance.periods if each.end > start] if balance else []
    used = [each for each in periods if each.status is PeriodStatus.USED]
    evidence, messages = _assessment(name, calculation, balance, used)
    left_out = Counter(each.status for each in periods if each.status is not PeriodStatus.USED)
    if evidence == "none" and left_out and left_out.most_common(1)[0][0] is PeriodStatus.DOORS:
        evidence, messages = "weak", ["The balance says little about this room, because of its door.", _DOOR_REMEDY]
    messages += [
        f"{count} of {len(periods)} periods left out: {STATUS_LABELS[key]}." for key, count in left_out.items()
    ]
    with calculation.connection() as connection:
        readings = [each for each in buckets.load(connection, name) if each.end > start]
    return WaterBalanceView(
        chamber=name,
        start=as_datetime(start),
        end=as_datetime(now),
        evidence=evidence,
        messages=messages,
        is_drain_blocked=bool(balance and balance.blocked_period(now)),
        total=_total_view(balance, used) if balance and used and evidence not in ("none", "implausible") else None,
        periods=[_period_view(balance, each, evidence) for each in periods if balance],
        buckets=[BucketView.of(each) for each in readings],
    )


_DOOR_REMEDY = "The door may let in more water than the goods lose. Weigh a marked sample of the goods instead."


def _assessment(
    name: str, calculation: LossCalculation, balance: WaterBalance | None, used: list[BalancePeriod]
) -> tuple[Evidence, list[str]]:
    chamber = calculation.plant.chambers[name]
    if balance is None and not chamber.drain_meter:
        return "none", [
            "No drain water is measured in this chamber. "
            'Give it a "drain_meter" in the plant file, or collect the water in a bucket and enter the readings.'
        ]
    if balance is None or not used or (total := balance.total(used)).seconds < MIN_EVIDENCE_S:
        messages = [f"The balance needs at least {MIN_EVIDENCE_S / 3600:.0f} hours of drain water that can be used."]
        if chamber.drain_meter and not (balance and balance.periods):
            messages += [f'No water from "{chamber.drain_meter}" is stored yet. Check it with "coldkeep read".']
        return "none", messages
    if not balance.is_plausible(used):
        return "implausible", [
            f"The balance gives a water loss of {total.water_kg * DAY_S / total.seconds:.3g} kg a day, "
            "which the booked goods cannot have. It is not used.",
            "Check the unit and the scale of each meter, and that all goods are booked. "
            "Water from washing or from a water defrost must not pass the drain meter.",
        ]
    margin = monte_carlo.DEVIATIONS_IN_90_PCT * total.deviation_kg / max(total.water_kg, 1e-9)
    largest = max(total.terms, key=lambda term: float(total.terms[term].deviation))
    is_mended = {Term.LEAKS: chamber.sealed, Term.HUMIDIFIER: chamber.humidifier and chamber.humidifier.water_meter}
    remedy = "" if is_mended.get(largest) else f" {_REMEDIES[largest]}"
    messages = [f"The largest uncertainty is: {TERM_LABELS[largest].lower()}.{remedy}"]
    has_produce = any(each.goods.product.respiration_w_t for each in balance.history.stock.lots)
    if has_produce and "wooden_bins_kg_t" not in chamber.model_fields_set:
        messages += ['The balance assumes that there are no wooden bins. If there are, set "wooden_bins_kg_t".']
    if margin > _MODERATE_MARGIN:
        summary = f"Its uncertainty is more than {100 * _MODERATE_MARGIN:.0f} % of the water loss."
        return "weak", [f"The balance says little about this room. {summary}", *messages]
    summary = f"The balance measures the water loss to within {100 * margin:.0f} %. The ledger uses it for each lot."
    return "strong" if margin <= _STRONG_MARGIN else "moderate", [summary, *messages]


def _total_view(balance: WaterBalance, used: list[BalancePeriod]) -> BalanceTotalView:
    total, carbon = balance.total(used), balance.carbon_kg(used)
    water_kg, low_kg, high_kg = total.water_estimate
    loss_kg = water_kg + float(carbon.mean)
    margin_kg = monte_carlo.DEVIATIONS_IN_90_PCT * math.hypot(total.deviation_kg, carbon.deviation)
    return BalanceTotalView(
        days=total.seconds / DAY_S,
        terms=[
            BalanceTermView(term=term, kg=each.mean, margin_kg=monte_carlo.DEVIATIONS_IN_90_PCT * each.deviation)
            for term, each in total.terms.items()
            if each.deviation
        ],
        water_loss_kg=water_kg,
        water_loss_interval_kg=(low_kg, high_kg),
        carbon_kg=carbon.mean,
        loss_kg=loss_kg,
        loss_interval_kg=(max(loss_kg - margin_kg, 0.0), loss_kg + margin_kg),
    )


def _period_view(balance: WaterBalance, period: BalancePeriod, evidence: Evidence) -> BalancePeriodView:
    is_used = period.status is PeriodStatus.USED and evidence != "implausible"
    total: BalanceTotal | None = balance.total([period]) if is_used else None
    return BalancePeriodView(
        start=as_datetime(period.start),
        end=as_datetime(period.end),
        source="bucket" if period.is_bucket else "meter",
        status=period.status,
        drain_kg=period.drain_kg,
        humidifier_kg=abs(period.terms[Term.HUMIDIFIER].mean) if Term.HUMIDIFIER in period.terms else None,
        water_loss_kg=total.water_estimate[0] if total else None,
        water_loss_interval_kg=total.water_estimate[1:] if total else None,
        handbook_kg=period.nominal_kg,
    )
