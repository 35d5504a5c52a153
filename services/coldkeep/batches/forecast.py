"""When a batch will finish: the enthalpy model, fitted to the core probe so far, and run on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from coldkeep.batches.readings import BatchReading, plateau_c
from coldkeep.ledger.monte_carlo import DEVIATIONS_IN_90_PCT
from coldkeep.physics import enthalpy
from coldkeep.physics.arrays import FloatArray
from coldkeep.physics.enthalpy import Ambient, Case, Course
from coldkeep.physics.process import Process, Treatment


class FitParameters(NamedTuple):
    """The first five are of logarithms."""

    alpha: float = 0.0
    conductivity: float = 0.0
    frozen_conductivity: float = 0.0
    water: float = 0.0
    ice_spread: float = 0.0
    freezing_k: float = 0.0
    start_k: float = 0.0
    probe_k: float = 0.0


# Assumed, as standard deviations. A wrong thickness, or a probe off the centre, passes for alpha and conductivity.
_DOUBTS = np.array(FitParameters(0.25, 0.05, 0.06, 0.03, 0.6, 0.4, 0.2, 0.2))
# Halfway between Chizhov's law, which is 1, and Raoult's, which is about 3.
_ICE_SPREAD = 1.7
_AIR_AHEAD_K, _MODEL_SHARE, _LAST_STRETCH_SHARE = 1.0, 0.06, 0.15
# A reading is off by so much, by a share of the whole way, and by what the core does in a share of its time.
_READING_K, _READING_SHARE, _TIMING_SHARE = 0.04, 0.0005, 0.01
# Where there is ice, the course hangs on the shape of the ice curve, which no law gives well.
_ICY_TIMING_SHARE = 0.2
# The model errs the same way for a while, so a whole batch counts as this many readings.
_INDEPENDENT_READINGS = 25
_NUDGE, _SETTLED, _MOST_ROUNDS = 0.25, 0.1, 6
_POINTS = 80


class ForecastPoint(NamedTuple):
    seconds: float
    core_c: float
    surface_c: float
    mean_c: float
    frozen_share: float
    removed_kj_kg: float
    lost_kg_kg: float


@dataclass(frozen=True)
class BatchForecast:
    made_s: float
    finish_s: tuple[float, float, float] | None
    """The likely one, and the ends of its 90 % interval. None if the air will not get the core there."""
    air_c: float
    """What it expects from now on."""
    alpha_w_m2_k: float
    fitted: FitParameters
    """In standard deviations. The next fit starts from it."""
    curve: tuple[ForecastPoint, ...]
    plateau_c: float | None

    def at(self, seconds: float) -> ForecastPoint:
        table = np.array(self.curve).T
        return ForecastPoint(seconds, *(float(np.interp(seconds, table[0], column)) for column in table[1:]))


def forecast(
    process: Process, samples: Sequence[BatchReading], ahead: Ambient, fitted: FitParameters, pressure_pa: float
) -> BatchForecast:
    """Gauss-Newton steps on the doubts, each held to its usual size."""
    fit, guess = _ModelFit(process, samples, ahead, pressure_pa), np.array(fitted)
    for _ in range(_MOST_ROUNDS):
        course = fit.march(used := guess)
        step, covariance = fit.step(course, used)
        guess = (used + step / max(abs(step).max(), 1.0)).clip(-5.0, 5.0)
        if abs(guess - used).max() < _SETTLED:
            break
    finish_s = (
        fit.finish_s(course, used, guess - used, covariance) if process.can_arrive(float(ahead.temperature_c)) else None
    )
    times = np.linspace(
        0.0, min(max(1.5 * fit.now_s, finish_s[2] if finish_s else fit.rough_s), course.seconds[-1]), _POINTS
    )
    times = np.union1d(times, fit.now_s)  # Or the present would be interpolated from air that is still to come.
    columns = (course.at(getattr(course, name), times) for name in ForecastPoint._fields[1:])
    curve = tuple(ForecastPoint(*row) for row in np.column_stack([times, *columns]).round(6).tolist())
    alpha = fit.case(guess).alpha_w_m2_k
    plateau = plateau_c(samples) if process.treatment is Treatment.FREEZE else None
    return BatchForecast(
        fit.now_s, finish_s, float(ahead.temperature_c), alpha, FitParameters(*guess.tolist()), curve, plateau
    )


class _ModelFit:
    """Case 0 is the guess. Each of the next has one doubt nudged, and the last has other air ahead."""

    def __init__(self, process: Process, samples: Sequence[BatchReading], ahead: Ambient, pressure_pa: float) -> None:
        self._process, self._sign, self._pressure_pa = process, process.treatment.sign, pressure_pa
        seconds, air_c, vapour_pa, core_c = np.array(samples, dtype=np.float64).T
        self.now_s, spans_s = float(seconds[-1]), np.diff(seconds, prepend=0.0)
        self.rough_s = enthalpy.rough_seconds(process.body, process.case, process.target_c, float(ahead.temperature_c))
        self._edges_s, spans_on_s = np.append(seconds, self.now_s + 1e9), np.append(spans_s, 1e9)
        self._air_sums = [
            (spans_on_s * np.append(*pair)).cumsum() for pair in zip((air_c, vapour_pa), ahead, strict=True)
        ]
        self._ahead_c = float(ahead.temperature_c)
        self._air_shifts = np.append(np.zeros(len(_DOUBTS) + 1), self._sign * _AIR_AHEAD_K)
        is_read = np.isfinite(core_c)
        self._start_c = process.start_c
        if is_read.any():
            # A probe that has just been pushed in takes minutes to reach the goods' temperature.
            early = np.where(is_read & (seconds <= 0.05 * self.rough_s), -self._sign * core_c, -np.inf)
            is_read[: early.argmax()] = False
            self._start_c = -self._sign * max(float(early.max()), -self._sign * process.start_c)
        self._seconds, self._core_c = seconds[is_read], core_c[is_read]
        self._counts = np.minimum(spans_s[is_read] * _INDEPENDENT_READINGS / max(self.rough_s, self.now_s), 1.0)
        self._is_current = bool(is_read[-1])

    def case(self, guess: FloatArray) -> Case:
        off, food = FitParameters(*(guess * _DOUBTS).tolist()), self._process.food
        food = replace(
            food,
            water_share=food.water_share * math.exp(off.water),
            heat_kj_kg_k=food.heat_kj_kg_k * math.exp(0.75 * off.water),
            freezing_c=food.freezing_c + off.freezing_k,
            conductivity_w_m_k=food.conductivity_w_m_k * math.exp(off.conductivity),
            frozen_conductivity_w_m_k=food.frozen_conductivity_w_m_k
            * math.exp(off.conductivity + off.frozen_conductivity),
            ice_spread=_ICE_SPREAD * math.exp(off.ice_spread),
        )
        return Case(food, self._process.alpha_w_m2_k * math.exp(off.alpha), self._start_c + off.start_k - off.probe_k)

    def march(self, guess: FloatArray) -> Course:
        process, cases = self._process, [self.case(each) for each in self._guesses(guess)]
        # A little beyond the target, which the probe's bias may ask for.
        beyond_c = process.target_c + self._sign * min(0.6, 0.3 * abs(self._ahead_c - process.target_c))
        at_least_s = self.now_s
        if not process.can_arrive(self._ahead_c):
            beyond_c, at_least_s = -self._sign * math.inf, 1.5 * self.now_s + 60.0
        given = process.body, cases, self._air, (beyond_c, self._sign), self.rough_s
        course = enthalpy.march(*given, at_least_s=at_least_s, skin=process.skin, pressure_pa=self._pressure_pa)
        return replace(course, core_c=course.core_c + self._guesses(guess)[:, -1] * _DOUBTS[-1])

    def step(self, course: Course, guess: FloatArray) -> tuple[FloatArray, FloatArray]:
        """And the doubts' covariance after it."""
        seconds = self._seconds
        model_c, *nudged = (course.at(course.core_c, seconds, case) for case in range(len(_DOUBTS) + 1))
        slopes, misses_k = (np.array(nudged) - model_c) / _NUDGE, self._core_c - model_c
        is_icy = self._core_c < self._process.food.freezing_c - 1.0
        timing_k = course.at(course.core_c, seconds * (1.0 - np.where(is_icy, _ICY_TIMING_SHARE, _TIMING_SHARE)))
        way_k = abs(self._start_c - self._process.target_c)
        noise_k = np.hypot(timing_k - model_c, _READING_K + _READING_SHARE * way_k)
        # Huber's weights, so that supercooling or a knocked probe cannot drag the fit.
        weights = self._counts / noise_k**2 / np.maximum(abs(misses_k) / (2.0 * noise_k), 1.0)
        covariance = np.linalg.inv(np.eye(len(_DOUBTS)) + (slopes * weights) @ slopes.T)
        return covariance @ (slopes @ (weights * misses_k) - guess), covariance

    def finish_s(
        self, course: Course, guess: FloatArray, step: FloatArray, covariance: FloatArray
    ) -> tuple[float, float, float] | None:
        arrivals = np.array(
            [course.arrival_s(self._process.target_c, self._sign, case) for case in range(len(guess) + 2)]
        )
        if math.isinf(arrivals[0]):
            return None
        changes = np.log(arrivals.clip(1.0, 2.0 * arrivals[0] + 1.0) / max(arrivals[0], 1.0))
        slopes = changes[1:-1] / _NUDGE
        likely_s, anchor_s = arrivals[0] * math.exp(slopes @ step), self._anchor_s(course)
        # A core that is overdue is given a little longer, for as long as it takes.
        left_s = (
            max(likely_s - self.now_s, 0.02 * self.now_s, 1.0) if anchor_s is None else max(arrivals[0] - anchor_s, 1.0)
        )
        likely_s = self.now_s + left_s
        own = slopes @ covariance @ slopes + _MODEL_SHARE**2 * math.sqrt(left_s / likely_s)
        if anchor_s is not None:
            own = min(own, (_LAST_STRETCH_SHARE * left_s / likely_s) ** 2)
        spread = math.exp(DEVIATIONS_IN_90_PCT * math.sqrt(own + changes[-1] ** 2))
        if not len(self._seconds):
            # With no probe, nothing says that it is not done already.
            likely_s = float(arrivals[0])
            return likely_s, likely_s / spread, likely_s * spread
        return float(likely_s), float(max(likely_s / spread, self.now_s + 0.3 * left_s)), float(likely_s * spread)

    def _anchor_s(self, course: Course) -> float | None:
        """On the last stretch, past any plateau, the reading itself says how far along the model's curve it is."""
        if not self._is_current:
            return None
        process, core_c = self._process, float(self._core_c[-1])
        from_c = (self._start_c + process.target_c) / 2.0
        if process.treatment is not Treatment.COOL:
            from_c = process.food.freezing_c + 3.0 * self._sign
        seconds = course.arrival_s(core_c, self._sign)
        return seconds if self._sign * (core_c - from_c) > 0.0 and 0.0 < seconds < math.inf else None

    def _guesses(self, guess: FloatArray) -> FloatArray:
        return np.vstack([guess, guess + _NUDGE * np.eye(len(guess)), guess])

    def _air(self, from_s: float, to_s: float) -> Ambient:
        sums = (np.interp([from_s, to_s], self._edges_s, each) for each in self._air_sums)
        air_c, vapour_pa = (float(each[1] - each[0]) / (to_s - from_s) for each in sums)
        return Ambient(air_c + self._air_shifts * (from_s >= self.now_s), vapour_pa)
