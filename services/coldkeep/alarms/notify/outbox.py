"""The queue of one channel.

It keeps only the latest update of each alarm. After an outage, the channel therefore sends one up-to-date message.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from coldkeep.alarms.alarm_log import Alarm
from coldkeep.alarms.notify.routing_and_escalation import NotificationReason
from coldkeep.plant.schema.alarms import Priority

MAX_NOTIFICATIONS = 500
NOT_URGENT = len(Priority)


@dataclass(frozen=True)
class AlarmNotification:
    """One queued notification: an alarm, and the reason why a channel is notified of it."""

    alarm: Alarm
    reason: NotificationReason

    @property
    def urgency(self) -> int:
        """The sort rank: a lower number is more urgent. A return to normal ranks last."""
        return NOT_URGENT if self.reason is NotificationReason.RETURNED else self.alarm.priority.rank


@dataclass(frozen=True)
class Outbox:
    """The immutable queue of everything that one channel still has to send."""

    notices: dict[int, AlarmNotification] = field(default_factory=dict)
    """The queued notifications, by alarm id."""
    dropped: int = 0
    """How many notifications were dropped because the queue was full."""
    sign_of_life: bool = False
    """Whether a heartbeat message is due."""
    fault: str | None = None
    """Why the last send failed, if it did."""

    @property
    def urgency(self) -> int:
        return min((notification.urgency for notification in self.notices.values()), default=NOT_URGENT)

    def by_urgency(self) -> list[AlarmNotification]:
        return sorted(self.notices.values(), key=lambda each: (each.urgency, each.alarm.priority.rank, -each.alarm.id))

    def with_added(self, added: Collection[AlarmNotification]) -> "Outbox":
        """Returns the outbox with new notifications merged in. Above the size limit, the least urgent are dropped."""
        merged = dict(self.notices)
        for notification in added:
            queued = merged.get(notification.alarm.id)
            if queued is None or notification.reason in (NotificationReason.RAISED, NotificationReason.RETURNED):
                merged[notification.alarm.id] = notification
            elif queued.reason is NotificationReason.RETURNED:
                merged[notification.alarm.id] = AlarmNotification(notification.alarm, NotificationReason.RAISED)
        retained = replace(self, notices=merged).by_urgency()[:MAX_NOTIFICATIONS]
        dropped = self.dropped + len(merged) - len(retained)
        return replace(self, notices={each.alarm.id: each for each in retained}, dropped=dropped)

    def without(self, notifications: Collection[AlarmNotification]) -> "Outbox":
        """Returns the outbox without exactly these notifications. A later update of the same alarm stays."""
        removed = {notification.alarm.id: notification for notification in notifications}
        remaining = {key: each for key, each in self.notices.items() if removed.get(key) is not each}
        return replace(self, notices=remaining)

    def after_sending(self, sent: "Outbox") -> "Outbox":
        """Returns what is left after `sent`, an earlier copy of this outbox, was sent. This clears `fault`."""
        notifications = self.without(sent.notices.values()).notices
        return Outbox(notifications, self.dropped - sent.dropped, self.sign_of_life and not sent.sign_of_life)

    def with_current_alarms(self, open_alarms: Mapping[int, Alarm]) -> "Outbox":
        """Returns the outbox with the latest values and acknowledgements of its alarms, for the message text."""
        active = {key: each for key, each in self.notices.items() if each.reason is not NotificationReason.RETURNED}
        updated = {
            key: AlarmNotification(open_alarms.get(key, each.alarm), each.reason) for key, each in active.items()
        }
        return replace(self, notices=self.notices | updated)
