"""The cost line of an alarm, such as the goods at risk or the extra weight loss. None if the cost is not known."""

from collections.abc import Iterable

from coldkeep.estimate.estimator import Estimator
from coldkeep.ledger import drying_rate
from coldkeep.ledger.lot_statement import LotStatement
from coldkeep.status.views import ChamberSummary


def format_mass_and_value(estimator: Estimator, amounts: Iterable[tuple[LotStatement, float]]) -> str:
    """Formats the total of some (lot, kg) pairs, with their value if every lot has a price."""
    kilograms, values = zip(*((kg, lot.value_of(kg)) for lot, kg in amounts), strict=True)
    mass_text = f"{sum(kilograms):,.{int(sum(kilograms) < 10)}f} kg"
    return mass_text if None in values else f"{mass_text} ({sum(values):,.0f} {estimator.plant.site.currency})"


def goods_at_risk(estimator: Estimator) -> str | None:
    """Returns a sentence with the mass and value of the goods in the room."""
    stock = [(each, each.in_store_kg) for each in estimator.stock]
    return f"{format_mass_and_value(estimator, stock)} of goods are in the room." if stock else None


def drying_cost(view: ChamberSummary, estimator: Estimator) -> str | None:
    """Returns a sentence with the extra daily weight loss, compared with the loss at the target humidity."""
    if view.temperature_c is None or view.humidity_pct is None:
        return None
    air = (view.temperature_c, estimator.chamber.air_speed_m_s, estimator.plant.site.pressure_pa)
    extra_kg = []
    for lot in estimator.stock:
        line = drying_rate.rate_line_at(lot.goods, *air)
        at_present, at_target = (lot.rate(line, pct).kg_h for pct in (view.humidity_pct, view.target_humidity_pct))
        extra_kg.append((lot, 24.0 * (at_present - at_target)))
    if sum(kg for _, kg in extra_kg) < 0.05:
        return None
    return (
        f"The goods lose about {format_mass_and_value(estimator, extra_kg)} more per day than at the target humidity."
    )
