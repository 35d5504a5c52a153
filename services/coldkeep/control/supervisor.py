"""The scheduled round for one chamber: decide, and in auto hand the setpoints and then a heartbeat to the guard."""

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

_ITSELF = "supervisor"
# A probe that nobody mends must not leave a humidifier running for ever.
_LONGEST_FALLBACK_S = 2 * 86400.0


class Delivery(StrEnum):
    ADVISED = "advised"
    CONFIRMED = "confirmed"
    NOT_CONFIRMED = "not-confirmed"
    MOVING = "moving"


@dataclass(frozen=True)
class SupervisorStatus:
    """With no decision, `words` says what is being done in its place."""

    message: str
    decision: ControlDecision | None = None
    delivery: Delivery | None = None
    fault: str | None = None
    is_blind: bool = False
    """Whether bad inputs have outlasted the patience for them."""


class _LocalControlError(Exception):
    pass


class Supervisor:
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
        self._memory = ControllerState.from_learned(learned[estimator.name]) if learned else ControllerState()
        self._decided: SupervisorStatus | None = None
        self._decided_at = clock.monotonic()
        self._blind_since: float | None = None
        self._fallback: SupervisorStatus | None = None
        self._is_in_charge, self._writes = False, 0

    def next_cycle_s(self) -> float:
        """In real seconds. While it waits for good inputs it looks again soon."""
        control_s = self._clock.real_seconds(self._estimator.plant.schedule.control)
        return control_s if self._decided or self._fallback else min(control_s, 1.0)

    def status(self) -> SupervisorStatus:
        """A decision is shown only while it is fresh and its inputs are still good."""
        try:
            self._observe()
        except _LocalControlError:
            return SupervisorStatus("The PLC is in local control, so nothing is written.")
        except UnusableInputError as fault:
            return self._fallback or SupervisorStatus(f"Waiting, and changing nothing: {fault}.")
        if self._decided is None or self._clock.monotonic() - self._decided_at > self._longest_step_s:
            return SupervisorStatus("Waiting, and changing nothing: the next decision is due.")
        return self._decided

    async def run_cycle(self) -> None:
        await self._guard.release_writer.write_pending(self._estimator.name)
        try:
            await self._decide_and_deliver()
        except _LocalControlError:
            self._decided = self._fallback = self._blind_since = None
            self._memory, self._is_in_charge = self._afresh(), False
        except UnusableInputError as fault:
            self._decided = None
            await self._ride_out(str(fault))
        except Exception:
            await self._guard.release_writer.release_chamber(
                self._estimator.name, "the supervisor has an internal error."
            )
            raise

    def _afresh(self) -> ControllerState:
        return ControllerState.from_learned(self._memory.learned)

    @property
    def _is_auto(self) -> bool:
        return self._estimator.chamber.mode == "auto"

    @property
    def _longest_step_s(self) -> float:
        return 3 * self._estimator.plant.schedule.control + MAX_CYCLE_DELAY_S * self._clock.speed

    def _observe(self) -> tuple[ControlInputs, ManualOverride | None]:
        estimator = self._estimator
        if self._is_auto and interlocks.is_in_local_control(estimator.chamber, estimator.read):
            raise _LocalControlError
        override = self._overrides.current(estimator.name) or self._fallback_order()
        seen = read_inputs(estimator, assumed_pct=self._assumed_pct(override))
        may_start = not self._is_auto or not self._guard.start_wait_s(estimator.name)
        return seen if may_start else replace(seen, may_start=False), override

    def _assumed_pct(self, override: ManualOverride | None) -> float | None:
        """The humidity to go by where none is known; None where that would be unsafe."""
        if override is None:
            return None
        humidifier = self._estimator.chamber.humidifier
        # Whether a film would freeze, or a mist evaporate, hangs on the humidity of the air.
        hangs_on_it = isinstance(humidifier, FogHumidifier) or (
            humidifier is not None and humidifier.type == "film" and not humidifier.is_in_duct
        )
        if isinstance(override, ProbeFailureFallback) and hangs_on_it:
            return ASSUMED_HUMIDITY_PCT
        return None if hangs_on_it and override.water_kg_h > 0.0 else 100.0

    def _fallback_order(self) -> ProbeFailureFallback | None:
        humidifier, usual_kg_h = self._estimator.chamber.humidifier, self._memory.mean_output_kg_h
        if not (self._is_auto and humidifier and humidifier.fallback_pct and usual_kg_h):
            return None
        if isinstance(humidifier, FogHumidifier) and humidifier.regulates_itself:
            return None
        since = self._estimator.without_humidity_since
        if since is None or not 0.0 <= self._clock.now() - since < _LONGEST_FALLBACK_S:
            return None
        return ProbeFailureFallback(_ITSELF, since, _LONGEST_FALLBACK_S, usual_kg_h * humidifier.fallback_pct / 100.0)

    async def _decide_and_deliver(self) -> None:
        plant, chamber, now = self._estimator.plant, self._estimator.chamber, self._clock.monotonic()
        seen, override = self._observe()
        elapsed_s = min(now - self._decided_at, self._longest_step_s)
        decision, memory = await tasks.run_in_calculation_thread(
            decide, plant, chamber, seen, self._memory, elapsed_s, override
        )
        delivery, fault = Delivery.ADVISED, None
        if self._is_auto:
            values, who = write_sequence.decided_values(plant, chamber, decision), override.who if override else _ITSELF
            delivery, fault = await self._deliver(
                values, who, decision.reason, is_held=decision.hold is not None, recheck=self._observe
            )
        self._memory, memory.is_applied, memory.has_write_failed = (
            memory,
            delivery is Delivery.CONFIRMED,
            fault is not None,
        )
        memory.settings_deadband, self._writes = memory.settings_deadband.after_writes(self._writes), 0
        if self._learned and self._is_auto:
            self._learned[self._estimator.name] = memory.learned
        self._decided, self._decided_at = SupervisorStatus(decision.reason, decision, delivery, fault), now
        self._fallback = self._blind_since = None

    async def _ride_out(self, cause: str) -> None:
        """A glitch changes nothing. A lasting fault leads to the safe values, or else hands over to the PLC."""
        plant, chamber, now = self._estimator.plant, self._estimator.chamber, self._clock.monotonic()
        self._blind_since = now if self._blind_since is None else self._blind_since
        if not self._is_auto:
            return
        if now - self._blind_since < plant.schedule.safe_after:
            if self._is_in_charge:
                await self._guard.send_heartbeat(self._estimator.name)
        elif values := write_sequence.safe_values(plant, chamber, self._handed_back()):
            is_held = interlocks.is_held_or_unknown(chamber, self._estimator.read, is_empty=not self._estimator.stock)
            values |= {"reheat": 0.0, **write_sequence.stopping_values(plant, chamber)} if is_held else {}
            _, fault = await self._deliver(values, _ITSELF, f"Safe values, because {cause}.", is_held=is_held)
            lead = "Safe values cannot be set" if fault else "At the safe values"
            self._memory, self._fallback = (
                self._afresh(),
                SupervisorStatus(f"{lead}, while {cause}.", fault=fault, is_blind=True),
            )
        else:
            self._memory, self._is_in_charge = self._afresh(), False
            await self._guard.release_writer.release_chamber(self._estimator.name, f"{cause}.")
            left = "PLC" if chamber.heartbeat else "equipment"
            words = f"The {left} is left to itself, with no safe values to set, while {cause}."
            self._fallback = SupervisorStatus(words, is_blind=True)

    def _handed_back(self) -> dict[str, float]:
        """A unit with a humidistat of its own needs no probe of ours, and goes on as it did before."""
        chamber = self._estimator.chamber
        if not (isinstance(chamber.humidifier, FogHumidifier) and chamber.humidifier.regulates_itself):
            return {}
        held = ((key, self._guard.release_values.records[point]) for key, point in chamber.outputs().items())
        return {key: release.value for key, release in held if release}

    def _is_refreshed(self, name: str, present: float | None) -> bool:
        write = self._estimator.plant.write_of(name)
        refresh_s = write_rules.refresh_interval_s(self._estimator.plant, self._estimator.chamber, name)
        return bool(write and refresh_s and present is not None and write.min <= present <= write.max)

    async def _deliver(
        self,
        values: Mapping[str, float],
        who: str,
        why: str,
        *,
        is_held: bool,
        recheck: Callable[[], object] = lambda: None,
    ) -> tuple[Delivery, str | None]:
        """The heartbeat follows only a round in which nothing failed."""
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
            result = await self._guard.write(WriteRequest(name, outputs[key], wanted[key], who, why))
            if result.fault:
                faults.append(f"{outputs[key]}: {result.fault}")
            self._writes += result.written and wanted[key] != present[key]
            is_moving, has_waited = is_moving or result.is_in_progress, result.written

        first, afterwards = write_sequence.write_stages(wanted, present.get)
        for key in first:
            await write(key)
        if is_moving:  # The others wait, but are still refreshed.
            wanted |= {key: now for key in afterwards if (now := present[key]) is not None}
            afterwards = [key for key in afterwards if self._is_refreshed(outputs[key], present[key])]
        for key in afterwards:
            if faults:
                break
            if has_waited:
                recheck()  # The inputs may have failed while the last write was on its way.
            await write(key)
        self._is_in_charge = not faults
        if not faults and (fault := (await self._guard.send_heartbeat(name)).fault):
            faults.append(f"{outputs['heartbeat']}: {fault}")
        if faults:
            return Delivery.NOT_CONFIRMED, faults[0]
        return Delivery.MOVING if is_moving else Delivery.CONFIRMED, None
