"""Alarm rules for a chamber's temperature, humidity and door, with their default limits."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from coldkeep.alarms.rules.conditions import Conditions
from coldkeep.alarms.rules.cost_text import drying_cost, goods_at_risk
from coldkeep.estimate.estimator import Estimator
from coldkeep.plant.products import Product
from coldkeep.plant.schema.alarms import HumidityLimits, Kind
from coldkeep.plant.schema.chambers import TemperatureLimits
from coldkeep.status.views import ChamberSummary

_DEFROST_RECOVERY_S = 30 * 60.0
# A defrost that never ends must not hide a warming room.
_MAX_GRACE_PERIOD_S = 90 * 60.0
_FROZEN_HIGH_LIMIT_C = -12.0
# The margins of the default limits.
_ABOVE_BASELINE_K, _BELOW_BASELINE_PCT, _BELOW_TARGET_PCT, _ABOVE_PRODUCT_PCT = 6.0, 15.0, 15.0, 3.0
# A deep freezer can vary by more than 6 K without harm. It may warm to -15 °C, but at most 25 K above its baseline.
_DEEP_FREEZER_HIGH_LIMIT_C, _MAX_ABOVE_BASELINE_K = -15.0, 25.0
_BASELINE_TIME_CONSTANT_S = 3 * 86400.0


@dataclass(frozen=True)
class BaselineAir:
    """A room's baseline: the exponential moving average of its temperature and humidity over about three days.

    The default limits use the baseline where the plant file and the lots give no limit.
    """

    temperature_c: float
    humidity_pct: float

    def updated(self, temperature_c: float, humidity_pct: float, step_s: float) -> "BaselineAir":
        weight = -math.expm1(-step_s / _BASELINE_TIME_CONSTANT_S)
        return BaselineAir(
            self.temperature_c + weight * (temperature_c - self.temperature_c),
            self.humidity_pct + weight * (humidity_pct - self.humidity_pct),
        )


class DefaultLimitBasis(NamedTuple):
    """The data from which a room's default limits are calculated: its stored products and its baseline."""

    products: set[Product]
    baseline: BaselineAir | None


class DefrostGracePeriod:
    """A timer for the period during and after a defrost, in which warm air and humidity raise no alarm."""

    def __init__(self) -> None:
        self._started_at = self._last_defrost_at = -math.inf

    def is_in_grace_period(self, is_defrosting: bool | None, now: float) -> bool:
        """Updates the timer. Returns whether the room is defrosting or recovering, up to a maximum total time."""
        if is_defrosting:
            self._started_at = now if now - self._last_defrost_at > _DEFROST_RECOVERY_S else self._started_at
            self._last_defrost_at = now
        return now - self._last_defrost_at <= _DEFROST_RECOVERY_S and now - self._started_at <= _MAX_GRACE_PERIOD_S


def check_door(conditions: Conditions, view: ChamberSummary, estimator: Estimator) -> None:
    if view.door_open:
        door_stops_humidifier = not (estimator.chamber.humidifier and estimator.chamber.humidifier.is_in_duct)
        hold_note = (
            " The humidifier stays off while the door is open."
            if view.mode == "auto" and view.fog and door_stops_humidifier
            else ""
        )
        conditions.add(view.name, Kind.DOOR, f"The door of {view.name} is open.{hold_note}")
    elif view.door_open is None and estimator.chamber.door:
        conditions.mark_unknown(view.name, Kind.DOOR)


def check_temperature(
    conditions: Conditions, view: ChamberSummary, estimator: Estimator, basis: DefaultLimitBasis, in_defrost_grace: bool
) -> None:
    if (air_c := view.temperature_c) is None:
        conditions.mark_unknown(view.name, Kind.TEMPERATURE, Kind.PRODUCT_RANGE)
        return
    limits, origin = _temperature_limits(estimator, basis)
    key = (view.name, Kind.TEMPERATURE)
    limit_c = conditions.violated_limit(key, air_c, limits.low_c, limits.high_c, limits.deadband_k)
    if limit_c is None:
        return
    conditions.mark_unknown(view.name, Kind.PRODUCT_RANGE)
    if in_defrost_grace and limit_c == limits.high_c:
        conditions.mark_unknown(view.name, Kind.TEMPERATURE)
        return
    side = "upper" if limit_c == limits.high_c else "lower"
    message = f"The air in {view.name} is at {air_c:z.1f} °C. The {side} limit{origin} is {limit_c:z.1f} °C."
    hints = [("The door is open.", view.door_open), ("The defrost has not ended.", view.defrost)]
    message = " ".join([message, *(hint for hint, applies in hints if applies)])
    conditions.add(view.name, Kind.TEMPERATURE, message, cost=goods_at_risk(estimator), delay_s=limits.delay)


def check_humidity(
    conditions: Conditions, view: ChamberSummary, estimator: Estimator, basis: DefaultLimitBasis, in_defrost_grace: bool
) -> None:
    # Each of these conditions suppresses the humidity alarm that would result from it.
    causes = (Kind.DOOR, Kind.TEMPERATURE, Kind.NO_EFFECT, Kind.LOW_WATER, Kind.WRITE, Kind.BLIND, Kind.NO_SAFE_SETTING)
    if (air_pct := view.humidity_pct) is None or in_defrost_grace:
        conditions.mark_unknown(view.name, Kind.HUMIDITY)
        return
    limits = estimator.chamber.humidity_limits or _humidity_limits(view, estimator, basis)
    limit_pct = conditions.violated_limit(
        (view.name, Kind.HUMIDITY), air_pct, limits.low_pct, limits.high_pct, limits.deadband_pct
    )
    if limit_pct is None:
        return
    if any(conditions.has(view.name, kind) for kind in causes):
        conditions.mark_unknown(view.name, Kind.HUMIDITY)
        return
    is_dry = limit_pct == limits.low_pct
    message = f"The humidity in {view.name} is {air_pct:.1f} %. The {'lower' if is_dry else 'upper'} limit"
    cost = drying_cost(view, estimator) if is_dry else None
    conditions.add(view.name, Kind.HUMIDITY, f"{message} is {limit_pct:.1f} %.", cost=cost)


def _temperature_limits(estimator: Estimator, basis: DefaultLimitBasis) -> tuple[TemperatureLimits, str]:
    """Returns the limits, and a phrase for the alarm message that says where they come from."""
    if configured := estimator.chamber.temperature_limits:
        return configured, ""
    if products := basis.products:
        high_c = min(
            _FROZEN_HIGH_LIMIT_C if each.usual_c < _FROZEN_HIGH_LIMIT_C else each.warmest_c for each in products
        )
        return TemperatureLimits(low_c=max(each.coldest_c for each in products), high_c=high_c), " for the stored goods"
    if basis.baseline is None:
        return TemperatureLimits.model_construct(), ""
    baseline_c = basis.baseline.temperature_c
    high_c = max(baseline_c + _ABOVE_BASELINE_K, min(_DEEP_FREEZER_HIGH_LIMIT_C, baseline_c + _MAX_ABOVE_BASELINE_K))
    return TemperatureLimits.model_construct(high_c=high_c), ", based on the room's average temperature,"


def _humidity_limits(view: ChamberSummary, estimator: Estimator, basis: DefaultLimitBasis) -> HumidityLimits:
    low_pct = basis.baseline.humidity_pct - _BELOW_BASELINE_PCT if basis.baseline else None
    if view.mode == "auto" and view.fog and estimator.stock and not view.override:
        low_pct = view.target_humidity_pct - _BELOW_TARGET_PCT
    # Frost does no harm to frozen goods.
    chilled = [each for each in basis.products if not each.surface.frozen]
    high_pct = min((each.highest_humidity_pct for each in chilled), default=None)
    margin_pct = _ABOVE_PRODUCT_PCT + (view.humidity_error_pct or 0.0)
    return HumidityLimits.model_construct(low_pct=low_pct, high_pct=high_pct and high_pct + margin_pct)
