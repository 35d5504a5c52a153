"""Report periods: ranges of whole days in the site's time zone."""

import re
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from coldkeep.runtime.errors import InputError

_YEARS = range(1973, 3000)
_QUARTER_HOUR_S = 900


@dataclass(frozen=True)
class Period:
    """A range of whole calendar days in a time zone."""

    first: date
    last: date
    """Inclusive."""
    zone: ZoneInfo

    @classmethod
    def of_day_or_month(cls, day: str | None, month: str | None, zone: ZoneInfo) -> "Period":
        if day is not None and month is None:
            return cls.of_days(day, day, zone)
        if month is not None and day is None:
            first = _date(f"{month.strip()}-01", f'"{month}" is not a month. Write it like 2026-03.')
            return cls(first, (first + timedelta(31)).replace(day=1) - timedelta(1), zone)
        raise InputError("Give either a day, like 2026-03-01, or a month, like 2026-03.")

    @classmethod
    def of_days(cls, first: str, last: str, zone: ZoneInfo) -> "Period":
        period = cls(parse_day(first), parse_day(last), zone)
        if period.first > period.last:
            raise InputError(f"The first day, {period.first}, is after the last, {period.last}.")
        return period

    @property
    def start(self) -> float:
        return start_of(self.first, self.zone)

    @property
    def end(self) -> float:
        """The first moment after the period, in seconds since the epoch."""
        return start_of(self.last + timedelta(1), self.zone)

    @property
    def name(self) -> str:
        """The period as text: a day, a month or a range of days."""
        if self.first == self.last:
            return str(self.first)
        is_month = self.first == self.last.replace(day=1) and (self.last + timedelta(1)).day == 1
        return f"{self.first:%Y-%m}" if is_month else f"{self.first} to {self.last}"

    def day_starts(self) -> list[float]:
        days = (self.first + timedelta(count) for count in range((self.last - self.first).days + 1))
        return sorted({start_of(day, self.zone) for day in days} - {self.end})

    def hour_starts(self) -> list[float]:
        """Return the start of each local hour. In some time zones the clocks change by half an hour."""
        starts, last_hour = [], None
        for moment in range(round(self.start), round(self.end), _QUARTER_HOUR_S):
            local = datetime.fromtimestamp(moment, self.zone)
            if (hour := (local.hour, local.utcoffset())) != last_hour:
                starts.append(float(moment))
            last_hour = hour
        return starts

    def require_started(self, now: float) -> None:
        if now <= self.start:
            today = datetime.fromtimestamp(now, self.zone).date()
            raise InputError(f"{self.name} has not begun: at the site it is {today}.")


def parse_day(text: str) -> date:
    return _date(text.strip(), f'"{text}" is not a day. Write it like 2026-03-01.')


def start_of(day: date, zone: ZoneInfo) -> float:
    return datetime.combine(day, time(), zone).timestamp()


def _date(text: str, error_message: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise InputError(error_message) from None
    if day.year not in _YEARS or not re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        raise InputError(error_message)
    return day
