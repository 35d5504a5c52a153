"""Parser for numeric cells, which may have a decimal comma, a typographic minus sign or a unit."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

import numpy as np

from coldkeep.loggers import keywords
from coldkeep.physics.arrays import FloatArray
from coldkeep.plant import units

_WITH_UNIT = re.compile(r"""[='"\s]*([-+]?) ?(\d+(?:[.,]\d*)?|[.,]\d+)\s*([^\d"]{0,12})"?\s*""", re.ASCII)
_ALARM_MARK = re.compile(r"(?i)[*!↑↓▲▼ (\[]*(h|l|hi|lo|high|low|alarm)?[)\]]?")
_LOOKALIKES = str.maketrans("−–‐－\xa0\u202f．０１２３４５６７８９", "----  .0123456789", "\u200b")


def split(cell: str) -> tuple[float, str]:
    """Split a cell into its number (NaN if it has none) and the unit text after the number."""
    try:
        return float(cell.replace(",", ".").replace("_", "?")), ""
    except ValueError:
        match = _WITH_UNIT.fullmatch(cell.translate(_LOOKALIKES)) if len(cell) < 40 else None
    if not match:
        return math.nan, ""
    return float(match[1] + match[2].replace(",", ".")), match[3].strip()


def is_number(cell: str) -> bool:
    value, unit = split(cell)
    return math.isfinite(value) and (not unit or is_unit(unit))


@lru_cache(maxsize=1024)
def is_unit(text: str) -> bool:
    normalised = keywords.normalise(text)
    return len(normalised) <= 12 and bool(
        keywords.temperature_unit(normalised) or re.search(r"%|^r\.?[hf]\.?$|^°$", normalised)
    )


def parse(cells: Sequence[str], unit: str | None = None) -> FloatArray:
    """Parse a column of cells. A cell that is not a reading gives NaN.

    `unit` is the temperature unit of the column. A cell that states a different unit is converted to it.
    """
    if "_" not in (joined := "\0".join(cells)):
        with suppress(ValueError):
            return np.fromiter(map(float, joined.replace(",", ".").split("\0")), np.float64, len(cells))
    values = {}
    for cell in set(cells):  # Readings repeat, so this is much faster than one call per row.
        value, own_unit = split(cell)
        if own_unit:
            gain, shift = _conversion_for_suffix(own_unit, unit)
            value = value * gain + shift
        values[cell] = value
    return np.fromiter(map(values.__getitem__, cells), np.float64, len(cells))


@lru_cache(maxsize=1024)
def _conversion_for_suffix(suffix: str, unit: str | None) -> tuple[float, float]:
    """Return the gain and shift that convert a value with this suffix to `unit`.

    The gain is NaN if the suffix is neither a suitable unit nor an alarm marker, because the cell is then not a
    reading.
    """
    own_unit = keywords.temperature_unit(keywords.normalise(suffix))
    if (unit and "%" in suffix) or not (is_unit(suffix) or _ALARM_MARK.fullmatch(suffix)):
        return math.nan, 0.0
    if not unit or not own_unit:
        return 1.0, 0.0
    own, wanted = units.conversion_from(own_unit), units.conversion_from(unit)
    return own.gain / wanted.gain, (own.shift - wanted.shift) / wanted.gain
