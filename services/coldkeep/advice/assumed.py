"""The figures that a room's records do not show. All are assumed, each as a range that holds in nine rooms of ten."""

import math
from typing import NamedTuple

import numpy as np

from coldkeep.ledger import monte_carlo
from coldkeep.physics.arrays import FloatArray

# The degrees of freedom of Student's t, which gives the likelihood its heavy tails.
_TAIL_FREEDOM = 8.0


class Assumed(NamedTuple):
    """A positive quantity with a log-normal distribution. The name selects its independent Monte Carlo samples."""

    name: str
    low: float
    high: float

    @property
    def samples(self) -> FloatArray:
        return np.exp(self._normal_between(math.log(self.low), math.log(self.high)))

    def log_likelihood(self, values: FloatArray) -> FloatArray:
        """Returns how well each value agrees with the range, up to a constant. A far outlier is not ruled out."""
        deviation = math.log(self.high / self.low) / 2.0 / monte_carlo.DEVIATIONS_IN_90_PCT
        scores = np.log(values / math.sqrt(self.low * self.high)) / deviation
        return -(_TAIL_FREEDOM + 1.0) / 2.0 * np.log1p(scores**2 / _TAIL_FREEDOM)

    def text(self, unit: str) -> str:
        factor = 100.0 if unit == "%" else 1.0
        return f"{factor * self.low:,g} to {factor * self.high:,g} {unit}"

    def _normal_between(self, low: float, high: float) -> FloatArray:
        return (low + high) / 2.0 + error((high - low) / 2.0 / monte_carlo.DEVIATIONS_IN_90_PCT, self.name)


class AssumedShare(Assumed):
    """A share between 0 and 1, with a logit-normal distribution."""

    @property
    def samples(self) -> FloatArray:
        low, high = (math.log(each / (1.0 - each)) for each in (self.low, self.high))
        return 1.0 / (1.0 + np.exp(-self._normal_between(low, high)))


def error(deviation: float, name: str) -> FloatArray:
    """Returns samples of a normal error."""
    return deviation * monte_carlo.normal_samples("advice", name)


# The room. The volume includes an allowance for the water that surfaces and packaging exchange within minutes.
VOLUME_M3_T = Assumed("volume", 2.5, 10.0)
AIR_CHANGES_PER_DAY = Assumed("leaks", 0.1, 2.0)
OPEN_DOOR_M3_S = Assumed("door flow", 0.1, 1.0)
DOOR_SHARE = AssumedShare("door share", 0.001, 0.03)
OUTSIDE_VAPOUR_G_M3 = Assumed("outside vapour", 4.5, 11.0)

# The mean heat load of a room with 100 t. A smaller room has more wall for each tonne, hence the exponent.
LOAD_W_T, LOAD_AT_T, LOAD_EXPONENT = Assumed("load", 20.0, 150.0), 100.0, -0.25
# The heat removed for each kWh of the whole refrigeration unit, with its fans and its defrosts.
CHILLER_SYSTEM_COP, FREEZER_SYSTEM_COP = Assumed("system COP", 1.2, 3.5), Assumed("system COP", 0.7, 2.2)

# The cooler. Fan power and defrost heat are shares of its sensible cooling capacity.
COIL_K = Assumed("coil", 4.0, 10.0)
COOLING_SHARE = AssumedShare("cooling share", 0.25, 0.8)
CYCLE_H = Assumed("cycle", 0.2, 2.0)
FAN_POWER = AssumedShare("fan power", 0.04, 0.16)
# How much of a resting coil gives water back to the air. Water drains from a coil, but frost stays until a defrost.
WET_COIL = AssumedShare("resting coil", 0.05, 0.8)
FROSTED_COIL = AssumedShare("resting coil", 0.2, 0.97)
COP_GAIN_PER_K = AssumedShare("COP gain", 0.005, 0.035)
DEFROST_HEAT = Assumed("defrost heat", 0.2, 1.2)
DEFROST_HEAT_TO_ROOM = AssumedShare("defrost heat to room", 0.3, 0.8)
DEFROST_TIME_SAVED = AssumedShare("defrost time saved", 0.25, 0.5)
MORE_FROST_K = Assumed("more frost", 0.02, 0.4)

# A humidifier. Its type is chosen so that its droplets evaporate, so most of its water is absorbed.
ABSORBED = AssumedShare("absorbed", 0.65, 0.98)
# The air that passes the humidifier, as a multiple of the air that touches the coil. It can at most be saturated.
CIRCULATION = Assumed("circulation", 1.5, 6.0)
# A unit wets the room and its own probe if its output is more than this multiple of what that air absorbs.
TOLERATED_EXCESS = Assumed("tolerated excess", 1.0, 3.0)
PAN_OUTPUT_WHILE_CYCLING = AssumedShare("pan output", 0.5, 0.98)
HUMIDIFIER_ENERGY = Assumed("humidifier energy", 0.7, 1.6)
HELD_BY_HUMIDISTAT = AssumedShare("held by humidistat", 0.05, 0.95)
HUMIDIFIER_COST_EUR = Assumed("humidifier cost", 3_000.0, 15_000.0)
