"""The loss that a product is allowed, as it adds up from the day that it came in."""

from datetime import datetime, tzinfo

import numpy as np

from coldkeep.ledger.air_timeline import DAY_S
from coldkeep.physics.arrays import FloatArray
from coldkeep.plant.products import Product


def allowed_pct(product: Product, since: float, times: FloatArray, zone: tzinfo) -> FloatArray | None:
    """None for a product that has none. With no monthly one, it stays at that of the last of the first days."""
    first_days, monthly = product.first_days_allowance_pct, product.monthly_allowance_pct
    if not first_days and not monthly:
        return None
    found = np.interp((times - since) / DAY_S, range(len(first_days) + 1), (0.0, *first_days))
    if monthly:
        start = since + len(first_days) * DAY_S
        first, last = (_month_of(time, zone) for time in (start, max(start, times.max())))
        months = range(first, last + 2)
        edges = [datetime(month // 12, month % 12 + 1, 1, tzinfo=zone).timestamp() for month in months]
        sums = np.cumsum([0.0, *(monthly[month % len(monthly)] for month in months[:-1])])
        found += np.interp(times.clip(start), edges, sums) - np.interp(start, edges, sums)
    return found


def _month_of(time: float, zone: tzinfo) -> int:
    moment = datetime.fromtimestamp(time, zone)
    return 12 * moment.year + moment.month - 1
