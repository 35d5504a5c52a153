"""The alarm rule for lots that exceed their allowance (the permitted weight loss), or are likely to exceed it."""

import math

from coldkeep.alarms.rules.conditions import Conditions, join_names
from coldkeep.alarms.rules.cost_text import format_mass_and_value
from coldkeep.estimate.estimator import Estimator
from coldkeep.ledger.air_timeline import DAY_S
from coldkeep.ledger.lot_statement import LotStatement, MassEstimate
from coldkeep.plant.schema.alarms import Kind
from coldkeep.runtime.clock import as_datetime

_WARNING_DAYS = 14
# Goods lose weight fastest in their first days, but a monthly allowance spreads that loss over the whole month.
_INITIAL_PERIOD_S = 30 * DAY_S


def check_allowance(conditions: Conditions, estimator: Estimator) -> None:
    if not (excesses := [(each, kg) for each in estimator.stock if (kg := _excess_kg(each)) is not None]):
        return
    names = join_names(f'"{each.lot.name}"' for each, _ in excesses)
    message = f"In {estimator.name}, the weight loss of {names} exceeds the permitted loss or is likely to exceed it."
    if dates := [day for each, _ in excesses if each.forecast and (day := each.forecast.exceeds_allowance_on)]:
        message += f" Forecast: the next date on which a lot exceeds its permitted loss is {min(dates)}."
    has_excess = sum(kg for _, kg in excesses) != 0
    cost = (
        f"The loss is about {format_mass_and_value(estimator, excesses)} more than permitted." if has_excess else None
    )
    conditions.add(estimator.name, Kind.ALLOWANCE, message, cost=cost)


def _excess_kg(lot: LotStatement) -> float | None:
    """Returns the loss above the allowance at the planned exit, or else now. None means no alarm.

    An excess counts if it is about four times more likely than not. Without a forecast for the exit, a lot that
    measurements have calibrated also counts when it exceeds its allowance now or will soon.
    """
    if lot.forecast is None or lot.allowance_kg is None:
        return None
    at_exit, allowed_kg, exceeds_on = lot.forecast
    if at_exit and allowed_kg is not None:
        return at_exit.kg - allowed_kg if _cautious_kg(at_exit) > allowed_kg else None
    if lot.time - lot.lot.since < _INITIAL_PERIOD_S and not lot.goods.product.first_days_allowance_pct:
        return None
    if _cautious_kg(lot.loss) > lot.allowance_kg:
        return lot.loss.kg - lot.allowance_kg
    is_near = lot.is_over_allowance or (
        exceeds_on and (exceeds_on - as_datetime(lot.time).date()).days <= _WARNING_DAYS
    )
    return (
        max(lot.loss.kg - lot.allowance_kg, 0.0)
        if is_near and (lot.weighings or lot.lots_learned_from or lot.water_balance_s)
        else None
    )


def _cautious_kg(loss: MassEstimate) -> float:
    """Returns a cautious estimate: the geometric mean of the best estimate and the low end of its interval."""
    return math.sqrt(loss.kg * loss.low_kg)
