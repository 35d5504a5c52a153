"""The calculation of all ledger figures from the entries and the air log. No total is ever stored."""

import math
import sqlite3
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from functools import partial
from itertools import pairwise
from typing import TypeAlias

from coldkeep.ledger import air_log, air_timeline, drying_rate, entries, lot_statement, stored_catalogue
from coldkeep.ledger.drying_rate import GoodsProperties
from coldkeep.ledger.inventory import ChamberStay, Inventory, Lot, LotWeighing
from coldkeep.ledger.loss_model_cache import AirSpanLoader, LossModelCache, LruCache
from coldkeep.ledger.loss_trajectory import LossTrajectory, WeighingEvidence
from coldkeep.ledger.lot_statement import LotStatement, MassEstimate
from coldkeep.ledger.room_history import RoomHistory
from coldkeep.ledger.stock_hours import StockHours, stays_in
from coldkeep.ledger.water.balance import WaterBalance, WaterRecords
from coldkeep.ledger.water.periods import COMPARISON_S
from coldkeep.physics.arrays import FloatArray
from coldkeep.plant.products import Catalogue
from coldkeep.plant.schema.plant import Plant
from coldkeep.room_log.hours import HourGrid

ConnectionOpener: TypeAlias = Callable[[], AbstractContextManager[sqlite3.Connection]]
"""A function that opens a connection to state.db."""

# A reference lot is another weighed lot that calibrates a lot. Older ones are ignored: rooms and suppliers change.
_MAX_REFERENCE_LOTS = 4
# Assumed relative standard deviation of a reference lot's weighed loss from the loss of a typical lot.
_REFERENCE_LOT_ERROR = 0.2
# A bucket reading can begin a month before a lot, and the check for a blocked drain looks further back from there.
_BALANCE_LEAD_S = 32 * air_timeline.DAY_S + COMPARISON_S


class LossCalculation:
    """The weight loss calculation for an inventory at one time. It produces the statement of each lot."""

    def __init__(
        self,
        inventory: Inventory,
        catalogue: Catalogue,
        plant: Plant,
        load_spans: AirSpanLoader,
        now: float,
        open_connection: ConnectionOpener | None = None,
    ) -> None:
        """`open_connection` gives access to the room log. Without it, there is no water balance."""
        self.inventory, self.plant, self.now = inventory, plant, now
        self._catalogue, self._load_spans, self._open_connection = catalogue, load_spans, open_connection
        self._evidence = LruCache[list[WeighingEvidence]](64)
        self._balances = LruCache[WaterBalance | None](4)

    @classmethod
    def from_database(
        cls, open_connection: ConnectionOpener, plant: Plant, now: float, until: float = math.inf
    ) -> "LossCalculation":
        """Loads the journal and the catalogue. With `until`, the calculation shows the stock at that time."""
        with open_connection() as connection:
            journal, catalogue = entries.load(connection), stored_catalogue.load(connection, plant)
        load_spans = partial(load_air_spans, open_connection)
        return cls(Inventory(journal, until), catalogue, plant, load_spans, min(now, until), open_connection)

    def connection(self) -> AbstractContextManager[sqlite3.Connection]:
        """Opens state.db, for reading the room log."""
        assert self._open_connection is not None
        return self._open_connection()

    def room_history(self, chamber: str, start: float, end: float) -> RoomHistory:
        """Returns the chamber's air, signals and stock in the hours between two times."""
        stock = StockHours.of(self.inventory.lots_ever_in(chamber), self._goods, chamber, HourGrid.covering(start, end))
        with self.connection() as connection:
            return RoomHistory.load(connection, chamber, stock)

    def water_balance(self, chamber: str, since: float) -> WaterBalance | None:
        """Returns the chamber's water balance, complete from `since`. None if no drain water was measured."""
        if self._open_connection is None:
            return None
        start = since - _BALANCE_LEAD_S
        with self.connection() as connection:
            records = WaterRecords.load(connection, chamber, start, self.now)
        if not (measured := [*records.drain, *records.buckets]):
            return None
        history = self.room_history(chamber, min(each.start for each in measured), self.now)
        models = LossModelCache([ChamberStay(history.grid.start, chamber)], self.plant, self._load_spans)
        return WaterBalance(
            chamber, self.plant, history, records, lambda each: models.loss_model(each.lot, each.goods, chamber)
        )

    def room_losses(self, chamber: str, edges: Sequence[float]) -> list[MassEstimate]:
        """Returns the weight loss of all goods in the chamber, in each period between two consecutive edges."""
        lots = [lot for lot in self.inventory.lots_ever_in(chamber) if stays_in(lot, chamber, edges[0], edges[-1])]
        statements, losses = self.statements(lots, edges), []
        for start, end in pairwise(edges):
            parts = [
                statement.loss_in(segments)
                for statement in statements
                if (segments := [s for s in statement.segments if s.chamber == chamber and start <= s.start < end])
            ]
            losses.append(MassEstimate(*map(sum, zip((0.0, 0.0, 0.0), *parts, strict=True))))
        return losses

    def statements(self, lots: Iterable[Lot], marks: Sequence[float] = ()) -> list[LotStatement]:
        """Returns one statement for each lot, in the given order. Loss segments are split at the times in `marks`."""
        with_references = [(lot, self._reference_lots(lot)) for lot in lots]
        stays = (stay for lot, references in with_references for each in (lot, *references) for stay in each.stays)
        models = LossModelCache(stays, self.plant, self._load_spans)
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
        balances = [
            evidence
            for chamber in dict.fromkeys(stay.chamber for stay in lot.stays)
            if (balance := self._cached_balance(chamber, models.since[chamber]))
            and (evidence := balance.evidence_for(lot))
        ]
        return lot_statement.build_statement(
            trajectory, goods, loss_model, log_likelihoods, balances, self.plant.site.zone, error_pct
        )

    def _cached_balance(self, chamber: str, since: float) -> WaterBalance | None:
        return self._balances.get((chamber, since), partial(self.water_balance, chamber, since))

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
