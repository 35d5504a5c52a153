"""Giving up control: the release values are written through the guard's transmitter, until each has arrived."""

import asyncio
import logging
from collections.abc import Callable

from coldkeep.control import write_rules
from coldkeep.control.point_state import PointWriteState
from coldkeep.control.release_values import PendingRelease, ReleaseValue, ReleaseValueStore
from coldkeep.control.setpoint_writer import REJECTED_RETRY_S, RETRY_S, PreparedWrite, SetpointWriter
from coldkeep.plant.live_values import LiveValues
from coldkeep.plant.schema.plant import Plant
from coldkeep.runtime.clock import Clock
from coldkeep.storage.journal import Outcome, WriteRecord

_log = logging.getLogger(__name__)


class ReleaseWriter:
    def __init__(
        self,
        plant: Callable[[], Plant],
        releases: ReleaseValueStore,
        out: SetpointWriter,
        live: LiveValues,
        clock: Clock,
    ) -> None:
        self._plant, self._releases, self._out, self._live, self._clock = plant, releases, out, live, clock

    async def write_pending(self, chamber: str | None = None) -> None:
        """Writes each release value that is due, in one chamber or in all. One that fails stays due."""
        if not self._releases.pending:
            return

        async def release_in(name: str) -> None:
            for point, release, due in self._releases.pending_in(name):
                async with (memory := self._out.state_of(point)).lock:
                    if self._releases.pending.get(point) is due:
                        await self._release(point, release, due, memory)

        due_in = {release.chamber for point in self._releases.pending if (release := self._releases.records[point])}
        await asyncio.gather(*map(release_in, due_in if chamber is None else due_in & {chamber}))
        await self._releases.records.save()

    async def release_before_reload(self, plant: Plant) -> None:
        """Before that plant takes the place of the present one, while its devices can still be reached."""
        for point, release in self._releases.no_longer_controlled(self._plant(), plant).items():
            chamber = plant.chambers.get(release.chamber)
            why = (
                f"the mode is now {chamber.mode}."
                if chamber and chamber.mode != "auto"
                else "the plant file has changed."
            )
            self._releases.mark_pending([point], why)
        await self.write_pending()

    async def release_chamber(self, chamber: str, why: str) -> None:
        held = self._releases.records.items()
        new = [point for point, it in held if it and it.chamber == chamber and point not in self._releases.pending]
        self._releases.mark_pending(new, why)
        await self.write_pending(chamber)

    async def release_at_shutdown(self) -> None:
        self._releases.mark_pending(self._releases.points, "Coldkeep is stopping.")
        await self.write_pending()

    def fault(self, chamber: str) -> str | None:
        """To wait for the end of local control is no fault."""
        due = ((point, due.fault) for point, _, due in self._releases.pending_in(chamber))
        faults = (
            f"{point} was not released: {fault}"
            for point, fault in due
            if fault not in (None, write_rules.LOCAL_CONTROL_REASON)
        )
        return next(faults, None)

    async def _release(self, point: str, release: ReleaseValue, due: PendingRelease, memory: PointWriteState) -> None:
        """Mode, holds, rates and budgets do not stop it: they are rules for being in control."""
        plant, now = self._plant(), self._clock.monotonic()
        intent = WriteRecord(self._clock.now(), "supervisor", point, release.value, f"Released: {due.reason}")
        if (limits := plant.write_of(point)) is None or not limits.min <= release.value <= limits.max:
            _log.error(
                "%s cannot be set to %g, as the plant file no longer allows it. Check the equipment",
                point,
                release.value,
            )
            await self._out.record_refusal(
                release.chamber, intent, "the plant file no longer allows it, so check the equipment by hand"
            )
            self._releases.remove(point)
            return
        await self._out.resolve_unconfirmed(point, memory)
        if due.is_sent and memory.unconfirmed is None and memory.rejected_write is None:
            self._releases.remove(point)
            return
        chamber = plant.chambers.get(release.chamber)

        def check() -> None:
            if chamber:
                read = self._live.reading
                key = release.key if release.value == 0.0 else "release"
                write_rules.check_interlocks(
                    chamber, key, read, self._out.confirmed_value, is_demanding=False, is_empty=False
                )

        if now < due.retry_at:
            due.fault = due.fault or (memory.rejected_write.detail if memory.rejected_write else None)
            return
        row = None if due.fault else await self._out.record(intent)
        outcome = await self._out.send(PreparedWrite(release.chamber, release.key, intent, row, check), memory)
        if due.fault is None or outcome.detail != due.fault:
            self._out.on_result(release.chamber, outcome)
            await self._out.record(outcome, row)
        if outcome.detail is None:
            self._releases.remove(point)
            return
        due.is_sent = outcome.outcome is Outcome.NOT_CONFIRMED
        due.retry_at = now + (REJECTED_RETRY_S if due.is_sent else RETRY_S * self._clock.speed)
        if memory.pending_value is None:
            if outcome.detail != due.fault:
                _log.warning("%s was not released: %s", point, outcome.detail)
            due.fault = outcome.detail
