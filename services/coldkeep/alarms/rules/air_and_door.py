"""A chamber's temperature, humidity and door."""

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

_RECOVERY_S = 30 * 60.0
# A defrost that never ends must not hide a warming room.
_LONGEST_PATIENCE_S = 90 * 60.0
_WARMEST_FROZEN_C = -12.0
_OVER_USUAL_K, _UNDER_USUAL_PCT, _UNDER_TARGET_PCT, _OVER_PRODUCT_PCT = 6.0, 15.0, 15.0, 3.0
# A deep freezer swings by more than 6 K with no harm done. Its goods are safe below this, unless it is far colder.
_COLD_ENOUGH_C, _MOST_OVER_USUAL_K = -15.0, 25.0
_USUAL_OVER_S = 3 * 86400.0


@dataclass(frozen=True)
class BaselineAir:
    """A slow mean of the air, by which a room with no limits and no lots is judged."""

    temperature_c: float
    humidity_pct: float

    def updated(self, temperature_c: float, humidity_pct: float, step_s: float) -> "BaselineAir":
        share = -math.expm1(-step_s / _USUAL_OVER_S)
        return BaselineAir(
            self.temperature_c + share * (temperature_c - self.temperature_c),
            self.humidity_pct + share * (humidity_pct - self.humidity_pct),
        )


class DefaultLimitBasis(NamedTuple):
    """What a room with no limits of its own is judged by."""

    products: set[Product]
    baseline: BaselineAir | None


class DefrostGracePeriod:
    def __init__(self) -> None:
        self._began = self._seen = -math.inf

    def is_in_grace_period(self, is_defrosting: bool | None, now: float) -> bool:
        """Through a defrost, and while the room recovers from it."""
        if is_defrosting:
            self._began, self._seen = now if now - self._seen > _RECOVERY_S else self._began, now
        return now - self._seen <= _RECOVERY_S and now - self._began <= _LONGEST_PATIENCE_S


def check_door(found: Conditions, view: ChamberSummary, estimator: Estimator) -> None:
    if view.door_open:
        is_held = not (estimator.chamber.humidifier and estimator.chamber.humidifier.is_in_duct)
        held = " The humidifier is held off." if view.mode == "auto" and view.fog and is_held else ""
        found.add(view.name, Kind.DOOR, f"The door of {view.name} is open.{held}")
    elif view.door_open is None and estimator.chamber.door:
        found.mark_unknown(view.name, Kind.DOOR)


def check_temperature(
    found: Conditions, view: ChamberSummary, estimator: Estimator, norm: DefaultLimitBasis, is_excused: bool
) -> None:
    if (air_c := view.temperature_c) is None:
        found.mark_unknown(view.name, Kind.TEMPERATURE, Kind.PRODUCT_RANGE)
        return
    limits, whose = _temperature_limits(estimator, norm)
    limit_c = found.violated_limit((view.name, Kind.TEMPERATURE), air_c, limits.low_c, limits.high_c, limits.deadband_k)
    if limit_c is None:
        return
    found.mark_unknown(view.name, Kind.PRODUCT_RANGE)
    if is_excused and limit_c == limits.high_c:
        found.mark_unknown(view.name, Kind.TEMPERATURE)
        return
    side = "upper" if limit_c == limits.high_c else "lower"
    message = f"The air of {view.name} is at {air_c:z.1f} °C. Its {side} limit{whose} is {limit_c:z.1f} °C."
    signs = [("The door is open.", view.door_open), ("The defrost has not ended.", view.defrost)]
    message = " ".join([message, *(words for words, holds in signs if holds)])
    found.add(view.name, Kind.TEMPERATURE, message, cost=goods_at_risk(estimator), delay_s=limits.delay)


def check_humidity(
    found: Conditions, view: ChamberSummary, estimator: Estimator, norm: DefaultLimitBasis, is_excused: bool
) -> None:
    causes = (Kind.DOOR, Kind.TEMPERATURE, Kind.NO_EFFECT, Kind.LOW_WATER, Kind.WRITE, Kind.BLIND, Kind.NO_SAFE_SETTING)
    if (air_pct := view.humidity_pct) is None or is_excused:
        found.mark_unknown(view.name, Kind.HUMIDITY)
        return
    limits = estimator.chamber.humidity_limits or _humidity_limits(view, estimator, norm)
    limit_pct = found.violated_limit(
        (view.name, Kind.HUMIDITY), air_pct, limits.low_pct, limits.high_pct, limits.deadband_pct
    )
    if limit_pct is None:
        return
    if any(found.has(view.name, kind) for kind in causes):
        found.mark_unknown(view.name, Kind.HUMIDITY)
        return
    is_dry = limit_pct == limits.low_pct
    message = f"The humidity of {view.name} is {air_pct:.1f} %. Its {'lower' if is_dry else 'upper'} limit"
    cost = drying_cost(view, estimator) if is_dry else None
    found.add(view.name, Kind.HUMIDITY, f"{message} is {limit_pct:.1f} %.", cost=cost)


def _temperature_limits(estimator: Estimator, norm: DefaultLimitBasis) -> tuple[TemperatureLimits, str]:
    """And where they are from."""
    if own := estimator.chamber.temperature_limits:
        return own, ""
    if products := norm.products:
        high_c = min(_WARMEST_FROZEN_C if each.usual_c < _WARMEST_FROZEN_C else each.warmest_c for each in products)
        return TemperatureLimits(low_c=max(each.coldest_c for each in products), high_c=high_c), ", by its goods,"
    if norm.baseline is None:
        return TemperatureLimits.model_construct(), ""
    usual_c = norm.baseline.temperature_c
    high_c = max(usual_c + _OVER_USUAL_K, min(_COLD_ENOUGH_C, usual_c + _MOST_OVER_USUAL_K))
    return TemperatureLimits.model_construct(high_c=high_c), ", by its usual air,"


def _humidity_limits(view: ChamberSummary, estimator: Estimator, norm: DefaultLimitBasis) -> HumidityLimits:
    low_pct = norm.baseline.humidity_pct - _UNDER_USUAL_PCT if norm.baseline else None
    if view.mode == "auto" and view.fog and estimator.stock and not view.override:
        low_pct = view.target_humidity_pct - _UNDER_TARGET_PCT
    # Frost does no harm to frozen goods.
    chilled = [each for each in norm.products if not each.surface.frozen]
    high_pct = min((each.highest_humidity_pct for each in chilled), default=None)
    margin_pct = _OVER_PRODUCT_PCT + (view.humidity_error_pct or 0.0)
    return HumidityLimits.model_construct(low_pct=low_pct, high_pct=high_pct and high_pct + margin_pct)
