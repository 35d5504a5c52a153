"""The part of a trial that holds a writable point at the value of the present arm, and restores it at the end."""

from coldkeep.control.guard import WriteGuard, WriteRequest
from coldkeep.plant.schema.plant import Plant
from coldkeep.room_log.settings import is_same
from coldkeep.runtime.clock import Clock
from coldkeep.trials.trial import Arm, Trial

_MAX_FAULT_S = 3600.0
# In real seconds, in addition to three scans. A scan that began before a write can still show the old value.
_CHANGE_CONFIRMATION_S = 10.0


class SettingDriver:
    """The writer of one trial's setting. It never fights a person or a program that changes the same setting."""

    def __init__(self, trial: Trial, guard: WriteGuard, clock: Clock) -> None:
        assert trial.order.point is not None
        self._trial, self._point, self._guard, self._clock = trial, trial.order.point, guard, clock
        self._expected: float | None = trial.original
        """The value that the device was last known to have. None while a write is in progress."""
        self._differs_since: float | None = None
        self._fault_since: float | None = None
        self.fault: str | None = None
        guard.permit_setting(trial.order.chamber, self._point, trial.original)

    async def hold(self, arm: Arm, plant: Plant) -> str | None:
        """Writes the arm's value if necessary. Returns the reason why the trial must end, or None."""
        trial, point, now = self._trial, self._point, self._clock.monotonic()
        present, value = self._guard.current_value(point), trial.value_of(arm)
        if point in self._guard.release_values.pending:
            # After a crash, the guard first restores the original value.
            return self._after_attempt("its original value has not been restored since the restart", now)
        if present is not None and self._expected is not None and not is_same(present, self._expected):
            return await self._check_foreign_change(present, plant, now)
        self._differs_since = None
        request = WriteRequest(trial.order.chamber, point, value, trial.who, f"Trial {trial.id}, arm {arm}.")
        result = await self._guard.write(request)
        if result.fault or result.is_in_progress:
            self._expected = None if result.written or result.is_in_progress else self._expected
        elif (present := self._guard.current_value(point)) is not None:
            self._expected = present
            # A value of an arm can come back from the device's memory, so it never counts as someone else's.
            await self._guard.release_values.set_own_values(point, (present, trial.value_of("A"), trial.value_of("B")))
            if not is_same(present, value):
                return f"The device rounds {point} from {value:g} to {present:g}. Use values that the device can store."
        return self._after_attempt(result.fault, now)

    async def restore(self, reason: str) -> str:
        """Has the guard restore the original value, and returns the outcome in words. A failed write is retried."""
        point, original, releases = self._point, self._trial.original, self._guard.release_values
        await self._guard.restore_setting(point, reason)
        if point in releases.pending:
            return f"{point} was not yet restored to {original:g} at that time. Coldkeep retries until it succeeds."
        if (foreign := releases.foreign_values.get(point)) is not None:
            return f"Someone had set {point} to {foreign:g}. Coldkeep left that value in place."
        return f"{point} was restored to {original:g}."

    def _after_attempt(self, fault: str | None, now: float) -> str | None:
        self.fault = fault and f"{self._point} cannot be set: {fault}."
        self._fault_since = None if fault is None else now if self._fault_since is None else self._fault_since
        return self.fault if self._fault_since is not None and now - self._fault_since >= _MAX_FAULT_S else None

    async def _check_foreign_change(self, present: float, plant: Plant, now: float) -> str | None:
        point = plant.find_point(self._point)
        assert point is not None
        interval_s = point.interval or plant.devices[self._point.partition(".")[0]].interval
        self._differs_since = now if self._differs_since is None else self._differs_since
        if now - self._differs_since < _CHANGE_CONFIRMATION_S * self._clock.speed + 3.0 * interval_s:
            return None
        if not any(is_same(present, self._trial.value_of(arm)) for arm in ("A", "B")):
            await self._guard.leave_setting(self._point, present)
        return f"A person or another program changed {self._point} to {present:g}."
