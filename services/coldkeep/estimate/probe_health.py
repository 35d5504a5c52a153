"""Humidity probes that fail upward. A stuck, wet or iced one gives good-looking values, so its behaviour must tell.

Saturation alone is never a fault: there must be a reason why the air cannot be as the probe says.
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
# With looks further apart than this, dips cannot be seen.
_LONGEST_STEP_S = 300.0
# A reading is flat inside this band, or a third of its usual dip. It has come back once it is twice as far under it.
_FLAT_PCT, _WIDEST_FLAT_PCT, _STILL_PCT = 1.0, 2.0, 0.7
_REAL_DIP_PCT, _SMALL_DIP_PCT, _LONG_FLAT_S = 2.0, 1.1, 2 * 3600.0
_SUSPECT_AFTER_S, _LEAST_COOLING_S, _LEAST_TEST_S = 3600.0, 900.0, 300.0
# A coil this far under the air must dry it; and so must a run that moves the air by this much.
_COLD_COIL_K, _SWING_K = 3.0, 0.8
_LEAST_TREND_STARTS = 3
_OVER_ICE_PCT, _OVER_ICE_FOR_S = 3.0, 1800.0
_APART_PCT, _APART_FOR_S = 8.0, 2 * 3600.0
_ADVICE = "Dry or thaw it, and move it out of the mist"


@dataclass(frozen=True)
class ProbeFault:
    cause: str
    since: float
    level_pct: float
    """What it showed. It is believed again when it has come well under that."""

    def describe(self, probe: str) -> str:
        return f"{probe} seems stuck, wet or iced, as {self.cause}. {_ADVICE}"


class ProbeRecords:
    """By chamber, what must survive a restart: the failed probes, and since when no humidity has been known."""

    def __init__(self, state: StateDatabase) -> None:
        self.faults = PersistentRecords[Mapping[str, ProbeFault]](
            state, "probe faults", TypeAdapter(Mapping[str, ProbeFault]), {}
        )
        self.humidity_lost_at = PersistentRecords[float | None](state, "humidity lost", TypeAdapter(float | None), None)

    async def save(self) -> None:
        await self.faults.save()
        await self.humidity_lost_at.save()


class ProbeSample(NamedTuple):
    """The room at one moment."""

    time: float
    step_s: float
    air_c: float
    error_pct: float
    """How far a healthy probe may be off."""
    signals: CoolingSignals
    is_humidifying: bool
    """Also where it cannot be told."""
    readings: Mapping[str, tuple[float, float]]
    """By probe: as it was read, and over ice."""


@dataclass
class _FlatPeriod:
    """A stretch in which a smoothed reading has stayed inside a narrow band."""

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
    """The longest cooling with the humidifier off."""
    testing_s: float = 0.0
    neighbours: dict[str, tuple[float, float]] = field(default_factory=dict)


@dataclass
class _ProbeHistory:
    flats: list[_FlatPeriod]
    """As it is read, which a wet or stuck one holds; and over ice, which an iced one holds."""
    usual_dip_pct: float = 0.0
    cycle_range: tuple[float, float] = (math.inf, -math.inf)
    over_ice_since: float | None = None
    apart_since: float | None = None

    @property
    def pct(self) -> float:
        return self.flats[1].value

    @property
    def band_pct(self) -> float:
        return min(max(self.usual_dip_pct / 3.0, _FLAT_PCT), _WIDEST_FLAT_PCT)


class ProbeHealthMonitor:
    def __init__(self, faults: Mapping[str, ProbeFault]) -> None:
        self.faults = faults
        self.wants_test = False
        """Whether the humidifier should pause for a cooling run, as its own water may be what hides the dips."""
        self._probes: dict[str, _ProbeHistory] = {}
        self._cycle, self._calm_s = CoolingCycle(), math.inf

    def observe(self, look: ProbeSample) -> None:
        self.wants_test = False
        if look.step_s > _LONGEST_STEP_S:
            self._probes.clear()
            return
        self._cycle = self._cycle.advanced(look.signals, look.air_c, look.step_s)
        self._calm_s = 0.0 if look.signals.defrost or look.signals.door else self._calm_s + look.step_s
        self._probes = {name: self._smoothed(name, pcts, look) for name, pcts in look.readings.items()}
        if self._calm_s < (_AFTER_DISTURBANCE_S if self._cycle.is_disturbed else _SMOOTHING_S):
            return
        for name, probe in self._probes.items():
            self._follow(name, probe, look)
            if (fault := self.faults.get(name)) is None:
                if fault := self._judged(name, probe, look):
                    self.faults = {**self.faults, name: fault}
            elif self._has_recovered(probe, fault, look):
                self.faults = {other: each for other, each in self.faults.items() if other != name}

    def flag_probes_after_excess_loss(self, now: float, error_pct: float) -> None:
        """For a sample that has lost far more than the probes imply. It is held against one that is flat and high."""
        for name, probe in self._probes.items():
            since = min(flat.since for flat in probe.flats)
            if name not in self.faults and now - since >= _SUSPECT_AFTER_S and _is_high(probe, error_pct):
                cause = "it shows saturation while the weighed sample has dried"
                self.faults = {**self.faults, name: ProbeFault(cause, since, probe.pct)}

    def _smoothed(self, name: str, pcts: tuple[float, float], look: ProbeSample) -> _ProbeHistory:
        probe = self._probes.get(name) or _ProbeHistory([_FlatPeriod(look.time, pct, pct, pct) for pct in pcts])
        for flat, pct in zip(probe.flats, pcts, strict=True):
            flat.value += (pct - flat.value) * -math.expm1(-look.step_s / _SMOOTHING_S)
        return probe

    def _follow(self, name: str, probe: _ProbeHistory, look: ProbeSample) -> None:
        low, high = probe.cycle_range = min(probe.cycle_range[0], probe.pct), max(probe.cycle_range[1], probe.pct)
        if self._cycle.has_started:
            # It rises quickly and falls slowly, so that the first flat cycles do not make flatness usual.
            probe.usual_dip_pct += (high - low - probe.usual_dip_pct) * (
                0.3 if high - low > probe.usual_dip_pct else 0.02
            )
            probe.cycle_range = (probe.pct, probe.pct)
        coil_c = look.signals.coil_c
        is_coil_cold = coil_c is not None and look.air_c - coil_c >= _COLD_COIL_K
        is_cooled = look.signals.fans is not False and (is_coil_cold if coil_c is not None else self._is_cooling(look))
        for at, flat in enumerate(probe.flats):
            flat.low, flat.high = min(flat.low, flat.value), max(flat.high, flat.value)
            if flat.high - flat.low > probe.band_pct:
                probe.flats[at] = _FlatPeriod(look.time, flat.value, flat.value, flat.value)
                continue
            flat.coldest_c, flat.warmest_c = min(flat.coldest_c, look.air_c), max(flat.warmest_c, look.air_c)
            flat.starts += self._cycle.has_started
            flat.humidified_s += look.step_s * look.is_humidifying
            flat.cooled_s += look.step_s * is_cooled
            flat.cold_coil_s += look.step_s * (is_cooled and is_coil_cold)
            flat.testing_s = 0.0 if look.is_humidifying else flat.testing_s + look.step_s * is_cooled
            flat.tested_s = max(flat.tested_s, flat.testing_s)
            for other, each in self._probes.items():
                if other != name:
                    lowest, highest = flat.neighbours.get(other, (each.pct, each.pct))
                    flat.neighbours[other] = min(lowest, each.pct), max(highest, each.pct)

    def _is_cooling(self, look: ProbeSample) -> bool:
        """A compressor that never stops may be all but idle, so only runs that come and go count."""
        return (
            self._cycle.is_cooling
            and self._cycle.since_start_s < 6 * 3600.0
            and (look.signals.compressor is not None or self._cycle.is_cycling)
        )

    def _judged(self, name: str, probe: _ProbeHistory, look: ProbeSample) -> ProbeFault | None:
        is_high, others = (
            _is_high(probe, look.error_pct),
            [it.pct for other, it in self._probes.items() if other != name],
        )
        is_over_ice = look.air_c < 0.0 and probe.pct > 100.0 + 2.0 * look.error_pct + _OVER_ICE_PCT
        probe.over_ice_since = (probe.over_ice_since or look.time) if is_over_ice else None
        is_apart = is_high and bool(others) and probe.pct - max(others) > _APART_PCT
        probe.apart_since = (probe.apart_since or look.time) if is_apart else None
        if probe.over_ice_since and look.time - probe.over_ice_since >= _OVER_ICE_FOR_S:
            cause = f"{probe.pct:.0f} % over ice is more than air can hold"
            return ProbeFault(cause, probe.over_ice_since, 100.0 + 2.0 * look.error_pct + _OVER_ICE_PCT)
        if probe.apart_since and look.time - probe.apart_since >= _APART_FOR_S:
            cause = f"it shows saturation while the other probes show {max(others):.0f} % or less"
            return ProbeFault(cause, probe.apart_since, probe.pct)
        for flat in probe.flats:
            flat_s = look.time - flat.since
            # Any drift of the air can pass for one cooling run, so the trend alone must show several.
            if (
                look.signals.compressor is None
                and look.signals.coil_c is None
                and not flat.neighbours
                and flat.starts < _LEAST_TREND_STARTS
            ):
                continue
            if flat_s >= _SUSPECT_AFTER_S and (why := self._why_not_flat(probe, flat, flat_s, is_high)):
                return ProbeFault(why, flat.since, probe.pct)
        return None

    def _why_not_flat(self, probe: _ProbeHistory, flat: _FlatPeriod, flat_s: float, is_high: bool) -> str | None:
        neighbours = flat.neighbours.values()
        if is_high and any(high - low >= _REAL_DIP_PCT + probe.band_pct for low, high in neighbours):
            return "it has not moved while another probe has"
        agree = [high - low <= probe.band_pct and low >= flat.low - _FLAT_PCT for low, high in neighbours]
        if is_high and agree and all(agree):
            return None
        # The smaller its usual dips, the longer it may go without one by chance.
        used_to_dip = probe.usual_dip_pct >= (_REAL_DIP_PCT if flat_s < _LONG_FLAT_S else _SMALL_DIP_PCT)
        # One that has never dipped must at least answer to a humidifier that is stopped.
        is_still = flat_s >= _LONG_FLAT_S and flat.high - flat.low <= _STILL_PCT
        used_to_dip = used_to_dip or (is_still and flat.humidified_s >= _LEAST_COOLING_S)
        swings = flat.warmest_c - flat.coldest_c >= _SWING_K
        should_dip = (swings and (is_high or used_to_dip)) or (is_high and flat.cold_coil_s >= _SUSPECT_AFTER_S / 2.0)
        if not should_dip or flat.cooled_s < _LEAST_COOLING_S or not (flat.starts or flat.cold_coil_s):
            return None
        # A coil that is always cold makes no dips, so there the room needs longer to dry.
        if flat.tested_s >= (_LEAST_TEST_S if swings else _SUSPECT_AFTER_S / 2.0):
            return "it does not dip when the coil cools, even with the humidifier off"
        self.wants_test = self.wants_test or swings
        return None

    @staticmethod
    def _has_recovered(probe: _ProbeHistory, fault: ProbeFault, look: ProbeSample) -> bool:
        """It must move in both of its forms, and not only jump: a wet probe that freezes does that."""
        moves = all(look.time - flat.since < _SUSPECT_AFTER_S / 4.0 for flat in probe.flats)
        is_lower = probe.pct < min(fault.level_pct, 100.0 - look.error_pct) - 2.0 * _FLAT_PCT
        return is_lower and (moves or fault.level_pct - probe.pct > _APART_PCT / 2.0)


def _is_high(probe: _ProbeHistory, error_pct: float) -> bool:
    return probe.pct >= 100.0 - error_pct - _FLAT_PCT
