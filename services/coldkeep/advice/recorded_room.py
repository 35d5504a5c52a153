"""The advice for a chamber of the plant file, from its room log and the ledger. It reads the disk, and so blocks."""

from functools import partial
from typing import get_args

import numpy as np

from coldkeep.advice import assessment, trial_offers
from coldkeep.advice.inputs import MAX_DAYS, AdviceInputs, Prices, Signal
from coldkeep.advice.result import Advice
from coldkeep.ledger.air_timeline import DAY_S
from coldkeep.ledger.loss_calculation import LossCalculation
from coldkeep.physics import fog
from coldkeep.plant.schema.chambers import Chamber
from coldkeep.room_log.hours import HOUR_S
from coldkeep.trials import effect


def advice_for(calculation: LossCalculation, name: str, humidifier_cost: float | None = None) -> Advice:
    """Returns the advice from the chamber's last complete hours, with the trial for each measure."""
    plant, end = calculation.plant, calculation.now // HOUR_S * HOUR_S
    chamber = plant.chambers[name]
    if not chamber.humidity:
        return Advice(summary='The chamber has no humidity probe. For advice, add "humidity" to it in the plant file.')
    if not any(lot.chamber == name for lot in calculation.inventory.in_store.values()):
        return Advice(summary="The chamber has no goods, so there is no weight loss to cut. Book in a lot first.")
    history = calculation.room_history(name, end - MAX_DAYS * DAY_S, end)
    if not len(starts := history.grid.starts[np.flatnonzero(effect.measured_mass_kg(history))]):
        return assessment.too_early(0)
    # Before and after the records, the ledger has only assumed air, which must not set the scale.
    history = calculation.room_history(name, starts[0], starts[-1] + HOUR_S)
    own_limits = (
        chamber.humidity_limits.high_pct if chamber.humidity_limits else None,
        (chamber.heater.max_humidity_pct or chamber.target_humidity_pct) if chamber.heater else None,
    )
    inputs = AdviceInputs(
        history=history,
        scale_of=partial(effect.ledger_scale, calculation, name, history),
        prices=Prices(
            per_kg=history.stock.price_per_kg(),
            per_kwh=plant.site.energy_price_per_kwh,
            currency=plant.site.currency,
            humidifier_cost=humidifier_cost,
        ),
        pressure_pa=plant.site.pressure_pa,
        cop=chamber.cop,
        droplet_limit_um=fog.DROPLET_LIMIT_UM[chamber.cooling or fog.Cooling("forced-air")],
        remedies={signal: _remedy(chamber, signal) for signal in get_args(Signal)},
        highest_pct=min([100.0, *filter(None, own_limits)]),
        has_own_unit=not any(name in unit.chambers and len(unit.chambers) > 1 for unit in plant.refrigeration.values()),
        has_humidifier=chamber.humidifier is not None,
        target_pct=chamber.target_humidity_pct,
    )
    return trial_offers.with_trials(assessment.advise(inputs), plant, chamber, inputs.humidity_limit_pct)


def _remedy(chamber: Chamber, signal: Signal) -> str:
    if point := getattr(chamber, signal):
        return f'Check the point "{point}", which has too few usable readings in these days.'
    return f'To record this, add "{signal}" to the chamber in the plant file.'
