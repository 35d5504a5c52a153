"""A PI loop with feedforward. All that it remembers is its base: the demand without the proportional part."""

import math
from dataclasses import dataclass

# Below its lowest output equipment can only be switched: off this far past the target, on this far short of it.
SWITCHING_BAND_PCT = 1.0
_EASING_S = 60.0


@dataclass(frozen=True)
class PiInputs:
    proportional: float
    elapsed_s: float
    step: float
    """The time that is integrated over, as a share of the reset time."""
    feedforward: float
    feedforward_change: float


def next_integral(base: float | None, now: PiInputs, output: float | None, *, is_auto: bool, is_applied: bool) -> float:
    """`output` is what the equipment really gives: 0 while it is off, None where that cannot be told."""
    if base is None:
        if not output:
            return max(now.feedforward, 0.0)
        # Taking over, it asks for exactly what is being given. Advice shows where the loop would head.
        return output - now.proportional if is_auto else output
    if not is_applied and output is not None:
        # Following the real output cannot wind up, and is the same loop if the PLC copies the advice.
        return base + (output - base) * now.step
    if base < 0.0:  # It then only stands for a smooth start, which is to end soon, and never to lower the output.
        base = max(base * math.exp(-now.elapsed_s / _EASING_S), min((output or 0.0) - now.proportional, 0.0))
    return base + now.proportional * now.step + now.feedforward_change


def apply_anti_windup(base: float, proportional: float, least: float, most: float | None) -> float:
    """Anti-windup: it remembers no demand that cannot be met."""
    base = max(base, least - max(proportional, 0.0))
    return base if most is None else min(base, most)
