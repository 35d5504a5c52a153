"""The saving of one chamber in any period: the sum of its measures, in kilograms, energy and money."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from coldkeep.ledger import monte_carlo, room_drying
from coldkeep.ledger.air_timeline import DAY_S
from coldkeep.ledger.loss_calculation import LossCalculation
from coldkeep.ledger.room_drying import RoomDrying
from coldkeep.physics.arrays import FloatArray
from coldkeep.room_log import settings
from coldkeep.savings import baseline, trial_measures
from coldkeep.savings.measure import Measure, Method
from coldkeep.trials import effect, store
from coldkeep.trials.effect import Gain
from coldkeep.trials.trial import TrialState


@dataclass(frozen=True)
class Saving:
    """What a chamber has saved in a period, and how that was measured."""

    gain: Gain
    methods: list[Method]
    descriptions: list[str]
    since: float
    """The start of the first hour that counts."""
    hours: float
    """The time in which a measure was in force."""


class ChamberSavings:
    """The measures of one chamber, from which its saving is calculated."""

    def __init__(self, name: str, calculation: LossCalculation) -> None:
        self._name, self._calculation = name, calculation
        with calculation.connection() as connection:
            self._trials = store.load(connection, name)
            self._control = control = settings.load(connection, name, settings.CONTROL)
        self._measures: list[Measure] = []
        trials = trial_measures.concluded(self._trials, calculation)
        has_control_trial = any(each.trial.order.compare == "control" for each, _ in trials)
        auto_since = baseline.first_auto(control)
        if not trials and (auto_since is None or auto_since - control[0].start < (baseline.MIN_DAYS - 1) * DAY_S):
            return
        starts = [each.trial.started for each, _ in trials]
        starts += [] if auto_since is None else [max(control[0].start, auto_since - baseline.LONGEST_S)]
        self._history = history = calculation.room_history(name, min(starts), calculation.now)
        if (model := RoomDrying.of_history(history, calculation.plant.site.pressure_pa)) is None:
            return
        self._model, self._drying = model, model.drying_in(history)
        self._measures = list(trial_measures.measures(trials, history, calculation))
        if not has_control_trial and (
            auto := baseline.measure(name, calculation.plant, history, self._drying, control)
        ):
            # The baseline compares the real air, so it already includes every other change in the same hours.
            others = (replace(each, in_force=each.in_force * (1.0 - auto.in_force)) for each in self._measures)
            self._measures = [auto, *others]

    def saving(self, start: float = -math.inf, end: float = math.inf) -> Saving | None:
        """Returns the saving between two times, or None if no measure was in force then."""
        if not self._measures:
            return None
        history = self._history
        mass_kg, in_period = effect.measured_mass_kg(history), history.grid.shares([(start, end)])
        weighted = [(each, each.in_force * in_period * (mass_kg > 0.0)) for each in self._measures]
        if not (weighted := [(measure, weights) for measure, weights in weighted if weights.any()]):
            return None
        saved_kg = np.zeros(monte_carlo.SAMPLE_COUNT)
        extra_kwh: FloatArray | None = np.zeros(monte_carlo.SAMPLE_COUNT)
        for measure, weights in weighted:
            drying, mean_effect = room_drying.mean_drying(self._drying, weights * mass_kg), measure.effect_in(weights)
            saved_kg += self._scale * (weights @ mass_kg) * mean_effect.saved_rate(self._model, drying)
            extra_kw = mean_effect.extra_kw
            extra_kwh = None if extra_kwh is None or extra_kw is None else extra_kwh + weights.sum() * extra_kw
        counted = np.max([weights for _, weights in weighted], axis=0)
        prices = history.stock.price_per_kg(counted), self._calculation.plant.site.energy_price_per_kwh
        return Saving(
            gain=Gain.of(saved_kg, extra_kwh, *prices),
            methods=list(dict.fromkeys(measure.method for measure, _ in weighted)),
            descriptions=[measure.description for measure, _ in weighted],
            since=float(history.grid.starts[(counted > 0.0).argmax()]),
            hours=float(counted.sum()),
        )

    @property
    def how_to_measure(self) -> str:
        """The reason why there is no figure, and how to get one."""
        chamber = self._calculation.plant.chambers[self._name]
        if running := next((each for each in self._trials if each.state is TrialState.RUNNING), None):
            return f"Trial {running.id} is running. The saving is calculated when that trial has ended."
        if self._measures:
            return "The change that was measured has not been in force in this time."
        if not chamber.humidity:
            return "A saving can be measured only in a chamber with a humidity probe."
        ended = [each for each in self._trials if each.ended is not None]
        return f"Trial {ended[-1].id} gave no result that counts. {self._next_step}" if ended else self._next_step

    @property
    def _next_step(self) -> str:
        chamber = self._calculation.plant.chambers[self._name]
        if chamber.mode == "off":
            return "The chamber is in off mode. To measure a saving, change to advise, book the goods, and run a trial."
        if not (chamber.humidifier or chamber.heater):
            return "To measure a saving, run a trial of a setting, such as the fan mode. The advice says what may help."
        if baseline.first_auto(self._control) is None and chamber.mode != "auto":
            return (
                "To measure a saving, run a trial of auto. "
                f"Or record {baseline.MIN_DAYS} days with goods in advise mode as a baseline, and then change to auto."
            )
        return "No saving has been measured. To measure it, run a trial of auto against the room's own control."

    @cached_property
    def _scale(self) -> FloatArray:
        return effect.ledger_scale(self._calculation, self._name, self._history, self._model)
