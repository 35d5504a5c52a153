"""Settles whether 06/11/15 is in November or in June."""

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
    order: DateOrder
    reason: str
    is_certain: bool = True


def clock_for_order(found: Timestamps, order: DateOrder) -> FloatArray:
    """Seconds on the file's clock; NaN where the date does not exist in that order."""
    clock: FloatArray = found["clock"].copy()
    is_open = found["is_open"]
    fields = found["fields"][is_open]
    midnight = timestamps.midnight_s(*(fields[:, order.index(part)] for part in "ymd"))
    clock[is_open] += midnight
    return clock


def fits(found: Timestamps, order: DateOrder) -> bool:
    return not np.isnan(clock_for_order(found, order)).any()


def detect_order(found: Timestamps, notes: list[str], example: str) -> DateOrderDecision | None:
    """Notes are the headings, the preamble and the file's name; the example is one date as written."""
    clocks = {order: clock_for_order(found, order) for order in NAMES}
    misfits = {order: int(np.isnan(clock).sum()) for order, clock in clocks.items()}
    clocks = {
        order: clock[~np.isnan(clock)] for order, clock in clocks.items() if misfits[order] == min(misfits.values())
    }
    if len(clocks) == 1 or not all(map(len, clocks.values())):
        return DateOrderDecision(next(iter(clocks)), "no other order fits the dates")
    seams = {order: _seams(clock) for order, clock in clocks.items()}
    if len(seamless := [order for order in seams if seams[order] == max(seams.values())]) == 1:
        return DateOrderDecision(seamless[0], "time runs on over midnight only so")
    travel = {order: float(np.abs(np.diff(clock)).sum()) for order, clock in clocks.items()}
    clocks = {order: clocks[order] for order in sorted(clocks, key=travel.__getitem__)}
    best = next(iter(clocks))
    close = {order: clock for order, clock in clocks.items() if travel[order] < travel[best] + 20 * DAY_S}
    if len(close) == 1 and _runs_evenly(clocks[best]):
        return DateOrderDecision(best, "time runs evenly only so")
    if _runs_evenly(clocks[best]):
        clocks = close
    forward = {order: clock for order, clock in clocks.items() if _runs_one_way(clock)}
    if len(forward) == 1 and best in forward:
        return DateOrderDecision(best, "time runs forward only so")
    if order := _from_notes(clocks, notes):
        return DateOrderDecision(order, "the text around the table shows it")
    if len(close) == 1 and len(np.unique(clocks[best] // DAY_S)) > 2:
        return DateOrderDecision(best, "the days lie closest together so", is_certain=False)
    # Years are seldom written first with two digits, and logs do not come from the future.
    is_dotted = bool(re.search(r"\d\.\s?\d\d?\.\s?\d", example))
    is_year_first_likely = "ymd" in clocks and not is_dotted and clocks.pop("ymd").max() < time.time()
    clocks.pop("ymd", None)
    if len(clocks) == 1 or np.array_equal(clocks["dmy"], clocks["mdy"]):
        return DateOrderDecision(
            next(iter(clocks)), "no other order with the year last differs", not is_year_first_likely
        )
    return DateOrderDecision("dmy", "dates with dots usually are", is_certain=False) if is_dotted else None


def ambiguous_order_error(where: str, example: str) -> InputError:
    return InputError(
        f'{where}: nothing in the file tells whether "{example}" has the day or the month first. '
        "Give --date-order dmy or --date-order mdy."
    )


def _seams(clock: FloatArray) -> int:
    """How many midnights pass in an ordinary step. Unlike the whole span, a late event row cannot sway this."""
    steps, is_new_day = np.abs(np.diff(clock)), np.diff(clock // DAY_S) != 0
    within = steps[~is_new_day & (steps > 0)]
    return int((steps[is_new_day] <= min(2 * float(np.median(within)), 3 * HOUR_S)).sum()) if len(within) else 0


def _runs_evenly(clock: FloatArray) -> bool:
    """Whether the steps over midnight are like the steps within a day."""
    steps, is_new_day = np.abs(np.diff(clock)), np.diff(clock // DAY_S) != 0
    if is_new_day.all() or not is_new_day.any():
        return not is_new_day.any()
    return bool(np.median(steps[is_new_day]) <= max(2 * steps[~is_new_day].max(), 6 * HOUR_S))


def _runs_one_way(clock: FloatArray) -> bool:
    steps = np.diff(clock)
    return bool((steps > -DAY_S).all() or (steps < DAY_S).all())


def _from_notes(clocks: dict[DateOrder, FloatArray], notes: list[str]) -> DateOrder | None:
    text = "\n".join(note[:400] for note in notes)
    stated = [order for order in clocks if any(re.search(_PATTERNS[order], keywords.normalise(note)) for note in notes)]
    dates = timestamps.parse([match[0] for match in _DATE_IN_TEXT.finditer(text)])
    dates = dates[~np.isnan(dates["clock"])]
    certain, as_written = dates["clock"][~dates["is_open"]], dates[dates["is_open"]]
    near = [
        order
        for order, clock in clocks.items()
        if ((certain > clock.min() - 2 * DAY_S) & (certain < clock.max() + 2 * DAY_S)).any()
    ]
    year_last = [order for order in clocks if order != "ymd"]
    fitting = [order for order in year_last if len(year_last) > 1 and fits(as_written, order)]
    return next((orders[0] for orders in (stated, near, fitting) if len(orders) == 1), None)
