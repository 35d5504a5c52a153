"""Optional variations that test the ledger: goods that differ from the handbook, probe outages, and weighings."""

import math
import random
from dataclasses import dataclass

from coldkeep.ledger import orders
from coldkeep.ledger.booking_transaction import BookingTransaction
from coldkeep.simulation.plant.room import SimulatedRoom
from coldkeep.simulation.plant.scenarios import RandomStreams
from coldkeep.simulation.plant.surroundings import DAY_S

# Standard deviations of logarithms. Nine skins in ten are within a factor of three, the known error of handbooks.
_SKIN_DEVIATION, _RESPIRATION_DEVIATION = math.log(3.0) / 1.645, 0.35
_MEAN_OUTAGE_INTERVAL_S, _OUTAGE_RANGE_S = 30 * DAY_S, (3600.0, 7 * DAY_S)
_SCALE_DEVIATION = 1e-4


@dataclass(frozen=True)
class SeasonVariations:
    """The variations of one season. By default there are none."""

    seed: int = 0
    varied_goods: bool = False
    has_outages: bool = False
    weighings: int = 0

    def vary_goods(self, room: SimulatedRoom) -> None:
        """Multiplies the skin permeability and the respiration of the goods by random factors, if `varied_goods`."""
        rng = self._rng("goods")
        skin, respiration = (
            rng.lognormvariate(0.0, each * self.varied_goods) for each in (_SKIN_DEVIATION, _RESPIRATION_DEVIATION)
        )
        for goods in room.all_goods:
            goods.skin_kg_h_pa *= skin
            goods.respiration_at_0c_kw *= respiration

    def outages(self, days: int) -> list[tuple[float, float]]:
        """Returns the periods in which the humidity probe is offline, in seconds from the start of the season."""
        rng, periods, end_s = self._rng("outages"), [], 0.0
        while self.has_outages and (start_s := end_s + rng.expovariate(1.0 / _MEAN_OUTAGE_INTERVAL_S)) < days * DAY_S:
            end_s = start_s + math.exp(rng.uniform(*map(math.log, _OUTAGE_RANGE_S)))
            periods.append((start_s, end_s))
        return periods

    def weighing_days(self, days: int) -> set[int]:
        """Returns the days on which the lots are weighed.

        They are spread over the first half of the season, so that the ledger must estimate the second half.
        """
        return {days * number // (2 * self.weighings) for number in range(1, self.weighings + 1)}

    def weigh(self, booking: BookingTransaction, room: SimulatedRoom) -> None:
        """Books a weighing of every lot. Its error includes the scale's error when the goods were booked in."""
        lots = booking.build_inventory().lots
        remaining_share = 1.0 - room.lost_kg / sum(lot.booked_kg for lot in lots)
        for lot in lots:
            error = sum(self._rng(f"{lot.name} {at}").gauss(0.0, _SCALE_DEVIATION) for at in ("in", room.age_s))
            booking.add(orders.Weigh(lot=lot.name, weighed_kg=lot.booked_kg * remaining_share * (1.0 + error)))

    def _rng(self, part: str) -> random.Random:
        return RandomStreams(self.seed).stream(part)
