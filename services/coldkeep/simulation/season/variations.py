"""What a season can add to try the ledger: goods unlike the handbook's, probes that fail, and weighings of the lots."""

import math
import random
from dataclasses import dataclass

from coldkeep.ledger import orders
from coldkeep.ledger.booking_transaction import BookingTransaction
from coldkeep.simulation.plant.room import SimulatedRoom
from coldkeep.simulation.plant.scenarios import RandomStreams
from coldkeep.simulation.plant.surroundings import DAY_S

# As deviations of logarithms. Nine skins in ten lie within the factor of three by which handbooks are known to err.
_SKIN, _RESPIRATION = math.log(3.0) / 1.645, 0.35
_OUTAGE_EVERY_S, _OUTAGE_S = 30 * DAY_S, (3600.0, 7 * DAY_S)
_SCALE_DEVIATION = 1e-4


@dataclass(frozen=True)
class SeasonVariations:
    seed: int = 0
    varied_goods: bool = False
    has_outages: bool = False
    weighings: int = 0

    def vary_goods(self, room: SimulatedRoom) -> None:
        chance = self._chance("goods")
        skin, respiration = (chance.lognormvariate(0.0, each * self.varied_goods) for each in (_SKIN, _RESPIRATION))
        for goods in room.all_goods:
            goods.skin_kg_h_pa *= skin
            goods.respiration_at_0c_kw *= respiration

    def outages(self, days: int) -> list[tuple[float, float]]:
        """The times, from the season's start, in which the service cannot read the room's probe."""
        chance, found, end_s = self._chance("outages"), [], 0.0
        while self.has_outages and (start_s := end_s + chance.expovariate(1.0 / _OUTAGE_EVERY_S)) < days * DAY_S:
            end_s = start_s + math.exp(chance.uniform(*map(math.log, _OUTAGE_S)))
            found.append((start_s, end_s))
        return found

    def weighing_days(self, days: int) -> set[int]:
        """They are spread over the first half of the season, so that the second is left to the estimate."""
        return {days * number // (2 * self.weighings) for number in range(1, self.weighings + 1)}

    def weigh(self, booking: BookingTransaction, room: SimulatedRoom) -> None:
        """The scale erred when the goods came in, too."""
        lots = booking.build_inventory().lots
        kept = 1.0 - room.lost_kg / sum(lot.booked_kg for lot in lots)
        for lot in lots:
            error = sum(self._chance(f"{lot.name} {at}").gauss(0.0, _SCALE_DEVIATION) for at in ("in", room.age_s))
            booking.add(orders.Weigh(lot=lot.name, weighed_kg=lot.booked_kg * kept * (1.0 + error)))

    def _chance(self, part: str) -> random.Random:
        return RandomStreams(self.seed).stream(part)
