"""A PI controller with feedforward, anti-windup, output tracking and bumpless transfer.

Its only state is the integral term. That term includes the feedforward, so the demand is the integral term plus the
proportional term.
"""

import math
from dataclasses import dataclass

# Below its lowest output, equipment uses on/off control with hysteresis. It switches off this far beyond the target,
# and on this far before the target.
SWITCHING_BAND_PCT = 1.0
_SOFT_START_S = 60.0


@dataclass(frozen=True)
class PiInputs:
    """The precomputed proportional term, feedforward and time step for one update of the PI controller."""

    proportional: float
    elapsed_s: float
    step: float
    """The integration time, as a share of the reset time."""
    feedforward: float
    feedforward_change: float


def next_integral(
    integral: float | None, inputs: PiInputs, output: float | None, *, is_auto: bool, is_applied: bool
) -> float:
    """The integral term after one step. An `integral` of None starts the controller.

    `output` is the real output of the equipment: 0 while it is off, None if it is unknown.
    """
    if integral is None:
        if not output:
            return max(inputs.feedforward, 0.0)
        # Bumpless transfer: in auto, the first demand equals the present output. In advise, the demand shows where the
        # controller would move.
        return output - inputs.proportional if is_auto else output
    if not is_applied and output is not None:
        # Output tracking cannot wind up. If the PLC copies the advice, the result is the same as in auto.
        return integral + (output - integral) * inputs.step
    if integral < 0.0:
        # A negative integral only gives a soft start. It must decay soon, and must never lower the output.
        integral = max(
            integral * math.exp(-inputs.elapsed_s / _SOFT_START_S), min((output or 0.0) - inputs.proportional, 0.0)
        )
    return integral + inputs.proportional * inputs.step + inputs.feedforward_change


def apply_anti_windup(integral: float, proportional: float, minimum: float, maximum: float | None) -> float:
    """Clamps the integral term to the range of output that the equipment can give."""
    integral = max(integral, minimum - max(proportional, 0.0))
    return integral if maximum is None else min(integral, maximum)
