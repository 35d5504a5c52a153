"""Routing, escalation and reminders: which channels to notify of an alarm, and why.

These are pure functions of the alarm's state and of the notifications made so far.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from enum import StrEnum

from coldkeep.alarms.alarm_log import Alarm, AlarmState
from coldkeep.plant.schema.alarms import Kind
from coldkeep.plant.schema.notifications import Notifications, Route


class NotificationReason(StrEnum):
    """The reason why a channel is notified of an alarm."""

    RAISED = "raised"
    ESCALATED = "escalated"
    REMINDER = "reminder"
    RETURNED = "returned"


@dataclass(frozen=True)
class RouteProgress:
    """The escalation and reminder timers of one alarm on one route.

    Times are in steady time: monotonic seconds that continue across a restart.
    """

    begun: float
    """The time from which the escalation steps count."""
    last_told: float
    """The time from which the next reminder counts."""
    reached: frozenset[str] = frozenset()
    """The channels that this route has notified."""


@dataclass(frozen=True)
class AlarmRoutingState:
    """The notification record of one alarm: which channels were notified, and how far each route has escalated."""

    alarm: Alarm
    """The alarm as it was at its last change of state."""
    told: frozenset[str] = frozenset()
    """The channels that have been notified."""
    routes: dict[str, RouteProgress] = field(default_factory=dict)
    returned: float | None = None
    """When the alarm returned to normal, in steady time."""


def routes_on_duty(settings: Notifications, local_time: datetime) -> dict[str, Route]:
    """Returns the routes whose hours and days include this local time."""
    return {name: route for name, route in settings.effective_routes.items() if route.is_active_at(local_time)}


def matching_routes(alarm: Alarm, routes: Mapping[str, Route], channels: tuple[str, ...]) -> dict[str, Route]:
    """Returns the routes that match the alarm's priority, kind and chambers."""
    matching = {name: route for name, route in routes.items() if _matches(route, alarm)}
    # Somebody must be notified of a failed channel. If no route has another channel, use all channels.
    if alarm.kind == Kind.DELIVERY and not any(set(route.to) - {alarm.source} for route in matching.values()):
        matching[""] = Route.model_construct(to=channels)
    return matching


def advance(
    state: AlarmRoutingState, alarm: Alarm, routes: Mapping[str, Route], now: float
) -> tuple[AlarmRoutingState, dict[str, NotificationReason]]:
    """Advances one alarm's routing. Returns the new state, and the reason for each channel to be notified now."""
    has_changed = alarm.changed != state.alarm.changed or alarm.state is not state.alarm.state
    state = replace(state, alarm=alarm) if has_changed else state
    if alarm.cleared is not None:
        paused_routes = state.routes if alarm.state is AlarmState.RETURNED else {}
        returned = now if state.returned is None else state.returned
        # A finished batch is an event, not a fault, so no return to normal is sent.
        notified = () if alarm.kind == Kind.BATCH_DONE else state.told
        reasons = dict.fromkeys(notified, NotificationReason.RETURNED)
        return AlarmRoutingState(state.alarm, routes=paused_routes, returned=returned), reasons
    if alarm.state is not AlarmState.UNACKNOWLEDGED:
        return AlarmRoutingState(state.alarm, state.told), {}

    previous = state.routes
    if has_changed:
        # Notify again. The escalation timer resumes where it paused; otherwise a chattering alarm would never escalate.
        pause_s = 0.0 if state.returned is None else now - state.returned
        previous = {name: RouteProgress(each.begun + pause_s, now) for name, each in previous.items()}
    reasons, progress = dict[str, NotificationReason](), dict[str, RouteProgress]()
    for name, route in routes.items():
        progress[name], due = _advance_route(route, previous.get(name) or RouteProgress(now, now), now)
        for channel in due - ({alarm.source} if alarm.kind == Kind.DELIVERY else set()):
            if channel in state.told:
                reasons[channel] = NotificationReason.RAISED if has_changed else NotificationReason.REMINDER
            elif reasons.get(channel) is not NotificationReason.RAISED:
                reasons[channel] = NotificationReason.RAISED if channel in route.to else NotificationReason.ESCALATED
    return AlarmRoutingState(state.alarm, state.told.union(reasons), progress), reasons


def _advance_route(route: Route, progress: RouteProgress, now: float) -> tuple[RouteProgress, frozenset[str]]:
    """Returns the route's new progress, and the channels that are due for a notification."""
    reached = frozenset(route.to).union(*(step.to for step in route.escalate if now - progress.begun >= step.after))
    if route.remind_every and now - progress.last_told >= route.remind_every:
        return RouteProgress(progress.begun, now, reached), reached
    return replace(progress, reached=reached), reached - progress.reached


def _matches(route: Route, alarm: Alarm) -> bool:
    return (
        (not route.priorities or alarm.priority in route.priorities)
        and (not route.kinds or alarm.kind in route.kinds)
        and (not route.chambers or any(chamber in route.chambers for chamber in alarm.chambers))
    )
