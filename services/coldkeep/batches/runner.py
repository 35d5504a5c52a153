"""The life cycle of batches in the running service: start, readings, forecasts, end, and booking of the weight loss."""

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

MAX_RUNNING = 50
_SHOWN_AFTER_END_S = 86400.0
_SAMPLES_PER_BATCH, _MAX_SAMPLE_INTERVAL_S = 150, 120.0
# The number of forecasts during one batch.
_FORECASTS = 40
# In real seconds, so that a short batch on an accelerated clock cannot overload the processor.
_MIN_FORECAST_INTERVAL_S = 10.0

_log = logging.getLogger(__name__)


class BatchRunner:
    """The manager of a site's batches. It starts and stops them, and updates the running ones in each cycle."""

    def __init__(
        self, state: StateDatabase, clock: Clock, ledger: Ledger, rooms: Callable[[], Mapping[str, Estimator]]
    ) -> None:
        self.fault: str | None = None
        self._state, self._clock, self._ledger, self._rooms = state, clock, ledger, rooms
        self._batches = {each.id: each for each in batch_log.load_current(state, clock.now() - _SHOWN_AFTER_END_S)}
        self._saved, self._last_id = dict(self._batches), batch_log.last_id(state)
        self._pending_air: dict[int, list[tuple[float, float]]] = {}
        self._lock = asyncio.Lock()

    def current(self, chamber: str | None = None) -> list[Batch]:
        """Returns the running batches, and those that ended in the last 24 hours."""
        return [each for each in self._batches.values() if chamber in (None, each.order.chamber)]

    def running(self, chamber: str | None = None) -> list[Batch]:
        return [each for each in self.current(chamber) if each.is_running]

    async def list_before(self, number: int, limit: int) -> list[Batch]:
        """Returns up to `limit` batches with an id below `number`, newest first."""
        stored = await tasks.run_in_thread(batch_log.load_before, self._state, number, limit)
        return [self._batches.get(each.id, each) for each in stored]

    async def find(self, number: int) -> Batch | None:
        candidates = [self._batches[number]] if number in self._batches else await self.list_before(number + 1, 1)
        return next((each for each in candidates if each.id == number), None)

    async def start(self, order: BatchOrder, who: str) -> Batch:
        """Starts a batch, and saves it before returning. Raises InputError without changing anything."""
        async with self._lock:
            rooms, running = self._rooms(), self.running()
            if order.chamber not in rooms:
                raise InputError(f'"{order.chamber}" is not a chamber. {suggestion(order.chamber, rooms)}')
            if len(running) >= MAX_RUNNING:
                raise InputError(f"{MAX_RUNNING} batches are running, which is the maximum. Stop one first.")
            if other := next((each for each in running if order.lot and each.order.lot == order.lot), None):
                raise InputError(f'"{order.lot}" is in {other.name.lower()}, which is still running.')
            busy_probes = {each.order.probe for each in running}
            batch = create_batch(self._last_id + 1, order, rooms[order.chamber], busy_probes, who, self._clock.now())
            first_forecast = await tasks.run_in_thread(batch.new_forecast)
            if first_forecast.finish_s is None or first_forecast.finish_s[0] > LONGEST_S:
                raise InputError(
                    f"In air at {first_forecast.air_c:z.1f} °C the core would not reach the target in 30 days."
                )
            likely_s, _, latest_s = first_forecast.finish_s
            # A batch without a probe ends at the end of the interval, so its due time must be later than that.
            due_s = latest_s if batch.order.probe else 2.0 * latest_s - likely_s + _MAX_SAMPLE_INTERVAL_S
            due = order.due or as_datetime(round(batch.started + due_s))
            batch = replace(batch, forecast=first_forecast, order=batch.order.model_copy(update={"due": due}))
            await tasks.run_in_thread(batch_log.save, self._state, [batch])
            self._last_id, self._batches[batch.id], self._saved[batch.id] = batch.id, batch, batch
            return batch

    async def stop(self, number: int, who: str) -> Batch:
        """Stops a batch and books its weight loss so far. Raises InputError if the batch is not running."""
        async with self._lock:
            if (batch := self._batches.get(number)) is None or not batch.is_running:
                raise InputError(f"Batch {number} is not running.")
            await self._end(batch, BatchState.STOPPED, max(self._clock.now(), batch.started), who)
            await self._save_and_book()
            return self._batches[number]

    async def run_cycle(self) -> None:
        """Updates every running batch, saves the changes, and books the weight loss of batches that have ended."""
        async with self._lock:
            for batch in self.running():
                await self._update(batch)
            await self._save_and_book()

    async def _update(self, batch: Batch) -> None:
        """Takes a reading and makes a forecast when they are due. Ends the batch if it is done or cannot continue."""
        now, room = self._clock.now(), self._rooms().get(batch.order.chamber)
        if room is None or now - batch.started > 2 * LONGEST_S:
            await self._end(batch, BatchState.STOPPED, batch.started + batch.samples[-1].seconds, "Coldkeep")
            return
        lots = {each.lot.name for each in room.stock}
        if batch.order.lot and batch.order.lot not in lots and not self._ledger.fault:
            await self._end(
                batch, BatchState.STOPPED, max(now, batch.started), "Coldkeep, because the lot left the chamber"
            )
            return
        if (updated := self._add_reading(batch, room, now - batch.started)) is None:
            return
        self._batches[batch.id] = batch = updated
        assert batch.forecast is not None
        forecast_interval_s = max(
            _expected_duration_s(batch) / _FORECASTS, _MIN_FORECAST_INTERVAL_S * self._clock.speed
        )
        # A batch without a probe may end only on a new forecast, which uses the air that was really measured.
        needs_confirmation = batch.order.probe is None and _done_s(batch) is not None
        if needs_confirmation or batch.samples[-1].seconds - batch.forecast.made_s >= forecast_interval_s:
            self._batches[batch.id] = batch = replace(batch, forecast=await tasks.run_in_thread(batch.new_forecast))
        if (done_s := _done_s(batch)) is not None:
            await self._end(batch, BatchState.DONE, batch.started + done_s, None)

    def _add_reading(self, batch: Batch, room: Estimator, seconds: float) -> Batch | None:
        """Returns the batch with one more reading. None if no reading is due, or if the air is unknown."""
        try:
            air = chamber_air(room)
        except UnusableInputError:
            return None
        # If the clock was set back, wait until it passes the last reading again.
        if (span_s := seconds - batch.samples[-1].seconds) <= 0.0:
            return None
        self._pending_air.setdefault(batch.id, []).append((air.temperature_c, air.vapour_pressure_pa))
        if span_s < min(_expected_duration_s(batch) / _SAMPLES_PER_BATCH, _MAX_SAMPLE_INTERVAL_S):
            return None
        core_c = None
        with contextlib.suppress(UnusableInputError):
            core_c = usable_value(room.read(batch.order.probe), GOODS_C) if batch.order.probe else None
        air_c, vapour_pa = np.mean(self._pending_air.pop(batch.id), axis=0).round(3).tolist()
        sample = BatchReading(seconds, air_c, vapour_pa, core_c)
        slipped = readings.has_probe_slipped(batch.process, batch.samples, sample, batch.has_slipped)
        samples = readings.downsample([*batch.samples, sample._replace(core_c=None) if slipped else sample])
        is_gap = (
            span_s
            > 3.0 * max(_MAX_SAMPLE_INTERVAL_S, room.plant.schedule.estimate) + MAX_CYCLE_DELAY_S * self._clock.speed
        )
        return replace(batch, samples=samples, has_slipped=slipped, unread_s=batch.unread_s + span_s * is_gap)

    async def _end(self, batch: Batch, state: BatchState, ended: float, who: str | None) -> None:
        final_forecast = await tasks.run_in_thread(batch.new_forecast)
        self._batches[batch.id] = replace(batch, forecast=final_forecast, state=state, ended=ended, ended_by=who)
        self._pending_air.pop(batch.id, None)

    async def _save_and_book(self) -> None:
        try:
            await self._save()
            for batch in [each for each in self.current() if not each.is_running and each.ledger_note is None]:
                self._batches[batch.id] = replace(batch, ledger_note=await self._book_loss(batch))
            await self._save()
        except sqlite3.Error as error:
            if not self.fault:
                _log.error("Batches cannot be saved: %s. They are kept in memory.", error)
            self.fault = str(error)
            return
        self.fault, since = None, self._clock.now() - _SHOWN_AFTER_END_S
        self._batches = {
            key: each for key, each in self._batches.items() if each.is_running or (each.ended or 0) >= since
        }
        self._saved = dict(self._batches)

    async def _save(self) -> None:
        if changed := {key: each for key, each in self._batches.items() if self._saved.get(key) is not each}:
            await tasks.run_in_thread(batch_log.save, self._state, changed.values())
            self._saved |= changed

    async def _book_loss(self, batch: Batch) -> str:
        """Books the weight loss to the batch's lot, and returns the sentence for `Batch.ledger_note`."""
        end = batch.forecast_at(self._clock.now())
        if batch.order.lot is None or end.seconds < 60.0:
            return "Nothing was booked, because the batch ran for less than a minute." if batch.order.lot else ""
        fields = {"kind": "batch", "lot": batch.order.lot, "at": as_datetime(batch.started), "batch": batch.id}
        fields |= {"hours": round(end.seconds / 3600.0, 4), "loss_pct": round(100.0 * end.lost_kg_kg, 4)}

        def book_once(booking: BookingTransaction) -> int:
            """Adds the entry unless it exists, which is possible after a crash. Returns the entry's id."""
            booked = (each for each in booking.journal if getattr(each.order, "batch", None) == batch.id)
            return (next(booked, None) or booking.add(orders.parse_order(fields))).id

        try:
            return f"The weight loss is booked as entry {await self._ledger.book(batch.name, book_once)}."
        except InputError as error:
            return f"The weight loss could not be booked. {error}"


def _expected_duration_s(batch: Batch) -> float:
    finish_s = batch.forecast.finish_s if batch.forecast else None
    return finish_s[0] if finish_s else max(batch.samples[-1].seconds, 3600.0)


def _done_s(batch: Batch) -> float | None:
    """Returns the time from the start at which the batch was done, or None.

    Two readings in a row must have reached the target. Without a probe, the end of the uncertainty interval is used.
    """
    last = batch.samples[-2:]
    if batch.order.probe is None:
        finish_s = batch.forecast.finish_s if batch.forecast else None
        return last[-1].seconds if finish_s and last[-1].seconds >= finish_s[2] else None
    sign, target_c = batch.process.treatment.sign, batch.process.target_c
    return (
        last[0].seconds
        if all(each.core_c is not None and sign * (each.core_c - target_c) >= 0 for each in last)
        else None
    )
