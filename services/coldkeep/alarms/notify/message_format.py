"""The text of notifications: a channel's outbox as one plain-text message within the channel's length limit."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from coldkeep.alarms.alarm_log import Alarm, AlarmState
from coldkeep.alarms.notify.outbox import AlarmNotification, Outbox
from coldkeep.alarms.notify.routing_and_escalation import NotificationReason
from coldkeep.plant.schema.alarms import Kind, Priority
from coldkeep.plant.schema.plant import Plant

_MAX_TITLE_CHARS = 200
_PREFIXES = {
    NotificationReason.RAISED: "",
    NotificationReason.ESCALATED: "Escalated: ",
    NotificationReason.REMINDER: "Reminder: ",
}


class NotificationMessage(NamedTuple):
    """One message, ready to send."""

    title: str
    body: str
    level: str
    """Apprise's notification type: failure, warning, info or success."""


@dataclass(frozen=True)
class MessageFormatter:
    """A builder of notification messages for one site at one moment."""

    plant: Plant
    simulated: bool
    now: float
    open_alarms: Collection[Alarm] = ()

    def message(self, outbox: Outbox, max_chars: int) -> NotificationMessage:
        """Returns one message for everything in the outbox, shortened to fit a body of `max_chars` characters."""
        notifications = outbox.by_urgency()
        notes = (
            [f"{outbox.dropped} more notifications were dropped, because the queue was full."] if outbox.dropped else []
        )
        if outbox.sign_of_life or not notifications:
            notes.append(f"Coldkeep is running at {self._time(self.now)}. {self._open_alarm_summary()}")
        if not notifications:
            subject = "heartbeat message" if outbox.sign_of_life else "this channel works again"
            return self._assemble(subject, notes, "info")
        max_chars -= len(self._assemble("", ["", *notes], "").body)
        level = ("failure", "warning", "info", "success")[outbox.urgency]
        if len(notifications) == 1:
            details = _truncate(self._details(notifications[0]), max_chars)
            return self._assemble(_headline(notifications[0]), [details, *notes], level)
        alarm_list = self._alarm_list(notifications, max_chars)
        return self._assemble(_summary_title(notifications), [alarm_list, *notes], level)

    def test_message(self, channel: str, routes: Collection[str]) -> NotificationMessage:
        """Returns the message that `coldkeep notify-test` sends."""
        text = f'This is a test of the channel "{channel}" at {self._time(self.now)}. Nothing is wrong.'
        return self._assemble("test", [text, f"Routes that use this channel: {', '.join(routes) or 'none'}."], "info")

    def _assemble(self, subject: str, paragraphs: list[str], level: str) -> NotificationMessage:
        """Adds the site's name, the warning for a simulated store and the link to the console."""
        title = f"{'[Simulated] ' * self.simulated}{self.plant.site.name}: {subject}"
        warning = "This store is simulated." * self.simulated
        body = "\n\n".join(filter(None, [warning, *paragraphs, self.plant.notifications.console_url]))
        return NotificationMessage(_truncate(" ".join(title.split()), _MAX_TITLE_CHARS), body, level)

    def _alarm_list(self, notifications: list[AlarmNotification], max_chars: int) -> str:
        """Lists every alarm in full if all fit. Otherwise gives the most urgent a line each, and counts the rest."""
        full_text = "\n\n".join(f"{_headline(each)}\n{self._details(each)}" for each in notifications)
        if len(full_text) <= max_chars:
            return full_text
        lines: list[str] = []
        for notification in notifications:
            line = f"{_headline(notification)}, {self._time(notification.alarm.raised)}. {notification.alarm.message}"
            line = _truncate(line, max_chars // 2)
            if len("\n".join([*lines, line, _omitted_summary(notifications[len(lines) + 1 :])])) > max_chars:
                break
            lines.append(line)
        return "\n".join([*lines, _omitted_summary(notifications[len(lines) :])]).rstrip()

    def _details(self, notification: AlarmNotification) -> str:
        alarm, raised = notification.alarm, f"Raised {self._time(notification.alarm.raised)}"
        if alarm.kind == Kind.BATCH_DONE:
            return f"{alarm.message}\n{alarm.advice}"
        if alarm.cleared is not None:
            return f"{raised}, back to normal {self._time(alarm.cleared)}.\nThe alarm was: {alarm.message}"
        if alarm.is_suppressed:
            raised += f". Suppressed by {alarm.set_aside_by}"
        elif alarm.state is AlarmState.ACKNOWLEDGED:
            raised += f". Acknowledged by {alarm.acknowledged_by}"
        elif notification.reason is not NotificationReason.RAISED:
            raised += ". Nobody has acknowledged this alarm"
        return "\n".join(filter(None, [alarm.message, alarm.cost, alarm.advice, f"{raised}."]))

    def _open_alarm_summary(self) -> str:
        if not self.open_alarms:
            return "No active alarms."
        states = Counter(alarm.state for alarm in self.open_alarms)
        return f"Open alarms: {len(self.open_alarms)} ({', '.join(f'{n} {state}' for state, n in states.items())})."

    def _time(self, timestamp: float) -> str:
        return f"{datetime.fromtimestamp(timestamp, self.plant.site.zone):%Y-%m-%d %H:%M %Z}"


def _headline(notification: AlarmNotification) -> str:
    alarm = notification.alarm
    # Without the word "priority", "HIGH temperature alarm" would suggest a warm room even when the room is too cold.
    headline = f"{alarm.priority.upper()} priority {alarm.kind} alarm, {alarm.source}"
    headline = f"{alarm.source} is done" if alarm.kind == Kind.BATCH_DONE else headline
    is_returned = notification.reason is NotificationReason.RETURNED
    return f"Back to normal: {headline}" if is_returned else _PREFIXES[notification.reason] + headline


def _summary_title(notifications: list[AlarmNotification]) -> str:
    active_counts = Counter(
        each.alarm.priority for each in notifications if each.reason is not NotificationReason.RETURNED
    )
    parts = [f"{active_counts[each]} {each.upper()}" for each in Priority if active_counts[each]]
    if returned := len(notifications) - active_counts.total():
        parts.append(f"{returned} back to normal")
    return f"{len(notifications)} alarms: {', '.join(parts)}"


def _omitted_summary(notifications: list[AlarmNotification]) -> str:
    kinds = Counter(
        "back to normal" if each.reason is NotificationReason.RETURNED else each.alarm.kind for each in notifications
    )
    counts = ", ".join(f"{count} {kind}" for kind, count in kinds.most_common(4)) + ", …" * (len(kinds) > 4)
    return f"And {len(notifications)} more ({counts}): see the console." if notifications else ""


def _truncate(text: str, max_chars: int) -> str:
    return text if len(text) <= max_chars else f"{text[: max(max_chars - 1, 80)]}…"
