"""The conversion of a proposal into yearly kilograms, energy and money, with its verdict and its payback."""

from typing import NamedTuple

import numpy as np

from coldkeep.advice import assumed
from coldkeep.advice.fitted_room import FittedRoom, Proposal
from coldkeep.advice.inputs import Prices
from coldkeep.advice.result import NAMES, Measure, Payback, Verdict
from coldkeep.physics.arrays import FloatArray
from coldkeep.trials.statistics import Estimate

YEAR_H = 8760.0
# An investment pays if it returns its cost in this time.
WRITE_OFF_YEARS = 5.0
_LIKELY, _UNLIKELY, _MAX_PAYBACK_YEARS = 0.8, 0.2, 30.0
# A smaller share of the loss could not be shown by a trial.
_MIN_SAVED_SHARE = 0.02
_CHANCES: dict[Verdict, str] = {"likely": "Likely to {}", "uncertain": "May not {}", "unlikely": "Unlikely to {}"}


class Priced(NamedTuple):
    """A measure with the figure by which it is ranked."""

    measure: Measure
    score: float


def priced(proposal: Proposal, room: FittedRoom) -> Priced:
    prices, outcome = room.inputs.prices, proposal.outcome
    kg, kwh = YEAR_H * outcome.saved_kg_h, YEAR_H * proposal.extra_kw
    saved_share = outcome.saved_kg_h / room.loss_kg_h.clip(1e-300)
    money = None if prices.per_kg is None else prices.per_kg * kg - (prices.per_kwh or 0.0) * kwh
    cost = _humidifier_cost(prices, len(kg)) if proposal.humidifier else None
    gain = kg if money is None else money if cost is None else money - cost / WRITE_OFF_YEARS
    verdict, goal = _verdict(saved_share > _MIN_SAVED_SHARE), "save weight"
    if money is not None and verdict != "unlikely":
        verdict = _verdict((saved_share > _MIN_SAVED_SHARE) & (gain > 0.0))
        goal = "cover its running cost" if proposal.humidifier and cost is None else "pay"
        goal = "save weight" if verdict != "likely" and _verdict(gain > 0.0) == "likely" else goal
    measure = Measure(
        kind=proposal.kind,
        name=NAMES[proposal.kind],
        action=proposal.action,
        verdict=verdict,
        verdict_text=_CHANCES[verdict].format(goal),
        saved_pct=Estimate.of(100.0 * saved_share),
        yearly_saved_kg=Estimate.of(kg),
        yearly_extra_kwh=Estimate.of(kwh),
        yearly_money=None if money is None else Estimate.of(money),
        humidity_pct=outcome.humidity_pct,
        assumptions=tuple(proposal.assumptions),
        coil_rise_k=proposal.coil_rise_k,
        humidifier=proposal.humidifier,
        payback=_payback(money, cost, prices) if proposal.humidifier and money is not None else None,
    )
    return Priced(measure, float(np.median(gain)))


def amount_text(value: float, unit: str | None = None) -> str:
    """Formats an estimate with two significant digits, because more digits would be false precision."""
    return f"{float(f'{value:.2g}'):z,.{0 if abs(value) >= 9.95 else 1}f} {unit or ''}".rstrip()


def _verdict(is_success: np.ndarray) -> Verdict:
    chance = is_success.mean()
    return "likely" if chance >= _LIKELY else "uncertain" if chance > _UNLIKELY else "unlikely"


def _humidifier_cost(prices: Prices, count: int) -> FloatArray | None:
    if prices.humidifier_cost is not None:
        return np.full(count, prices.humidifier_cost)
    return assumed.HUMIDIFIER_COST_EUR.samples if prices.currency == "EUR" else None


def _payback(money: FloatArray, cost: FloatArray | None, prices: Prices) -> Payback:
    price, currency = Estimate.of(2.0 * money.clip(0.0)), prices.currency
    text = "It would probably not cover its running cost, so no price pays back in two years."
    if price.value > 0.0:
        text = (
            f"It pays back in two years if it costs at most {amount_text(price.value, currency)} installed "
            f"({amount_text(price.low)} to {amount_text(price.high)})."
        )
    if cost is None:
        return Payback(price, None, False, None, None, None, text)
    samples = np.where(money > 0.0, cost / money.clip(1e-30), 2.0 * _MAX_PAYBACK_YEARS)
    years, shortest, longest = (each if each <= _MAX_PAYBACK_YEARS else None for each in Estimate.of(samples))
    if prices.humidifier_cost is None:
        at_cost = f"At an assumed cost of {assumed.HUMIDIFIER_COST_EUR.text('EUR')}"
    else:
        at_cost = f"At a cost of {prices.humidifier_cost:,.0f} {currency or ''}".rstrip()
    never = f"more than {_MAX_PAYBACK_YEARS:g}"
    time = f"{never} years"
    if years is not None:
        time = f"{years:.1f} years ({shortest:.1f} to {never if longest is None else f'{longest:.1f}'})"
    text = f"{at_cost}, the payback time is {time}. {text}"
    return Payback(price, Estimate.of(cost), prices.humidifier_cost is None, years, shortest, longest, text)
