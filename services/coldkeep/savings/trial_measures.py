"""The measures that trials have compared. Arm B of a trial counts as a saving whenever the chamber runs that way."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from coldkeep.ledger import monte_carlo
from coldkeep.ledger.loss_calculation import LossCalculation
from coldkeep.ledger.room_history import RoomHistory
from coldkeep.physics.arrays import FloatArray
from coldkeep.room_log import settings
from coldkeep.savings.measure import Measure
from coldkeep.trials import result
from coldkeep.trials.comparison import ArmDifference, TrialComparison, hours_in_force
from coldkeep.trials.effect import Effect
from coldkeep.trials.trial import Trial, TrialState

# Assumed standard deviation of the logarithm: how much the effect differs outside the trial's own season and stock.
_EXTRAPOLATION_LOG_DEVIATION = 0.25
_MIN_HUMIDITY_DIFFERENCE_PCT = 1.0


def concluded(trials: Sequence[Trial], calculation: LossCalculation) -> list[tuple[TrialComparison, ArmDifference]]:
    """Returns the trials on which a saving can be based, oldest first.

    A finished trial counts whatever it showed. A trial that ended early has a very wide interval, so it counts only if
    that interval excludes zero.
    """
    usable = []
    for trial in trials:
        if trial.ended is None or settings.is_same(trial.value_of("A"), trial.value_of("B")):
            continue
        difference = (comparison := TrialComparison(trial, calculation)).difference()
        if difference and (
            trial.state is TrialState.FINISHED or result.saved_pct(comparison, difference).excludes_zero
        ):
            usable.append((comparison, difference))
    return usable


def measures(
    trials: Sequence[tuple[TrialComparison, ArmDifference]], history: RoomHistory, calculation: LossCalculation
) -> Iterator[Measure]:
    """Yields the measure of each trial. A trial applies until the next trial of the same setting starts."""
    for index, (comparison, difference) in enumerate(trials):
        trial, grid = comparison.trial, history.grid
        earlier, later = (
            [other.trial for other, _ in part if other.trial.order.setting == trial.order.setting]
            for part in (trials[:index], trials[index + 1 :])
        )
        # The first trial of auto also covers the time in auto before that trial.
        start = -math.inf if trial.order.compare == "control" and not earlier else trial.started
        with calculation.connection() as connection:
            spans = settings.load(connection, trial.order.chamber, trial.order.setting)
        in_force = hours_in_force(grid, spans, trial.value_of("B"))
        in_force *= grid.shares([(start, later[0].started if later else math.inf)]) * _is_effective(comparison, history)
        in_trial = grid.shares([(trial.started, trial.ended or trial.started)])
        description = (
            f"Trial {trial.id} compared {trial.label_of('B')} with {trial.label_of('A')}, "
            f"in {len(difference.blocks)} randomised blocks. "
            f"Its result is applied to the hours with {trial.label_of('B')}."
        )
        yield Measure("trial", description, in_force, partial(_effect_in, difference.effect, in_trial))


def _effect_in(effect: Effect, in_trial: FloatArray, weights: FloatArray) -> Effect:
    outside_share = 1.0 - float(in_trial @ weights / weights.sum())
    drier, energy = (
        np.exp(_EXTRAPOLATION_LOG_DEVIATION * outside_share * monte_carlo.normal_samples("extrapolation", name))
        for name in ("water", "energy")
    )
    extra_kw = None if effect.extra_kw is None else energy * effect.extra_kw
    return replace(effect, drier_pct=drier * effect.drier_pct, extra_kw=extra_kw)


def _is_effective(comparison: TrialComparison, history: RoomHistory) -> FloatArray:
    """Returns 0 for the hours in which a humidity control was selected but did not raise the humidity, else 1.

    The test is whether the mean humidity of the last 24 hours is nearer to arm A than to arm B. It finds, for example,
    a humidifier whose water is turned off. It is not applied in the trial itself, where the arms alternate.
    """
    trial = comparison.trial
    in_a, in_b = (comparison.arm_mean(arm, comparison.history.humidity_pct) for arm in ("A", "B"))
    if trial.order.compare == "setting" or in_a is None or in_b is None or in_b - in_a < _MIN_HUMIDITY_DIFFERENCE_PCT:
        return np.ones(history.grid.count)
    is_known = ~np.isnan(history.humidity_pct)
    total, count = (
        np.convolve(each, np.ones(24))[: len(each)] for each in (np.nan_to_num(history.humidity_pct), is_known)
    )
    in_trial = history.grid.shares([(trial.started, trial.ended or trial.started)])
    return np.maximum(total >= count * (in_a + in_b) / 2.0, in_trial)
