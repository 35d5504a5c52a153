"""Whether a room is being cooled now, and whether that comes and goes in cycles."""

import math
from typing import NamedTuple

from coldkeep.estimate.chamber_state import PointReader, temperature_or_none
from coldkeep.plant.schema.chambers import Chamber

_SHORTEST_PHASE_S, _LONGEST_PERIOD_S = 60.0, 6 * 3600.0
# With fewer looks than this a cycle cannot be followed.
_LOOKS_A_CYCLE = 6
_CYCLES_TO_BE_SURE = 2
_COIL_ON_K, _COIL_OFF_K = 3.0, 2.0
_TURN_K, _SMOOTHING_S = 0.3, 40.0
_FANS_CYCLE_WITHIN_S = 2 * 3600.0


class CoolingSignals(NamedTuple):
    """Each is None where it is not wired, or not good."""

    compressor: bool | None = None
    fans: bool | None = None
    coil_c: float | None = None
    defrost: bool | None = None
    door: bool | None = None

    @classmethod
    def of(cls, chamber: Chamber, read: PointReader) -> "CoolingSignals":
        def is_on(point: str | None) -> bool | None:
            return None if point is None or (value := read(point).good_value) is None else value != 0

        coil_c = temperature_or_none(read, chamber.coil_temperature)
        return cls(is_on(chamber.compressor), is_on(chamber.fans), coil_c, is_on(chamber.defrost), is_on(chamber.door))


class CoolingCycle(NamedTuple):
    """It goes by the first of these that the room has: compressor, fans that cycle, coil, the trend of the air."""

    is_cooling: bool = True
    has_started: bool = False
    """In this step."""
    since_start_s: float = math.inf
    run_s: float = 0.0
    """Of the present run, or the last."""
    mean_run_s: float = 0.0
    period_s: float = 0.0
    regular_cycles: int = 0
    is_disturbed: bool = False
    since_fans_stopped_s: float = math.inf
    smoothed_c: float | None = None
    turning_c: float = 0.0
    warmest_c: float = -math.inf
    usual_warmest_c: float = math.inf

    @classmethod
    def from_learned(cls, period_s: float, usual_run_s: float) -> "CoolingCycle":
        """For a room whose cycle was learned before a restart."""
        return cls(False, False, 0.0, 0.0, usual_run_s, period_s, _CYCLES_TO_BE_SURE, is_disturbed=True)

    @property
    def is_cycling(self) -> bool:
        is_alive = self.since_start_s < 2.0 * self.period_s + 3600.0
        return self.regular_cycles >= _CYCLES_TO_BE_SURE and is_alive

    def advanced(self, signals: CoolingSignals, air_c: float, step_s: float) -> "CoolingCycle":
        before_c = air_c if self.smoothed_c is None else self.smoothed_c
        smoothed_c = before_c + (air_c - before_c) * min(step_s / _SMOOTHING_S, 1.0)
        turning_c = air_c if self.smoothed_c is None else self.turning_c
        turning_c = min(turning_c, smoothed_c) if self.is_cooling else max(turning_c, smoothed_c)
        is_disturbed = self.is_disturbed or bool(signals.defrost)
        fans_stopped_s = 0.0 if signals.fans is False and not is_disturbed else self.since_fans_stopped_s + step_s
        if signals.compressor is not None:
            is_cooling = signals.compressor
        elif signals.fans is not None and fans_stopped_s < _FANS_CYCLE_WITHIN_S:
            is_cooling = signals.fans
        elif signals.coil_c is not None:
            is_cooling = air_c - signals.coil_c > (_COIL_OFF_K if self.is_cooling else _COIL_ON_K)
        else:
            is_cooling = self.is_cooling != (abs(smoothed_c - turning_c) > _TURN_K)
            # The air shows a start minutes late, but a thermostat always starts at the same temperature.
            is_due = self.is_cycling and before_c < self.usual_warmest_c - _TURN_K / 2.0 <= smoothed_c
            is_cooling, is_disturbed = is_cooling or is_due, is_disturbed or bool(signals.door)
        is_cooling = is_cooling and not signals.defrost
        has_stopped = self.is_cooling and not is_cooling
        now = self._replace(
            warmest_c=-math.inf if has_stopped else max(self.warmest_c, smoothed_c),
            usual_warmest_c=min(self.warmest_c, self.usual_warmest_c + _TURN_K)
            if has_stopped
            else self.usual_warmest_c,
            is_cooling=is_cooling,
            has_started=False,
            since_start_s=self.since_start_s + step_s,
            run_s=self.run_s + step_s * self.is_cooling,
            is_disturbed=is_disturbed,
            since_fans_stopped_s=fans_stopped_s,
            smoothed_c=smoothed_c,
            turning_c=turning_c if is_cooling == self.is_cooling else smoothed_c,
        )
        return now._started(step_s) if is_cooling and not self.is_cooling else now

    def _started(self, step_s: float) -> "CoolingCycle":
        started = self._replace(has_started=True, since_start_s=0.0, run_s=0.0, is_disturbed=False)
        period_s, run_s = self.since_start_s, self.run_s
        if not _LOOKS_A_CYCLE * step_s <= period_s <= _LONGEST_PERIOD_S:
            return started._replace(regular_cycles=0)
        if self.is_disturbed or min(run_s, period_s - run_s) < _SHORTEST_PHASE_S:
            return started
        share = 0.5 if self.regular_cycles else 1.0
        return started._replace(
            period_s=self.period_s + share * (period_s - self.period_s),
            mean_run_s=self.mean_run_s + share * (run_s - self.mean_run_s),
            regular_cycles=self.regular_cycles + 1,
        )
