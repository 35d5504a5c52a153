"""Calculation of the energy that a chamber's humidifier has used, from the history."""

import sqlite3
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from coldkeep.physics.arrays import FloatArray
from coldkeep.plant.schema.humidifiers import KILOWATTS_IN
from coldkeep.plant.schema.plant import Plant
from coldkeep.reports.minute_series import MinuteSeries
from coldkeep.status.history_figures import MODES
from coldkeep.storage.database import Database

_AUTO = MODES.index("auto")
# Years of minutes would not fit in memory at once.
_CHUNK_S = 28 * 86400


class HumidifierEnergy(NamedTuple):
    """The energy that a humidifier used in a period, with its source and its data coverage."""

    kwh: float
    """The energy in the time that has data. Nothing is estimated for the remaining time."""
    is_metered: bool
    """If false, the energy is the model's value, which includes the chamber's reheater."""
    coverage: float
    """The share of the period for which the energy is known."""


def humidifier_energy(
    history: Database, plant: Plant, chamber: str, start: float, end: float
) -> HumidifierEnergy | None:
    """Return the energy from the power meter if it has any value in the period, else from the model, else None."""
    humidifier = plant.chambers[chamber].humidifier if chamber in plant.chambers else None
    if humidifier is None or end <= start or not history.path.exists():
        return None
    with history.reading() as connection:
        meter = humidifier.power
        metered = _integrate(partial(_metered, connection, meter), start, end, is_metered=True) if meter else None
        return metered or _integrate(partial(_modelled, connection, chamber), start, end, is_metered=False)


def _integrate(
    read: Callable[[float, float], tuple[FloatArray, FloatArray]], start: float, end: float, *, is_metered: bool
) -> HumidifierEnergy | None:
    """Integrate power over the period.

    `read` returns each minute's kilowatts and the share of the minute that counts.
    """
    kwh = minutes = 0.0
    boundaries = range(int(start // _CHUNK_S + 1) * _CHUNK_S, int(end), _CHUNK_S)
    for chunk in pairwise([start, *boundaries, end]):
        power_kw, share = read(*chunk)
        kwh += float(np.nansum(power_kw * share)) / 60
        minutes += float(share.sum())
    return HumidifierEnergy(kwh, is_metered, min(60 * minutes / (end - start), 1.0)) if minutes else None


def _metered(connection: sqlite3.Connection, meter: str, start: float, end: float) -> tuple[FloatArray, FloatArray]:
    device, _, point = meter.partition(".")
    power = MinuteSeries.read(connection, ("device", device, point), start, end, KILOWATTS_IN)
    return power.mean, power.covered


def _modelled(connection: sqlite3.Connection, chamber: str, start: float, end: float) -> tuple[FloatArray, FloatArray]:
    power, mode = (
        MinuteSeries.read(connection, ("chamber", chamber, point), start, end) for point in ("power_kw", "mode")
    )
    # Where the mode changed within a rollup, the mean mode gives the share of the time in auto.
    with np.errstate(all="ignore"):
        in_auto = np.where(mode.low == _AUTO, 1.0, (mode.mean - mode.low) / (_AUTO - mode.low))
    return power.mean, np.where(mode.high == _AUTO, np.minimum(power.covered, in_auto * mode.covered), 0.0)
