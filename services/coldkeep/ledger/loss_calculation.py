"""Every figure of the ledger, worked out afresh from the entries and the air. No total is ever stored."""

import math
import sqlite3
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from functools import partial
from typing import TypeAlias

from coldkeep.ledger import air_log, air_timeline, drying_rate, entries, lot_statement, stored_catalogue
from coldkeep.ledger.drying_rate import GoodsProperties
from coldkeep.ledger.inventory import Inventory, Lot, LotWeighing
from coldkeep.ledger.loss_model_cache import AirSpanLoader, LossModelCache, LruCache
from coldkeep.ledger.loss_trajectory import LossTrajectory, WeighingEvidence
from coldkeep.ledger.lot_statement import LotStatement
from coldkeep.physics.arrays import FloatArray
from coldkeep.plant.products import Catalogue
from coldkeep.plant.schema.plant import Plant

ConnectionOpener: TypeAlias = Callable[[], AbstractContextManager[sqlite3.Connection]]
"""Opens state.db."""

# Older lots are forgotten, as rooms and suppliers change.
_MOST_LENDERS = 4
# Assumed: how far another lot's weighed loss is from that of a typical one.
_LENT_ERROR = 0.2


class LossCalculation:
    def __init__(self, books: Inventory, known: Catalogue, plant: Plant, spans_of: AirSpanLoader, now: float) -> None:
        self.inventory, self.now = books, now
        self._known, self._plant, self._spans_of = known, plant, spans_of
        self._evidence = LruCache[list[WeighingEvidence]](64)

    @classmethod
    def from_database(
        cls, reading: ConnectionOpener, plant: Plant, now: float, until: float = math.inf
    ) -> "LossCalculation":
        """With `until`, as the books stood then."""
        with reading() as connection:
            journal, known = entries.load(connection), stored_catalogue.load(connection, plant)
        return cls(Inventory(journal, until), known, plant, partial(load_air_spans, reading), min(now, until))

    def statements(self, lots: Iterable[Lot], marks: Sequence[float] = ()) -> list[LotStatement]:
        """Their parts are cut at the `marks`."""
        wanted = [(lot, self._lenders(lot)) for lot in lots]
        air = LossModelCache((each for lot, lenders in wanted for each in (lot, *lenders)), self._plant, self._spans_of)
        by_room = sorted(wanted, key=lambda each: (each[0].chamber, each[0].origin.product))
        found = {lot.entry: self._statement(lot, lenders, air, marks) for lot, lenders in by_room}
        return [found[lot.entry] for lot, _ in wanted]

    def _statement(self, lot: Lot, lenders: list[Lot], air: LossModelCache, marks: Sequence[float]) -> LotStatement:
        course, exposed = self._course(lot, air, marks), air.loss_model(lot, goods := self._goods(lot), lot.chamber)
        borrowed = [found for lender in lenders if (found := self._borrowed(lot, lender, air)) is not None]
        error_pct = math.hypot(air.air_timeline(lot.chamber).humidity_error_pct[-1] / 2.0, exposed.own_error_pct)
        return lot_statement.build_statement(course, goods, exposed, borrowed, self._plant.site.zone, error_pct)

    def _course(self, lot: Lot, air: LossModelCache, marks: Sequence[float] = ()) -> LossTrajectory:
        course = LossTrajectory(
            lot, partial(air.loss_model, lot, goods := self._goods(lot)), drying_rate.halving_loss_kg_kg(goods)
        )
        course.replay_entries(self.now, marks)
        return course

    def _goods(self, lot: Lot) -> GoodsProperties:
        packaging = self._known.packaging[lot.origin.packaging] if lot.origin.packaging else None
        return GoodsProperties(self._known.products[lot.origin.product], packaging, lot.origin.airflow_m3_h_t)

    def _lenders(self, lot: Lot) -> list[Lot]:
        """The lots of its kind that were last weighed in its rooms, up to the day that it left."""
        own, until, found = {each.entry for each in lot.weighings}, lot.left_at or math.inf, []
        for other in self.inventory.similar_weighed_lots(lot):
            times = [each.order.time for each in _lent_by(other) if each.entry not in own and each.order.time <= until]
            found += [(max(times), other.entry, other)] if times else []
        return [other for _, _, other in sorted(found)[-_MOST_LENDERS:]]

    def _borrowed(self, lot: Lot, lender: Lot, air: LossModelCache) -> FloatArray | None:
        """A log-likelihood. All that one lot says counts as one loose weighing."""

        def lent() -> list[WeighingEvidence]:
            numbers = {each.entry for each in _lent_by(lender)}
            return [each for each in self._course(lender, air).evidence if each.entry in numbers]

        evidence = self._evidence.get(lender.entry, lent)
        rooms, own = {stay.chamber for stay in lot.stays}, {each.entry for each in lot.weighings}
        until = lot.left_at or math.inf
        found = [e for e in evidence if e.chamber in rooms and e.entry not in own and e.time <= until]
        if not found:
            return None
        seen = sum(each.measured_loss for each in found)
        variance = (_LENT_ERROR * seen) ** 2 + max(each.scale_variance for each in found)
        return -(sum((each.expected_loss for each in found[1:]), found[0].expected_loss - seen) ** 2) / (2.0 * variance)


def load_air_spans(reading: ConnectionOpener, chamber: str, since: float) -> FloatArray:
    with reading() as connection:
        return air_log.load_array(connection, chamber, since, air_timeline.GAP_FILL_HOURS)


def _lent_by(lot: Lot) -> list[LotWeighing]:
    """Not those from before a split, which the first lot lends."""
    return [each for each in lot.weighings if each.order.lot == lot.name]
