"""The views of trials, shared by the API, the console, the reports and the command line. The field names are public."""

import math
from datetime import datetime
from typing import Literal

import numpy as np
from pydantic import BaseModel, Field

from coldkeep.ledger.loss_calculation import LossCalculation
from coldkeep.room_log.hours import HOUR_S
from coldkeep.runtime.clock import as_datetime
from coldkeep.status.savings import GainView, Interval
from coldkeep.status.views import TrialView
from coldkeep.trials import result
from coldkeep.trials.comparison import MIN_BLOCKS_FOR_RESULT, Covariate, EnergyBasis, TrialComparison
from coldkeep.trials.result import TrialResult
from coldkeep.trials.trial import Arm, Trial, TrialState


class TrialList(BaseModel):
    """A list of trials, newest first."""

    trials: list[TrialView]


class TrialResultView(BaseModel):
    """What arm B gains compared with arm A."""

    saved_pct: float = Field(description="The saved weight, as a percentage of the weight loss in arm A.")
    saved_interval_pct: Interval
    daily: GainView
    blocks: int = Field(description="The number of blocks that were used.")
    adjusted_for: list[Covariate]
    energy_basis: EnergyBasis | None


class TrialPeriodView(BaseModel):
    """One period of a trial, with its means over the hours that count. They are null if too few hours count."""

    start: datetime
    end: datetime
    arm: Arm
    used_hours: int
    temperature_c: float | None
    humidity_pct: float | None
    outdoor_c: float | None
    stock_kg: float | None
    power_kw: float | None = Field(description="The humidifier, the reheater and any metered refrigeration unit.")


class TrialHourView(BaseModel):
    """The mean air of one hour of a trial."""

    start: datetime
    arm: Arm | None = Field(description="Null if the hour is left out, as in the settling time.")
    temperature_c: float | None
    humidity_pct: float | None


class TrialWithResult(TrialView):
    """A trial with its records, and with its result once it has ended."""

    verdict: Literal["shown", "not-shown"] | None = Field(
        description="Whether a difference in weight loss is shown. Null while the trial runs."
    )
    conclusion: str
    result: TrialResultView | None
    periods: list[TrialPeriodView]
    hours: list[TrialHourView]


def trial_view(trial: Trial, now: float) -> TrialView:
    """Returns the view of a trial that has started."""
    arm = trial.period_at(now).arm if trial.state is TrialState.RUNNING else None
    next_change = next((each.start for each in trial.periods if arm and each.start > now and each.arm != arm), None)
    return TrialView(
        id=trial.id,
        order=trial.order,
        arm_a=trial.label_of("A"),
        arm_b=trial.label_of("B"),
        who=trial.who,
        state=trial.state,
        started=as_datetime(trial.started),
        planned_end=as_datetime(trial.planned_end),
        ended=None if trial.ended is None else as_datetime(trial.ended),
        end_reason=trial.end_reason,
        restoration=trial.restoration,
        arm=arm,
        next_change=None if next_change is None else as_datetime(next_change),
    )


def with_result(trial: Trial, calculation: LossCalculation) -> TrialWithResult:
    """Calculates the trial's records and result. This blocks."""
    comparison = TrialComparison(trial, calculation)
    outcome, history = result.result_of(comparison, calculation), comparison.history
    stock_kg, power_kw = history.stock.total(), history.signals.humidifier_kw
    power_kw = power_kw if np.isnan(history.signals.cooling_kw).all() else power_kw + history.signals.cooling_kw
    periods = [
        TrialPeriodView(
            start=as_datetime(each.period.start),
            end=as_datetime(each.period.end),
            arm=each.period.arm,
            used_hours=round(each.is_used.sum()),
            temperature_c=each.mean(history.temperature_c),
            humidity_pct=each.mean(history.humidity_pct),
            outdoor_c=each.mean(history.signals.outdoor_c),
            stock_kg=each.mean(stock_kg),
            power_kw=each.mean(power_kw),
        )
        for each in comparison.periods
    ]
    arm_of_hour = {int(hour): each.period.arm for each in comparison.periods for hour in np.flatnonzero(each.is_used)}
    hours = [
        TrialHourView(
            start=as_datetime(history.grid.start + HOUR_S * hour),
            arm=arm_of_hour.get(hour),
            temperature_c=None if math.isnan(celsius) else celsius,
            humidity_pct=None if math.isnan(pct) else pct,
        )
        for hour, (celsius, pct) in enumerate(zip(history.temperature_c, history.humidity_pct, strict=True))
    ]
    return TrialWithResult(
        **vars(trial_view(trial, calculation.now)),
        verdict=None if trial.is_open else "shown" if outcome and outcome.saved_pct.excludes_zero else "not-shown",
        conclusion=_conclusion(trial, outcome, len(comparison.usable_blocks)),
        result=outcome and _result_view(outcome),
        periods=periods,
        hours=hours,
    )


def _result_view(outcome: TrialResult) -> TrialResultView:
    return TrialResultView(
        saved_pct=outcome.saved_pct.value,
        saved_interval_pct=outcome.saved_pct[1:],
        daily=GainView.of(outcome.daily),
        blocks=len(outcome.difference.blocks),
        adjusted_for=outcome.difference.covariates,
        energy_basis=outcome.difference.energy_basis,
    )


def _conclusion(trial: Trial, outcome: TrialResult | None, usable_blocks: int) -> str:
    if trial.is_open:
        return (
            f"{usable_blocks} of {trial.order.blocks} blocks are complete and usable. "
            "The result is calculated at the end, because an earlier look would often show a false difference."
        )
    if outcome is None:
        return (
            f"Not shown: {usable_blocks} of {trial.order.blocks} blocks can be used, "
            f"and a result needs at least {MIN_BLOCKS_FOR_RESULT}."
        )
    value, low, high = outcome.saved_pct
    arm_a, arm_b = trial.label_of("A"), trial.label_of("B")
    early = " The trial ended early, so its interval is wider." * (trial.state is not TrialState.FINISHED)
    if not outcome.saved_pct.excludes_zero:
        return (
            f"Not shown: the weight loss with {arm_b} may be from {_percent(high)} lower to {_percent(low)} higher "
            f"than with {arm_a}. The trial does not prove a difference.{early}"
        )
    least, most = sorted((abs(low), abs(high)))
    return (
        f"The weight loss with {arm_b} was {_percent(value)} {'lower' if value > 0 else 'higher'} than with {arm_a}. "
        f"The 90 % interval is {_percent(least)} to {_percent(most)}.{early}"
    )


def _percent(value: float) -> str:
    return f"{abs(value):.1f} %"
