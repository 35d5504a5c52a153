"""Array types and the root finder that the equations share."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import numpy.typing as npt

FloatArray: TypeAlias = npt.NDArray[np.float64]
BoolArray: TypeAlias = npt.NDArray[np.bool_]
Floats: TypeAlias = float | FloatArray

LAST_STEP_K = 1e-7
_MAX_ITERATIONS = 60


def as_array(value: npt.ArrayLike) -> FloatArray:
    """Converts to float64. A single number stays a NumPy scalar, like a 0-d array but ten times faster."""
    if type(value) is np.float64:
        return value  # type: ignore[return-value]
    if isinstance(value, float):
        return np.float64(value)
    return np.asarray(value, dtype=np.float64)


def any_of(conditions: BoolArray) -> bool:
    """A faster `np.any`."""
    return bool(np.count_nonzero(conditions) if conditions.ndim else conditions)


def larger(one: Floats, other: Floats) -> FloatArray:
    """Like `np.maximum`, but faster on single numbers."""
    if isinstance(one, float) and isinstance(other, float):
        return as_array(one if one > other or math.isnan(one) else other)
    return as_array(np.maximum(one, other))


def either(condition: BoolArray, if_true: Callable[[], Floats], if_false: Callable[[], Floats]) -> FloatArray:
    """Like `np.where`, but for a single number it calculates only the branch that is taken."""
    if condition.ndim:
        return np.where(condition, if_true(), if_false())
    return as_array(if_true() if condition else if_false())


def solve_temperature_c(
    residual_and_slope: Callable[[FloatArray], tuple[FloatArray, FloatArray]],
    start_c: Floats,
    last_step_k: float = LAST_STEP_K,
) -> FloatArray:
    """Newton's method on a whole array, for the smooth, monotonic balances of moist air.

    Each element stops separately, so its result does not depend on the other elements. The remaining error is about a
    hundredth of the last step.
    """
    temperature_c = as_array(start_c)
    is_unconverged: BoolArray | np.bool_ = np.True_
    for _ in range(_MAX_ITERATIONS):
        residual, slope = residual_and_slope(temperature_c)
        step = residual / slope * is_unconverged if is_unconverged.ndim else residual / slope
        temperature_c = as_array(temperature_c - step)
        if not any_of(is_unconverged := abs(step) > last_step_k):
            break
    return temperature_c
