"""Detection of a logger clock's changes to and from summer time, so that the times can be corrected."""

from datetime import tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from coldkeep.loggers import zones
from coldkeep.loggers.timestamps import DAY_S, HOUR_S
from coldkeep.physics.arrays import FloatArray

# One zone for each widely used summer time rule.
_SUMMER_TIME_ZONES = [
    *("Europe/London", "Europe/Berlin", "Europe/Athens", "America/New_York", "America/Mexico_City"),
    *("America/Santiago", "Australia/Sydney", "Pacific/Auckland", "Asia/Jerusalem", "Africa/Cairo"),
]
_MAX_JUMPS = 500


class ClockJump(NamedTuple):
    """A one-hour jump of the logger's clock."""

    row: int
    """The first row after the jump."""
    clock_s: float
    size_s: float
    """Above zero when the clock went forward."""


def offsets_in(zone: tzinfo, clock: FloatArray) -> tuple[FloatArray, bool]:
    """Return each row's offset from UTC, and whether the clock followed the zone's changes. Many loggers do not."""
    first_day, last_day = int(clock.min() // DAY_S), int(clock.max() // DAY_S)
    current = zones.offset_s(zone, (first_day - 1) * DAY_S)
    offsets, follows_zone = np.full(len(clock), current), True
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
            follows_zone = False
        elif current != after:
            offsets[is_after] = current = after
    return offsets, follows_zone


def _is_unbroken(clock: FloatArray, inside: np.ndarray) -> bool:
    """Return whether the readings continue without a gap through the rows `inside` and their neighbours."""
    steps = np.diff(clock[max(inside[0] - 2, 0) : inside[-1] + 3])
    return len(steps) > 0 and bool(steps.max() <= HOUR_S and (len(inside) > 3 or np.ptp(steps) < 60))


def jumps(clock: FloatArray, values: FloatArray, *, allow_forward: bool) -> list[ClockJump]:
    """Detect the clock changes in a log whose time zone is unknown.

    A missing hour counts as a change only with `allow_forward`, and only on a night when clocks go forward.
    """
    steps = np.diff(clock)
    if not (steps > 0).any() or (steps < 0).sum() > max(len(steps) / 10, 2):
        return []
    median_step, long_step = np.percentile(steps[steps > 0], [50, 90])
    tolerance = max(0.1 * median_step, 2.0)
    went_back = np.abs(steps + HOUR_S - median_step) <= tolerance
    went_back |= (steps < 0) & (steps >= -HOUR_S) & (steps + HOUR_S <= max(3 * long_step, HOUR_S / 2))
    went_forward = np.abs(steps - HOUR_S - median_step) <= tolerance
    went_forward |= (steps > HOUR_S) & (steps - HOUR_S <= 3 * long_step) & (long_step < HOUR_S / 3)
    is_unusual_step = np.abs(steps - median_step) > HOUR_S / 4
    detected: list[ClockJump] = []
    for row in np.flatnonzero((went_back | (went_forward & allow_forward)) & is_unusual_step)[:_MAX_JUMPS].tolist():
        size = -HOUR_S if went_back[row] else HOUR_S
        is_change = _is_change_night(clock[row], clock[row + 1], size)
        if not is_change and steps[row] < 0 and abs(steps[row] + HOUR_S - median_step) <= tolerance:
            is_change = _repeated_hour_differs(clock, values, row + 1)
        if is_change and not (detected and abs(clock[row] - detected[-1].clock_s) < DAY_S):
            detected.append(ClockJump(row + 1, float(clock[row + 1]), size))
    return detected


def _is_change_night(before: float, after: float, size: float) -> bool:
    day = int(before // DAY_S)
    for name in _SUMMER_TIME_ZONES:
        for at_s, old, new in zones.transitions(ZoneInfo(name), day, day):
            if new - old == size and before <= at_s + old and after >= at_s + new:
                return True
    return False


def _repeated_hour_differs(clock: FloatArray, values: FloatArray, row: int) -> bool:
    """Return whether the repeated hour that starts at `row` has different readings, and so is not a copy."""
    earlier = slice(max(row - 4000, 0), row)
    earlier_readings = set(zip(clock[earlier].tolist(), np.nan_to_num(values[earlier]).tolist(), strict=True))
    later_readings = zip(clock[row : row + 20].tolist(), np.nan_to_num(values[row : row + 20]).tolist(), strict=True)
    repeated = [reading for reading in later_readings if reading[0] <= clock[row - 1]]
    return len(repeated) > 1 and not earlier_readings.issuperset(repeated)
