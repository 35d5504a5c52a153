"""The ledger in the running service: it records the air, accepts bookings and updates the loss of each lot."""

import asyncio
import logging
import math
import sqlite3
import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from coldkeep.ledger import air_log, booking_transaction, entries, loss_calculation, plant_file_lots, stored_catalogue
from coldkeep.ledger.air_log import AirSpan
from coldkeep.ledger.air_timeline import assumed_span
from coldkeep.ledger.booking_transaction import BookingTransaction
from coldkeep.ledger.inventory import Inventory
from coldkeep.ledger.loss_calculation import LossCalculation
from coldkeep.ledger.loss_model_cache import AirSpanLoader
from coldkeep.ledger.lot_statement import LotStatement
from coldkeep.physics.arrays import FloatArray
from coldkeep.plant.schema.plant import Plant
from coldkeep.runtime import tasks
from coldkeep.runtime.clock import Clock
from coldkeep.runtime.errors import InputError
from coldkeep.storage.state_db import StateDatabase

Result = TypeVar("Result")

# Unless something is booked, recalculation takes at most this share of one processor.
_MAX_CPU_SHARE = 0.02
# A cycle renews only this many statements, so that a booking never waits long for the lock.
_MAX_LOTS_PER_CYCLE = 50
_MAX_INTERVAL_S = 60.0

_log = logging.getLogger(__name__)


class Ledger:
    """The service's access to the ledger: bookings, buffered air records and the latest statement of each lot."""

    def __init__(self, state: StateDatabase, clock: Clock, plant: Plant) -> None:
        self.fault: str | None = None
        self._state, self._clock, self._plant = state, clock, plant
        self._inventory = Inventory()
        self._stock = dict[str, tuple[LotStatement, ...]]()
        self._unsaved: dict[tuple[str, int], AirSpan] = {}
        self._invalidated: dict[str, tuple[float, bool]] = {}
        """For each chamber: the start of the invalid air, and whether the chamber was humidified."""
        self._are_plant_lots_booked, self._due_at, self._calculated_at = False, 0.0, 0.0
        self._lock = asyncio.Lock()

    def stock(self, chamber: str) -> tuple[LotStatement, ...]:
        """Returns the most recently calculated statements of the lots in the chamber, oldest lot first."""
        return self._stock.get(chamber, ())

    def is_empty(self, chamber: str) -> bool:
        return chamber not in self._stock

    def loss_calculation(self, now: float) -> LossCalculation:
        """Returns a calculation over all data on the disk. This call blocks while it reads the database."""
        return self._build_calculation(partial(loss_calculation.load_air_spans, self._state.transaction), now)

    def record_air(self, chamber: str, span: AirSpan) -> None:
        """Buffers the span in memory until the next `save`."""
        for piece in span.split_by_hour():
            self._unsaved[chamber, piece.hour] = piece.merged_with(self._unsaved.get((chamber, piece.hour)))

    def invalidate_air(self, chamber: str, since: float, *, was_humidified: bool) -> None:
        """Turns the recorded air into a gap, from the hour that contains `since` until now, after a probe failure.

        With `was_humidified`, the gap gets the assumed humidity instead of the mean of the hours next to it.
        """
        self._invalidated[chamber] = min(since, self._invalidated.get(chamber, (since,))[0]), was_humidified
        for key, span in list(self._unsaved.items()):
            if key[0] == chamber and span.end > since:
                del self._unsaved[key]
                if was_humidified:
                    self._unsaved[key] = _as_assumed(span)

    async def apply_plant(self, plant: Plant) -> None:
        """Applies a new plant file, and books the changes to its lots.

        All lots are recalculated only if a relevant setting has changed, because that takes seconds on a large site.
        """
        async with self._lock:
            is_unchanged = _calculation_settings(plant) == _calculation_settings(self._plant)
            self._plant, self._are_plant_lots_booked = plant, False
            self._due_at, self._calculated_at = 0.0, -math.inf
        await self.save(recalculate=None if is_unchanged else True)

    async def save(self, *, recalculate: bool | None = None) -> None:
        """Writes the buffered air to the disk, and updates the statements. A storage error sets `fault`.

        By default, statements are updated only after a booking or invalidated air, or when an update is due. With
        `recalculate`, True updates all statements and False updates none.
        """
        async with self._lock:
            unsaved, self._unsaved, fault = self._unsaved, {}, None
            invalidated, self._invalidated = self._invalidated, {}
            try:
                await tasks.run_in_thread(self._write, unsaved, invalidated)
                recalculate = True if invalidated and recalculate is None else recalculate
            except (sqlite3.Error, InputError) as error:
                for chamber, earlier in invalidated.items():
                    self._invalidated[chamber] = min(earlier, self._invalidated.get(chamber, earlier))
                for key, span in unsaved.items():
                    self._unsaved[key] = span.merged_with(self._unsaved.get(key))
                fault = str(error)
            try:
                if recalculate is not False:
                    await tasks.run_in_thread(self._update_statements, dict(self._unsaved), bool(recalculate))
            except (sqlite3.Error, InputError) as error:
                fault = str(error)
            if fault and not self.fault:
                _log.error("The ledger cannot be updated: %s. The air readings are kept in memory.", fault)
            self.fault = fault

    async def book(self, who: str, operation: Callable[[BookingTransaction], Result]) -> Result:
        """Runs `operation` in a booking transaction, and returns its result after the entries are on the disk.

        Raises InputError and changes nothing if the booking is refused.
        """

        def run_transaction() -> Result:
            with booking_transaction.open_transaction(
                self._state, self._plant, who, self._clock.now(), self._inventory.journal
            ) as booking:
                return operation(booking)

        result = await tasks.run_in_thread(run_transaction)
        await self.save()
        return result

    def _write(self, unsaved: dict[tuple[str, int], AirSpan], invalidated: dict[str, tuple[float, bool]]) -> None:
        if not self._are_plant_lots_booked:
            with booking_transaction.open_transaction(
                self._state, self._plant, plant_file_lots.PLANT_FILE_AUTHOR, self._clock.now(), self._inventory.journal
            ) as booking:
                plant_file_lots.book_changes(booking)
            self._are_plant_lots_booked = True
        if unsaved or invalidated:
            with self._state.write_transaction() as connection:
                for chamber, (since, was_humidified) in invalidated.items():
                    spans = air_log.pop_since(connection, chamber, since)
                    air_log.add(connection, chamber, map(_as_assumed, spans if was_humidified else ()))
                for (chamber, _), span in unsaved.items():
                    air_log.add(connection, chamber, [span])

    def _build_calculation(self, load_spans: AirSpanLoader, now: float) -> LossCalculation:
        inventory, plant = self._inventory, self._plant
        with self._state.transaction() as connection:
            journal, catalogue = entries.load(connection, inventory.journal), stored_catalogue.load(connection, plant)
        return LossCalculation(
            inventory if len(journal) == len(inventory.journal) else Inventory(journal),
            catalogue,
            plant,
            load_spans,
            now,
            self._state.transaction,
        )

    def _update_statements(self, unsaved: dict[tuple[str, int], AirSpan], is_forced: bool) -> None:
        """Calculates the statements of new and changed lots and renews the oldest ones, or all if `is_forced`."""

        def load_spans(chamber: str, since: float) -> FloatArray:
            stored = loss_calculation.load_air_spans(self._state.transaction, chamber, since)
            return air_log.with_added(
                stored, [span for (span_chamber, _), span in unsaved.items() if span_chamber == chamber]
            )

        started = time.monotonic()
        with self._state.transaction() as connection:
            is_changed = entries.last_id(connection) != len(self._inventory.journal)
        is_old = abs(self._clock.now() - self._calculated_at) >= self._plant.schedule.estimate
        if not (is_forced or is_changed or (is_old and started >= self._due_at)):
            return
        calculation = self._build_calculation(load_spans, self._clock.now())
        inventory, stock = calculation.inventory, dict[str, tuple[LotStatement, ...]]()
        lots = sorted(inventory.in_store.values(), key=lambda lot: lot.since)
        statements = {
            statement.lot.entry: statement
            for chamber_stock in self._stock.values()
            for statement in chamber_stock
            if not is_forced
        }
        statements = {lot.entry: cached for lot in lots if (cached := statements.get(lot.entry)) and cached.lot == lot}
        oldest = sorted(statements.values(), key=lambda each: (each.time, each.lot.chamber))[:_MAX_LOTS_PER_CYCLE]
        to_calculate = [*(lot for lot in lots if lot.entry not in statements), *(statement.lot for statement in oldest)]
        statements |= {statement.lot.entry: statement for statement in calculation.statements(to_calculate)}
        for statement in (statements[lot.entry] for lot in lots):
            stock[statement.lot.chamber] = (*stock.get(statement.lot.chamber, ()), statement)
        self._inventory, self._stock, self._calculated_at = inventory, stock, self._clock.now()
        self._due_at = started + min((time.monotonic() - started) / _MAX_CPU_SHARE, _MAX_INTERVAL_S)


def _as_assumed(span: AirSpan) -> AirSpan:
    return assumed_span(span.start, span.end, span.temperature_c, span.air_speed_m_s, span.fans_share)


def _calculation_settings(plant: Plant) -> tuple[object, ...]:
    """Returns the settings on which the loss calculation depends."""
    return plant.catalogue, plant.site, plant.schedule.estimate
