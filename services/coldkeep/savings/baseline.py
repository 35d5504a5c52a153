"""The baseline method: auto is compared with the days before it, adjusted for the weather and the stock.

A regression on the baseline days predicts the vapour deficit that the chamber would have now without auto. This is the
adjusted-baseline method of energy audits. It is weaker than a trial, because any other change is credited to auto too.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from coldkeep.ledger import monte_carlo
from coldkeep.ledger.air_timeline import DAY_S
from coldkeep.ledger.room_drying import Drying
from coldkeep.ledger.room_history import RoomHistory, known_mean
from coldkeep.physics.arrays import BoolArray, FloatArray, as_array
from coldkeep.plant.schema.plant import Plant
from coldkeep.room_log import settings
from coldkeep.room_log.hours import HOUR_S
from coldkeep.room_log.settings import SettingSpan
from coldkeep.savings.measure import Measure
from coldkeep.trials import effect
from coldkeep.trials.comparison import hours_in_force
from coldkeep.trials.effect import Effect

MIN_DAYS, LONGEST_S = 14, 90 * DAY_S
_MIN_HOURS_A_DAY = 18
# Assumed standard deviations of the slopes before the fit, in %RH: for 1 K outdoors, for the whole range of the cooling
# time, and for the logarithm of the stock. They give the error where the baseline has not seen a value change.
_OUTDOOR_SLOPE, _COOLING_SLOPE, _STOCK_SLOPE = 0.5, 20.0, 5.0
# Assumed: the days are correlated for about this many days, so they give less information than their number suggests.
_CORRELATED_DAYS = 4.0
# Assumed standard deviations: the drift of the probe and the room since the baseline, in %RH, and the relative error of
# a prediction with a straight line.
_DRIFT_PCT, _CURVATURE_ERROR = 0.5, 0.3
_MIN_SCATTER_PCT = 0.1


def first_auto(control: Sequence[SettingSpan]) -> float | None:
    """Returns the time at which auto first ran for a day. A shorter use, as in commissioning, is ignored."""
    total_s = 0.0
    for index, span in enumerate(control):
        total_s = total_s + span.end - span.start if span.value == settings.AUTO else 0.0
        if total_s >= DAY_S:
            earlier = [each for each in control[:index] if each.value != settings.AUTO]
            return earlier[-1].end if earlier else control[0].start
    return None


@dataclass(frozen=True)
class _Fit:
    """A Bayesian linear regression of the daily vapour deficit. The predictors are centred on the baseline."""

    predictors: FloatArray
    """One row for each hour. The first column is 1."""
    coefficients: FloatArray
    covariance: FloatArray

    @classmethod
    def of(cls, predictors: FloatArray, slopes: list[float], deficit_pct: FloatArray, days: FloatArray) -> "_Fit":
        """`days` has one row of hourly weights for each baseline day."""
        predictors = np.column_stack([np.ones(len(predictors)), predictors - (days @ predictors).mean(axis=0)])
        design, values = days @ predictors, days @ deficit_pct
        residuals = values - design @ np.linalg.lstsq(design, values, rcond=1e-6)[0]
        variance = _CORRELATED_DAYS * max(residuals @ residuals / (len(days) - design.shape[1]), _MIN_SCATTER_PCT**2)
        covariance = np.linalg.inv(design.T @ design / variance + np.diag([0.0, *(slope**-2 for slope in slopes)]))
        return cls(predictors, covariance @ design.T @ values / variance, as_array(covariance))

    def samples(self, weights: FloatArray) -> FloatArray:
        """Returns Monte Carlo samples of the mean deficit that the baseline predicts for these hours."""
        mean = weights @ self.predictors / weights.sum()
        adjustment = _CURVATURE_ERROR * mean[1:] * self.coefficients[1:]
        deviation = math.sqrt(mean @ self.covariance @ mean + adjustment @ adjustment + _DRIFT_PCT**2)
        return np.asarray(mean @ self.coefficients + deviation * monte_carlo.normal_samples("baseline"))


def measure(
    name: str, plant: Plant, history: RoomHistory, drying: Drying[FloatArray], control: Sequence[SettingSpan]
) -> Measure | None:
    """Returns auto as a measure, or None if there are too few baseline days with a known weather."""
    if (auto_since := first_auto(control)) is None:
        return None
    grid, signals, mass_kg = history.grid, history.signals, effect.measured_mass_kg(history)
    is_measured = (mass_kg > 0.0) & (drying.per_pct > 0.0)
    before = hours_in_force(grid, control, settings.OWN_CONTROL) * grid.shares([(auto_since - LONGEST_S, auto_since)])
    in_auto = hours_in_force(grid, control, settings.AUTO) * grid.shares([(auto_since, math.inf)])
    deficit_pct = np.divide(drying.water, drying.per_pct, out=np.zeros(grid.count), where=is_measured)
    # Without an outdoor thermometer, the running time of the cooling shows the weather.
    for weather, slope, label in (
        (signals.outdoor_c, _OUTDOOR_SLOPE, "the outdoor temperature"),
        (signals.cooling_share, _COOLING_SLOPE, "the running time of the cooling"),
    ):
        is_usable = is_measured & ~np.isnan(weather)
        days = _days((before > 0.9) & is_usable, math.ceil((auto_since - grid.start) / HOUR_S))
        if len(days) >= MIN_DAYS and known_mean(weather, in_auto) is not None:
            predictors = np.column_stack([np.nan_to_num(weather), np.log(mass_kg.clip(1e-3))])
            fit, weather_label = _Fit.of(predictors, [slope, _STOCK_SLOPE], deficit_pct, days), label
            break
    else:
        return None
    baseline_kw, factor = known_mean(signals.humidifier_kw, days.sum(axis=0)), effect.with_cooling(plant.chambers[name])
    energy_error = monte_carlo.lognormal_samples(effect.MODELLED_ENERGY_ERROR, "humidifier energy")

    def effect_in(weights: FloatArray) -> Effect:
        kw = known_mean(signals.humidifier_kw, weights)
        extra_kw = None if kw is None or baseline_kw is None else factor * (kw - baseline_kw) * energy_error
        by_mass = weights * mass_kg
        return Effect(fit.samples(by_mass) - deficit_pct @ by_mass / by_mass.sum(), extra_kw)

    description = (
        f"Auto is compared with a baseline of {len(days)} days before "
        f"{datetime.fromtimestamp(auto_since, plant.site.zone):%Y-%m-%d}, adjusted for {weather_label} and the stock. "
        "Any other change since then is also counted. A trial would be stronger evidence."
    )
    return Measure("baseline", description, in_auto * is_usable, effect_in)


def _days(is_usable: BoolArray, end_hour: int) -> FloatArray:
    """Returns the weights that give the mean of each day, counted back from `end_hour`, that has enough hours."""
    days = []
    for end in range(min(end_hour, len(is_usable)), 0, -24):
        hours = slice(max(end - 24, 0), end)
        if (count := is_usable[hours].sum()) >= _MIN_HOURS_A_DAY:
            days.append(np.zeros(len(is_usable)))
            days[-1][hours] = is_usable[hours] / count
    return np.array(days)
