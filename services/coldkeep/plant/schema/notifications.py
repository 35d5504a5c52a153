"""The `notifications` section: the channels, routes and escalation of alarm notifications."""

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
    """A daily period in local time, which can pass midnight."""

    start: time
    end: time
    """If the end is not after the start, it is on the next day."""


def _drop_record(record: logging.LogRecord) -> bool:
    return False


def open_service(url: str) -> "NotifyBase":
    """Create the Apprise service for a URL, without sending anything. Raises ValueError.

    The errors never quote the URL, which is a secret. They also never quote Apprise's messages, which contain the URL.
    """
    import apprise  # Imported late: its plugins take a second to load, and a site without channels needs none.

    logging.getLogger("apprise").addFilter(_drop_record)
    logging.getLogger("apprise").propagate = False  # The filter does not apply to Apprise's child loggers.
    try:
        service = apprise.Apprise.instantiate(url)
    except Exception:  # Each of about a hundred plugins has its own parser and its own exceptions.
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
        raise ValueError(
            f"{scheme}:// needs a Python package that is not installed. "
            "Install the package that Apprise's manual names."
        )
    raise ValueError(
        f"is not a valid {scheme}:// URL. Check its login, token, sender and recipients against Apprise's manual. "
        "In a password, write / ? # @ as %2F %3F %23 %40."
    )


def _channel_url(value: Any) -> SecretStr:
    if not (url := scalar(value)):
        raise ValueError("is empty. Give the Apprise URL of the channel.")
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


def _parse_hours(value: Any) -> Hours:
    text = scalar(value)
    if len(ends := re.split("[-–]", text)) != 2:
        raise ValueError(f'"{text}" is not a span of hours. Write it like 08:00-18:00 or 18:00-08:00.')
    return Hours(*map(_time_of_day, ends))


_Channel: TypeAlias = Annotated[
    Name, reject_if(lambda name: "://" in name, 'must be a name. Put the URL under "channels", and its name here.')
]
_Days: TypeAlias = OneOrMore[Annotated[str, one_of(*_SHORT_DAYS, **dict(zip(_DAYS, _SHORT_DAYS, strict=True)))]]


def _is_on_day(days: tuple[str, ...], local: datetime) -> bool:
    return not days or _SHORT_DAYS[local.weekday()] in days


def _unknown_names(key: str, names: Iterable[str], noun: str, known: Iterable[str]) -> Conflicts:
    for name in names:
        if name not in known:
            yield Conflict(key, f'"{name}" is not a {noun}. {suggestion(name, known)}')


def _unknown_channels(names: Iterable[str], context: ValidationContext) -> Conflicts:
    return _unknown_names("to", names, "channel", context.children("notifications", "channels"))


class Escalation(Section):
    """An escalation step: more channels to notify if an alarm stays unacknowledged."""

    after: Duration = Field(description="The time from the route's first notification to this step.")
    to: OneOrMore[_Channel] = Field(min_length=1, description="The additional channels that are notified at this step.")

    def rule_channels(self, context: ValidationContext) -> Conflicts:
        return _unknown_channels(self.to, context)


class Route(Section):
    """A rule that selects which alarms go to which channels, and at what times."""

    to: OneOrMore[_Channel] = Field(min_length=1, description="The channels that are notified first.")
    priorities: OneOrMore[AnyPriority] = Field(
        (), description="The priorities that the route matches: high, medium or low. The default is all."
    )
    chambers: OneOrMore[Name] = Field(
        (), description="The chambers whose alarms the route matches. Without this key, the chamber does not matter."
    )
    kinds: OneOrMore[Annotated[Kind, one_of(*Kind)]] = Field(
        (), description="The alarm kinds that the route matches. The default is all."
    )
    hours: Annotated[Hours, PlainValidator(_parse_hours)] | None = Field(
        None,
        description="The hours in which the route is active, in the site's time zone. "
        "Write them like 08:00-18:00, or 18:00-08:00 to pass midnight.",
    )
    days: _Days = Field(
        (),
        description="The days on which the route is active, from mon to sun. "
        "Hours that pass midnight belong to the day on which they begin.",
    )
    escalate: OneOrMore[Escalation] = Field(
        (), description="The escalation steps, which apply while the alarm is unacknowledged."
    )
    remind_every: Annotated[Seconds, reject_if(lambda value: value < 60, "must be at least 1min.")] | None = Field(
        None,
        description="The interval between reminders while the alarm is unacknowledged. "
        "Reminders go to all channels that were notified.",
    )

    @property
    def channels(self) -> tuple[str, ...]:
        """All channels of the route, including the channels of its escalation steps."""
        return tuple(dict.fromkeys([*self.to, *(name for step in self.escalate for name in step.to)]))

    def is_active_at(self, local: datetime) -> bool:
        """Whether this local time is within the route's hours and days."""
        start, end = self.hours or (time(), time())
        if local.time() >= start:
            return (end <= start or local.time() < end) and _is_on_day(self.days, local)
        return local.time() < end <= start and _is_on_day(self.days, local - timedelta(days=1))

    def rule_channels(self, context: ValidationContext) -> Conflicts:
        return _unknown_channels(self.to, context)

    def rule_chambers(self, context: ValidationContext) -> Conflicts:
        return _unknown_names("chambers", self.chambers, "chamber", context.children("chambers"))


class SignOfLife(Section):
    """The schedule and channels of the heartbeat message."""

    at: OneOrMore[Annotated[time, PlainValidator(_time_of_day)]] = Field(
        min_length=1, description="The time or times of day for the message, in the site's time zone."
    )
    days: _Days = Field(
        (), description="The days on which the message is sent, from mon to sun. The default is every day."
    )
    to: OneOrMore[_Channel] = Field(
        (), description="The channels that receive the message. The default is all channels."
    )

    def last_due(self, local: datetime) -> float:
        """The latest time at which a heartbeat message was due, up to `local`, as a Unix timestamp."""
        days = (local - timedelta(days=days_ago) for days_ago in range(8))
        moments = (
            datetime.combine(day, at, local.tzinfo) for day in days if _is_on_day(self.days, day) for at in self.at
        )
        return max(timestamp for moment in moments if (timestamp := moment.timestamp()) <= local.timestamp())

    def rule_channels(self, context: ValidationContext) -> Conflicts:
        return _unknown_channels(self.to, context)


class Notifications(Section):
    """The `notifications` section: who is notified of alarms, and how."""

    channels: dict[_Channel, Annotated[SecretStr, PlainValidator(_channel_url)]] = Field(
        {}, description="The Apprise URL of each channel, by name. It is best to give each URL as ${VARIABLE}."
    )
    routes: dict[Name, Route] = Field(
        {}, description="The routes, by name. Without routes, every alarm goes to every channel."
    )
    group_interval: Seconds = Field(
        60.0,
        description="How long a channel collects new notifications after a message, before it sends the next message.",
    )
    sign_of_life: SignOfLife | None = Field(
        None, description="A heartbeat message that Coldkeep sends at fixed times, even when there is no alarm."
    )
    console_url: Annotated[str, BeforeValidator(_console_url)] | None = Field(
        None, description="The address at which users open the console. Each message then contains a link."
    )

    @property
    def effective_routes(self) -> dict[str, Route]:
        """The configured routes. If there are none, one route that sends every alarm to every channel."""
        return self.routes or {"all alarms": Route.model_construct(to=tuple(self.channels))}
