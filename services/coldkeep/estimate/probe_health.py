"""The detection of humidity probes that are stuck, wet or iced, and can therefore read too high.

Such a probe gives plausible values, so the fault must be detected from its behaviour. A healthy reading dips (falls for
a short time) in each cooling run. A failed reading stays flat (inside a narrow band).

Saturation alone is never a fault. There must be evidence that the air cannot be as the probe shows.

The separate alarm for any probe that repeats exactly one value is in `alarms/rules/stuck_probes.py`.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from pydantic import TypeAdapter

from coldkeep.estimate.cooling_cycle import CoolingCycle, CoolingSignals
from coldkeep.storage.persistent_records import PersistentRecords
from coldkeep.storage.state_db import StateDatabase

_SMOOTHING_S, _AFTER_DISTURBANCE_S = 120.0, 600.0
# Dips cannot be detected if the observations are further apart than this.
_MAX_STEP_S = 300.0
# The flat band is a third of the usual dip, limited by the first two values. Recovery needs a fall of twice the first.
# The third value is the band of a reading that is almost constant.
_FLAT_PCT, _MAX_FLAT_PCT, _STILL_PCT = 1.0, 2.0, 0.7
# Below saturation, only a stuck probe is flat by fault, and a stuck probe stays within this band. A healthy reading can
# be almost flat too: if the fans stop with the compressor, the temperature and the vapour fall together.
_STUCK_PCT = 0.5
# With such fans, and no humidifier in the first time, the reading must stay flat through a defrost or for the second.
_UNHUMIDIFIED_S, _STUCK_WITH_CYCLING_FANS_S = 6 * 3600.0, 24 * 3600.0
_REAL_DIP_PCT, _SMALL_DIP_PCT, _LONG_FLAT_S = 2.0, 1.1, 2 * 3600.0
_SUSPECT_AFTER_S, _MIN_COOLING_S, _MIN_TEST_S = 3600.0, 900.0, 300.0
# The air must become drier if the coil is this much colder, or if a run changes the air temperature by this much.
_COLD_COIL_K, _SWING_K = 3.0, 0.8
_MIN_TREND_STARTS = 3
# After a change to the cooling, the humidity moves to a new level. For this long, no dips are learned.
_TRANSITION_S = 2 * 3600.0
_OVER_ICE_PCT, _OVER_ICE_FOR_S = 3.0, 1800.0
_DISAGREEMENT_PCT, _DISAGREEMENT_FOR_S = 8.0, 2 * 3600.0
_ADVICE = "Dry or thaw the probe, and move it out of the mist"


@dataclass(frozen=True)
class ProbeFault:
    """The fault of a humidity probe that seems stuck, wet or iced: the evidence, the start time and the level."""

    cause: str
    since: float
    level_pct: float
    """The humidity that the failed probe showed. The probe is trusted again only well below this level."""

    def describe(self, probe: str) -> str:
        return f"{probe} seems stuck, wet or iced, because {self.cause}. {_ADVICE}"


class ProbeRecords:
    """The probe state of each chamber that survives a restart: failed probes, and when the humidity became unknown."""

    def __init__(self, state: StateDatabase) -> None:
        self.faults = PersistentRecords[Mapping[str, ProbeFault]](
            state, "probe faults", TypeAdapter(Mapping[str, ProbeFault]), {}
        )
        self.humidity_lost_at = PersistentRecords[float | None](state, "humidity lost", TypeAdapter(float | None), None)

    async def save(self) -> None:
        await self.faults.save()
        await self.humidity_lost_at.save()


class ProbeSample(NamedTuple):
    """One observation of a room for the probe check: its humidity readings, its temperature and its cooling."""

    time: float
    step_s: float
    air_c: float
    error_pct: float
    """The possible error of a healthy probe."""
    signals: CoolingSignals
    is_humidifying: bool
    """Also true if the humidifier's state is unknown."""
    readings: Mapping[str, tuple[float, float]]
    """For each probe: the raw reading, and the humidity relative to ice."""


@dataclass
class _FlatPeriod:
    """A period in which a smoothed reading has stayed inside a narrow band, and what the room did in that period."""

    since: float
    value: float
    low: float
    high: float
    coldest_c: float = math.inf
    warmest_c: float = -math.inf
    starts: int = 0
    humidified_s: float = 0.0
    cooled_s: float = 0.0
    cold_coil_s: float = 0.0
    tested_s: float = 0.0
    """The longest cooling time during one pause of the humidifier."""
    testing_s: float = 0.0
    neighbours: dict[str, tuple[float, float]] = field(default_factory=dict)
    """The lowest and highest humidity of each other probe."""


@dataclass
class _ProbeHistory:
    """The recent behaviour of one humidity probe."""

    flat_periods: list[_FlatPeriod]
    """Two periods: of the raw reading (flat if wet or stuck), and of the humidity relative to ice (flat if iced)."""
    stuck_period: _FlatPeriod
    """The period in which the raw reading has stayed within the narrower band of a stuck probe."""
    usual_dip_pct: float = 0.0
    cycle_range: tuple[float, float] = (math.inf, -math.inf)
    over_ice_since: float | None = None
    disagrees_since: float | None = None

    @property
    def pct(self) -> float:
        """The smoothed humidity, relative to ice below 0 C."""
        return self.flat_periods[1].value

    @property
    def band_pct(self) -> float:
        return min(max(self.usual_dip_pct / 3.0, _FLAT_PCT), _MAX_FLAT_PCT)


class ProbeHealthMonitor:
    """The detector of stuck, wet or iced humidity probes in one chamber. `faults` holds the failed probes."""

    def __init__(self, faults: Mapping[str, ProbeFault]) -> None:
        self.faults = faults
        self.wants_test = False
        """Whether the humidifier should pause for a cooling run, because its water may be hiding the dips."""
        self._probes: dict[str, _ProbeHistory] = {}
        self._cycle, self._undisturbed_s = CoolingCycle(), math.inf
        self._since_change_s = math.inf
        self._humidified_at = self._defrosted_at = -math.inf

    def forget_dips(self) -> None:
        """Learns the usual dips again. After a change to the cooling, a healthy reading may have far smaller dips."""
        self._since_change_s = 0.0
        for probe in self._probes.values():
            probe.usual_dip_pct = 0.0

    def observe(self, sample: ProbeSample) -> None:
        """Updates each probe's history with one observation, and then updates `faults` and `wants_test`."""
        self.wants_test = False
        if sample.step_s > _MAX_STEP_S:
            self._probes.clear()
            return
        self._cycle = self._cycle.advanced(sample.signals, sample.air_c, sample.step_s)
        self._since_change_s += sample.step_s
        self._humidified_at = sample.time if sample.is_humidifying else self._humidified_at
        self._defrosted_at = sample.time if sample.signals.defrost else self._defrosted_at
        self._undisturbed_s = (
            0.0 if sample.signals.defrost or sample.signals.door else self._undisturbed_s + sample.step_s
        )
        self._probes = {name: self._smoothed(name, pcts, sample) for name, pcts in sample.readings.items()}
        if self._undisturbed_s < (_AFTER_DISTURBANCE_S if self._cycle.is_disturbed else _SMOOTHING_S):
            return
        for name, probe in self._probes.items():
            self._update_history(name, probe, sample)
            if (fault := self.faults.get(name)) is None:
                if fault := self._detect_fault(name, probe, sample):
                    self.faults = {**self.faults, name: fault}
            elif self._has_recovered(probe, fault, sample):
                self.faults = {other: each for other, each in self.faults.items() if other != name}

    def flag_probes_after_excess_loss(self, now: float, error_pct: float) -> None:
        """Marks each probe that is flat near saturation as failed.

        Call this method when a weighed sample has lost far more than the probes imply.
        """
        for name, probe in self._probes.items():
            since = min(flat.since for flat in probe.flat_periods)
            if name not in self.faults and now - since >= _SUSPECT_AFTER_S and _is_near_saturation(probe, error_pct):
                cause = "it shows saturation while the weighed sample has dried"
                self.faults = {**self.faults, name: ProbeFault(cause, since, probe.pct)}

    def _smoothed(self, name: str, pcts: tuple[float, float], sample: ProbeSample) -> _ProbeHistory:
        """Returns the probe's history with the new readings added to its exponential moving averages."""
        if (probe := self._probes.get(name)) is None:
            raw, over_ice, stuck = (_FlatPeriod(sample.time, pct, pct, pct) for pct in (*pcts, pcts[0]))
            probe = _ProbeHistory([raw, over_ice], stuck)
        for flat, pct in zip(probe.flat_periods, pcts, strict=True):
            flat.value += (pct - flat.value) * -math.expm1(-sample.step_s / _SMOOTHING_S)
        stuck, raw_pct = probe.stuck_period, probe.flat_periods[0].value
        stuck.low, stuck.high = min(stuck.low, raw_pct), max(stuck.high, raw_pct)
        if stuck.high - stuck.low > _STUCK_PCT:
            probe.stuck_period = _FlatPeriod(sample.time, raw_pct, raw_pct, raw_pct)
        return probe

    def _update_history(self, name: str, probe: _ProbeHistory, sample: ProbeSample) -> None:
        low, high = probe.cycle_range = min(probe.cycle_range[0], probe.pct), max(probe.cycle_range[1], probe.pct)
        if self._cycle.has_started:
            # This average rises quickly and falls slowly, so the first flat cycles do not become the baseline.
            weight = 0.3 if high - low > probe.usual_dip_pct else 0.02
            probe.usual_dip_pct += (high - low - probe.usual_dip_pct) * weight * (self._since_change_s >= _TRANSITION_S)
            probe.cycle_range = (probe.pct, probe.pct)
        coil_c = sample.signals.coil_c
        is_coil_cold = coil_c is not None and sample.air_c - coil_c >= _COLD_COIL_K
        is_cooled = sample.signals.fans is not False and (
            is_coil_cold if coil_c is not None else self._is_cooling(sample)
        )
        for index, flat in enumerate(probe.flat_periods):
            flat.low, flat.high = min(flat.low, flat.value), max(flat.high, flat.value)
            if flat.high - flat.low > probe.band_pct:
                probe.flat_periods[index] = _FlatPeriod(sample.time, flat.value, flat.value, flat.value)
                continue
            flat.coldest_c, flat.warmest_c = min(flat.coldest_c, sample.air_c), max(flat.warmest_c, sample.air_c)
            flat.starts += self._cycle.has_started
            flat.humidified_s += sample.step_s * sample.is_humidifying
            flat.cooled_s += sample.step_s * is_cooled
            flat.cold_coil_s += sample.step_s * (is_cooled and is_coil_cold)
            flat.testing_s = 0.0 if sample.is_humidifying else flat.testing_s + sample.step_s * is_cooled
            flat.tested_s = max(flat.tested_s, flat.testing_s)
            for other, history in self._probes.items():
                if other != name:
                    lowest, highest = flat.neighbours.get(other, (history.pct, history.pct))
                    flat.neighbours[other] = min(lowest, history.pct), max(highest, history.pct)

    def _is_cooling(self, sample: ProbeSample) -> bool:
        """Returns whether a cooling run is on. Only on/off runs count: continuous cooling may be almost idle."""
        return (
            self._cycle.is_cooling
            and self._cycle.since_start_s < 6 * 3600.0
            and (sample.signals.compressor is not None or self._cycle.is_cycling)
        )

    def _detect_fault(self, name: str, probe: _ProbeHistory, sample: ProbeSample) -> ProbeFault | None:
        is_saturated = _is_near_saturation(probe, sample.error_pct)
        others = [history.pct for other, history in self._probes.items() if other != name]
        is_over_ice = sample.air_c < 0.0 and probe.pct > 100.0 + 2.0 * sample.error_pct + _OVER_ICE_PCT
        probe.over_ice_since = (probe.over_ice_since or sample.time) if is_over_ice else None
        disagrees = is_saturated and bool(others) and probe.pct - max(others) > _DISAGREEMENT_PCT
        probe.disagrees_since = (probe.disagrees_since or sample.time) if disagrees else None
        if probe.over_ice_since and sample.time - probe.over_ice_since >= _OVER_ICE_FOR_S:
            cause = f"{probe.pct:.0f} % over ice is more than air can hold"
            return ProbeFault(cause, probe.over_ice_since, 100.0 + 2.0 * sample.error_pct + _OVER_ICE_PCT)
        if probe.disagrees_since and sample.time - probe.disagrees_since >= _DISAGREEMENT_FOR_S:
            cause = f"it shows saturation while the other probes show {max(others):.0f} % or less"
            return ProbeFault(cause, probe.disagrees_since, probe.pct)
        for flat in probe.flat_periods if is_saturated or self._may_be_stuck(probe, sample.time) else ():
            flat_s = sample.time - flat.since
            # Any temperature drift can look like one cooling run. With only the trend, several runs are needed.
            if (
                sample.signals.compressor is None
                and sample.signals.coil_c is None
                and not flat.neighbours
                and flat.starts < _MIN_TREND_STARTS
            ):
                continue
            if flat_s >= _SUSPECT_AFTER_S and (flat_cause := self._flat_fault_cause(probe, flat, flat_s, is_saturated)):
                return ProbeFault(flat_cause, flat.since, probe.pct)
        return None

    def _may_be_stuck(self, probe: _ProbeHistory, now: float) -> bool:
        """Returns whether a reading below saturation has been constant for longer than a healthy reading can be."""
        since, do_fans_cycle = probe.stuck_period.since, self._cycle.since_fans_stopped_s < _SUSPECT_AFTER_S
        if do_fans_cycle and now - self._humidified_at > _UNHUMIDIFIED_S:
            spans_defrost = since + _SUSPECT_AFTER_S / 2.0 < self._defrosted_at < now - _SUSPECT_AFTER_S / 2.0
            return spans_defrost or now - since >= _STUCK_WITH_CYCLING_FANS_S
        return now - since >= _SUSPECT_AFTER_S

    def _flat_fault_cause(
        self, probe: _ProbeHistory, flat: _FlatPeriod, flat_s: float, is_saturated: bool
    ) -> str | None:
        """Returns the reason why a healthy reading could not have stayed flat, or None if there is no such reason.

        Sets `wants_test` if only a cooling run without the humidifier can decide.
        """
        neighbours = flat.neighbours.values()
        if is_saturated and any(high - low >= _REAL_DIP_PCT + probe.band_pct for low, high in neighbours):
            return "its reading stayed constant while the reading of another probe changed"
        agree = [high - low <= probe.band_pct and low >= flat.low - _FLAT_PCT for low, high in neighbours]
        if is_saturated and agree and all(agree):
            return None
        # A probe with small usual dips can stay flat for longer by chance.
        used_to_dip = probe.usual_dip_pct >= (_REAL_DIP_PCT if flat_s < _LONG_FLAT_S else _SMALL_DIP_PCT)
        # A probe that has never dipped must at least respond when the humidifier stops.
        is_still = flat_s >= _LONG_FLAT_S and flat.high - flat.low <= _STILL_PCT
        used_to_dip = used_to_dip or (is_still and flat.humidified_s >= _MIN_COOLING_S)
        swings = flat.warmest_c - flat.coldest_c >= _SWING_K
        should_dip = (swings and (is_saturated or used_to_dip)) or (
            is_saturated and flat.cold_coil_s >= _SUSPECT_AFTER_S / 2.0
        )
        if not should_dip or flat.cooled_s < _MIN_COOLING_S or not (flat.starts or flat.cold_coil_s):
            return None
        # A coil that is always cold causes no dips, so such a room needs longer to dry.
        if flat.tested_s >= (_MIN_TEST_S if swings else _SUSPECT_AFTER_S / 2.0):
            return "its reading does not fall when the coil cools, even with the humidifier off"
        self.wants_test = self.wants_test or swings
        return None

    @staticmethod
    def _has_recovered(probe: _ProbeHistory, fault: ProbeFault, sample: ProbeSample) -> bool:
        """Returns whether a failed probe can be trusted again.

        The reading must be lower. Unless it is far lower, it must also change both raw and relative to ice. One jump is
        not enough, because the reading of a wet probe also jumps when the probe freezes.
        """
        moves = all(sample.time - flat.since < _SUSPECT_AFTER_S / 4.0 for flat in probe.flat_periods)
        is_lower = probe.pct < min(fault.level_pct, 100.0 - sample.error_pct) - 2.0 * _FLAT_PCT
        return is_lower and (moves or fault.level_pct - probe.pct > _DISAGREEMENT_PCT / 2.0)


def _is_near_saturation(probe: _ProbeHistory, error_pct: float) -> bool:
    return probe.pct >= 100.0 - error_pct - _FLAT_PCT
