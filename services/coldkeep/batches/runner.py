"""The batches of a running service: started, read, forecast, finished and booked."""

import asyncio
import contextlib
import logging
import sqlite3
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from coldkeep.batches import batch_log, readings
from coldkeep.batches.batch import Batch, BatchState, chamber_air, create_batch
from coldkeep.batches.order import BatchOrder
from coldkeep.batches.readings import BatchReading
from coldkeep.estimate.chamber_state import UnusableInputError, usable_value
from coldkeep.estimate.estimator import MAX_CYCLE_DELAY_S, Estimator
from coldkeep.ledger import orders
from coldkeep.ledger.booking_transaction import BookingTransaction
from coldkeep.ledger.ledger import Ledger
from coldkeep.physics.process import GOODS_C, LONGEST_S
from coldkeep.plant.diagnostics import suggestion
from coldkeep.runtime import tasks
from coldkeep.runtime.clock import Clock, as_datetime
from coldkeep.runtime.errors import InputError
from coldkeep.storage.state_db import StateDatabase

MOST_RUNNING = 50
_SHOWN_AFTER_S = 86400.0
_SAMPLES, _LONGEST_STEP_S, _FORECASTS = 150, 120.0, 40
# In real seconds, so that a short batch on a fast clock cannot take the processor.
_LEAST_BETWEEN_FORECASTS_S = 10.0

_log = logging.getLogger(__name__)


class BatchRunner:
    def __init__(
        self, state: StateDatabase, clock: Clock, ledger: Ledger, rooms: Callable[[], Mapping[str, Estimator]]
    ) -> None:
        self.fault: str | None = None
        self._state, self._clock, self._ledger, self._rooms = state, clock, ledger, rooms
        self._batches = {each.id: each for each in batch_log.load_current(state, clock.now() - _SHOWN_AFTER_S)}
        self._saved, self._last_id = dict(self._batches), batch_log.last_id(state)
        self._air: dict[int, list[tuple[float, float]]] = {}
        self._busy = asyncio.Lock()

    def current(self, chamber: str | None = None) -> list[Batch]:
        """Those that run, and those that have ended within a day."""
        return [each for each in self._batches.values() if chamber in (None, each.order.chamber)]

    def running(self, chamber: str | None = None) -> list[Batch]:
        return [each for each in self.current(chamber) if each.is_running]

    async def list_before(self, number: int, most: int) -> list[Batch]:
        stored = await tasks.run_in_thread(batch_log.load_before, self._state, number, most)
        return [self._batches.get(each.id, each) for each in stored]

    async def find(self, number: int) -> Batch | None:
        found = [self._batches[number]] if number in self._batches else await self.list_before(number + 1, 1)
        return next((each for each in found if each.id == number), None)

    async def start(self, order: BatchOrder, who: str) -> Batch:
        """It is on the disk when this returns. Raises InputError, with nothing changed."""
        async with self._busy:
            rooms, running = self._rooms(), self.running()
            if order.chamber not in rooms:
                raise InputError(f'"{order.chamber}" is not a chamber. {suggestion(order.chamber, rooms)}')
            if len(running) >= MOST_RUNNING:
                raise InputError(f"{MOST_RUNNING} batches are running, which is the most. Stop one first.")
            if other := next((each for each in running if order.lot and each.order.lot == order.lot), None):
                raise InputError(f'"{order.lot}" is in {other.name.lower()}, which is still running.')
            busy = {each.order.probe for each in running}
            batch = create_batch(self._last_id + 1, order, rooms[order.chamber], busy, who, self._clock.now())
            first = await tasks.run_in_thread(batch.new_forecast)
            if first.finish_s is None or first.finish_s[0] > LONGEST_S:
                raise InputError(f"In air at {first.air_c:z.1f} °C the core would not reach the target in 30 days.")
            likely_s, _, latest_s = first.finish_s
            # With no probe it ends at the latest time, which must not be late itself.
            due_s = latest_s if batch.order.probe else 2.0 * latest_s - likely_s + _LONGEST_STEP_S
            due = order.due or as_datetime(round(batch.started + due_s))
            batch = replace(batch, forecast=first, order=batch.order.model_copy(update={"due": due}))
            await tasks.run_in_thread(batch_log.save, self._state, [batch])
            self._last_id, self._batches[batch.id], self._saved[batch.id] = batch.id, batch, batch
            return batch

    async def stop(self, number: int, who: str) -> Batch:
        """Raises InputError unless it is running."""
        async with self._busy:
            if (batch := self._batches.get(number)) is None or not batch.is_running:
                raise InputError(f"Batch {number} is not running.")
            await self._end(batch, BatchState.STOPPED, max(self._clock.now(), batch.started), who)
            await self._settle()
            return self._batches[number]

    async def run_cycle(self) -> None:
        async with self._busy:
            for batch in self.running():
                await self._follow(batch)
            await self._settle()

    async def _follow(self, batch: Batch) -> None:
        now, room = self._clock.now(), self._rooms().get(batch.order.chamber)
        if room is None or now - batch.started > 2 * LONGEST_S:
            await self._end(batch, BatchState.STOPPED, batch.started + batch.samples[-1].seconds, "Coldkeep")
            return
        lots = {each.lot.name for each in room.stock}
        if batch.order.lot and batch.order.lot not in lots and not self._ledger.fault:
            await self._end(batch, BatchState.STOPPED, max(now, batch.started), "Coldkeep, as its lot had left")
            return
        if (read := self._read(batch, room, now - batch.started)) is None:
            return
        self._batches[batch.id] = batch = read
        assert batch.forecast is not None
        due_s = max(_length_s(batch) / _FORECASTS, _LEAST_BETWEEN_FORECASTS_S * self._clock.speed)
        # With no probe, only a forecast through the air as it really was may end it.
        is_in_doubt = batch.order.probe is None and _done_s(batch) is not None
        if is_in_doubt or batch.samples[-1].seconds - batch.forecast.made_s >= due_s:
            self._batches[batch.id] = batch = replace(batch, forecast=await tasks.run_in_thread(batch.new_forecast))
        if (done_s := _done_s(batch)) is not None:
            await self._end(batch, BatchState.DONE, batch.started + done_s, None)

    def _read(self, batch: Batch, room: Estimator, seconds: float) -> Batch | None:
        """The batch with one more sample, when one is due."""
        try:
            air = chamber_air(room)
        except UnusableInputError:
            return None
        # A clock that has gone back is waited for.
        if (span_s := seconds - batch.samples[-1].seconds) <= 0.0:
            return None
        self._air.setdefault(batch.id, []).append((air.temperature_c, air.vapour_pressure_pa))
        if span_s < min(_length_s(batch) / _SAMPLES, _LONGEST_STEP_S):
            return None
        core_c = None
        with contextlib.suppress(UnusableInputError):
            core_c = usable_value(room.read(batch.order.probe), GOODS_C) if batch.order.probe else None
        air_c, vapour_pa = np.mean(self._air.pop(batch.id), axis=0).round(3).tolist()
        sample = BatchReading(seconds, air_c, vapour_pa, core_c)
        slipped = readings.has_probe_slipped(batch.process, batch.samples, sample, batch.has_slipped)
        samples = readings.downsample([*batch.samples, sample._replace(core_c=None) if slipped else sample])
        is_gap = (
            span_s > 3.0 * max(_LONGEST_STEP_S, room.plant.schedule.estimate) + MAX_CYCLE_DELAY_S * self._clock.speed
        )
        return replace(batch, samples=samples, has_slipped=slipped, unread_s=batch.unread_s + span_s * is_gap)

    async def _end(self, batch: Batch, state: BatchState, ended: float, who: str | None) -> None:
        last = await tasks.run_in_thread(batch.new_forecast)
        self._batches[batch.id] = replace(batch, forecast=last, state=state, ended=ended, ended_by=who)
        self._air.pop(batch.id, None)

    async def _settle(self) -> None:
        try:
            await self._save()
            for batch in [each for each in self.current() if not each.is_running and each.ledger_note is None]:
                self._batches[batch.id] = replace(batch, ledger_note=await self._book(batch))
            await self._save()
        except sqlite3.Error as error:
            if not self.fault:
                _log.error("Batches cannot be saved: %s. They are kept in memory.", error)
            self.fault = str(error)
            return
        self.fault, since = None, self._clock.now() - _SHOWN_AFTER_S
        self._batches = {
            key: each for key, each in self._batches.items() if each.is_running or (each.ended or 0) >= since
        }
        self._saved = dict(self._batches)

    async def _save(self) -> None:
        if changed := {key: each for key, each in self._batches.items() if self._saved.get(key) is not each}:
            await tasks.run_in_thread(batch_log.save, self._state, changed.values())
            self._saved |= changed

    async def _book(self, batch: Batch) -> str:
        end = batch.forecast_at(self._clock.now())
        if batch.order.lot is None or end.seconds < 60.0:
            return "Nothing was booked, as it ran for under a minute." if batch.order.lot else ""
        fields = {"kind": "batch", "lot": batch.order.lot, "at": as_datetime(batch.started), "batch": batch.id}
        fields |= {"hours": round(end.seconds / 3600.0, 4), "loss_pct": round(100.0 * end.lost_kg_kg, 4)}

        def once(booking: BookingTransaction) -> int:
            """After a crash it may be there already."""
            booked = (each for each in booking.journal if getattr(each.order, "batch", None) == batch.id)
            return (next(booked, None) or booking.add(orders.parse_order(fields))).id

        try:
            return f"Its loss is entry {await self._ledger.book(batch.name, once)} of the ledger."
        except InputError as error:
            return f"Its loss could not be booked. {error}"


def _length_s(batch: Batch) -> float:
    finish_s = batch.forecast.finish_s if batch.forecast else None
    return finish_s[0] if finish_s else max(batch.samples[-1].seconds, 3600.0)


def _done_s(batch: Batch) -> float | None:
    """Two readings in a row must say so. With no probe, the end of the interval has to do."""
    last = batch.samples[-2:]
    if batch.order.probe is None:
        finish_s = batch.forecast.finish_s if batch.forecast else None
        return last[-1].seconds if finish_s and last[-1].seconds >= finish_s[2] else None
    sign, target_c = batch.process.treatment.sign, batch.process.target_c
    return last[0].seconds if all(it.core_c is not None and sign * (it.core_c - target_c) >= 0 for it in last) else None
