"""Alarm rules for a humidifier: its water is low, or it runs without raising the humidity to the target."""

from coldkeep.alarms.rules.conditions import Conditions
from coldkeep.alarms.rules.cost_text import drying_cost
from coldkeep.control.interlocks import Hold
from coldkeep.estimate.estimator import Estimator
from coldkeep.physics.output_curve import Limit
from coldkeep.plant.schema.alarms import Kind
from coldkeep.status.views import ChamberSummary

_SHORTFALL_PCT, _DEADBAND_PCT, _RISE_PCT = 3.0, 1.0, 3.0
# The delay after two failed test pauses is short, because the tests took about as long as the normal delay.
_DELAY_AFTER_TESTS_S = 300.0
# The controller reduces the output on purpose for these reasons.
_DELIBERATE_LIMITS = (Limit.PRICE, Limit.CONDENSATION)


def check_low_water(conditions: Conditions, view: ChamberSummary, estimator: Estimator) -> None:
    humidifier = estimator.chamber.humidifier
    if humidifier is None or humidifier.low_water is None or view.mode == "off":
        return
    if (value := estimator.read(humidifier.low_water).good_value) is None:
        conditions.mark_unknown(view.name, Kind.LOW_WATER)
    elif value:
        message = f"The water level in the humidifier of {view.name} is low."
        conditions.add(view.name, Kind.LOW_WATER, message, cost=drying_cost(view, estimator))


class NoEffectDetector:
    """The `no-effect` rule of one chamber: the humidifier runs, but the humidity stays below the target."""

    def __init__(self) -> None:
        self._initial_pct: float | None = None

    def check(self, conditions: Conditions, view: ChamberSummary, estimator: Estimator, is_disturbed: bool) -> None:
        """Adds the `no-effect` condition if it is present.

        If the controller has tested the humidifier by pausing it, the result of that test decides. Otherwise the
        humidity is compared with the target.
        """
        key, setpoints = (view.name, Kind.NO_EFFECT), view.setpoints
        if view.mode != "auto" or view.fog is None or view.override or (setpoints and setpoints.hold is Hold.EMPTY):
            return
        if setpoints and setpoints.has_no_effect is not None and not conditions.has(view.name, Kind.WRITE):
            if setpoints.has_no_effect and setpoints.mean_humidity_pct is None:
                conditions.mark_unknown(*key)
            elif setpoints.has_no_effect:
                message = (
                    f"The humidifier of {view.name} has no effect: pausing it changed nothing. The humidity stays at "
                    f"{setpoints.mean_humidity_pct:.1f} %. The target is {setpoints.target_humidity_pct:.1f} %."
                )
                conditions.add(*key, message, cost=drying_cost(view, estimator), delay_s=_DELAY_AFTER_TESTS_S)
            return
        if (
            is_disturbed
            or not setpoints
            or setpoints.hold
            or view.humidity_pct is None
            or conditions.has(view.name, Kind.WRITE)
        ):
            conditions.mark_unknown(*key)
            return
        # A probe that reads low never shows a target near saturation, even if the air has reached it.
        reference_pct = min(setpoints.target_humidity_pct, 100.0 - (view.humidity_error_pct or 0.0))
        air_pct, low_pct = setpoints.mean_humidity_pct or view.humidity_pct, reference_pct - _SHORTFALL_PCT
        is_humidifying = setpoints.running and setpoints.limit not in _DELIBERATE_LIMITS
        # While the humidity is still rising, the alarm delay starts again.
        is_rising = self._initial_pct is not None and air_pct > self._initial_pct + _RISE_PCT
        if is_rising or not is_humidifying or not conditions.violated_limit(key, air_pct, low_pct, None, _DEADBAND_PCT):
            self._initial_pct = None
            return
        self._initial_pct = air_pct if self._initial_pct is None else self._initial_pct
        message = (
            f"The humidifier of {view.name} is set to {setpoints.water_kg_h:.1f} kg/h, but the humidity stays at "
            f"{air_pct:.1f} %. The target is {setpoints.target_humidity_pct:.1f} %."
        )
        conditions.add(*key, message, cost=drying_cost(view, estimator))
