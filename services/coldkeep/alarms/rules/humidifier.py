"""A humidifier that cannot do its work."""

from coldkeep.alarms.rules.conditions import Conditions
from coldkeep.alarms.rules.cost_text import drying_cost
from coldkeep.control.interlocks import Hold
from coldkeep.estimate.estimator import Estimator
from coldkeep.physics.output_curve import Limit
from coldkeep.plant.schema.alarms import Kind
from coldkeep.status.views import ChamberSummary

_SHORT_PCT, _DEADBAND_PCT, _RISE_PCT = 3.0, 1.0, 3.0
# The two pauses that it has failed have taken about as long as the usual delay.
_AFTER_TESTS_S = 300.0
_BY_CHOICE = (Limit.PRICE, Limit.CONDENSATION)


def check_low_water(found: Conditions, view: ChamberSummary, estimator: Estimator) -> None:
    humidifier = estimator.chamber.humidifier
    if humidifier is None or humidifier.low_water is None or view.mode == "off":
        return
    if (value := estimator.read(humidifier.low_water).good_value) is None:
        found.mark_unknown(view.name, Kind.LOW_WATER)
    elif value:
        message = f"The humidifier of {view.name} is short of water."
        found.add(view.name, Kind.LOW_WATER, message, cost=drying_cost(view, estimator))


class NoEffectDetector:
    def __init__(self) -> None:
        self._from_pct: float | None = None

    def check(self, found: Conditions, view: ChamberSummary, estimator: Estimator, is_disturbed: bool) -> None:
        key, setpoints = (view.name, Kind.NO_EFFECT), view.setpoints
        if view.mode != "auto" or view.fog is None or view.override or (setpoints and setpoints.hold is Hold.EMPTY):
            return
        if setpoints and setpoints.has_no_effect is not None and not found.has(view.name, Kind.WRITE):
            if setpoints.has_no_effect and setpoints.mean_humidity_pct is None:
                found.mark_unknown(*key)
            elif setpoints.has_no_effect:
                message = (
                    f"The humidifier of {view.name} makes no difference when it is paused, and the air stays at "
                    f"{setpoints.mean_humidity_pct:.1f} % against a target of {setpoints.target_humidity_pct:.1f} %."
                )
                found.add(*key, message, cost=drying_cost(view, estimator), delay_s=_AFTER_TESTS_S)
            return
        if (
            is_disturbed
            or not setpoints
            or setpoints.hold
            or view.humidity_pct is None
            or found.has(view.name, Kind.WRITE)
        ):
            found.mark_unknown(*key)
            return
        # A probe that reads low never shows a target near saturation, however wet the air.
        showable_pct = min(setpoints.target_humidity_pct, 100.0 - (view.humidity_error_pct or 0.0))
        air_pct, low_pct = setpoints.mean_humidity_pct or view.humidity_pct, showable_pct - _SHORT_PCT
        is_trying = setpoints.running and setpoints.limit not in _BY_CHOICE
        # A room that is still on its way up is given its time again.
        is_rising = self._from_pct is not None and air_pct > self._from_pct + _RISE_PCT
        if is_rising or not is_trying or not found.violated_limit(key, air_pct, low_pct, None, _DEADBAND_PCT):
            self._from_pct = None
            return
        self._from_pct = air_pct if self._from_pct is None else self._from_pct
        message = (
            f"The humidifier of {view.name} is asked for {setpoints.water_kg_h:.1f} kg/h, and the air stays at "
            f"{air_pct:.1f} % against a target of {setpoints.target_humidity_pct:.1f} %."
        )
        found.add(*key, message, cost=drying_cost(view, estimator))
