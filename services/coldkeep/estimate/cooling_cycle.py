"""The detection of cooling: whether a room is being cooled now, and whether the cooling runs in regular cycles."""

import math
from typing import NamedTuple

from coldkeep.estimate.chamber_state import PointReader, temperature_or_none
from coldkeep.plant.schema.chambers import Chamber

_MIN_PHASE_S, _MAX_PERIOD_S = 60.0, 6 * 3600.0
# A cycle with fewer readings than this cannot be tracked.
_MIN_READINGS_PER_CYCLE = 6
_MIN_REGULAR_CYCLES = 2
_COIL_ON_K, _COIL_OFF_K = 3.0, 2.0
_TREND_REVERSAL_K, _SMOOTHING_S = 0.3, 40.0
_FANS_CYCLE_WITHIN_S = 2 * 3600.0


class CoolingSignals(NamedTuple):
    """The inputs that show a room's cooling, defrost and door. Each is None if it is not configured or not good."""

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
    """The state of a room's on/off cooling cycle, with its learned period and run time.

    Cooling is detected from the first of these inputs that the room has: the compressor, fans that switch on and off,
    the coil temperature, the trend of the air temperature.
    """

    is_cooling: bool = True
    has_started: bool = False
    """Whether a cooling run started in this step."""
    since_start_s: float = math.inf
    run_s: float = 0.0
    """The length of the present cooling run, or of the last run."""
    mean_run_s: float = 0.0
    period_s: float = 0.0
    regular_cycles: int = 0
    is_disturbed: bool = False
    """Whether the present cycle is unfit for learning, for example because of a defrost."""
    since_fans_stopped_s: float = math.inf
    smoothed_c: float | None = None
    turning_c: float = 0.0
    """The lowest smoothed temperature of this cooling run, or the highest of this pause."""
    warmest_c: float = -math.inf
    usual_warmest_c: float = math.inf

    @classmethod
    def from_learned(cls, period_s: float, mean_run_s: float) -> "CoolingCycle":
        """Returns the initial state for a room whose cycle was learned before a restart."""
        return cls(False, False, 0.0, 0.0, mean_run_s, period_s, _MIN_REGULAR_CYCLES, is_disturbed=True)

    @property
    def is_cycling(self) -> bool:
        """Whether enough regular cycles have been observed, and the next start is not long overdue."""
        is_recent = self.since_start_s < 2.0 * self.period_s + 3600.0
        return self.regular_cycles >= _MIN_REGULAR_CYCLES and is_recent

    def advanced(self, signals: CoolingSignals, air_c: float, step_s: float) -> "CoolingCycle":
        """Returns the state after one more reading, `step_s` after the previous reading."""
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
            is_cooling = self.is_cooling != (abs(smoothed_c - turning_c) > _TREND_REVERSAL_K)
            # The air temperature shows a start minutes late, but a thermostat always starts at the same temperature.
            is_due = self.is_cycling and before_c < self.usual_warmest_c - _TREND_REVERSAL_K / 2.0 <= smoothed_c
            is_cooling, is_disturbed = is_cooling or is_due, is_disturbed or bool(signals.door)
        is_cooling = is_cooling and not signals.defrost
        has_stopped = self.is_cooling and not is_cooling
        updated = self._replace(
            warmest_c=-math.inf if has_stopped else max(self.warmest_c, smoothed_c),
            usual_warmest_c=min(self.warmest_c, self.usual_warmest_c + _TREND_REVERSAL_K)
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
        return updated._started(step_s) if is_cooling and not self.is_cooling else updated

    def _started(self, step_s: float) -> "CoolingCycle":
        """Returns the state at the start of a run. A regular cycle updates the mean period and the mean run time."""
        started = self._replace(has_started=True, since_start_s=0.0, run_s=0.0, is_disturbed=False)
        period_s, run_s = self.since_start_s, self.run_s
        if not _MIN_READINGS_PER_CYCLE * step_s <= period_s <= _MAX_PERIOD_S:
            return started._replace(regular_cycles=0)
        if self.is_disturbed or min(run_s, period_s - run_s) < _MIN_PHASE_S:
            return started
        share = 0.5 if self.regular_cycles else 1.0
        return started._replace(
            period_s=self.period_s + share * (period_s - self.period_s),
            mean_run_s=self.mean_run_s + share * (run_s - self.mean_run_s),
            regular_cycles=self.regular_cycles + 1,
        )
