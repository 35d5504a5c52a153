"""What a room's weight loss goes with: a regression of the hourly loss on cooling, defrosts, doors and swing.

The result is an association and not a cause. Neighbouring hours are not independent, so each interval comes from a
jackknife that leaves out one block of hours at a time.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from coldkeep.advice.inputs import AdviceInputs, Signal
from coldkeep.advice.operation import Operation
from coldkeep.advice.result import Association, Factor
from coldkeep.physics.arrays import FloatArray
from coldkeep.trials.statistics import Estimate, t_quantile

_MIN_BLOCK_HOURS, _MAX_BLOCKS, _MIN_HOURS = 6, 28, 36
# A factor must differ from its median by this share of its step, in at least this many blocks.
_MIN_VARIATION, _MIN_VARYING_BLOCKS = 0.05, 3


class _Regressor(NamedTuple):
    name: str
    step: str
    steps: FloatArray
    """The value of each hour, as a number of steps."""
    level: str | None
    signal: Signal


def associations(
    inputs: AdviceInputs, operation: Operation, hourly_loss: FloatArray, weights: FloatArray
) -> tuple[Association, ...]:
    """Returns one association for each factor. `hourly_loss` may have any unit, and is NaN where it is not known."""
    regressors = _regressors(inputs, operation)
    recorded = {factor: each.steps for factor, each in regressors.items() if each.level}
    changes = _changes_pct(np.where(weights > 0.0, hourly_loss, np.nan), recorded)
    found = []
    for factor, each in regressors.items():
        change = changes.get(factor)
        if each.level is None:
            finding = f"Not recorded. {inputs.remedies[each.signal]}"
        elif change is None:
            finding = "The hours differ too little to show a link with the loss."
        elif change.excludes_zero:
            finding = f"The loss is {'higher' if change.value > 0.0 else 'lower'} in hours with {each.step}."
        else:
            finding = f"There is no clear link between the loss and {each.step}."
        found.append(Association(factor, each.name, each.level, finding, each.step if change else None, change))
    return tuple(found)


def _regressors(inputs: AdviceInputs, operation: Operation) -> dict[Factor, _Regressor]:
    signals = inputs.history.signals
    cooling = defrosts = doors = swing = None
    if operation.cooling_share is not None:
        starts = operation.starts_per_hour or 0.0
        cooling = f"{100.0 * operation.cooling_share:.0f} % of the time, {starts:.1f} starts an hour"
    if operation.defrosts_per_day is not None and operation.defrost_share is not None:
        defrosts = f"{operation.defrosts_per_day:.1f} a day, {1440.0 * operation.defrost_share:.0f} min in all"
    if operation.door_share is not None:
        doors = f"open for {1440.0 * operation.door_share:.0f} min a day"
    if operation.swing_k is not None:
        swing = f"{operation.swing_k:.1f} K within a usual hour"
    return {
        "cooling": _Regressor("Cooling", "10 min more cooling", 6.0 * signals.cooling_share, cooling, "compressor"),
        "defrosts": _Regressor("Defrosts", "10 min more defrost", 6.0 * signals.defrost_share, defrosts, "defrost"),
        "doors": _Regressor("Doors", "1 min more of open door", 60.0 * signals.door_share, doors, "door"),
        "swing": _Regressor("Temperature swing", "1 K more swing", inputs.history.swing_k, swing, "compressor"),
    }


def _changes_pct(loss: FloatArray, columns: Mapping[Factor, FloatArray]) -> dict[Factor, Estimate]:
    is_known = ~np.isnan(sum(columns.values(), loss))
    if (count := int(is_known.sum())) < _MIN_HOURS or not (mean_loss := float(loss[is_known].mean())) > 0.0:
        return {}
    block_count = min(count // _MIN_BLOCK_HOURS, _MAX_BLOCKS)
    blocks, relative_pct = np.arange(count) * block_count // count, 100.0 * loss[is_known] / mean_loss
    centred = {factor: steps[is_known] - np.median(steps[is_known]) for factor, steps in columns.items()}
    varying = {
        factor: steps
        for factor, steps in centred.items()
        if len(np.unique(blocks[np.abs(steps) > _MIN_VARIATION])) >= _MIN_VARYING_BLOCKS
    }
    design = np.column_stack([np.ones(count), *varying.values()])
    # Block -1 does not exist, so the first fit has all hours.
    whole, *partial = (
        np.linalg.lstsq(design[blocks != block], relative_pct[blocks != block], rcond=None)[0][1:]
        for block in range(-1, block_count)
    )
    margins = t_quantile(0.1, block_count - 1) * math.sqrt(block_count - 1) * np.std(partial, axis=0)
    return {
        factor: Estimate(value, value - margin, value + margin)
        for factor, value, margin in zip(varying, whole.tolist(), margins.tolist(), strict=True)
    }
