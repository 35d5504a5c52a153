"""What an alarm costs, in words. None where that is not known."""

from collections.abc import Iterable

from coldkeep.estimate.estimator import Estimator
from coldkeep.ledger import drying_rate
from coldkeep.ledger.lot_statement import LotStatement
from coldkeep.status.views import ChamberSummary


def format_mass_and_value(estimator: Estimator, shares: Iterable[tuple[LotStatement, float]]) -> str:
    """Kilograms of some lots, with their value if each has a price."""
    kilograms, values = zip(*((kg, lot.value_of(kg)) for lot, kg in shares), strict=True)
    words = f"{sum(kilograms):,.{int(sum(kilograms) < 10)}f} kg"
    return words if None in values else f"{words} ({sum(values):,.0f} {estimator.plant.site.currency})"


def goods_at_risk(estimator: Estimator) -> str | None:
    stock = [(each, each.in_store_kg) for each in estimator.stock]
    return f"{format_mass_and_value(estimator, stock)} of goods are in the room." if stock else None


def drying_cost(view: ChamberSummary, estimator: Estimator) -> str | None:
    if view.temperature_c is None or view.humidity_pct is None:
        return None
    air, daily = (view.temperature_c, estimator.chamber.air_speed_m_s, estimator.plant.site.pressure_pa), []
    for each in estimator.stock:
        line = drying_rate.rate_line_at(each.goods, *air)
        now, at_target = (each.rate(line, pct).kg_h for pct in (view.humidity_pct, view.target_humidity_pct))
        daily.append((each, 24.0 * (now - at_target)))
    if sum(kg for _, kg in daily) < 0.05:
        return None
    return f"About {format_mass_and_value(estimator, daily)} a day more is lost than at the target."
