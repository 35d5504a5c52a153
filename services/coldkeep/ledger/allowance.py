"""A product's allowance (permitted weight loss), which adds up from the time when the goods were booked in."""

from datetime import datetime, tzinfo

import numpy as np

from coldkeep.ledger.air_timeline import DAY_S
from coldkeep.physics.arrays import FloatArray
from coldkeep.plant.products import Product


def allowed_pct(product: Product, since: float, times: FloatArray, zone: tzinfo) -> FloatArray | None:
    """Returns the cumulative allowance at each of `times`, or None if the product has no allowance.

    Without a monthly allowance, the value stays constant after the last day in `first_days_allowance_pct`.
    """
    first_days, monthly = product.first_days_allowance_pct, product.monthly_allowance_pct
    if not first_days and not monthly:
        return None
    total_pct = np.interp((times - since) / DAY_S, range(len(first_days) + 1), (0.0, *first_days))
    if monthly:
        start = since + len(first_days) * DAY_S
        first, last = (_month_index(time, zone) for time in (start, max(start, times.max())))
        months = range(first, last + 2)
        edges = [datetime(month // 12, month % 12 + 1, 1, tzinfo=zone).timestamp() for month in months]
        cumulative_pct = np.cumsum([0.0, *(monthly[month % len(monthly)] for month in months[:-1])])
        total_pct += np.interp(times.clip(start), edges, cumulative_pct) - np.interp(start, edges, cumulative_pct)
    return total_pct


def _month_index(time: float, zone: tzinfo) -> int:
    """Returns the number of months since January of the year 0."""
    moment = datetime.fromtimestamp(time, zone)
    return 12 * moment.year + moment.month - 1
