"""Lots that are heading past their allowance."""

import math

from coldkeep.alarms.rules.conditions import Conditions, join_names
from coldkeep.alarms.rules.cost_text import format_mass_and_value
from coldkeep.estimate.estimator import Estimator
from coldkeep.ledger.air_timeline import DAY_S
from coldkeep.ledger.lot_statement import LotStatement, MassEstimate
from coldkeep.plant.schema.alarms import Kind
from coldkeep.runtime.clock import as_datetime

_NOTICE_DAYS = 14
# Goods lose most while they settle, which a monthly allowance spreads over the month.
_SETTLED_AFTER_S = 30 * DAY_S


def check_allowance(found: Conditions, estimator: Estimator) -> None:
    if not (over := [(each, kg) for each in estimator.stock if (kg := _excess_kg(each)) is not None]):
        return
    names = join_names(f'"{each.lot.name}"' for each, _ in over)
    message = f"In {estimator.name}, the loss of {names} is past its allowance or heading there."
    if days := [day for each, _ in over if each.forecast and (day := each.forecast.exceeds_allowance_on)]:
        message += f" The next passes it on {min(days)}."
    cost = (
        f"About {format_mass_and_value(estimator, over)} beyond the allowance." if sum(kg for _, kg in over) else None
    )
    found.add(estimator.name, Kind.ALLOWANCE, message, cost=cost)


def _excess_kg(lot: LotStatement) -> float | None:
    """At the planned exit, or else now. None unless it is about four times likelier than not."""
    if lot.forecast is None or lot.allowance_kg is None:
        return None
    at_exit, allowed_kg, passes_on = lot.forecast
    if at_exit and allowed_kg is not None:
        return at_exit.kg - allowed_kg if _at_least_kg(at_exit) > allowed_kg else None
    if lot.time - lot.lot.since < _SETTLED_AFTER_S and not lot.goods.product.first_days_allowance_pct:
        return None
    if _at_least_kg(lot.loss) > lot.allowance_kg:
        return lot.loss.kg - lot.allowance_kg
    is_near = lot.is_over_allowance or (passes_on and (passes_on - as_datetime(lot.time).date()).days <= _NOTICE_DAYS)
    return max(lot.loss.kg - lot.allowance_kg, 0.0) if is_near and (lot.weighings or lot.lots_learned_from) else None


def _at_least_kg(loss: MassEstimate) -> float:
    return math.sqrt(loss.kg * loss.low_kg)
