"""The goods that were in one chamber in each hour, from the ledger's entries."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from coldkeep.ledger.drying_rate import GoodsProperties
from coldkeep.ledger.inventory import Lot
from coldkeep.physics.arrays import FloatArray
from coldkeep.room_log.hours import HourGrid


class LotHours(NamedTuple):
    """One lot's booked mass in the chamber, as a mean for each hour."""

    lot: Lot
    goods: GoodsProperties
    hours: slice
    """The hours of the grid from the lot's first arrival to its last departure. `kg` covers only these."""
    kg: FloatArray


@dataclass(frozen=True)
class StockHours:
    """The stock of one chamber on a grid of hours."""

    grid: HourGrid
    lots: list[LotHours]

    @classmethod
    def of(
        cls, lots: list[Lot], goods_of: Callable[[Lot], GoodsProperties], chamber: str, grid: HourGrid
    ) -> "StockHours":
        present = []
        for lot in lots:
            if not (stays := stays_in(lot, chamber, grid.start, grid.end)):
                continue
            hours, _ = grid.part(stays[0][0], stays[-1][1])
            own_grid = HourGrid(grid.first + hours.start, hours.stop - hours.start)
            kg = lot.remaining_booked_kg * own_grid.shares(stays)
            for departure in lot.departures:
                kg += departure.booked_kg * own_grid.shares((start, min(end, departure.time)) for start, end in stays)
            present.append(LotHours(lot, goods_of(lot), hours, kg))
        return cls(grid, present)

    def total(self, per_kg: Callable[[LotHours], FloatArray | float] = lambda each: 1.0) -> FloatArray:
        """Returns the mass in each hour. With `per_kg`, it returns the sum of each lot's mass times that quantity."""
        total = np.zeros(self.grid.count)
        for each in self.lots:
            total[each.hours] += each.kg * per_kg(each)
        return total

    def age_s(self, each: LotHours) -> FloatArray:
        """Returns the time since the lot was booked in, at the middle of each of its hours."""
        return (self.grid.starts[each.hours] + 1800.0 - each.lot.since).clip(0.0)

    def price_per_kg(self, weights: FloatArray | None = None) -> float | None:
        """Returns the mean price by mass, over all hours or over those with `weights`.

        It is None if there are no goods in those hours, or if a lot in them has no price.
        """
        weights = np.ones(self.grid.count) if weights is None else weights
        kg, value = self.total() @ weights, self.total(lambda each: each.lot.origin.price_per_kg or 0.0) @ weights
        has_unpriced = self.total(lambda each: each.lot.origin.price_per_kg is None) @ weights > 0.0
        return None if has_unpriced or not kg else float(value / kg)


def stays_in(lot: Lot, chamber: str, start: float, end: float) -> list[tuple[float, float]]:
    """Returns the periods between `start` and `end` in which the lot was in the chamber."""
    ends = [*(stay.since for stay in lot.stays[1:]), lot.left_at or end]
    periods = (
        (max(stay.since, start), min(until, end))
        for stay, until in zip(lot.stays, ends, strict=True)
        if stay.chamber == chamber
    )
    return [(since, until) for since, until in periods if until > since]
