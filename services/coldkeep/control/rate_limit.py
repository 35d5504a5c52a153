"""The rate limit and the deadband of a point: how far a setpoint may change in one write."""

import math
from collections.abc import Awaitable, Callable

from coldkeep.plant.schema.points import Write


def is_close(first: float, second: float) -> bool:
    """Whether two values are equal to the precision of a float32."""
    return math.isclose(first, second, rel_tol=1e-6, abs_tol=1e-5)


def is_in_deadband(value: float, present: float, limits: Write) -> bool:
    """Whether a change is too small to write. Never true while the present value is outside the point's range."""
    return abs(value - present) < limits.deadband - 1e-9 and limits.min <= present <= limits.max


async def rate_limited_value(
    goal: float,
    present: float,
    limits: Write,
    nearest: Callable[[float], Awaitable[float]],
    *,
    since_change_s: float,
    cycle_s: float,
) -> float:
    """The next value on the way to `goal` that the rate limit allows.

    A long time without a change does not allow a larger step than one control cycle does, unless rounding or the
    deadband needs it. `nearest` rounds a value to one that the point can store.
    """
    if limits.per_minute is None:
        return goal
    allowed_change = limits.per_minute * since_change_s / 60.0
    max_step = max(limits.per_minute * cycle_s / 60.0, limits.deadband)
    while True:
        step = min(max_step, allowed_change)
        value = await nearest(min(max(min(max(goal, present - step), present + step), limits.min), limits.max))
        if is_close(value, goal) or not (is_close(value, present) or is_in_deadband(value, present, limits)):
            return value if abs(value - present) <= allowed_change + 1e-9 else present
        if max_step >= allowed_change:
            return present
        max_step *= 2.0  # After rounding, the step was zero or inside the deadband.
