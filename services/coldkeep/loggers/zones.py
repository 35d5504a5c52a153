"""Parsing of time zones from options and file text, and lookup of their clock changes."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from coldkeep.loggers.timestamps import DAY_S, ZONE_HOURS
from coldkeep.runtime.errors import InputError

_OFFSET = r"([-+−]) ?(\d\d?)(?:[:.]?(\d\d))?(?!\d)"
_ZONE_LINE = re.compile(
    r"(?i)time ?zone|zeitzone|fuseau|zona horaria|fuso|tijdzone|strefa|пояс|时区|utc offset|time(s| values)? (are )?in"
)


class Transition(NamedTuple):
    """A change of a time zone's offset from UTC."""

    at_s: float
    before_s: float
    """The offset from UTC before the change."""
    after_s: float


def from_option(text: str) -> tzinfo:
    """Parse the value of --timezone: an offset, an IANA name or an abbreviation."""
    offset = re.fullmatch(rf"(?i)(?:utc|gmt)? ?{_OFFSET}", text.strip())
    if zone := _fixed(offset) if offset else _named(text.strip()) or _abbreviated(text.strip()):
        return zone
    raise InputError(f'--timezone: "{text}" is not known. Give a name such as Europe/Kyiv or an offset such as +02:00.')


def in_heading(text: str) -> tzinfo | None:
    """Return the time zone that a column heading states, if any."""
    for name in re.findall(r"[A-Z][a-z]+/[A-Za-z_/-]+", text):
        if zone := _named(name):
            return zone
    if offset := re.search(rf"(?i)(?:utc|gmt) ?{_OFFSET}", text) or re.search(rf"[( ](?=.\d\d:?\d\d){_OFFSET}", text):
        return _fixed(offset)
    return next(filter(None, map(_abbreviated, re.findall("[A-Za-z]{3,}", text))), None)


def in_preamble(lines: list[str]) -> tzinfo | None:
    """Return the time zone that the lines above the table state, if any."""
    return next(filter(None, (in_heading(line[:400]) for line in lines if _ZONE_LINE.search(line))), None)


def _fixed(match: re.Match[str]) -> tzinfo | None:
    offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
    return timezone(offset if match[1] == "+" else -offset) if offset <= timedelta(hours=14) else None


def _abbreviated(name: str) -> tzinfo | None:
    is_known = name.lower() in ZONE_HOURS and (name.isupper() or name.lower() == "utc")
    return timezone(timedelta(hours=ZONE_HOURS[name.lower()])) if is_known else None


def _named(name: str) -> tzinfo | None:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return None


def offset_s(zone: tzinfo, at_s: float) -> float:
    return (datetime.fromtimestamp(max(at_s, DAY_S), zone).utcoffset() or timedelta()).total_seconds()


@lru_cache(maxsize=256)
def transitions(zone: tzinfo, first_day: int, last_day: int) -> list[Transition]:
    """Return the zone's transitions from the day before `first_day` to the day after `last_day` (days since 1970)."""
    changes = []
    for day in range(first_day - 1, last_day + 2):
        early, late = day * DAY_S, (day + 1) * DAY_S
        before, after = offset_s(zone, early), offset_s(zone, late)
        if before != after:
            quarters = (early + 900 * quarter for quarter in range(1, 97))
            changes.append(Transition(next(at for at in quarters if offset_s(zone, at) == after), before, after))
    return changes
