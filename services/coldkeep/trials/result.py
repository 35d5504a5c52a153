"""The result of a trial: the difference between its arms as a percentage, and in kilograms, energy and money a day."""

from dataclasses import dataclass

from coldkeep.ledger.loss_calculation import LossCalculation
from coldkeep.trials import effect
from coldkeep.trials.comparison import ArmDifference, TrialComparison
from coldkeep.trials.effect import Gain
from coldkeep.trials.statistics import Estimate


@dataclass(frozen=True)
class TrialResult:
    """What arm B gains compared with arm A. A negative value means that arm B is worse."""

    saved_pct: Estimate
    """The saved weight, as a percentage of the weight loss in arm A."""
    daily: Gain
    """The gain in one day, with the mean stock of the trial."""
    difference: ArmDifference


def saved_pct(comparison: TrialComparison, difference: ArmDifference) -> Estimate:
    assert comparison.model is not None
    saved = difference.effect.saved_rate(comparison.model, difference.drying_in_b)
    in_b = comparison.model.rate_samples(difference.drying_in_b)
    return Estimate.of(100.0 * saved / (in_b + saved).clip(1e-3 * in_b + 1e-300))


def result_of(comparison: TrialComparison, calculation: LossCalculation) -> TrialResult | None:
    """Returns the result. None while the trial runs, or if it has too few usable blocks."""
    if (difference := comparison.difference()) is None or (model := comparison.model) is None:
        return None
    history, extra_kw = comparison.history, difference.effect.extra_kw
    scale = effect.ledger_scale(calculation, comparison.trial.order.chamber, history, model)
    stock_kg = history.stock.total()
    saved_kg = (
        24.0 * stock_kg[stock_kg > 0.0].mean() * scale * difference.effect.saved_rate(model, difference.drying_in_b)
    )
    prices = history.stock.price_per_kg(), calculation.plant.site.energy_price_per_kwh
    daily = Gain.of(saved_kg, None if extra_kw is None else 24.0 * extra_kw, *prices)
    return TrialResult(saved_pct(comparison, difference), daily, difference)
