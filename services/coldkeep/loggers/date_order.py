"""Detection of the order of day, month and year in ambiguous dates, such as 06/11/15."""

import re
import time
from dataclasses import dataclass

import numpy as np

from coldkeep.loggers import keywords, timestamps
from coldkeep.loggers.log import DateOrder
from coldkeep.loggers.timestamps import DAY_S, HOUR_S, Timestamps
from coldkeep.physics.arrays import FloatArray
from coldkeep.runtime.errors import InputError

NAMES: dict[DateOrder, str] = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_DAY, _MONTH, _YEAR = "(?:dd?|tt|jj|gg|дд)", "(?:mm?|мм)", "(?:yy|jj|aa|rr|гг|рр){1,2}"
_PATTERNS: dict[DateOrder, str] = {
    "dmy": rf"\b{_DAY}[./-]{_MONTH}[./-]{_YEAR}|\bdmy\b",
    "mdy": rf"\b{_MONTH}[./-]{_DAY}[./-]{_YEAR}|\bmdy\b",
    "ymd": rf"\b{_YEAR}[./-]{_MONTH}[./-]{_DAY}\b|\bymd\b",
}
_DATE_IN_TEXT = re.compile(
    r"(?<!\d)(?:\d{1,4}([./-])\d\d?\1\d{1,4}|20\d{6}|\d\d?\.?[ -][^\W\d]{3,9}\.?[ -]\d{4}"
    r"|[^\W\d]{3,9} \d\d?,? (?:[\d:]{5,8} (?:[A-Z]{2,5} )?)?\d{4})(?!\d)"
)


@dataclass(frozen=True)
class DateOrderDecision:
    """The date order selected for a table, with the reason that is shown to the user."""

    order: DateOrder
    reason: str
    is_certain: bool = True


def clock_for_order(stamps: Timestamps, order: DateOrder) -> FloatArray:
    """Return the times in seconds on the file's clock, for one date order. A date that does not exist gives NaN."""
    clock: FloatArray = stamps["clock"].copy()
    is_ambiguous = stamps["is_open"]
    fields = stamps["fields"][is_ambiguous]
    midnight = timestamps.midnight_s(*(fields[:, order.index(part)] for part in "ymd"))
    clock[is_ambiguous] += midnight
    return clock


def fits(stamps: Timestamps, order: DateOrder) -> bool:
    """Return whether every date exists in this order."""
    return not np.isnan(clock_for_order(stamps, order)).any()


def detect_order(stamps: Timestamps, notes: list[str], example: str) -> DateOrderDecision | None:
    """Determine the date order by the rules in docs/loggers.md. Return None if no rule decides.

    `notes` are the headings, the text above the table and the file name. `example` is one date as it is written.
    """
    clocks = {order: clock_for_order(stamps, order) for order in NAMES}
    invalid_counts = {order: int(np.isnan(clock).sum()) for order, clock in clocks.items()}
    clocks = {
        order: clock[~np.isnan(clock)]
        for order, clock in clocks.items()
        if invalid_counts[order] == min(invalid_counts.values())
    }
    if len(clocks) == 1 or not all(map(len, clocks.values())):
        return DateOrderDecision(next(iter(clocks)), "no other order fits the dates")
    continuous_midnights = {order: _count_continuous_midnights(clock) for order, clock in clocks.items()}
    if (
        len(
            most_continuous := [
                order
                for order in continuous_midnights
                if continuous_midnights[order] == max(continuous_midnights.values())
            ]
        )
        == 1
    ):
        return DateOrderDecision(most_continuous[0], "time is continuous across midnight only in this order")
    total_steps_s = {order: float(np.abs(np.diff(clock)).sum()) for order, clock in clocks.items()}
    clocks = {order: clocks[order] for order in sorted(clocks, key=total_steps_s.__getitem__)}
    best = next(iter(clocks))
    near_best = {
        order: clock for order, clock in clocks.items() if total_steps_s[order] < total_steps_s[best] + 20 * DAY_S
    }
    if len(near_best) == 1 and _has_regular_steps(clocks[best]):
        return DateOrderDecision(best, "the time steps are regular only in this order")
    if _has_regular_steps(clocks[best]):
        clocks = near_best
    monotonic = {order: clock for order, clock in clocks.items() if _is_monotonic(clock)}
    if len(monotonic) == 1 and best in monotonic:
        return DateOrderDecision(best, "time runs in one direction only in this order")
    if order := _from_notes(clocks, notes):
        return DateOrderDecision(order, "the text around the table shows this order")
    if len(near_best) == 1 and len(np.unique(clocks[best] // DAY_S)) > 2:
        return DateOrderDecision(best, "the days are closest together in this order", is_certain=False)
    # A two-digit year is seldom written first, and a log cannot have dates in the future.
    is_dotted = bool(re.search(r"\d\.\s?\d\d?\.\s?\d", example))
    is_year_first_likely = "ymd" in clocks and not is_dotted and clocks.pop("ymd").max() < time.time()
    clocks.pop("ymd", None)
    if len(clocks) == 1 or np.array_equal(clocks["dmy"], clocks["mdy"]):
        return DateOrderDecision(
            next(iter(clocks)), "no other order with the year last gives different dates", not is_year_first_likely
        )
    return DateOrderDecision("dmy", "dates with dots usually have this order", is_certain=False) if is_dotted else None


def ambiguous_order_error(where: str, example: str) -> InputError:
    return InputError(
        f'{where}: the file does not show whether "{example}" has the day or the month first. '
        "Give --date-order dmy or --date-order mdy."
    )


def _count_continuous_midnights(clock: FloatArray) -> int:
    """Count the midnights that are crossed in a normal logging step.

    A late event row can distort the total time span, but not this count.
    """
    steps, is_new_day = np.abs(np.diff(clock)), np.diff(clock // DAY_S) != 0
    within = steps[~is_new_day & (steps > 0)]
    return int((steps[is_new_day] <= min(2 * float(np.median(within)), 3 * HOUR_S)).sum()) if len(within) else 0


def _has_regular_steps(clock: FloatArray) -> bool:
    """Return whether the steps across midnight are similar to the steps within a day."""
    steps, is_new_day = np.abs(np.diff(clock)), np.diff(clock // DAY_S) != 0
    if is_new_day.all() or not is_new_day.any():
        return not is_new_day.any()
    return bool(np.median(steps[is_new_day]) <= max(2 * steps[~is_new_day].max(), 6 * HOUR_S))


def _is_monotonic(clock: FloatArray) -> bool:
    steps = np.diff(clock)
    return bool((steps > -DAY_S).all() or (steps < DAY_S).all())


def _from_notes(clocks: dict[DateOrder, FloatArray], notes: list[str]) -> DateOrder | None:
    """Return the date order that a date pattern or a date in the text around the table shows, if any."""
    text = "\n".join(note[:400] for note in notes)
    stated = [order for order in clocks if any(re.search(_PATTERNS[order], keywords.normalise(note)) for note in notes)]
    dates = timestamps.parse([match[0] for match in _DATE_IN_TEXT.finditer(text)])
    dates = dates[~np.isnan(dates["clock"])]
    unambiguous, ambiguous = dates["clock"][~dates["is_open"]], dates[dates["is_open"]]
    near = [
        order
        for order, clock in clocks.items()
        if ((unambiguous > clock.min() - 2 * DAY_S) & (unambiguous < clock.max() + 2 * DAY_S)).any()
    ]
    year_last = [order for order in clocks if order != "ymd"]
    fitting = [order for order in year_last if len(year_last) > 1 and fits(ambiguous, order)]
    return next((orders[0] for orders in (stated, near, fitting) if len(orders) == 1), None)
