"""The temperature and humidity limits that end a trial."""

from collections.abc import Sequence

import numpy as np

from coldkeep.estimate.chamber_state import ChamberState
from coldkeep.ledger.air_log import AirSpan
from coldkeep.plant.quantity_labels import hours_and_minutes
from coldkeep.plant.schema.chambers import Chamber
from coldkeep.runtime.errors import InputError
from coldkeep.trials.order import TrialOrder

# The default limits of a chamber that has none in the plant file, as distances from the mean air of the last day.
_MARGIN_K, _MARGIN_PCT = 4.0, 20.0
# The air may be outside a limit for this long, as in a defrost. For the temperature, the plant file can set another.
_DELAY_S = 1800.0
_MAX_BLIND_S = 3600.0


def with_default_limits(
    order: TrialOrder, chamber: Chamber, state: ChamberState, recent: Sequence[AirSpan]
) -> TrialOrder:
    """Returns the order with its missing limits filled in. Raises InputError if the air is already outside them.

    `recent` is the air of the last day. The present air alone would give wrong defaults during a defrost.
    """
    if state.temperature_c is None or state.humidity_pct is None:
        raise InputError(f"The air is not measured now: {'; '.join(state.faults)}.")
    present = [(state.temperature_c, state.humidity_pct)]
    means, seconds = [(each.temperature_c, each.humidity_pct) for each in recent], [each.seconds for each in recent]
    usual_c, usual_pct = np.average(present + means, axis=0, weights=[1.0, *seconds]).tolist()
    temperature, humidity = chamber.temperature_limits, chamber.humidity_limits
    choices = {
        "low_c": (order.low_c, temperature and temperature.low_c, round(usual_c - _MARGIN_K, 1)),
        "high_c": (order.high_c, temperature and temperature.high_c, round(usual_c + _MARGIN_K, 1)),
        "low_pct": (order.low_pct, humidity and humidity.low_pct, max(round(usual_pct - _MARGIN_PCT), 0.0)),
        "high_pct": (order.high_pct, humidity and humidity.high_pct),
    }
    limits = {
        key: next((float(v) for v in values if isinstance(v, float | int)), None) for key, values in choices.items()
    }
    order = order.model_copy(update=limits)
    if excursions := _excursions(order, state):
        raise InputError(f"The air is already {next(iter(excursions.values()))}. Wait, or change that limit.")
    return order


class LimitMonitor:
    """The delay timers of one trial's limits."""

    def __init__(self) -> None:
        self._since: dict[str, float] = {}

    def violation(self, order: TrialOrder, chamber: Chamber, state: ChamberState, now: float) -> str | None:
        """Returns the reason why the trial must end, or None. `now` is on the monotonic clock."""
        unknown = {key for key, value in _readings(state).items() if value is None}
        causes = _excursions(order, state) | ({"blind": "not measured"} if unknown else {})
        # A missing reading does not show that the air has returned inside a limit.
        self._since = {key: self._since.get(key, now) for key in causes} | {
            key: since for key, since in self._since.items() if key in unknown
        }
        for key, cause in causes.items():
            limits = chamber.temperature_limits if key.endswith("_c") else None
            delay_s = _MAX_BLIND_S if key == "blind" else limits.delay if limits else _DELAY_S
            if now - self._since[key] >= delay_s:
                return f"The air was {cause} for {hours_and_minutes(now - self._since[key])}."
        return None


def _readings(state: ChamberState) -> dict[str, float | None]:
    return {
        **dict.fromkeys(("low_c", "high_c"), state.temperature_c),
        **dict.fromkeys(("low_pct", "high_pct"), state.humidity_pct),
    }


def _excursions(order: TrialOrder, state: ChamberState) -> dict[str, str]:
    """Returns a description of each limit that the air is outside of, by the limit's key."""
    excursions = {}
    for key, value in _readings(state).items():
        limit, is_low = getattr(order, key), key.startswith("low")
        if limit is not None and value is not None and (value < limit if is_low else value > limit):
            unit = "°C" if key.endswith("_c") else "%RH"
            excursions[key] = f"{'below' if is_low else 'above'} the trial's limit of {limit:g} {unit}"
    return excursions
