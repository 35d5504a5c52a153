"""Who is to be told what of one alarm, as a pure function of how it stands and of what was told before."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from enum import StrEnum

from coldkeep.alarms.alarm_log import Alarm, AlarmState
from coldkeep.plant.schema.alarms import Kind
from coldkeep.plant.schema.notifications import Notifications, Route


class NotificationReason(StrEnum):
    RAISED = "raised"
    ESCALATED = "escalated"
    REMINDER = "reminder"
    RETURNED = "returned"


@dataclass(frozen=True)
class RouteProgress:
    """Of one route, in steady time."""

    begun: float
    last_told: float
    reached: frozenset[str] = frozenset()


@dataclass(frozen=True)
class AlarmRoutingState:
    alarm: Alarm
    """As it was when its state last changed."""
    told: frozenset[str] = frozenset()
    routes: dict[str, RouteProgress] = field(default_factory=dict)
    returned: float | None = None


def routes_on_duty(settings: Notifications, local: datetime) -> dict[str, Route]:
    return {name: route for name, route in settings.effective_routes.items() if route.is_active_at(local)}


def matching_routes(alarm: Alarm, routes: Mapping[str, Route], channels: tuple[str, ...]) -> dict[str, Route]:
    taking = {name: route for name, route in routes.items() if _takes(route, alarm)}
    # Whatever the routes say, somebody must hear that a channel is dead.
    if alarm.kind == Kind.DELIVERY and not any(set(route.to) - {alarm.source} for route in taking.values()):
        taking[""] = Route.model_construct(to=channels)
    return taking


def advance(
    case: AlarmRoutingState, alarm: Alarm, routes: Mapping[str, Route], now: float
) -> tuple[AlarmRoutingState, dict[str, NotificationReason]]:
    """Returns the case as it now stands, and the news for each channel."""
    has_changed = alarm.changed != case.alarm.changed or alarm.state is not case.alarm.state
    case = replace(case, alarm=alarm) if has_changed else case
    if alarm.cleared is not None:
        waiting = case.routes if alarm.state is AlarmState.RETURNED else {}
        returned = now if case.returned is None else case.returned
        # A finished batch is news, and has no return to normal.
        told = () if alarm.kind == Kind.BATCH_DONE else case.told
        return AlarmRoutingState(case.alarm, routes=waiting, returned=returned), dict.fromkeys(
            told, NotificationReason.RETURNED
        )
    if alarm.state is not AlarmState.UNACKNOWLEDGED:
        return AlarmRoutingState(case.alarm, case.told), {}

    before = case.routes
    if has_changed:
        # It is announced anew. Its wait goes on where it stopped, or an alarm that chatters would never escalate.
        pause_s = 0.0 if case.returned is None else now - case.returned
        before = {name: RouteProgress(each.begun + pause_s, now) for name, each in before.items()}
    news, progress = dict[str, NotificationReason](), dict[str, RouteProgress]()
    for name, route in routes.items():
        progress[name], due = _follow(route, before.get(name) or RouteProgress(now, now), now)
        for channel in due - ({alarm.source} if alarm.kind == Kind.DELIVERY else set()):
            if channel in case.told:
                news[channel] = NotificationReason.RAISED if has_changed else NotificationReason.REMINDER
            elif news.get(channel) is not NotificationReason.RAISED:
                news[channel] = NotificationReason.RAISED if channel in route.to else NotificationReason.ESCALATED
    return AlarmRoutingState(case.alarm, case.told.union(news), progress), news


def _follow(route: Route, progress: RouteProgress, now: float) -> tuple[RouteProgress, frozenset[str]]:
    reached = frozenset(route.to).union(*(step.to for step in route.escalate if now - progress.begun >= step.after))
    if route.remind_every and now - progress.last_told >= route.remind_every:
        return RouteProgress(progress.begun, now, reached), reached
    return replace(progress, reached=reached), reached - progress.reached


def _takes(route: Route, alarm: Alarm) -> bool:
    return (
        (not route.priorities or alarm.priority in route.priorities)
        and (not route.kinds or alarm.kind in route.kinds)
        and (not route.chambers or any(chamber in route.chambers for chamber in alarm.chambers))
    )
