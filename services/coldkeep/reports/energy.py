"""The energy that a chamber's humidifier has used."""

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
_PIECE_S = 28 * 86400


class HumidifierEnergy(NamedTuple):
    kwh: float
    """In the time covered. Nothing is made up for the rest."""
    is_metered: bool
    """If not, it is the model's figure, which takes in the chamber's reheater."""
    coverage: float
    """The share of the time for which it is known."""


def humidifier_energy(
    history: Database, plant: Plant, chamber: str, start: float, end: float
) -> HumidifierEnergy | None:
    """From its meter if that has any value in the time, and otherwise from the model. None with neither."""
    humidifier = plant.chambers[chamber].humidifier if chamber in plant.chambers else None
    if humidifier is None or end <= start or not history.path.exists():
        return None
    with history.reading() as connection:
        meter = humidifier.power
        metered = _summed(partial(_metered, connection, meter), start, end, is_metered=True) if meter else None
        return metered or _summed(partial(_modelled, connection, chamber), start, end, is_metered=False)


def _summed(
    read: Callable[[float, float], tuple[FloatArray, FloatArray]], start: float, end: float, *, is_metered: bool
) -> HumidifierEnergy | None:
    """`read` gives each minute's kilowatts, and the share of it that counts."""
    kwh = minutes = 0.0
    cuts = range(int(start // _PIECE_S + 1) * _PIECE_S, int(end), _PIECE_S)
    for piece in pairwise([start, *cuts, end]):
        power_kw, share = read(*piece)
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
    # Where the mode changed within a rollup, its mean tells how much of that was auto.
    with np.errstate(all="ignore"):
        in_auto = np.where(mode.low == _AUTO, 1.0, (mode.mean - mode.low) / (_AUTO - mode.low))
    return power.mean, np.where(mode.high == _AUTO, np.minimum(power.covered, in_auto * mode.covered), 0.0)
