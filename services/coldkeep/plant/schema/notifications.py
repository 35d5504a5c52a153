"""Who is told of alarms, and how."""

import logging
import re
from collections.abc import Iterable
from datetime import datetime, time, timedelta
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, TypeAlias

from pydantic import BeforeValidator, Field, PlainValidator, SecretStr

from coldkeep.plant.diagnostics import suggestion
from coldkeep.plant.schema.alarms import AnyPriority, Kind
from coldkeep.plant.schema.section import Conflict, Conflicts, Section, ValidationContext
from coldkeep.plant.schema.values import Duration, Name, OneOrMore, Seconds, one_of, reject_if, scalar

if TYPE_CHECKING:
    from apprise import NotifyBase

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SHORT_DAYS = tuple(day[:3] for day in _DAYS)


class Hours(NamedTuple):
    start: time
    end: time
    """On the next day, unless it is after the start."""


def _never(record: logging.LogRecord) -> bool:
    return False


def open_service(url: str) -> "NotifyBase":
    """Sends nothing. Its errors never repeat the URL, nor Apprise's words, which quote it."""
    import apprise  # It takes a second to load its plugins, which a site without channels is spared.

    logging.getLogger("apprise").addFilter(_never)
    logging.getLogger("apprise").propagate = False  # For the loggers under it, which the filter does not see.
    try:
        service = apprise.Apprise.instantiate(url)
    except Exception:  # Each of a hundred plugins parses in its own way.
        service = None
    if service is not None:
        return service
    scheme, has_scheme, _ = url.lower().partition("://")
    if scheme in ("http", "https"):
        raise ValueError("is a web address that Apprise does not know. For a webhook, begin with json:// or jsons://.")
    plugins = apprise.manager_plugins.NotificationManager()  # type: ignore[no-untyped-call]
    if not has_scheme or scheme not in plugins:
        raise ValueError("must be an Apprise URL, which begins with its service, such as mailtos:// or tgram://.")
    if not plugins[scheme].enabled:
        raise ValueError(f"{scheme}:// needs a Python package that is not installed. Apprise's manual names it.")
    raise ValueError(
        f"is not a whole {scheme}:// URL. Check its login, token, sender and recipients against Apprise's manual, "
        "and write / ? # @ in a password as %2F %3F %23 %40."
    )


def _channel_url(value: Any) -> SecretStr:
    if not (url := scalar(value)):
        raise ValueError("is empty.")
    open_service(url)
    return SecretStr(url)


def _console_url(value: Any) -> str:
    if not re.fullmatch(r"https?://[^\s@?#/][^\s@?#]*", text := scalar(value)):
        raise ValueError("must be an address with no login or query. Write it like http://127.0.0.1:8080.")
    return text


def _time_of_day(value: Any) -> time:
    text = scalar(value)
    if not (match := re.fullmatch(r"([01]?[0-9]|2[0-3]|24(?=:00)):([0-5][0-9])", text)):
        raise ValueError(f'"{text}" is not a time of day. Write it like 08:00 or 17:30.')
    return time(int(match[1]) % 24, int(match[2]))


def _hours(value: Any) -> Hours:
    text = scalar(value)
    if len(ends := re.split("[-–]", text)) != 2:
        raise ValueError(f'"{text}" is not a span of hours. Write it like 08:00-18:00 or 18:00-08:00.')
    return Hours(*map(_time_of_day, ends))


_Channel: TypeAlias = Annotated[
    Name, reject_if(lambda name: "://" in name, 'must be a name. Put the URL under "channels", and its name here.')
]
_Days: TypeAlias = OneOrMore[Annotated[str, one_of(*_SHORT_DAYS, **dict(zip(_DAYS, _SHORT_DAYS, strict=True)))]]


def _is_on(days: tuple[str, ...], local: datetime) -> bool:
    return not days or _SHORT_DAYS[local.weekday()] in days


def _unknown(key: str, names: Iterable[str], what: str, known: Iterable[str]) -> Conflicts:
    for name in names:
        if name not in known:
            yield Conflict(key, f'"{name}" is not a {what}. {suggestion(name, known)}')


def _unknown_channels(names: Iterable[str], review: ValidationContext) -> Conflicts:
    return _unknown("to", names, "channel", review.children("notifications", "channels"))


class Escalation(Section):
    after: Duration = Field(description="How long after the route's first notice.")
    to: OneOrMore[_Channel] = Field(min_length=1, description="The channels that are then told too.")

    def rule_channels(self, review: ValidationContext) -> Conflicts:
        return _unknown_channels(self.to, review)


class Route(Section):
    to: OneOrMore[_Channel] = Field(min_length=1, description="The channels that are told first.")
    priorities: OneOrMore[AnyPriority] = Field((), description="Only these, of high, medium and low.")
    chambers: OneOrMore[Name] = Field((), description="Only alarms that concern one of these.")
    kinds: OneOrMore[Annotated[Kind, one_of(*Kind)]] = Field((), description="Only these kinds of alarm.")
    hours: Annotated[Hours, PlainValidator(_hours)] | None = Field(
        None, description="Only then, in the site's time zone: 08:00-18:00, or 18:00-08:00 over midnight."
    )
    days: _Days = Field((), description="Only on these, of mon to sun. Hours belong to the day on which they begin.")
    escalate: OneOrMore[Escalation] = Field((), description="Steps that are taken while nobody acknowledges.")
    remind_every: Annotated[Seconds, reject_if(lambda value: value < 60, "must be at least 1min.")] | None = Field(
        None, description="How often all who were told are told again, while nobody acknowledges."
    )

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.to, *(name for step in self.escalate for name in step.to)]))

    def is_active_at(self, local: datetime) -> bool:
        start, end = self.hours or (time(), time())
        if local.time() >= start:
            return (end <= start or local.time() < end) and _is_on(self.days, local)
        return local.time() < end <= start and _is_on(self.days, local - timedelta(days=1))

    def rule_channels(self, review: ValidationContext) -> Conflicts:
        return _unknown_channels(self.to, review)

    def rule_chambers(self, review: ValidationContext) -> Conflicts:
        return _unknown("chambers", self.chambers, "chamber", review.children("chambers"))


class SignOfLife(Section):
    at: OneOrMore[Annotated[time, PlainValidator(_time_of_day)]] = Field(
        min_length=1, description="One time of day or several, in the site's time zone."
    )
    days: _Days = Field((), description="Only on these, of mon to sun.")
    to: OneOrMore[_Channel] = Field((), description="The channels; by default all.")

    def last_due(self, local: datetime) -> float:
        days = (local - timedelta(days=back) for back in range(8))
        moments = (datetime.combine(day, at, local.tzinfo) for day in days if _is_on(self.days, day) for at in self.at)
        return max(stamp for moment in moments if (stamp := moment.timestamp()) <= local.timestamp())

    def rule_channels(self, review: ValidationContext) -> Conflicts:
        return _unknown_channels(self.to, review)


class Notifications(Section):
    channels: dict[_Channel, Annotated[SecretStr, PlainValidator(_channel_url)]] = Field(
        {}, description="Apprise URLs by name, best given as ${VARIABLE}."
    )
    routes: dict[Name, Route] = Field({}, description="Who is told of what, by name. With none, all are told of all.")
    group_interval: Seconds = Field(60.0, description="After a message, how long a channel gathers the next.")
    sign_of_life: SignOfLife | None = Field(None, description="A message at set times, even when all is well.")
    console_url: Annotated[str, BeforeValidator(_console_url)] | None = Field(
        None, description="The console's address as its users reach it, for a link in each message."
    )

    @property
    def effective_routes(self) -> dict[str, Route]:
        return self.routes or {"all alarms": Route.model_construct(to=tuple(self.channels))}
