"""The comparison of a trial's two arms, calculated from the room log."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from coldkeep.ledger import monte_carlo, room_drying
from coldkeep.ledger.loss_calculation import LossCalculation
from coldkeep.ledger.room_drying import Drying, RoomDrying
from coldkeep.ledger.room_history import known_mean
from coldkeep.physics.arrays import BoolArray, FloatArray
from coldkeep.room_log import settings
from coldkeep.room_log.hours import HOUR_S, HourGrid
from coldkeep.room_log.settings import SettingSpan
from coldkeep.trials import effect
from coldkeep.trials.effect import Effect
from coldkeep.trials.statistics import BlockRegression
from coldkeep.trials.trial import Arm, Trial, TrialPeriod, TrialState

Covariate: TypeAlias = Literal["weather", "stock", "doors"]
EnergyBasis: TypeAlias = Literal["metered", "humidifier"]
"""metered: the refrigeration unit and the humidifier. humidifier: the humidifier and its cooling load."""

MIN_BLOCKS_FOR_RESULT = 3
# A period counts if at least this share of its hours after the settling time can be used.
_MIN_USED_SHARE = 0.5
# A new value reaches the room log a little after the start of its period.
_SWITCHING_S = 900.0
# A covariate is used only if the two periods of some block differ by this much: in K, log mass and share of time.
_MIN_DIFFERENCE: dict[Covariate, float] = {"weather": 0.5, "stock": 0.03, "doors": 0.005}
_BLOCKS_PER_COVARIATE = 2
# Assumed standard deviation: two controls run the humidifier differently, so its mist affects the probe differently.
_CONTROL_BIAS_PCT = 0.5
# Assumed standard deviation, as a share of the cooling power: heat that the goods carry from one arm to the next.
_STORED_HEAT_ERROR = 0.015
# Assumed standard deviation, as a share of the water loss: a change to the course of the humidity within each hour.
_UNSEEN_ERROR = 0.03


@dataclass(frozen=True)
class PeriodMeans:
    """The means over the usable hours of one period. They are None if it has too few such hours."""

    period: TrialPeriod
    is_used: FloatArray
    """For each hour of the trial: 1 if it is a usable hour of this period, else 0."""
    is_complete: bool
    drying: Drying[float] | None = None

    def mean(self, hourly: FloatArray) -> float | None:
        return known_mean(hourly, self.is_used) if self.drying else None


@dataclass(frozen=True)
class ArmDifference:
    """The adjusted difference between the two arms."""

    effect: Effect
    """How arm A differs from arm B."""
    drying_in_b: Drying[float]
    blocks: list[tuple[PeriodMeans, PeriodMeans]]
    """The periods of arm A and of arm B in each block that was used."""
    covariates: list[Covariate]
    energy_basis: EnergyBasis | None


class TrialComparison:
    """The records of one trial, period by period, and the difference between its arms."""

    def __init__(self, trial: Trial, calculation: LossCalculation) -> None:
        self.trial, self._chamber = trial, calculation.plant.chambers.get(trial.order.chamber)
        end = max(min(trial.ended or calculation.now, trial.planned_end), trial.started)
        self.history = history = calculation.room_history(trial.order.chamber, trial.started, end)
        self.model = RoomDrying.of_history(history, calculation.plant.site.pressure_pa)
        self.drying = self.model.drying_in(history) if self.model else None
        with calculation.connection() as connection:
            spans = settings.load(connection, trial.order.chamber, trial.order.setting)
        # Warm goods in a batch change the air far more than any arm does.
        in_batch = history.grid.shares((b.time, b.end) for each in history.stock.lots for b in each.lot.batches)
        is_usable = (effect.measured_mass_kg(history) > 0.0) & (in_batch == 0.0)
        self.periods = [self._means(period, spans, end, is_usable) for period in trial.periods]

    def arm_mean(self, arm: Arm, hourly: FloatArray) -> float | None:
        """Returns the mean over the usable hours of an arm's periods."""
        used = [each.is_used for each in self.periods if each.period.arm == arm and each.drying]
        return known_mean(hourly, np.sum(used, axis=0)) if used else None

    @property
    def usable_blocks(self) -> list[tuple[PeriodMeans, PeriodMeans]]:
        pairs = zip(self.periods[::2], self.periods[1::2], strict=True)
        return [
            (one, other) if one.period.arm == "A" else (other, one)
            for one, other in pairs
            if one.drying and other.drying and other.is_complete
        ]

    def difference(self) -> ArmDifference | None:
        """Returns the difference. None while the trial runs, or if it has too few usable blocks."""
        blocks = self.usable_blocks
        if self.trial.is_open or len(blocks) < MIN_BLOCKS_FOR_RESULT:
            return None
        covariates = self._covariates(blocks)
        fit = BlockRegression(
            np.array(list(covariates.values())).reshape(-1, len(blocks)).T,
            self.trial.order.blocks,
            is_early=self.trial.state is not TrialState.FINISHED,
        )
        in_a, in_b = (np.array([block[side].drying for block in blocks]) for side in (0, 1))
        differences = Drying(*(in_a - in_b).T)
        adjusted = np.array([fit.difference(column) for column in differences])
        drying = Drying(*((in_a + in_b).mean(axis=0) / 2.0 - adjusted / 2.0).tolist())
        if drying.per_pct <= 0.0:  # A pile whose fans never ran in arm B.
            return None
        extra_kw, energy_basis = self._extra_kw(blocks, fit)
        more = Drying(*adjusted.tolist())
        carbon_factor = 1.0 + more.carbon / drying.carbon if drying.carbon else 1.0
        drier_pct = fit.samples(differences.water, "water") / drying.per_pct
        if self.trial.order.compare == "control":
            drier_pct = drier_pct + _CONTROL_BIAS_PCT * monte_carlo.normal_samples("control bias")
        unseen_error = 0.0 if self.trial.order.a == self.trial.order.b else _UNSEEN_ERROR
        found = Effect(drier_pct, extra_kw, more.fans_share, carbon_factor, unseen_error)
        return ArmDifference(found, drying, blocks, list(covariates), energy_basis)

    def _means(
        self, period: TrialPeriod, spans: Sequence[SettingSpan], end: float, is_usable: BoolArray
    ) -> PeriodMeans:
        history, settling_s = self.history, HOUR_S * self.trial.order.settling_hours
        is_used = history.grid.shares([(period.start + settling_s, min(period.end, end))]) > 0.999
        is_used &= hours_in_force(history.grid, spans, self.trial.value_of(period.arm), settling_s) > 0.9
        is_used &= is_usable
        weights, is_complete = is_used.astype(np.float64), period.end <= end
        planned_hours = self.trial.order.period_hours - self.trial.order.settling_hours
        if self.drying is None or is_used.sum() < _MIN_USED_SHARE * planned_hours:
            return PeriodMeans(period, weights, is_complete)
        return PeriodMeans(period, weights, is_complete, room_drying.mean_drying(self.drying, weights))

    def _covariates(self, blocks: list[tuple[PeriodMeans, PeriodMeans]]) -> dict[Covariate, FloatArray]:
        """Chooses the covariates in a fixed order, and without looking at the weight loss."""
        hourly: dict[Covariate, FloatArray] = {
            "weather": self.history.signals.outdoor_c,
            "stock": np.log(self.history.stock.total().clip(1e-3)),
            "doors": self.history.signals.door_share,
        }
        chosen: dict[Covariate, FloatArray] = {}
        for name, values in hourly.items():
            differences = _differences(blocks, values)
            has_room = len(blocks) >= MIN_BLOCKS_FOR_RESULT + _BLOCKS_PER_COVARIATE * (len(chosen) + 1)
            if has_room and differences is not None and np.abs(differences).max() >= _MIN_DIFFERENCE[name]:
                design = np.column_stack([np.ones(len(blocks)), *chosen.values(), differences])
                if np.linalg.matrix_rank(design) == design.shape[1]:
                    chosen[name] = differences
        return chosen

    def _extra_kw(
        self, blocks: list[tuple[PeriodMeans, PeriodMeans]], fit: BlockRegression
    ) -> tuple[FloatArray | None, EnergyBasis | None]:
        signals, chamber = self.history.signals, self._chamber
        humidifier_kw, cooling_kw = (_differences(blocks, each) for each in (signals.humidifier_kw, signals.cooling_kw))
        # A setting usually acts on the cooling, whose energy only a meter can show.
        if humidifier_kw is None or (cooling_kw is None and self.trial.order.compare == "setting"):
            return None, None
        is_modelled = cooling_kw is None or not (chamber and chamber.humidifier and chamber.humidifier.power)
        humidifier_kw = humidifier_kw * (effect.with_cooling(chamber) if cooling_kw is None else 1.0)
        model_error_kw = is_modelled * effect.MODELLED_ENERGY_ERROR * math.fabs(fit.difference(humidifier_kw))
        stored_kw = 0.0 if cooling_kw is None else _STORED_HEAT_ERROR * float(np.nanmean(signals.cooling_kw))
        extra_kw = -fit.samples(humidifier_kw + (0.0 if cooling_kw is None else cooling_kw), "energy")
        basis: EnergyBasis = "humidifier" if cooling_kw is None else "metered"
        return extra_kw + math.hypot(model_error_kw, stored_kw) * monte_carlo.normal_samples("humidifier energy"), basis


def hours_in_force(grid: HourGrid, spans: Sequence[SettingSpan], value: float, settling_s: float = 0.0) -> FloatArray:
    """Returns the share of each hour in which the setting had this value, and had had it for `settling_s`."""
    delay_s = max(settling_s - _SWITCHING_S, 0.0)
    return grid.shares((each.start + delay_s, each.end) for each in spans if settings.is_same(each.value, value))


def _differences(blocks: list[tuple[PeriodMeans, PeriodMeans]], hourly: FloatArray) -> FloatArray | None:
    """Returns the mean in arm A minus the mean in arm B for each block, or None if any mean is not known."""
    means = np.array([[period.mean(hourly) for period in block] for block in blocks], np.float64)
    return None if np.isnan(means).any() else np.asarray(means[:, 0] - means[:, 1])
