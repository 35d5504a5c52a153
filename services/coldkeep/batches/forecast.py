"""The forecast of when a batch will finish.

The enthalpy model (`physics/enthalpy.py`) is fitted to the core readings so far, and then run into the future.
"""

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
    """The unknowns of the fit, as corrections to the nominal values.

    The first five are logarithms of factors. The last three are offsets in kelvin.
    """

    alpha: float = 0.0
    conductivity: float = 0.0
    frozen_conductivity: float = 0.0
    water: float = 0.0
    ice_spread: float = 0.0
    freezing_k: float = 0.0
    start_k: float = 0.0
    probe_k: float = 0.0


# Assumed standard deviations. The fit absorbs a wrong thickness or an off-centre probe into alpha and conductivity.
_PRIOR_DEVIATIONS = np.array(FitParameters(0.25, 0.05, 0.06, 0.03, 0.6, 0.4, 0.2, 0.2))
# Halfway between Chizhov's law, which is 1, and Raoult's, which is about 3.
_ICE_SPREAD = 1.7
# Standard deviations for the uncertainty interval of the finish time.
_FUTURE_AIR_ERROR_K, _MODEL_ERROR_SHARE, _FINAL_PHASE_ERROR_SHARE = 1.0, 0.06, 0.15
# The error of a reading has three parts: a constant, a share of the temperature change from start to target, and the
# change of the core in a share of the elapsed time.
_READING_ERROR_K, _READING_ERROR_SHARE, _TIMING_ERROR_SHARE = 0.04, 0.0005, 0.01
# In frozen goods, the core temperature depends on the shape of the ice curve, which no law describes well.
_FROZEN_TIMING_ERROR_SHARE = 0.2
# Model errors are correlated in time, so a whole batch counts as only this many independent readings.
_INDEPENDENT_READINGS = 25
# In standard deviations: the step for the finite differences, and the change at which the fit has converged.
_PERTURBATION, _TOLERANCE = 0.25, 0.1
_MAX_ITERATIONS = 6
_CURVE_POINTS = 80


class ForecastPoint(NamedTuple):
    """The modelled state of the goods at one time, counted from the start of the batch."""

    seconds: float
    core_c: float
    surface_c: float
    mean_c: float
    frozen_share: float
    removed_kj_kg: float
    lost_kg_kg: float


@dataclass(frozen=True)
class BatchForecast:
    """The result of one fit: the finish time, and the modelled curve of the whole batch."""

    made_s: float
    """The time of the last reading in the fit. All times are counted from the start of the batch."""
    finish_s: tuple[float, float, float] | None
    """The likely finish, then both ends of its 90 % interval. None if the core cannot reach the target in this air."""
    air_c: float
    """The air temperature that the forecast assumes for the future."""
    alpha_w_m2_k: float
    fitted: FitParameters
    """The fitted corrections, in standard deviations. The next fit starts from them."""
    curve: tuple[ForecastPoint, ...]
    plateau_c: float | None

    def at(self, seconds: float) -> ForecastPoint:
        """Returns the point of the curve at that time, by linear interpolation."""
        table = np.array(self.curve).T
        return ForecastPoint(seconds, *(float(np.interp(seconds, table[0], column)) for column in table[1:]))


def forecast(
    process: Process, samples: Sequence[BatchReading], future_air: Ambient, fitted: FitParameters, pressure_pa: float
) -> BatchForecast:
    """Fits the model to the core readings, starting from `fitted`, and returns the forecast.

    The method is Gauss-Newton least squares. A Gaussian prior keeps each unknown near its nominal value.
    """
    fit, guess = _ModelFit(process, samples, future_air, pressure_pa), np.array(fitted)
    for _ in range(_MAX_ITERATIONS):
        previous_guess = guess
        trajectory = fit.march(previous_guess)
        step, covariance = fit.step(trajectory, previous_guess)
        guess = (previous_guess + step / max(abs(step).max(), 1.0)).clip(-5.0, 5.0)
        if abs(guess - previous_guess).max() < _TOLERANCE:
            break
    finish_s = (
        fit.finish_s(trajectory, previous_guess, guess - previous_guess, covariance)
        if process.can_arrive(float(future_air.temperature_c))
        else None
    )
    times = np.linspace(
        0.0, min(max(1.5 * fit.now_s, finish_s[2] if finish_s else fit.rough_s), trajectory.seconds[-1]), _CURVE_POINTS
    )
    # Without a point at the current time, the current state would be interpolated from the future air.
    times = np.union1d(times, fit.now_s)
    columns = (trajectory.at(getattr(trajectory, name), times) for name in ForecastPoint._fields[1:])
    curve = tuple(ForecastPoint(*row) for row in np.column_stack([times, *columns]).round(6).tolist())
    alpha = fit.case(guess).alpha_w_m2_k
    plateau = plateau_c(samples) if process.treatment is Treatment.FREEZE else None
    return BatchForecast(
        fit.now_s, finish_s, float(future_air.temperature_c), alpha, FitParameters(*guess.tolist()), curve, plateau
    )


class _ModelFit:
    """The least-squares fit of the enthalpy model to one batch.

    One run of the model calculates several cases. Case 0 is the current guess. Each following case perturbs one
    unknown, for the finite differences. The last case changes the future air temperature.
    """

    def __init__(
        self, process: Process, samples: Sequence[BatchReading], future_air: Ambient, pressure_pa: float
    ) -> None:
        self._process, self._sign, self._pressure_pa = process, process.treatment.sign, pressure_pa
        seconds, air_c, vapour_pa, core_c = np.array(samples, dtype=np.float64).T
        self.now_s, spans_s = float(seconds[-1]), np.diff(seconds, prepend=0.0)
        self.rough_s = enthalpy.rough_seconds(
            process.body, process.case, process.target_c, float(future_air.temperature_c)
        )
        self._edges_s, extended_spans_s = np.append(seconds, self.now_s + 1e9), np.append(spans_s, 1e9)
        self._air_sums = [
            (extended_spans_s * np.append(*pair)).cumsum() for pair in zip((air_c, vapour_pa), future_air, strict=True)
        ]
        self._future_air_c = float(future_air.temperature_c)
        self._air_shifts = np.append(np.zeros(len(_PRIOR_DEVIATIONS) + 1), self._sign * _FUTURE_AIR_ERROR_K)
        has_core = np.isfinite(core_c)
        self._start_c = process.start_c
        if has_core.any():
            # A probe that has just been pushed in takes minutes to reach the goods' temperature.
            early = np.where(has_core & (seconds <= 0.05 * self.rough_s), -self._sign * core_c, -np.inf)
            has_core[: early.argmax()] = False
            self._start_c = -self._sign * max(float(early.max()), -self._sign * process.start_c)
        self._seconds, self._core_c = seconds[has_core], core_c[has_core]
        self._reading_weights = np.minimum(
            spans_s[has_core] * _INDEPENDENT_READINGS / max(self.rough_s, self.now_s), 1.0
        )
        self._has_latest_core = bool(has_core[-1])

    def case(self, guess: FloatArray) -> Case:
        """Returns the model's inputs for a guess, which is given in standard deviations."""
        corrections, food = FitParameters(*(guess * _PRIOR_DEVIATIONS).tolist()), self._process.food
        food = replace(
            food,
            water_share=food.water_share * math.exp(corrections.water),
            heat_kj_kg_k=food.heat_kj_kg_k * math.exp(0.75 * corrections.water),
            freezing_c=food.freezing_c + corrections.freezing_k,
            conductivity_w_m_k=food.conductivity_w_m_k * math.exp(corrections.conductivity),
            frozen_conductivity_w_m_k=food.frozen_conductivity_w_m_k
            * math.exp(corrections.conductivity + corrections.frozen_conductivity),
            ice_spread=_ICE_SPREAD * math.exp(corrections.ice_spread),
        )
        return Case(
            food,
            self._process.alpha_w_m2_k * math.exp(corrections.alpha),
            self._start_c + corrections.start_k - corrections.probe_k,
        )

    def march(self, guess: FloatArray) -> Course:
        """Runs the model for the guess and for its perturbed cases."""
        process, cases = self._process, [self.case(each) for each in self._perturbed_guesses(guess)]
        # The model runs a little past the target, because a probe with a bias may reach the target later.
        stop_c = process.target_c + self._sign * min(0.6, 0.3 * abs(self._future_air_c - process.target_c))
        at_least_s = self.now_s
        if not process.can_arrive(self._future_air_c):
            stop_c, at_least_s = -self._sign * math.inf, 1.5 * self.now_s + 60.0
        arguments = process.body, cases, self._mean_air, (stop_c, self._sign), self.rough_s
        trajectory = enthalpy.march(*arguments, at_least_s=at_least_s, skin=process.skin, pressure_pa=self._pressure_pa)
        return replace(
            trajectory, core_c=trajectory.core_c + self._perturbed_guesses(guess)[:, -1] * _PRIOR_DEVIATIONS[-1]
        )

    def step(self, trajectory: Course, guess: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Returns one Gauss-Newton step, and the covariance of the unknowns after that step."""
        seconds = self._seconds
        model_c, *perturbed_c = (
            trajectory.at(trajectory.core_c, seconds, case) for case in range(len(_PRIOR_DEVIATIONS) + 1)
        )
        slopes, residuals_k = (np.array(perturbed_c) - model_c) / _PERTURBATION, self._core_c - model_c
        is_frozen = self._core_c < self._process.food.freezing_c - 1.0
        earlier_c = trajectory.at(
            trajectory.core_c, seconds * (1.0 - np.where(is_frozen, _FROZEN_TIMING_ERROR_SHARE, _TIMING_ERROR_SHARE))
        )
        total_change_k = abs(self._start_c - self._process.target_c)
        noise_k = np.hypot(earlier_c - model_c, _READING_ERROR_K + _READING_ERROR_SHARE * total_change_k)
        # Huber weights, so that outliers from supercooling or a knocked probe have little effect on the fit.
        weights = self._reading_weights / noise_k**2 / np.maximum(abs(residuals_k) / (2.0 * noise_k), 1.0)
        covariance = np.linalg.inv(np.eye(len(_PRIOR_DEVIATIONS)) + (slopes * weights) @ slopes.T)
        return covariance @ (slopes @ (weights * residuals_k) - guess), covariance

    def finish_s(
        self, trajectory: Course, guess: FloatArray, step: FloatArray, covariance: FloatArray
    ) -> tuple[float, float, float] | None:
        """Returns the likely finish time and both ends of its 90 % interval. None if the target is never reached."""
        arrivals = np.array(
            [trajectory.arrival_s(self._process.target_c, self._sign, case) for case in range(len(guess) + 2)]
        )
        if math.isinf(arrivals[0]):
            return None
        log_changes = np.log(arrivals.clip(1.0, 2.0 * arrivals[0] + 1.0) / max(arrivals[0], 1.0))
        slopes = log_changes[1:-1] / _PERTURBATION
        likely_s, anchor_s = arrivals[0] * math.exp(slopes @ step), self._anchor_s(trajectory)
        # If the core is later than the model, each forecast gives it a little more time, until it arrives.
        remaining_s = (
            max(likely_s - self.now_s, 0.02 * self.now_s, 1.0) if anchor_s is None else max(arrivals[0] - anchor_s, 1.0)
        )
        likely_s = self.now_s + remaining_s
        variance = slopes @ covariance @ slopes + _MODEL_ERROR_SHARE**2 * math.sqrt(remaining_s / likely_s)
        if anchor_s is not None:
            variance = min(variance, (_FINAL_PHASE_ERROR_SHARE * remaining_s / likely_s) ** 2)
        spread = math.exp(DEVIATIONS_IN_90_PCT * math.sqrt(variance + log_changes[-1] ** 2))
        if not len(self._seconds):
            # Without a probe, the batch may already be done, so the interval may begin in the past.
            likely_s = float(arrivals[0])
            return likely_s, likely_s / spread, likely_s * spread
        return float(likely_s), float(max(likely_s / spread, self.now_s + 0.3 * remaining_s)), float(likely_s * spread)

    def _anchor_s(self, trajectory: Course) -> float | None:
        """Returns the time at which the model's core has the latest reading. None before the final phase.

        In the final phase, after any plateau, the reading itself shows the progress along the model's curve.
        """
        if not self._has_latest_core:
            return None
        process, core_c = self._process, float(self._core_c[-1])
        from_c = (self._start_c + process.target_c) / 2.0
        if process.treatment is not Treatment.COOL:
            from_c = process.food.freezing_c + 3.0 * self._sign
        seconds = trajectory.arrival_s(core_c, self._sign)
        return seconds if self._sign * (core_c - from_c) > 0.0 and 0.0 < seconds < math.inf else None

    def _perturbed_guesses(self, guess: FloatArray) -> FloatArray:
        return np.vstack([guess, guess + _PERTURBATION * np.eye(len(guess)), guess])

    def _mean_air(self, from_s: float, to_s: float) -> Ambient:
        sums = (np.interp([from_s, to_s], self._edges_s, each) for each in self._air_sums)
        air_c, vapour_pa = (float(each[1] - each[0]) / (to_s - from_s) for each in sums)
        return Ambient(air_c + self._air_shifts * (from_s >= self.now_s), vapour_pa)
