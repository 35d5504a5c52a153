"""How a room has run: the means of its hourly records, over the hours in which it held goods."""

from dataclasses import dataclass

import numpy as np

from coldkeep.advice.inputs import AdviceInputs
from coldkeep.ledger.room_history import known_mean
from coldkeep.physics.arrays import FloatArray

# With less cooling or a shorter pause than this share of the time, a ratio to that time is mostly noise.
MIN_PHASE_SHARE = 0.03
_MIN_COIL_K = 1.0


@dataclass(frozen=True)
class Operation:
    """The mean figures of a room. A figure is None if its signal is known in less than half of the hours."""

    mass_kg: float
    temperature_c: float
    humidity_pct: float
    error_pct: float
    swing_k: float | None
    """The median, so that defrosts and doors do not count."""
    cooling_share: float | None
    starts_per_hour: float | None
    coil_k: float | None
    """How far the coil is below the air while the room is cooled."""
    run_on_share: float | None
    """The share of the pauses in the cooling in which the fans run."""
    defrost_share: float | None
    defrosts_per_day: float | None
    door_share: float | None
    humidifier_kg_h: float | None
    cooling_kw: float | None

    @classmethod
    def of(cls, inputs: AdviceInputs, weights: FloatArray) -> "Operation":
        """`weights` is the stock in each hour, or 0 where the air is not known."""
        history, signals, used = inputs.history, inputs.history.signals, (weights > 0.0).astype(np.float64)

        def mean(values: FloatArray) -> float | None:
            return known_mean(values, used)

        def ratio(values: FloatArray, shares: FloatArray) -> float | None:
            value, share = mean(values + 0.0 * shares), mean(shares + 0.0 * values)
            return None if value is None or share is None or share < MIN_PHASE_SHARE else value / share

        coil_k = ratio(signals.cooling_coil_k, signals.cooling_share)
        run_on = ratio(signals.idle_fans_share, 1.0 - signals.cooling_share - np.nan_to_num(signals.defrost_share))
        temperature_c = known_mean(history.temperature_c, weights) or 0.0
        coil_k = coil_k if inputs.coil_c is None else temperature_c - inputs.coil_c
        swings_k = history.swing_k[weights > 0.0]
        return cls(
            mass_kg=mean(weights) or 0.0,
            temperature_c=temperature_c,
            humidity_pct=known_mean(history.humidity_pct, weights) or 0.0,
            error_pct=mean(history.humidity_error_pct) or 0.0,
            swing_k=None if mean(history.swing_k) is None else float(np.nanmedian(swings_k)),
            cooling_share=mean(signals.cooling_share),
            starts_per_hour=mean(signals.starts_per_hour),
            coil_k=coil_k if coil_k is not None and coil_k >= _MIN_COIL_K else None,
            run_on_share=inputs.run_on_share if run_on is None else min(run_on, 1.0),
            defrost_share=mean(signals.defrost_share),
            defrosts_per_day=mean(24.0 * signals.defrosts_per_hour),
            door_share=mean(signals.door_share),
            humidifier_kg_h=mean(signals.humidifier_kg_h),
            cooling_kw=mean(signals.cooling_kw),
        )
