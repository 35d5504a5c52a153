"""Undoes the changes of a clock to and from summer time."""

from datetime import tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from coldkeep.loggers import zones
from coldkeep.loggers.timestamps import DAY_S, HOUR_S
from coldkeep.physics.arrays import FloatArray

# One zone for each widely used rule.
_RULES = [
    *("Europe/London", "Europe/Berlin", "Europe/Athens", "America/New_York", "America/Mexico_City"),
    *("America/Santiago", "Australia/Sydney", "Pacific/Auckland", "Asia/Jerusalem", "Africa/Cairo"),
]
_MOST_JUMPS = 500


class ClockJump(NamedTuple):
    row: int
    """The first row after it."""
    clock_s: float
    size_s: float
    """Above zero when the clock went forward."""


def offsets_in(zone: tzinfo, clock: FloatArray) -> tuple[FloatArray, bool]:
    """Each row's offset from UTC, and whether the clock kept the zone's changes. Many loggers do not."""
    first_day, last_day = int(clock.min() // DAY_S), int(clock.max() // DAY_S)
    current = zones.offset_s(zone, (first_day - 1) * DAY_S)
    offsets, is_kept = np.full(len(clock), current), True
    for at_s, before, after in zones.transitions(zone, first_day, last_day):
        low, high = at_s + min(before, after), at_s + max(before, after)
        inside = np.flatnonzero((clock >= low) & (clock < high))
        is_after = clock >= high
        is_spanned = clock.min() < low and is_after.any()
        if after > before:
            is_ignored = bool((clock[inside] > low).any()) or (len(inside) > 0 and (clock == high).any())
        else:
            repeats = np.flatnonzero(np.diff(clock[inside]) <= 0)
            if len(repeats):
                is_after[inside[np.diff(clock[inside]).argmin() + 1 :]] = True
            is_ignored = not len(repeats) and len(inside) > 0 and _is_unbroken(clock, inside)
        if is_ignored and is_spanned:
            is_kept = False
        elif current != after:
            offsets[is_after] = current = after
    return offsets, is_kept


def _is_unbroken(clock: FloatArray, inside: np.ndarray) -> bool:
    steps = np.diff(clock[max(inside[0] - 2, 0) : inside[-1] + 3])
    return len(steps) > 0 and bool(steps.max() <= HOUR_S and (len(inside) > 3 or np.ptp(steps) < 60))


def jumps(clock: FloatArray, values: FloatArray, *, may_skip: bool) -> list[ClockJump]:
    """The changes that a clock of no known zone shows. A missing hour counts only on a night when clocks change."""
    steps = np.diff(clock)
    if not (steps > 0).any() or (steps < 0).sum() > max(len(steps) / 10, 2):
        return []
    usual, long = np.percentile(steps[steps > 0], [50, 90])
    slack = max(0.1 * usual, 2.0)
    went_back = np.abs(steps + HOUR_S - usual) <= slack
    went_back |= (steps < 0) & (steps >= -HOUR_S) & (steps + HOUR_S <= max(3 * long, HOUR_S / 2))
    went_on = np.abs(steps - HOUR_S - usual) <= slack
    went_on |= (steps > HOUR_S) & (steps - HOUR_S <= 3 * long) & (long < HOUR_S / 3)
    is_odd = np.abs(steps - usual) > HOUR_S / 4
    found: list[ClockJump] = []
    for row in np.flatnonzero((went_back | (went_on & may_skip)) & is_odd)[:_MOST_JUMPS].tolist():
        size = -HOUR_S if went_back[row] else HOUR_S
        is_change = _is_change_night(clock[row], clock[row + 1], size)
        if not is_change and steps[row] < 0 and abs(steps[row] + HOUR_S - usual) <= slack:
            is_change = _tells_anew(clock, values, row + 1)
        if is_change and not (found and abs(clock[row] - found[-1].clock_s) < DAY_S):
            found.append(ClockJump(row + 1, float(clock[row + 1]), size))
    return found


def _is_change_night(before: float, after: float, size: float) -> bool:
    day = int(before // DAY_S)
    for name in _RULES:
        for at_s, old, new in zones.transitions(ZoneInfo(name), day, day):
            if new - old == size and before <= at_s + old and after >= at_s + new:
                return True
    return False


def _tells_anew(clock: FloatArray, values: FloatArray, row: int) -> bool:
    """Whether the hour that is repeated from this row has other readings, and so is no copy of the rows before."""
    earlier = slice(max(row - 4000, 0), row)
    known = set(zip(clock[earlier].tolist(), np.nan_to_num(values[earlier]).tolist(), strict=True))
    again = zip(clock[row : row + 20].tolist(), np.nan_to_num(values[row : row + 20]).tolist(), strict=True)
    repeated = [reading for reading in again if reading[0] <= clock[row - 1]]
    return len(repeated) > 1 and not known.issuperset(repeated)
