"""The corrections of a water balance in each hour: humidifier, doors, leaks and wood.

Each term is signed so that the goods' water loss is the drain water plus all terms. The sizes here are assumed.
docs/water-balance.md lists them.
"""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from coldkeep.ledger.air_timeline import DAY_S
from coldkeep.ledger.room_history import RoomHistory
from coldkeep.physics import saturation
from coldkeep.physics.arrays import FloatArray, Floats
from coldkeep.plant.schema.chambers import Chamber
from coldkeep.room_log.hours import HOUR_S, HourGrid
from coldkeep.room_log.meters import WaterSpan


class Term(StrEnum):
    """One part of a water balance. The values are public."""

    DRAIN = "drain"
    FROST = "frost"
    HUMIDIFIER = "humidifier"
    SETTLED = "settled"
    DOORS = "doors"
    LEAKS = "leaks"
    WOOD = "wood"


class Uncertain(NamedTuple):
    """A value with its standard deviation. An error is the same in every hour, so deviations are added directly."""

    mean: Floats
    deviation: Floats

    def times(self, other: "Uncertain") -> "Uncertain":
        """Returns the product of two independent values."""
        variance = (self.mean * other.deviation) ** 2 + self.deviation**2 * (other.mean**2 + other.deviation**2)
        return Uncertain(self.mean * other.mean, np.sqrt(variance))


# Relative standard deviations: a water meter, and the model of a humidifier without a meter.
METER_ERROR, _MODEL_ERROR = 0.03, 0.35
# The share of the humidifier's water that settles on the floor or the goods, or that the unit flushes away.
_SETTLED_SHARE = Uncertain(0.08, 0.07)
# The air that passes an open door, with or without a curtain, if the two sides differ by 10 K.
_DOOR_M3_S = Uncertain(0.35, 0.25)
_DOOR_SHARE_WITHOUT_SIGNAL = Uncertain(1.0 / 24.0, 2.0 / 24.0)
_AIR_CHANGES_A_DAY, _SEALED_AIR_CHANGES_A_DAY, _VOLUME_M3_KG = Uncertain(0.7, 0.7), Uncertain(0.1, 0.1), 0.004
# The air in front of the door follows the weather only within this range, because it is usually in a building.
_OUTSIDE_RANGE_C, _USUAL_OUTSIDE_C, _OUTSIDE_HUMIDITY = (2.0, 20.0), 12.0, 0.7
_OUTSIDE_ERROR, _OUTSIDE_ERROR_WITHOUT_WEATHER = 0.25, 0.4
# The water that wood absorbs after booking in, as a share of its mass. It is none for wood that came in wet.
_WOOD_UPTAKE, _WOOD_TIME_CONSTANT_S = Uncertain(0.04, 0.04), 30 * DAY_S


def hourly_terms(history: RoomHistory, chamber: Chamber | None, supply: Sequence[WaterSpan]) -> dict[Term, Uncertain]:
    """Returns each correction in kg for each hour. The humidifier's terms are NaN in an hour in which it is unknown."""
    stock, signals, is_sealed = history.stock, history.signals, chamber is not None and chamber.sealed
    metered_kg, metered_share = _per_hour(supply, history.grid)
    has_humidifier = chamber is not None and chamber.humidifier is not None
    modelled_kg = signals.humidifier_kg_h if has_humidifier else np.nan_to_num(signals.humidifier_kg_h)
    modelled_kg = np.where(metered_share > 0.999, 0.0, (1.0 - metered_share) * modelled_kg)
    humidifier_kg = metered_kg + modelled_kg

    outside_c = np.nan_to_num(signals.outdoor_c.clip(*_OUTSIDE_RANGE_C), nan=_USUAL_OUTSIDE_C)
    outside_kg_m3 = _OUTSIDE_HUMIDITY * saturation.vapour_density_kg_m3(outside_c)
    outside_error = np.where(np.isnan(signals.outdoor_c), _OUTSIDE_ERROR_WITHOUT_WEATHER, _OUTSIDE_ERROR)
    inside_kg_m3 = history.humidity_pct / 100.0 * saturation.vapour_density_kg_m3(history.temperature_c)
    drier_inside = Uncertain(inside_kg_m3 - outside_kg_m3, outside_error * outside_kg_m3)

    unknown_door, is_door_unknown = _DOOR_SHARE_WITHOUT_SIGNAL, np.isnan(signals.door_share) & (not is_sealed)
    open_share = Uncertain(
        np.where(is_door_unknown, unknown_door.mean, np.nan_to_num(signals.door_share)),
        np.where(is_door_unknown, unknown_door.deviation, 0.0),
    )
    # The flow through a doorway rises with the square root of the temperature difference.
    door_s = HOUR_S * np.sqrt(np.abs(outside_c - history.temperature_c) / 10.0).clip(0.5, 2.0)
    leaks = _SEALED_AIR_CHANGES_A_DAY if is_sealed else _AIR_CHANGES_A_DAY
    wood_kg_kg = chamber.wooden_bins_kg_t / 1e3 if chamber else 0.0
    fresh_wood_kg = wood_kg_kg * stock.total(lambda each: np.exp(-stock.age_s(each) / _WOOD_TIME_CONSTANT_S))
    return {
        Term.HUMIDIFIER: Uncertain(-humidifier_kg, METER_ERROR * metered_kg + _MODEL_ERROR * modelled_kg),
        Term.SETTLED: _SETTLED_SHARE.times(Uncertain(humidifier_kg, 0.0)),
        Term.DOORS: drier_inside.times(open_share).times(_DOOR_M3_S).times(Uncertain(door_s, 0.0)),
        Term.LEAKS: drier_inside.times(leaks).times(Uncertain(_VOLUME_M3_KG * stock.total() / 24.0, 0.0)),
        Term.WOOD: _WOOD_UPTAKE.times(Uncertain(fresh_wood_kg * HOUR_S / _WOOD_TIME_CONSTANT_S, 0.0)),
    }


def _per_hour(spans: Sequence[WaterSpan], grid: HourGrid) -> tuple[FloatArray, FloatArray]:
    """Returns the metered water in each hour, and the share of the hour that the meter covers."""
    if not spans:
        return np.zeros(grid.count), np.zeros(grid.count)
    table, edges = np.array(spans), np.append(grid.starts, grid.end)

    def per_hour(amounts: FloatArray) -> FloatArray:
        totals = np.column_stack([amounts.cumsum() - amounts, amounts.cumsum()])
        return np.asarray(np.diff(np.interp(edges, table[:, :2].ravel(), totals.ravel())))

    return per_hour(table[:, 2]), per_hour((table[:, 1] - table[:, 0]) / HOUR_S)
