"""How far a setpoint may move in one write."""

import math
from collections.abc import Awaitable, Callable

from coldkeep.plant.schema.points import Write


def is_close(first: float, second: float) -> bool:
    """To the precision of a float32."""
    return math.isclose(first, second, rel_tol=1e-6, abs_tol=1e-5)


def is_in_deadband(value: float, present: float, limits: Write) -> bool:
    """A deadband must not keep a point outside its range."""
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
    """As far toward the goal as the rate allows. Standing still for long earns no more than one round's stride."""
    if limits.per_minute is None:
        return goal
    earned = limits.per_minute * since_change_s / 60.0
    stride = max(limits.per_minute * cycle_s / 60.0, limits.deadband)
    while True:
        reach = min(stride, earned)
        value = await nearest(min(max(min(max(goal, present - reach), present + reach), limits.min), limits.max))
        if is_close(value, goal) or not (is_close(value, present) or is_in_deadband(value, present, limits)):
            return value if abs(value - present) <= earned + 1e-9 else present
        if stride >= earned:
            return present
        stride *= 2.0  # Rounding has left a step that is none, or is inside the deadband.
