"""The writing of release values when Coldkeep gives up control."""

import asyncio
import logging
from collections.abc import Callable

from coldkeep.control import write_rules
from coldkeep.control.point_state import PointWriteState
from coldkeep.control.rate_limit import is_close
from coldkeep.control.release_values import PendingRelease, ReleaseValue, ReleaseValueStore
from coldkeep.control.setpoint_writer import REJECTED_RETRY_S, RETRY_S, PreparedWrite, SetpointWriter
from coldkeep.control.write_sequence import SETTING_KEY
from coldkeep.plant.live_values import LiveValues
from coldkeep.plant.schema.plant import Plant
from coldkeep.runtime.clock import Clock
from coldkeep.storage.journal import Outcome, WriteRecord

_log = logging.getLogger(__name__)


class ReleaseWriter:
    """The sender of pending release values. It retries each value until the device has it."""

    def __init__(
        self,
        plant: Callable[[], Plant],
        releases: ReleaseValueStore,
        writer: SetpointWriter,
        live: LiveValues,
        clock: Clock,
    ) -> None:
        self._plant, self._releases, self._writer, self._live, self._clock = plant, releases, writer, live, clock

    async def write_pending(self, chamber: str | None = None) -> None:
        """Writes the pending release values of one chamber, or of all. A value that fails stays pending."""
        if not self._releases.pending:
            return

        async def release_in(name: str) -> None:
            for point, release, pending in self._releases.pending_in(name):
                async with (point_state := self._writer.state_of(point)).lock:
                    if self._releases.pending.get(point) is pending:
                        await self._release(point, release, pending, point_state)

        chambers = {release.chamber for point in self._releases.pending if (release := self._releases.records[point])}
        await asyncio.gather(*map(release_in, chambers if chamber is None else chambers & {chamber}))
        await self._releases.records.save()

    async def release_before_reload(self, plant: Plant) -> None:
        """Releases the points that the new `plant` no longer controls, while their devices can still be reached."""
        for point, release in self._releases.no_longer_controlled(self._plant(), plant).items():
            chamber = plant.chambers.get(release.chamber)
            reason = (
                f"the mode is now {chamber.mode}."
                if chamber and chamber.mode != "auto"
                else "the plant file has changed."
            )
            self._releases.mark_pending([point], reason)
        await self.write_pending()

    async def release_chamber(self, chamber: str, reason: str) -> None:
        """Releases the outputs of the chamber's supervisor."""
        registered = self._releases.records.items()
        points = [
            point
            for point, release in registered
            if release and release.chamber == chamber and release.key != SETTING_KEY
            if point not in self._releases.pending
        ]
        self._releases.mark_pending(points, reason)
        await self.write_pending(chamber)

    async def release_at_shutdown(self) -> None:
        self._releases.mark_pending(self._releases.points, "Coldkeep is stopping.")
        await self.write_pending()

    def fault(self, chamber: str) -> str | None:
        """The message for the chamber's first failed release. Waiting for local control to end is not a fault."""
        faults = (
            f"{point} has not been restored to {release.value:g} after a trial: {pending.fault}."
            if release.key == SETTING_KEY
            else f"The humidifier or the reheater may still be running: {point} was not released: {pending.fault}."
            for point, release, pending in self._releases.pending_in(chamber)
            if pending.fault not in (None, write_rules.LOCAL_CONTROL_REASON)
        )
        return next(faults, None)

    async def _foreign_value(self, point: str, release: ReleaseValue) -> float | None:
        """Returns the present value of a trial's setting, if it is certain that Coldkeep did not write it."""
        if not release.own_values or (present := await self._writer.read_now(point)) is None:
            return None
        return None if any(is_close(present, own) for own in (release.value, *release.own_values)) else present

    async def _release(
        self, point: str, release: ReleaseValue, pending: PendingRelease, point_state: PointWriteState
    ) -> None:
        """Writes one release value. Mode, holds, rate limit and write budget apply only during control, not here."""
        plant, now = self._plant(), self._clock.monotonic()
        intent = WriteRecord(self._clock.now(), "supervisor", point, release.value, f"Released: {pending.reason}")
        if (limits := plant.write_of(point)) is None or not limits.min <= release.value <= limits.max:
            _log.error(
                "%s cannot be set to %g, because the plant file no longer allows that value. Check the equipment",
                point,
                release.value,
            )
            await self._writer.record_refusal(
                release.chamber, intent, "the plant file no longer allows this value, so check the equipment by hand"
            )
            self._releases.remove(point)
            return
        await self._writer.resolve_unconfirmed(point, point_state)
        if pending.is_sent and point_state.unconfirmed is None and point_state.rejected_write is None:
            self._releases.remove(point)
            return
        chamber = plant.chambers.get(release.chamber)

        def check() -> None:
            if chamber:
                read = self._live.reading
                key = release.key if release.value == 0.0 else "release"
                write_rules.check_interlocks(
                    chamber, key, read, self._writer.confirmed_value, is_demanding=False, is_empty=False
                )

        if now < pending.retry_at:
            pending.fault = pending.fault or (point_state.rejected_write.detail if point_state.rejected_write else None)
            return
        if (foreign := await self._foreign_value(point, release)) is not None:
            cause = f"a person or another program has set it to {foreign:g}, so that value stays"
            await self._writer.record_refusal(release.chamber, intent, cause)
            self._releases.leave(point, foreign)
            return
        row = None if pending.fault else await self._writer.record(intent)
        outcome = await self._writer.send(PreparedWrite(release.chamber, release.key, intent, row, check), point_state)
        if pending.fault is None or outcome.detail != pending.fault:
            self._writer.on_result(release.chamber, outcome)
            await self._writer.record(outcome, row)
        if outcome.detail is None:
            self._releases.remove(point)
            return
        pending.is_sent = outcome.outcome is Outcome.NOT_CONFIRMED
        if pending.is_sent:  # The device may have changed the value that it received.
            await self._releases.set_own_values(point, ())
        pending.retry_at = now + (REJECTED_RETRY_S if pending.is_sent else RETRY_S * self._clock.speed)
        if point_state.pending_value is None:
            if outcome.detail != pending.fault:
                _log.warning("%s was not released: %s", point, outcome.detail)
            pending.fault = outcome.detail
