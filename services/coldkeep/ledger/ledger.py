"""The ledger in a running service: it notes the air, takes bookings, and keeps the lots in store reckoned."""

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

# Unless something is booked, reckoning takes no more than this share of a processor.
_LARGEST_SHARE_OF_TIME = 0.02
# So that a booking never waits long for its turn.
_LOTS_A_ROUND, _LONGEST_REST_S = 50, 60.0

_log = logging.getLogger(__name__)


class Ledger:
    def __init__(self, state: StateDatabase, clock: Clock, plant: Plant) -> None:
        self.fault: str | None = None
        self._state, self._clock, self._plant = state, clock, plant
        self._books, self._stock = Inventory(), dict[str, tuple[LotStatement, ...]]()
        self._unsaved: dict[tuple[str, int], AirSpan] = {}
        self._disowned: dict[str, tuple[float, bool]] = {}
        self._has_followed_plant, self._due_at, self._reckoned_at = False, 0.0, 0.0
        self._busy = asyncio.Lock()

    def stock(self, chamber: str) -> tuple[LotStatement, ...]:
        """The lots in it, oldest first, as they were last reckoned."""
        return self._stock.get(chamber, ())

    def is_empty(self, chamber: str) -> bool:
        return chamber not in self._stock

    def loss_calculation(self, now: float) -> LossCalculation:
        """Of all that is on the disk, for which it blocks."""
        return self._reckoning(partial(loss_calculation.load_air_spans, self._state.transaction), now)

    def record_air(self, chamber: str, span: AirSpan) -> None:
        for piece in span.split_by_hour():
            self._unsaved[chamber, piece.hour] = piece.merged_with(self._unsaved.get((chamber, piece.hour)))

    def invalidate_air(self, chamber: str, since: float, *, was_humidified: bool) -> None:
        """Makes a gap of the time from the hour of `since` until now, as a probe was not telling the truth."""
        self._disowned[chamber] = min(since, self._disowned.get(chamber, (since,))[0]), was_humidified
        for key, span in list(self._unsaved.items()):
            if key[0] == chamber and span.end > since:
                del self._unsaved[key]
                if was_humidified:
                    self._unsaved[key] = _as_assumed(span)

    async def apply_plant(self, plant: Plant) -> None:
        """All lots are reckoned anew only if what they go by has changed, as that takes seconds on a large site."""
        async with self._busy:
            is_alike = _basis(plant) == _basis(self._plant)
            self._plant, self._has_followed_plant = plant, False
            self._due_at, self._reckoned_at = 0.0, -math.inf
        await self.save(recalculate=None if is_alike else True)

    async def save(self, *, recalculate: bool | None = None) -> None:
        """By default it reckons too, if something has been booked or it is time to."""
        async with self._busy:
            unsaved, self._unsaved, fault = self._unsaved, {}, None
            disowned, self._disowned = self._disowned, {}
            try:
                await tasks.run_in_thread(self._write, unsaved, disowned)
                recalculate = True if disowned and recalculate is None else recalculate
            except (sqlite3.Error, InputError) as error:
                self._disowned |= disowned
                for key, span in unsaved.items():
                    self._unsaved[key] = span.merged_with(self._unsaved.get(key))
                fault = str(error)
            try:
                if recalculate is not False:
                    await tasks.run_in_thread(self._reckon, dict(self._unsaved), bool(recalculate))
            except (sqlite3.Error, InputError) as error:
                fault = str(error)
            if fault and not self.fault:
                _log.error("The ledger cannot be kept: %s. The air is noted in memory.", fault)
            self.fault = fault

    async def book(self, who: str, work: Callable[[BookingTransaction], Result]) -> Result:
        """It is on the disk when this returns. Raises InputError, with nothing changed."""

        def booked() -> Result:
            with booking_transaction.open_transaction(
                self._state, self._plant, who, self._clock.now(), self._books.journal
            ) as opened:
                return work(opened)

        result = await tasks.run_in_thread(booked)
        await self.save()
        return result

    def _write(self, unsaved: dict[tuple[str, int], AirSpan], disowned: dict[str, tuple[float, bool]]) -> None:
        if not self._has_followed_plant:
            with booking_transaction.open_transaction(
                self._state, self._plant, plant_file_lots.PLANT_FILE_AUTHOR, self._clock.now(), self._books.journal
            ) as opened:
                plant_file_lots.book_changes(opened)
            self._has_followed_plant = True
        if unsaved or disowned:
            with self._state.write_transaction() as connection:
                for chamber, (since, was_humidified) in disowned.items():
                    spans = air_log.pop_since(connection, chamber, since)
                    air_log.add(connection, chamber, map(_as_assumed, spans if was_humidified else ()))
                for (chamber, _), span in unsaved.items():
                    air_log.add(connection, chamber, [span])

    def _reckoning(self, spans_of: AirSpanLoader, now: float) -> LossCalculation:
        books, plant = self._books, self._plant
        with self._state.transaction() as connection:
            journal, known = entries.load(connection, books.journal), stored_catalogue.load(connection, plant)
        return LossCalculation(
            books if len(journal) == len(books.journal) else Inventory(journal), known, plant, spans_of, now
        )

    def _reckon(self, unsaved: dict[tuple[str, int], AirSpan], is_asked_for: bool) -> None:
        def spans_of(chamber: str, since: float) -> FloatArray:
            stored = loss_calculation.load_air_spans(self._state.transaction, chamber, since)
            return air_log.with_added(stored, [span for (of, _), span in unsaved.items() if of == chamber])

        started = time.monotonic()
        with self._state.transaction() as connection:
            is_changed = entries.last_id(connection) != len(self._books.journal)
        is_old = abs(self._clock.now() - self._reckoned_at) >= self._plant.schedule.estimate
        if not (is_asked_for or is_changed or (is_old and started >= self._due_at)):
            return
        afresh = self._reckoning(spans_of, self._clock.now())
        books, stock = afresh.inventory, dict[str, tuple[LotStatement, ...]]()
        lots = sorted(books.in_store.values(), key=lambda lot: lot.since)
        found = {each.lot.entry: each for room in self._stock.values() for each in room if not is_asked_for}
        found = {lot.entry: it for lot in lots if (it := found.get(lot.entry)) and it.lot == lot}
        oldest = sorted(found.values(), key=lambda each: (each.time, each.lot.chamber))[:_LOTS_A_ROUND]
        wanted = [*(lot for lot in lots if lot.entry not in found), *(each.lot for each in oldest)]
        found |= {each.lot.entry: each for each in afresh.statements(wanted)}
        for each in (found[lot.entry] for lot in lots):
            stock[each.lot.chamber] = (*stock.get(each.lot.chamber, ()), each)
        self._books, self._stock, self._reckoned_at = books, stock, self._clock.now()
        self._due_at = started + min((time.monotonic() - started) / _LARGEST_SHARE_OF_TIME, _LONGEST_REST_S)


def _as_assumed(span: AirSpan) -> AirSpan:
    return assumed_span(span.start, span.end, span.temperature_c, span.air_speed_m_s, span.fans_share)


def _basis(plant: Plant) -> tuple[object, ...]:
    return plant.catalogue, plant.site, plant.schedule.estimate
