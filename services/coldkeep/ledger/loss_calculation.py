"""The calculation of all ledger figures from the entries and the air log. No total is ever stored."""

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
"""A function that opens a connection to state.db."""

# A reference lot is another weighed lot that calibrates a lot. Older ones are ignored: rooms and suppliers change.
_MAX_REFERENCE_LOTS = 4
# Assumed relative standard deviation of a reference lot's weighed loss from the loss of a typical lot.
_REFERENCE_LOT_ERROR = 0.2


class LossCalculation:
    """The weight loss calculation for an inventory at one time. It produces the statement of each lot."""

    def __init__(
        self, inventory: Inventory, catalogue: Catalogue, plant: Plant, load_spans: AirSpanLoader, now: float
    ) -> None:
        self.inventory, self.now = inventory, now
        self._catalogue, self._plant, self._load_spans = catalogue, plant, load_spans
        self._evidence = LruCache[list[WeighingEvidence]](64)

    @classmethod
    def from_database(
        cls, open_connection: ConnectionOpener, plant: Plant, now: float, until: float = math.inf
    ) -> "LossCalculation":
        """Loads the journal and the catalogue. With `until`, the calculation shows the stock at that time."""
        with open_connection() as connection:
            journal, catalogue = entries.load(connection), stored_catalogue.load(connection, plant)
        return cls(
            Inventory(journal, until), catalogue, plant, partial(load_air_spans, open_connection), min(now, until)
        )

    def statements(self, lots: Iterable[Lot], marks: Sequence[float] = ()) -> list[LotStatement]:
        """Returns one statement for each lot, in the given order. Loss segments are split at the times in `marks`."""
        with_references = [(lot, self._reference_lots(lot)) for lot in lots]
        models = LossModelCache(
            (each for lot, references in with_references for each in (lot, *references)), self._plant, self._load_spans
        )
        by_room = sorted(with_references, key=lambda each: (each[0].chamber, each[0].origin.product))
        by_entry = {lot.entry: self._statement(lot, references, models, marks) for lot, references in by_room}
        return [by_entry[lot.entry] for lot, _ in with_references]

    def _statement(
        self, lot: Lot, references: list[Lot], models: LossModelCache, marks: Sequence[float]
    ) -> LotStatement:
        trajectory = self._trajectory(lot, models, marks)
        goods = self._goods(lot)
        loss_model = models.loss_model(lot, goods, lot.chamber)
        log_likelihoods = [
            likelihood
            for reference in references
            if (likelihood := self._reference_log_likelihood(lot, reference, models)) is not None
        ]
        error_pct = math.hypot(models.air_timeline(lot.chamber).humidity_error_pct[-1] / 2.0, loss_model.own_error_pct)
        return lot_statement.build_statement(
            trajectory, goods, loss_model, log_likelihoods, self._plant.site.zone, error_pct
        )

    def _trajectory(self, lot: Lot, models: LossModelCache, marks: Sequence[float] = ()) -> LossTrajectory:
        goods = self._goods(lot)
        trajectory = LossTrajectory(lot, partial(models.loss_model, lot, goods), drying_rate.halving_loss_kg_kg(goods))
        trajectory.replay_entries(self.now, marks)
        return trajectory

    def _goods(self, lot: Lot) -> GoodsProperties:
        packaging = self._catalogue.packaging[lot.origin.packaging] if lot.origin.packaging else None
        return GoodsProperties(self._catalogue.products[lot.origin.product], packaging, lot.origin.airflow_m3_h_t)

    def _reference_lots(self, lot: Lot) -> list[Lot]:
        """Returns the lots whose weighings calibrate this lot.

        These are the most recently weighed lots of the same kind in its chambers, up to the time when this lot left.
        """
        own_entries = {each.entry for each in lot.weighings}
        until = lot.left_at or math.inf
        candidates = []
        for other in self.inventory.similar_weighed_lots(lot):
            times = [
                each.order.time
                for each in _own_weighings(other)
                if each.entry not in own_entries and each.order.time <= until
            ]
            candidates += [(max(times), other.entry, other)] if times else []
        return [other for _, _, other in sorted(candidates)[-_MAX_REFERENCE_LOTS:]]

    def _reference_log_likelihood(self, lot: Lot, reference: Lot, models: LossModelCache) -> FloatArray | None:
        """Returns the log-likelihood of each sample given the weighings of `reference`, or None if none applies.

        All weighings of one reference lot together count as one imprecise weighing.
        """

        def reference_evidence() -> list[WeighingEvidence]:
            numbers = {each.entry for each in _own_weighings(reference)}
            return [each for each in self._trajectory(reference, models).evidence if each.entry in numbers]

        evidence = self._evidence.get(reference.entry, reference_evidence)
        rooms, own_entries = {stay.chamber for stay in lot.stays}, {each.entry for each in lot.weighings}
        until = lot.left_at or math.inf
        relevant = [e for e in evidence if e.chamber in rooms and e.entry not in own_entries and e.time <= until]
        if not relevant:
            return None
        measured_loss = sum(each.measured_loss for each in relevant)
        variance = (_REFERENCE_LOT_ERROR * measured_loss) ** 2 + max(each.scale_variance for each in relevant)
        return -(sum((each.expected_loss for each in relevant[1:]), relevant[0].expected_loss - measured_loss) ** 2) / (
            2.0 * variance
        )


def load_air_spans(open_connection: ConnectionOpener, chamber: str, since: float) -> FloatArray:
    """Loads a chamber's air from `since`, with enough earlier hours to fill a gap at the start."""
    with open_connection() as connection:
        return air_log.load_array(connection, chamber, since, air_timeline.GAP_FILL_HOURS)


def _own_weighings(lot: Lot) -> list[LotWeighing]:
    """Returns the weighings of the lot without those inherited in a split, which count for the original lot."""
    return [each for each in lot.weighings if each.order.lot == lot.name]
