"""A room's water balance, fitted to its records, and the effect of a change on that balance."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from coldkeep.advice import assumed
from coldkeep.advice.balance import COOLING_SHARE_RANGE, RoomBalance
from coldkeep.advice.inputs import AdviceInputs
from coldkeep.advice.operation import Operation
from coldkeep.advice.result import HumidifierPlan, MeasureKind
from coldkeep.ledger import monte_carlo, room_drying
from coldkeep.ledger.room_drying import RoomDrying
from coldkeep.physics import saturation
from coldkeep.physics.arrays import FloatArray, Floats

# Assumed standard deviations: of a coil probe against the coil's mean surface, and of the logarithm of a cooling time.
_COIL_PROBE_ERROR_K, _COOLING_SHARE_ERROR = 0.7, 0.05
_USUAL_SWING_K, _MAX_SWING_K, _FREEZER_C = 1.5, 6.0, -8.0
# Assumed: an open door changes the air of a small room at most this often.
_MAX_DOOR_VOLUMES_PER_H = 10.0
# The fit moves at most this many room volumes an hour over the coil. Air that is drier still needs a colder coil.
_MAX_VOLUMES_PER_H, _MAX_COIL_OVER_GOODS = 60.0, 5.0
_FIT_RANGE, _FIT_STEPS, _COLDER_K_PER_UNIT, _LOAD_STEPS = (-8.0, 3.0), 13, 5.0, 4


class Outcome(NamedTuple):
    """The effect of a change, for each Monte Carlo sample."""

    balance: RoomBalance
    saved_kg_h: FloatArray
    humidity_pct: float
    """The median of the mean humidity, as the room's probe would read it."""


@dataclass(frozen=True)
class Proposal:
    """A measure that applies to the room, before it is priced and ranked."""

    kind: MeasureKind
    action: str
    outcome: Outcome
    extra_kw: FloatArray
    assumptions: list[str]
    coil_rise_k: float | None = None
    humidifier: HumidifierPlan | None = None


@dataclass(frozen=True)
class FittedRoom:
    """A room whose balance gives the recorded humidity and the ledger's weight loss, in each sample."""

    inputs: AdviceInputs
    operation: Operation
    balance: RoomBalance
    water_kg_h: FloatArray
    loss_kg_h: FloatArray
    """The water and the carbon that the goods lose."""
    is_pile: bool

    @classmethod
    def of(cls, inputs: AdviceInputs, operation: Operation, model: RoomDrying, weights: FloatArray) -> "FittedRoom":
        drying = room_drying.mean_drying(model.drying_in(inputs.history), weights)
        mass_kg, mix = operation.mass_kg * inputs.scale_of(model), room_drying.mix_of(inputs.history.stock)
        is_pile = bool(max(mix, key=lambda goods: mix[goods]).airflow_m3_h_t)

        def conductance(fans_share: float) -> FloatArray:
            """The slope of the drying is taken in dry air, where it is constant."""
            air = drying._replace(fans_share=fans_share)
            drier, dry = (model.water_samples(air, pct * drying.per_pct) for pct in (61.0, 60.0))
            return (mass_kg * (drier - dry)).clip(1e-12)

        water_kg_h = mass_kg * model.water_samples(drying)
        excess_pct = water_kg_h / conductance(drying.fans_share)
        goods_deficit_pct = 100.0 - operation.humidity_pct - float(np.median(excess_pct))
        # A pile dries only while its fans run, and its mean drying already includes their pauses.
        moving = conductance(drying.fans_share) / max(drying.fans_share, 0.02) if is_pile else conductance(1.0)
        still = 0.01 * moving if is_pile else conductance(0.0)
        balance = _fitted(_assumed_balance(inputs, operation, moving, still, goods_deficit_pct), excess_pct)
        rows = _plausible_rows(inputs, operation, balance)
        loss_kg_h = mass_kg * model.rate_samples(drying)
        return cls(inputs, operation, balance.resampled(rows), water_kg_h[rows], loss_kg_h[rows], is_pile)

    @property
    def highest_pct(self) -> float:
        return self.inputs.humidity_limit_pct

    @property
    def fan_kw(self) -> FloatArray:
        return assumed.FAN_POWER.samples * self.balance.capacity_kw

    @property
    def is_humidified(self) -> bool:
        return self.inputs.has_humidifier and self.operation.humidifier_kg_h != 0.0

    def extra_fan_kw(self, changed: RoomBalance) -> FloatArray:
        return self.fan_kw * (changed.fans_share - self.balance.fans_share)

    def outcome(
        self, changed: RoomBalance, model_error: float, heat_kw: Callable[[RoomBalance], Floats] = lambda _: 0.0
    ) -> Outcome:
        """Returns the effect of a change, after the thermostat has adapted to it.

        `heat_kw` gives the heat that the change adds to the room, without the heat of the fans. `model_error` is the
        assumed standard deviation of what the balance leaves out, as a share of the water that the goods lose.
        """
        before = self.balance
        for _ in range(_LOAD_STEPS):
            changed = changed.with_load(before.load_kw + self.extra_fan_kw(changed) + heat_kw(changed))
        floor_kg_h = 0.01 * self.water_kg_h + 1e-30
        remaining = (changed.cycle.drying_kg_h + floor_kg_h) / (before.cycle.drying_kg_h + floor_kg_h)
        exponent = monte_carlo.lognormal_samples(room_drying.DIFFERENCE_ERROR, "difference")
        saved_share = 1.0 - remaining**exponent * np.exp(assumed.error(model_error, "model"))
        rise_pct = before.cycle.deficit_pct - changed.cycle.deficit_pct
        # The humidistat of an existing humidifier answers a part of any change.
        kept = 1.0 - assumed.HELD_BY_HUMIDISTAT.samples if self.is_humidified else 1.0
        humidity_pct = self.operation.humidity_pct + float(np.median(kept * rise_pct))
        return Outcome(changed, self.water_kg_h * saved_share * kept, humidity_pct)


def _measured_or(value: float | None, otherwise: FloatArray) -> FloatArray:
    return otherwise if value is None else np.full(len(otherwise), value)


def _assumed_balance(
    inputs: AdviceInputs, operation: Operation, moving: FloatArray, still: FloatArray, goods_deficit_pct: float
) -> RoomBalance:
    """Returns the balance with everything except the conductance of the coil."""
    air_c, volume_m3 = operation.temperature_c, assumed.VOLUME_M3_T.samples * operation.mass_kg / 1000.0
    saturated_kg_m3 = float(saturation.vapour_density_kg_m3(air_c))
    open_m3_h = np.minimum(3600.0 * assumed.OPEN_DOOR_M3_S.samples, _MAX_DOOR_VOLUMES_PER_H * volume_m3)
    door_m3_h = open_m3_h * _measured_or(operation.door_share, assumed.DOOR_SHARE.samples)
    gained_kg_m3 = assumed.OUTSIDE_VAPOUR_G_M3.samples / 1000.0 - saturated_kg_m3 * operation.humidity_pct / 100.0
    inflow_kg_h = (door_m3_h + volume_m3 * assumed.AIR_CHANGES_PER_DAY.samples / 24.0) * gained_kg_m3.clip(0.0)
    cooling_share = _measured_or(operation.cooling_share, assumed.COOLING_SHARE.samples)
    cooling_share = cooling_share * monte_carlo.lognormal_samples(_COOLING_SHARE_ERROR, "advice", "cooling time")
    coil_k = assumed.COIL_K.samples
    if operation.coil_k is not None:
        coil_k = (operation.coil_k + assumed.error(_COIL_PROBE_ERROR_K, "coil probe")).clip(1.0)
    starts = operation.starts_per_hour
    return RoomBalance(
        temperature_c=air_c,
        pressure_pa=inputs.pressure_pa,
        swing_k=min(_USUAL_SWING_K if operation.swing_k is None else operation.swing_k, _MAX_SWING_K),
        storage_kg_pct=volume_m3 * saturated_kg_m3 / 100.0,
        inflow_kg_h=inflow_kg_h + (operation.humidifier_kg_h or 0.0) * assumed.ABSORBED.samples,
        goods_kg_h_pct=moving,
        still_goods_kg_h_pct=still,
        goods_deficit_pct=goods_deficit_pct,
        coil_kg_h_pct=moving,
        coil_k=coil_k,
        wet_share=(assumed.FROSTED_COIL if air_c < 0.0 else assumed.WET_COIL).samples,
        cooling_share=cooling_share.clip(*COOLING_SHARE_RANGE),
        run_on_share=_measured_or(operation.run_on_share, (assumed.error(1.0, "fan control") > 0.0).astype(np.float64)),
        defrost_share=operation.defrost_share or 0.0,
        cycle_h=_measured_or(None if starts is None else 1.0 / max(starts, 1.0 / 12.0), assumed.CYCLE_H.samples),
    )


def _plausible_rows(inputs: AdviceInputs, operation: Operation, balance: RoomBalance) -> np.ndarray:
    """Returns the indices of a new set of samples, drawn by how plausible their heat load is (systematic resampling).

    Goods that dry fast in dry air need a huge cooler. Without this step, such samples would oversize a humidifier.
    """
    if inputs.has_own_unit and operation.cooling_kw:
        cop = assumed.FREEZER_SYSTEM_COP if operation.temperature_c < _FREEZER_C else assumed.CHILLER_SYSTEM_COP
        log_likelihood = cop.log_likelihood(balance.load_kw / operation.cooling_kw)
    else:
        tonnes = operation.mass_kg / 1000.0
        load_w_t = 1000.0 * balance.load_kw / tonnes / (tonnes / assumed.LOAD_AT_T) ** assumed.LOAD_EXPONENT
        log_likelihood = assumed.LOAD_W_T.log_likelihood(load_w_t)
    weights = monte_carlo.importance_weights(log_likelihood)
    return np.asarray(weights.cumsum().searchsorted((np.arange(len(weights)) + 0.5) / len(weights)))


def _fitted(balance: RoomBalance, excess_pct: FloatArray) -> RoomBalance:
    """Finds, by bisection, the coil that keeps the mean deficit `excess_pct` above that of the goods."""
    # The air's own water, exchanged at this rate, is a conductance.
    largest = np.maximum(_MAX_VOLUMES_PER_H * balance.storage_kg_pct, _MAX_COIL_OVER_GOODS * balance.goods_kg_h_pct)

    def with_coil(strength: FloatArray) -> RoomBalance:
        """Up to 0, `strength` is the logarithm of the conductance. Above 0, it makes the coil colder."""
        coil_k = balance.coil_k + _COLDER_K_PER_UNIT * strength.clip(0.0)
        return replace(balance, coil_kg_h_pct=largest * np.exp(np.minimum(strength, 0.0)), coil_k=coil_k)

    low, high = (np.full(len(excess_pct), each) for each in _FIT_RANGE)
    for _ in range(_FIT_STEPS):
        middle = (low + high) / 2.0
        is_too_dry = with_coil(middle).cycle.deficit_pct > balance.goods_deficit_pct + excess_pct
        low, high = np.where(is_too_dry, low, middle), np.where(is_too_dry, middle, high)
    return with_coil((low + high) / 2.0)
