"""An outbox as one plain-text message that fits its channel."""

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

_LONGEST_TITLE = 200
_PREFIXES = {
    NotificationReason.RAISED: "",
    NotificationReason.ESCALATED: "Escalated: ",
    NotificationReason.REMINDER: "Reminder: ",
}


class NotificationMessage(NamedTuple):
    title: str
    body: str
    level: str
    """Apprise's type of message."""


@dataclass(frozen=True)
class MessageFormatter:
    plant: Plant
    simulated: bool
    now: float
    open_alarms: Collection[Alarm] = ()

    def message(self, outbox: Outbox, room: int) -> NotificationMessage:
        notices = outbox.by_urgency()
        notes = [f"{outbox.dropped} more notices did not fit in the queue."] if outbox.dropped else []
        if outbox.sign_of_life or not notices:
            notes.append(f"Coldkeep is running at {self._time(self.now)}. {self._count_standing()}")
        if not notices:
            subject = "sign of life" if outbox.sign_of_life else "this channel works again"
            return self._framed(subject, notes, "info")
        room -= len(self._framed("", ["", *notes], "").body)
        level = ("failure", "warning", "info", "success")[outbox.urgency]
        if len(notices) == 1:
            return self._framed(_headline(notices[0]), [_cut(self._in_full(notices[0]), room), *notes], level)
        return self._framed(_summary(notices), [self._listed(notices, room), *notes], level)

    def test_message(self, channel: str, routes: Collection[str]) -> NotificationMessage:
        text = f'This is a test of the channel "{channel}" at {self._time(self.now)}. Nothing is wrong.'
        return self._framed("test", [text, f"Its routes: {', '.join(routes) or 'none'}."], "info")

    def _framed(self, subject: str, paragraphs: list[str], level: str) -> NotificationMessage:
        title = f"{'[Simulated] ' * self.simulated}{self.plant.site.name}: {subject}"
        warning = "This store is simulated." * self.simulated
        body = "\n\n".join(filter(None, [warning, *paragraphs, self.plant.notifications.console_url]))
        return NotificationMessage(_cut(" ".join(title.split()), _LONGEST_TITLE), body, level)

    def _listed(self, notices: list[AlarmNotification], room: int) -> str:
        """In full if all fit. Otherwise a line each for the most urgent, and a count of the rest."""
        if len(whole := "\n\n".join(f"{_headline(each)}\n{self._in_full(each)}" for each in notices)) <= room:
            return whole
        lines: list[str] = []
        for notice in notices:
            line = _cut(f"{_headline(notice)}, {self._time(notice.alarm.raised)}. {notice.alarm.message}", room // 2)
            if len("\n".join([*lines, line, _rest(notices[len(lines) + 1 :])])) > room:
                break
            lines.append(line)
        return "\n".join([*lines, _rest(notices[len(lines) :])]).rstrip()

    def _in_full(self, notice: AlarmNotification) -> str:
        alarm, raised = notice.alarm, f"Raised {self._time(notice.alarm.raised)}"
        if alarm.kind == Kind.BATCH_DONE:
            return f"{alarm.message}\n{alarm.advice}"
        if alarm.cleared is not None:
            return f"{raised}, back to normal {self._time(alarm.cleared)}.\nIt was: {alarm.message}"
        if alarm.is_suppressed:
            raised += f". Set aside by {alarm.set_aside_by}"
        elif alarm.state is AlarmState.ACKNOWLEDGED:
            raised += f". Acknowledged by {alarm.acknowledged_by}"
        elif notice.reason is not NotificationReason.RAISED:
            raised += ". Nobody has acknowledged it"
        return "\n".join(filter(None, [alarm.message, alarm.cost, alarm.advice, f"{raised}."]))

    def _count_standing(self) -> str:
        if not self.open_alarms:
            return "No alarm stands."
        states = Counter(alarm.state for alarm in self.open_alarms)
        return f"Standing alarms: {len(self.open_alarms)} ({', '.join(f'{n} {state}' for state, n in states.items())})."

    def _time(self, stamp: float) -> str:
        return f"{datetime.fromtimestamp(stamp, self.plant.site.zone):%Y-%m-%d %H:%M %Z}"


def _headline(notice: AlarmNotification) -> str:
    alarm = notice.alarm
    what = f"{alarm.priority.upper()} {alarm.kind} alarm, {alarm.source}"
    what = f"{alarm.source} is done" if alarm.kind == Kind.BATCH_DONE else what
    return (
        f"Back to normal: {what}" if notice.reason is NotificationReason.RETURNED else _PREFIXES[notice.reason] + what
    )


def _summary(notices: list[AlarmNotification]) -> str:
    lasting = Counter(each.alarm.priority for each in notices if each.reason is not NotificationReason.RETURNED)
    parts = [f"{lasting[each]} {each.upper()}" for each in Priority if lasting[each]]
    if returned := len(notices) - lasting.total():
        parts.append(f"{returned} back to normal")
    return f"{len(notices)} alarms: {', '.join(parts)}"


def _rest(notices: list[AlarmNotification]) -> str:
    kinds = Counter(
        "back to normal" if each.reason is NotificationReason.RETURNED else each.alarm.kind for each in notices
    )
    counts = ", ".join(f"{count} {kind}" for kind, count in kinds.most_common(4)) + ", …" * (len(kinds) > 4)
    return f"And {len(notices)} more ({counts}): see the console." if notices else ""


def _cut(text: str, room: int) -> str:
    return text if len(text) <= room else f"{text[: max(room - 1, 80)]}…"
