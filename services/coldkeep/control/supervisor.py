"""The control cycle of one chamber: read the inputs, decide, and in auto write the setpoints and the heartbeat."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum

from coldkeep.control import interlocks, write_rules, write_sequence
from coldkeep.control.control_inputs import ControlInputs, read_inputs
from coldkeep.control.controller_state import ControllerState
from coldkeep.control.decide import decide
from coldkeep.control.decision import ControlDecision
from coldkeep.control.guard import WriteGuard, WriteRequest
from coldkeep.control.learned_parameters import LearnedParameters
from coldkeep.control.overrides import ManualOverride, OverrideManager, ProbeFailureFallback
from coldkeep.estimate.chamber_state import UnusableInputError
from coldkeep.estimate.estimator import MAX_CYCLE_DELAY_S, Estimator
from coldkeep.ledger.air_timeline import ASSUMED_HUMIDITY_PCT
from coldkeep.plant.schema.humidifiers import FogHumidifier
from coldkeep.runtime import tasks
from coldkeep.runtime.clock import Clock
from coldkeep.storage.persistent_records import PersistentRecords

_SUPERVISOR_USER = "supervisor"
# A probe that nobody repairs must not leave a humidifier running indefinitely.
_MAX_FALLBACK_S = 2 * 86400.0


class Delivery(StrEnum):
    """Whether the setpoints of a decision have reached the devices."""

    ADVISED = "advised"
    CONFIRMED = "confirmed"
    NOT_CONFIRMED = "not-confirmed"
    MOVING = "moving"


@dataclass(frozen=True)
class SupervisorStatus:
    """The supervisor's present state, for display. Without a decision, `message` says what happens instead."""

    message: str
    decision: ControlDecision | None = None
    delivery: Delivery | None = None
    fault: str | None = None
    is_blind: bool = False
    """Whether an input has been bad for longer than `schedule.safe_after`."""


class _LocalControlError(Exception):
    """The PLC is in local control, so the control cycle must write nothing."""


class Supervisor:
    """The supervisory controller of one chamber. It calls `decide` and passes the setpoints to the write guard."""

    def __init__(
        self,
        estimator: Estimator,
        guard: WriteGuard,
        overrides: OverrideManager,
        clock: Clock,
        learned: PersistentRecords[LearnedParameters] | None = None,
    ) -> None:
        self._estimator, self._guard, self._overrides, self._clock = estimator, guard, overrides, clock
        self._learned = learned
        self._state = ControllerState.from_learned(learned[estimator.name]) if learned else ControllerState()
        self._decision_status: SupervisorStatus | None = None
        self._decided_at = clock.monotonic()
        self._bad_input_since: float | None = None
        self._bad_input_status: SupervisorStatus | None = None
        self._is_in_control, self._write_count = False, 0

    def next_cycle_s(self) -> float:
        """The real seconds until the next control cycle. The time is short while the supervisor waits for inputs."""
        control_s = self._clock.real_seconds(self._estimator.plant.schedule.control)
        return control_s if self._decision_status or self._bad_input_status else min(control_s, 1.0)

    def status(self) -> SupervisorStatus:
        """The present status. It includes a decision only while that is recent and the inputs are still good."""
        try:
            self._read_inputs()
        except _LocalControlError:
            return SupervisorStatus("The PLC is in local control, so nothing is written.")
        except UnusableInputError as fault:
            return self._bad_input_status or SupervisorStatus(
                f"Waiting for good inputs: {fault}. Setpoints are unchanged."
            )
        if self._decision_status is None or self._clock.monotonic() - self._decided_at > self._max_step_s:
            return SupervisorStatus("Waiting for the next decision. Setpoints are unchanged.")
        return self._decision_status

    @property
    def is_regulating(self) -> bool:
        """Whether automatic control is working: it has a recent decision, and no fault, override or lack of water."""
        status = self._decision_status
        if status is None or status.decision is None or self._clock.monotonic() - self._decided_at > self._max_step_s:
            return False
        is_working = self._is_auto and status.fault is None and status.decision.hold is not interlocks.Hold.LOW_WATER
        return is_working and not self._overrides.current(self._estimator.name)

    async def run_cycle(self) -> None:
        """Runs one control cycle. After an unexpected error, it writes the release values and raises the error."""
        await self._guard.release_writer.write_pending(self._estimator.name)
        try:
            await self._decide_and_deliver()
        except _LocalControlError:
            self._decision_status = self._bad_input_status = self._bad_input_since = None
            self._state, self._is_in_control = self._reset_state(), False
        except UnusableInputError as fault:
            self._decision_status = None
            await self._handle_bad_input(str(fault))
        except Exception:
            await self._guard.release_writer.release_chamber(
                self._estimator.name, "the supervisor has an internal error."
            )
            raise

    def _reset_state(self) -> ControllerState:
        """A new controller state that keeps only the learned parameters."""
        return ControllerState.from_learned(self._state.learned)

    @property
    def _is_auto(self) -> bool:
        return self._estimator.chamber.mode == "auto"

    @property
    def _max_step_s(self) -> float:
        return 3 * self._estimator.plant.schedule.control + MAX_CYCLE_DELAY_S * self._clock.speed

    def _read_inputs(self) -> tuple[ControlInputs, ManualOverride | None]:
        estimator = self._estimator
        if self._is_auto and interlocks.is_in_local_control(estimator.chamber, estimator.read):
            raise _LocalControlError
        override = self._overrides.current(estimator.name) or self._probe_failure_fallback()
        inputs = read_inputs(estimator, assumed_pct=self._assumed_pct(override))
        may_start = not self._is_auto or not self._guard.start_wait_s(estimator.name)
        return inputs if may_start else replace(inputs, may_start=False), override

    def _assumed_pct(self, override: ManualOverride | None) -> float | None:
        """The humidity to assume if none is measured. None if an assumption would be unsafe."""
        if override is None:
            return None
        humidifier = self._estimator.chamber.humidifier
        # The humidity of the air decides whether a film freezes, and whether a mist evaporates.
        needs_humidity = isinstance(humidifier, FogHumidifier) or (
            humidifier is not None and humidifier.type == "film" and not humidifier.is_in_duct
        )
        if isinstance(override, ProbeFailureFallback) and needs_humidity:
            return ASSUMED_HUMIDITY_PCT
        return None if needs_humidity and override.water_kg_h > 0.0 else 100.0

    def _probe_failure_fallback(self) -> ProbeFailureFallback | None:
        humidifier, mean_output_kg_h = self._estimator.chamber.humidifier, self._state.mean_output_kg_h
        if not (self._is_auto and humidifier and humidifier.fallback_pct and mean_output_kg_h):
            return None
        if isinstance(humidifier, FogHumidifier) and humidifier.regulates_itself:
            return None
        since = self._estimator.without_humidity_since
        if since is None or not 0.0 <= self._clock.now() - since < _MAX_FALLBACK_S:
            return None
        return ProbeFailureFallback(
            _SUPERVISOR_USER, since, _MAX_FALLBACK_S, mean_output_kg_h * humidifier.fallback_pct / 100.0
        )

    async def _decide_and_deliver(self) -> None:
        plant, chamber, now = self._estimator.plant, self._estimator.chamber, self._clock.monotonic()
        inputs, override = self._read_inputs()
        elapsed_s = min(now - self._decided_at, self._max_step_s)
        decision, state = await tasks.run_in_calculation_thread(
            decide, plant, chamber, inputs, self._state, elapsed_s, override
        )
        delivery, fault = Delivery.ADVISED, None
        if self._is_auto:
            values = write_sequence.decided_values(plant, chamber, decision)
            who = override.who if override else _SUPERVISOR_USER
            delivery, fault = await self._deliver(
                values, who, decision.reason, is_held=decision.hold is not None, recheck=self._read_inputs
            )
        self._state = state
        state.is_applied = delivery is Delivery.CONFIRMED
        state.has_write_failed = fault is not None
        state.settings_deadband, self._write_count = state.settings_deadband.after_writes(self._write_count), 0
        if self._learned and self._is_auto:
            self._learned[self._estimator.name] = state.learned
        self._decision_status, self._decided_at = SupervisorStatus(decision.reason, decision, delivery, fault), now
        self._bad_input_status = self._bad_input_since = None

    async def _handle_bad_input(self, cause: str) -> None:
        """Changes nothing for a short fault. After that, writes the safe values, or else gives up control."""
        plant, chamber, now = self._estimator.plant, self._estimator.chamber, self._clock.monotonic()
        self._bad_input_since = now if self._bad_input_since is None else self._bad_input_since
        if not self._is_auto:
            return
        if now - self._bad_input_since < plant.schedule.safe_after:
            if self._is_in_control:
                await self._guard.send_heartbeat(self._estimator.name)
        elif values := write_sequence.safe_values(plant, chamber, self._humidistat_release_values()):
            is_held = interlocks.is_held_or_unknown(chamber, self._estimator.read, is_empty=not self._estimator.stock)
            values |= {"reheat": 0.0, **write_sequence.stopping_values(plant, chamber)} if is_held else {}
            _, fault = await self._deliver(values, _SUPERVISOR_USER, f"Safe values, because {cause}.", is_held=is_held)
            summary = "Safe values cannot be set" if fault else "Safe values are set"
            self._state = self._reset_state()
            message = f"{summary}. Bad input: {cause}."
            self._bad_input_status = SupervisorStatus(message, fault=fault, is_blind=True)
        else:
            self._state, self._is_in_control = self._reset_state(), False
            await self._guard.release_writer.release_chamber(self._estimator.name, f"{cause}.")
            successor = "PLC" if chamber.heartbeat else "humidifier" if chamber.humidifier else "reheater"
            message = f"The {successor} now runs without Coldkeep. There are no safe values to set. Bad input: {cause}."
            self._bad_input_status = SupervisorStatus(message, is_blind=True)

    def _humidistat_release_values(self) -> dict[str, float]:
        """The values that let a fogger continue on its built-in humidistat, which needs none of Coldkeep's probes."""
        chamber = self._estimator.chamber
        if not (isinstance(chamber.humidifier, FogHumidifier) and chamber.humidifier.regulates_itself):
            return {}
        releases = ((key, self._guard.release_values.records[point]) for key, point in chamber.outputs().items())
        return {key: release.value for key, release in releases if release}

    def _needs_refresh(self, name: str, present: float | None) -> bool:
        write = self._estimator.plant.write_of(name)
        refresh_s = write_rules.refresh_interval_s(self._estimator.plant, self._estimator.chamber, name)
        return bool(write and refresh_s and present is not None and write.min <= present <= write.max)

    async def _deliver(
        self,
        values: Mapping[str, float],
        who: str,
        reason: str,
        *,
        is_held: bool,
        recheck: Callable[[], object] = lambda: None,
    ) -> tuple[Delivery, str | None]:
        """Writes the values in a safe order, and returns the result and the first fault.

        The heartbeat is sent only if no write has failed.
        """
        name, outputs = self._estimator.name, self._estimator.chamber.outputs()
        present = {key: self._guard.current_value(outputs[key]) for key in values if key in outputs}
        wanted = {key: values[key] for key in present}
        if is_held:
            stopping = write_sequence.stopping_values(self._estimator.plant, self._estimator.chamber)
            lowest = {key for key, value in wanted.items() if stopping.get(key) == value}
            wanted = {key: value for key, value in wanted.items() if value <= (present[key] or 0.0) or key in lowest}
        faults: list[str] = []
        is_moving = has_waited = False

        async def write(key: str) -> None:
            nonlocal is_moving, has_waited
            result = await self._guard.write(WriteRequest(name, outputs[key], wanted[key], who, reason))
            if result.fault:
                faults.append(f"{outputs[key]}: {result.fault}")
            self._write_count += result.written and wanted[key] != present[key]
            is_moving, has_waited = is_moving or result.is_in_progress, result.written

        first, afterwards = write_sequence.write_stages(wanted, present.get)
        for key in first:
            await write(key)
        if is_moving:  # The second stage must wait, but its present values are still refreshed.
            wanted |= {key: now for key in afterwards if (now := present[key]) is not None}
            afterwards = [key for key in afterwards if self._needs_refresh(outputs[key], present[key])]
        for key in afterwards:
            if faults:
                break
            if has_waited:
                recheck()  # The inputs may have failed during the previous write.
            await write(key)
        self._is_in_control = not faults
        if not faults and (fault := (await self._guard.send_heartbeat(name)).fault):
            faults.append(f"{outputs['heartbeat']}: {fault}")
        if faults:
            return Delivery.NOT_CONFIRMED, faults[0]
        return Delivery.MOVING if is_moving else Delivery.CONFIRMED, None
